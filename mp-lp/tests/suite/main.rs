//! Tests of the `active-set` method.

mod awkward;
mod closed_forms;
mod degenerate;
mod limits;
mod oracle;
mod properties;

use mp_backends::Embedded;
use mp_core::{Context, Guarantee, ParametricSolver, Problem, Settings, Solution, Status};
use mp_lp::ActiveSet;

fn context() -> Context<'static> {
    Context::new(&Embedded, Settings::default())
}

/// The complete and exact solution.
fn solve(problem: &Problem) -> Solution {
    let solution = ActiveSet::new().solve(problem, &context()).unwrap();
    assert!(solution.is_complete() && solution.guarantee() == Guarantee::Exact);
    solution
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(close);
    assert!(agree, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_optimum(solution: &Solution, parameters: &[f64], x: &[f64]) {
    assert_close(&solution.evaluate(parameters).unwrap().x, x);
}

fn status(solution: &Solution, parameters: &[f64]) -> Status {
    solution.evaluate(parameters).unwrap().status
}

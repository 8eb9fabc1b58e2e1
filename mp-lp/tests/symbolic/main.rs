//! Tests of the symbolic method against the paper, closed forms and pointwise solves.

mod awkward;
mod limits;
mod paper;
mod random;

use mp_backends::Embedded;
use mp_core::{Context, ParametricSolver, Problem, Result, Settings, Solution, Status};
use mp_lp::Symbolic;

fn solve_with(problem: &Problem, settings: Settings) -> Result<Solution> {
    Symbolic::new().solve(problem, &Context::new(&Embedded, settings))
}

fn solve(problem: &Problem) -> Solution {
    let solution = solve_with(problem, Settings::default()).unwrap();
    assert!(solution.is_complete());
    solution
}

#[track_caller]
fn assert_optimum(solution: &Solution, parameters: &[f64], x: &[f64]) {
    let answer = solution.evaluate(parameters).unwrap();
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-10 * b.abs().max(1.0);
    assert!(answer.status == Status::Optimal && answer.x.iter().zip(x).all(is_close), "{answer:?}");
}

fn status(solution: &Solution, parameters: &[f64]) -> Status {
    solution.evaluate(parameters).unwrap().status
}

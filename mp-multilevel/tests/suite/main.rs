//! The multilevel solver against known answers, and against enumeration on random games.

mod games;
mod general;
mod known;
mod random;

use mp_core::{
    Constraint, Context, Expr, Level, ParametricSolver, Problem, ProblemBuilder, Sense, Settings,
    Solution,
};
use mp_multilevel::Multilevel;

fn solve_with(problem: &Problem, settings: Settings) -> Solution {
    let backend = mp_backends::Embedded;
    let solver = mp_nlp::Sensitivity::new();
    Multilevel::new(&solver).solve(problem, &Context::new(&backend, settings)).unwrap()
}

fn solve(problem: &Problem) -> Solution {
    let solution = solve_with(problem, Settings::default());
    assert!(solution.is_complete(), "{:?}", solution.notes());
    solution
}

/// Adds a level that minimises `cost`.
fn level(model: &mut ProblemBuilder, controls: &[&Expr], cost: Expr, constraints: &[Constraint]) {
    let bare = Level::new(controls.iter().copied(), Sense::Minimize, cost);
    model.level(constraints.iter().cloned().fold(bare, Level::subject_to));
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

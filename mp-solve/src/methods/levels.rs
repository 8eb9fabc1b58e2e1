//! Hands a problem with several levels or objectives to its crate.

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution};

use super::Choice;

/// `level` solves any problem with one level, binaries included.
pub(super) fn solve(
    _: &Problem,
    _level: &dyn ParametricSolver,
    _: &Context<'_>,
) -> Result<Solution> {
    Err(Error::Unsupported("levels are not supported".into()))
}

/// The payoff table is solved by the best method, so that the user's choice changes no range.
pub(super) fn scalarize(problem: &Problem, context: &Context<'_>) -> Result<Problem> {
    mp_multiobjective::scalarize(problem, &Choice::default(), context)
}

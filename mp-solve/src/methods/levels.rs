//! Hands a problem with several levels or objectives to its crate.

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution};

/// `level` solves any problem with one level, binaries included.
pub(super) fn solve(
    _: &Problem,
    _level: &dyn ParametricSolver,
    _: &Context<'_>,
) -> Result<Solution> {
    Err(Error::Unsupported("levels are not supported".into()))
}

pub(super) fn scalarize(_: &Problem, _: &Context<'_>) -> Result<Problem> {
    Err(Error::Unsupported("several objectives are not supported".into()))
}

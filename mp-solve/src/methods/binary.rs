//! Hands a problem with binaries to branch-and-bound.

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution};

/// `nodes` solves continuous problems: by the user's method, or by the first that fits if its name
/// is `auto`.
pub(super) fn solve(
    _: &Problem,
    _nodes: &dyn ParametricSolver,
    _: &Context<'_>,
) -> Result<Solution> {
    Err(Error::Unsupported("binaries are not supported".into()))
}

//! Hands a problem with binaries to branch-and-bound.

use mp_bnb::Binaries;
use mp_core::{Context, ParametricSolver, Problem, Result, Solution};

use super::Method;

/// `nodes` solves continuous problems: by the user's method, or by the first that fits if its name
/// is `auto`.
pub(super) fn solve(
    problem: &Problem,
    nodes: &dyn ParametricSolver,
    context: &Context<'_>,
) -> Result<Solution> {
    let is_automatic = nodes.name() == Method::Auto.name();
    let method = if is_automatic { Binaries::automatic(nodes) } else { Binaries::new(nodes) };
    method.solve(problem, context)
}

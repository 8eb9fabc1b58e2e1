//! Linear and convex quadratic programs on the dense active-set kernel.

use std::cell::Cell;

use mp_core::{Optimum, PointResult};
use mp_polytope::internal::kernel::{Program, Status, Workspace};

use crate::clarabel;
use crate::scaled::Scaled;

thread_local!(static SCRATCH: Cell<Option<Box<Workspace>>> = const { Cell::new(None) });

/// Solves `program` with its binaries relaxed.
pub(crate) fn solve(program: &Scaled) -> PointResult {
    solve_from(program, None, &mut Vec::new())
}

/// The same from a nearby point and the constraints `active` there, which it updates.
pub(crate) fn solve_from(
    program: &Scaled,
    start: Option<&[f64]>,
    active: &mut Vec<usize>,
) -> PointResult {
    let objective = match program.hessian.is_empty() {
        true => Program::linear(&program.cost),
        false => Program::quadratic(&program.hessian, &program.cost),
    };
    let dense = objective
        .rows(&program.rows, &program.limits)
        .equalities(program.equalities)
        .bounds(&program.lower, &program.upper)
        .warm(active);
    let mut workspace = SCRATCH.take().unwrap_or_default();
    let result = match workspace.solve(&start.map_or(dense, |point| dense.start(point))) {
        Status::Optimal => PointResult::Optimal(
            Optimum::new(workspace.x().to_vec(), workspace.value()).with_multipliers(
                workspace.multipliers().to_vec(),
                workspace.bound_multipliers().to_vec(),
            ),
        ),
        Status::Infeasible => PointResult::Infeasible,
        Status::Unbounded => PointResult::Unbounded,
        Status::Failed => clarabel::solve(program),
    };
    workspace.active().clone_into(active);
    SCRATCH.set(Some(workspace));
    result
}

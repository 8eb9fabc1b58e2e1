//! The default backend.

use mp_core::{
    Backend, LinearProgram, LpSolver, MilpSolver, NlpSolver, NonlinearProgram, PointResult,
    QpSolver,
};

use crate::{branch, dense, nlp, scaled};

/// The pure-Rust solvers, for dense programs with up to about a hundred unknowns.
///
/// Linear and quadratic programs go to an active-set method, and to Clarabel if that fails.
/// Nonlinear ones go to sequential quadratic programming, then to an augmented Lagrangian; their
/// functions are evaluated only within the bounds. Binaries are settled by branch-and-bound. A
/// result depends on the arguments alone, not on earlier calls or on the thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Embedded;

impl LpSolver for Embedded {
    fn solve_lp(&self, program: &LinearProgram) -> PointResult {
        scaled::solve(None, program, &[], dense::solve)
    }
}

impl QpSolver for Embedded {
    fn solve_qp(&self, hessian: &[f64], program: &LinearProgram) -> PointResult {
        scaled::solve(Some(hessian), program, &[], dense::solve)
    }
}

impl NlpSolver for Embedded {
    fn solve_nlp(
        &self,
        program: &mut dyn NonlinearProgram,
        start: &[f64],
        multipliers: Option<&[f64]>,
    ) -> PointResult {
        nlp::checked(program, start, multipliers, nlp::solve)
    }
}

impl MilpSolver for Embedded {
    fn solve_milp(
        &self,
        hessian: Option<&[f64]>,
        program: &LinearProgram,
        binaries: &[usize],
    ) -> PointResult {
        scaled::solve(hessian, program, binaries, branch::solve)
    }
}

impl Backend for Embedded {
    fn name(&self) -> &str {
        "embedded"
    }
}

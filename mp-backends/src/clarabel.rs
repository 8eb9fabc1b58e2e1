//! Linear and convex quadratic programs by Clarabel, an interior-point method. It shares no
//! arithmetic with the kernel, and so serves as its fallback and as its check.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use mp_core::{Optimum, PointResult};

use crate::scaled::{self, Scaled};
use crate::{audit, failed};

/// The residuals and the gap that are asked for.
const ACCURACY: f64 = 1e-10;
/// What is accepted where rounding ends the progress sooner.
const ACCEPTABLE: f64 = 1e-8;

pub(crate) fn solve(program: &Scaled) -> PointResult {
    audit::solve(program, claim)
}

fn claim(program: &Scaled) -> PointResult {
    let n = program.cost.len();
    // Clarabel has no bounds. A fixed variable is an equality, as two rows would leave no interior.
    let is_fixed = |j: usize| program.lower[j] == program.upper[j];
    let mut open = program.clone();
    (0..n).filter(|&j| is_fixed(j)).for_each(|j| open.lower[j] = f64::NEG_INFINITY);
    let (rows, limits, bounds) = open.rows_with_bounds();
    let mut cones = vec![
        SupportedConeT::ZeroConeT(program.equalities),
        SupportedConeT::NonnegativeConeT(program.limits.len() - program.equalities),
    ];
    cones.extend(bounds.iter().map(|&(j, _)| match is_fixed(j) {
        true => SupportedConeT::ZeroConeT(1),
        false => SupportedConeT::NonnegativeConeT(1),
    }));
    let matrix = sparse(limits.len(), n, |i, j| rows[i * n + j]);
    let upper_half = |i, j| program.hessian.get(i * n + j).filter(|_| i <= j).map_or(0.0, |h| *h);
    let hessian = sparse(n, n, upper_half);
    let mut solver =
        match DefaultSolver::new(&hessian, &program.cost, &matrix, &limits, &cones, settings()) {
            Ok(solver) => solver,
            Err(error) => return failed(format!("Clarabel refused the program: {error}")),
        };
    solver.solve();
    let solution = solver.solution;
    match solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => {
            let (multipliers, of_bounds) = solution.z.split_at(program.limits.len());
            let mut bound_multipliers = vec![0.0; n];
            bounds
                .iter()
                .zip(of_bounds)
                .for_each(|(&(j, sign), z)| bound_multipliers[j] += sign * z);
            let optimum = Optimum::new(solution.x, solution.obj_val);
            PointResult::Optimal(optimum.with_multipliers(multipliers.to_vec(), bound_multipliers))
        }
        SolverStatus::PrimalInfeasible => PointResult::Infeasible,
        SolverStatus::DualInfeasible => PointResult::Unbounded,
        status => failed(format!("Clarabel ended with {status}")),
    }
}

fn settings() -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        tol_feas: ACCURACY,
        tol_gap_abs: ACCURACY,
        tol_gap_rel: ACCURACY,
        reduced_tol_feas: ACCEPTABLE,
        reduced_tol_gap_abs: ACCEPTABLE,
        reduced_tol_gap_rel: ACCEPTABLE,
        ..DefaultSettings::default()
    }
}

fn sparse(height: usize, width: usize, entry: impl Fn(usize, usize) -> f64) -> CscMatrix<f64> {
    let (starts, rows, values) = scaled::columns(height, width, entry);
    CscMatrix::new(height, width, starts, rows, values)
}

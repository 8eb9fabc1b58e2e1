//! Linear and convex quadratic programs by Clarabel, an interior-point method. It shares no
//! arithmetic with the kernel, and so serves as its fallback and as its check.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use mp_core::{LinearProgram, Optimum, PointResult};

use crate::failed;
use crate::scaled::{self, Scaled};

/// The residuals and the gap that are asked for.
const ACCURACY: f64 = 1e-10;
/// What is accepted where rounding ends the progress sooner.
const ACCEPTABLE: f64 = 1e-8;
/// The least fall of the scaled objective along a ray of length 1 that is no rounding error.
const DESCENT: f64 = 1e-6;

pub(crate) fn solve(program: &Scaled) -> PointResult {
    if !program.is_convex() {
        return failed("the Hessian is not positive semidefinite");
    }
    let n = program.cost.len();
    // Clarabel has no bounds. A fixed variable is an equality, as two rows would leave no interior.
    let (mut rows, mut limits) = (program.rows.clone(), program.limits.clone());
    let mut cones = vec![
        SupportedConeT::ZeroConeT(program.equalities),
        SupportedConeT::NonnegativeConeT(limits.len() - program.equalities),
    ];
    let mut bounds = Vec::new();
    for (j, (&lower, &upper)) in program.lower.iter().zip(&program.upper).enumerate() {
        let sides = [(1.0, upper), (-1.0, -lower)].into_iter().filter(|side| side.1.is_finite());
        for (sign, limit) in sides.take(if lower == upper { 1 } else { 2 }) {
            rows.extend((0..n).map(|k| if k == j { sign } else { 0.0 }));
            limits.push(limit);
            bounds.push((j, sign));
            cones.push(match lower == upper {
                true => SupportedConeT::ZeroConeT(1),
                false => SupportedConeT::NonnegativeConeT(1),
            });
        }
    }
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
        // A distant optimum can pass for a ray.
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible if has_ray(program) => {
            program.unbounded_if_feasible(solve)
        }
        status => failed(format!("Clarabel ended with {status}")),
    }
}

/// Whether the objective falls along a direction that no row, bound or curvature opposes.
fn has_ray(program: &Scaled) -> bool {
    let mut rays = LinearProgram::new(program.cost.clone());
    let side = |bound: &f64| if bound.is_finite() { 0.0 } else { bound.signum() };
    rays.lower = program.lower.iter().map(side).collect();
    rays.upper = program.upper.iter().map(side).collect();
    rays.rows = [&program.hessian[..], &program.rows].concat();
    rays.limits = vec![0.0; rays.rows.len() / program.cost.len()];
    let first_inequality = rays.limits.len() - program.limits.len() + program.equalities;
    rays.equalities = (0..rays.limits.len()).map(|row| row < first_inequality).collect();
    // This program is bounded, so asking again would be a loop.
    let is_bounded = program.lower.iter().chain(&program.upper).all(|bound| bound.is_finite());
    !is_bounded
        && scaled::solve(None, &rays, &[], solve)
            .optimum()
            .is_some_and(|ray| ray.objective < -DESCENT)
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

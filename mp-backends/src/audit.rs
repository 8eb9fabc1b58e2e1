//! The check of an outside solver's answer.
//!
//! A solver measures its residuals against the size of its own iterate, so a point far enough away
//! passes for feasible, a distant optimum for a ray, and a distant feasible set for an empty one. On
//! degenerate programs HiGHS and CBC can also call a point optimal that is not. So a status stands
//! only with a certificate that holds on the data.

use mp_core::{Optimum, PointResult};

use crate::cone::Cone;
use crate::scaled::Scaled;
use crate::{dot, failed, largest};

/// How far a row a·x ≤ b may be violated, as a multiple of 1 + |b|. The duality gap has the same
/// limit, relative to the objective's terms.
const FEASIBLE: f64 = 1e-8;
/// A residual may be this share of the terms that make it up.
const RELATIVE: f64 = 1e-7;
/// What a row with binaries may be off by besides. It is small, since a large coefficient on a
/// binary leaves the rest of its scaled row tiny.
const ROW_NOISE: f64 = 1e-10;
/// What a slope of the scaled objective may be off by besides.
const SLOPE_NOISE: f64 = 1e-9;

/// HiGHS drops a matrix entry up to this size as it loads a program, and CBC cannot tell one from
/// its tolerance. With binaries, no certificate would show that.
const SMALLEST_ENTRY: f64 = 1e-9;

/// A solver whose answers are only claims. Its `Unbounded` means "or infeasible".
pub(crate) type Claimant = fn(&Scaled) -> PointResult;

/// What `solver` can prove of a convex program. With binaries there is no certificate of
/// optimality or of infeasibility, and those rest on the solver's word.
pub(crate) fn solve(program: &Scaled, solver: Claimant) -> PointResult {
    if !program.is_convex() {
        return failed("the Hessian is not positive semidefinite");
    }
    match program.binaries.is_empty() {
        true => program.solve_balanced(|balanced| settle(balanced, solver)),
        false if program.rows.iter().any(|a| *a != 0.0 && a.abs() <= SMALLEST_ENTRY) => {
            failed("the entries of a row are further apart than the solver's tolerance")
        }
        false => settle(program, solver),
    }
}

fn settle(program: &Scaled, solver: Claimant) -> PointResult {
    let claim = checked(program, solver(program));
    if matches!(claim, PointResult::Optimal(_)) {
        return claim;
    }
    // CBC also calls some unbounded programs infeasible, but not once they have no objective.
    if claim == PointResult::Infeasible
        && !program.binaries.is_empty()
        && solver(&program.without_objective()) == PointResult::Infeasible
    {
        return claim;
    }
    // A solver that lost its way in the program often copes with these two, which are bounded.
    if Cone::of_contradictions(program).has_descent(solver) {
        return PointResult::Infeasible;
    }
    if Cone::of_rays(program).has_descent(solver) {
        return program.unbounded_if_feasible(|constant| settle(constant, solver));
    }
    match claim {
        PointResult::Failed(_) => claim,
        _ => failed(format!("the solver's answer, {claim:?}, has no certificate")),
    }
}

/// `claim`, unless it is a point that is not feasible or that its multipliers do not prove optimal.
fn checked(program: &Scaled, claim: PointResult) -> PointResult {
    let PointResult::Optimal(mut optimum) = claim else { return claim };
    if !program.confine(&mut optimum) {
        return failed("the solver's point is not finite");
    }
    if !is_feasible(program, &optimum.x) {
        return failed("the solver's point violates a row");
    }
    if program.binaries.is_empty() && !is_stationary(program, &optimum) {
        return failed("the solver's multipliers do not prove its point optimal");
    }
    PointResult::Optimal(optimum)
}

fn is_feasible(program: &Scaled, x: &[f64]) -> bool {
    let mut rows = program.rows.chunks_exact(x.len()).zip(&program.limits).enumerate();
    rows.all(|(i, (row, &limit))| {
        let terms = row.iter().zip(x).fold(limit.abs(), |sum, (a, x)| sum + (a * x).abs());
        let excess = dot(row, x) - limit;
        let excess = if i < program.equalities { excess.abs() } else { excess };
        // The rounding counts against the point: where it exceeds the tolerance, nothing is shown.
        excess + f64::EPSILON * terms <= FEASIBLE * (1.0 + limit.abs())
            && (program.binaries.is_empty() || excess <= RELATIVE * terms + ROW_NOISE)
    })
}

fn is_stationary(program: &Scaled, optimum: &Optimum) -> bool {
    let Optimum { x, multipliers, bound_multipliers, .. } = optimum;
    let n = x.len();
    let mut gradient = program.cost.clone();
    gradient.iter_mut().zip(program.hessian.chunks_exact(n)).for_each(|(g, row)| *g += dot(row, x));
    let allowance = RELATIVE * largest(&gradient).max(largest(&program.cost)) + SLOPE_NOISE;

    let rows = || program.rows.chunks_exact(n).zip(multipliers);
    let slacks = rows().zip(&program.limits).map(|((row, l), limit)| l * (limit - dot(row, x)));
    let (mut gap, mut size) = (slacks.map(f64::abs).sum::<f64>(), 1.0);
    let mut are_balanced = true;
    for (j, &pull) in bound_multipliers.iter().enumerate() {
        let room = if pull > 0.0 { program.upper[j] - x[j] } else { x[j] - program.lower[j] };
        let (pull, room) = if room.is_finite() { (pull, room) } else { (0.0, 0.0) };
        gap += pull.abs() * room;
        size += x[j].abs() * (program.cost[j].abs() + gradient[j].abs());
        let curvature = program.hessian.chunks_exact(n).zip(x).map(|(row, x)| row[j] * x);
        let terms =
            curvature.chain(rows().map(|(row, l)| row[j] * l)).chain([program.cost[j], pull]);
        let rounding = f64::EPSILON * terms.clone().map(f64::abs).sum::<f64>();
        are_balanced &= terms.sum::<f64>().abs() + rounding <= allowance;
    }
    bound_multipliers.len() == n && are_balanced && gap <= FEASIBLE * size
}

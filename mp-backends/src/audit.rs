//! The check of an outside solver's answer. On degenerate programs, HiGHS and CBC can call a point
//! optimal that is not stationary, or not even feasible.

use mp_core::{Optimum, PointResult};

use crate::scaled::Scaled;
use crate::{dot, failed};

/// A residual may be this share of the terms that make it up.
const RELATIVE: f64 = 1e-7;
/// What a row may be off by besides. It is small, since a large coefficient on a binary leaves the
/// rest of its scaled row tiny.
const ROW_NOISE: f64 = 1e-10;
/// What a slope of the scaled objective may be off by besides.
const SLOPE_NOISE: f64 = 1e-8;

/// `Optimal` if the point is feasible and, without binaries, its multipliers prove it optimal.
pub(crate) fn audited(program: &Scaled, mut optimum: Optimum) -> PointResult {
    let n = program.cost.len();
    program.binaries.iter().for_each(|&binary| optimum.x[binary] = optimum.x[binary].round());
    let x = &optimum.x;
    let is_tight = |gap: f64, size: f64| gap.abs() <= RELATIVE * (1.0 + size.abs());
    for (i, (row, &limit)) in program.rows.chunks_exact(n).zip(&program.limits).enumerate() {
        let size = row.iter().zip(x).fold(limit.abs(), |sum, (a, x)| sum + (a * x).abs());
        let excess = dot(row, x) - limit;
        let is_equality = i < program.equalities;
        if if is_equality { excess.abs() } else { excess } > RELATIVE * size + ROW_NOISE {
            return failed("the solver's point violates a row");
        }
        let multiplier = optimum.multipliers.get(i).copied().unwrap_or(0.0);
        if !is_equality
            && (multiplier < -SLOPE_NOISE || multiplier > SLOPE_NOISE && !is_tight(excess, size))
        {
            return failed("the solver's multipliers do not fit its point");
        }
    }
    for j in 0..n {
        if !is_tight(x[j] - x[j].clamp(program.lower[j], program.upper[j]), x[j]) {
            return failed("the solver's point violates a bound");
        }
        let Some(&pull) = optimum.bound_multipliers.get(j) else { continue };
        let bound = if pull > 0.0 { program.upper[j] } else { program.lower[j] };
        let pull = if is_tight(bound - x[j], x[j]) { pull } else { 0.0 };
        let curvature = program.hessian.chunks_exact(n).zip(x).map(|(row, x)| row[j] * x);
        let rows =
            program.rows.chunks_exact(n).zip(&optimum.multipliers).map(|(row, l)| row[j] * l);
        let terms = curvature.chain(rows).chain([program.cost[j], pull]);
        if terms.clone().sum::<f64>().abs()
            > RELATIVE * terms.map(f64::abs).sum::<f64>() + SLOPE_NOISE
        {
            return failed("the solver's point is not stationary");
        }
    }
    PointResult::Optimal(optimum)
}

//! Units for the variables of a linear or quadratic program. Each is a power of two.

use mp_core::LinearProgram;
use mp_polytope::Polytope;

use crate::largest;

/// Units within this factor of 1 are left alone, since the estimate is no better than that.
const ORDINARY: f64 = 128.0;
/// No unit above 1 may make a term of the objective exceed another by more than this factor.
const SWAMPING: f64 = 1e5;
/// A term below this share of the largest is the rounding of a zero.
const NOISE: f64 = 1e-14;
/// Sweeps of [`balanced`] with means, and then as many with medians.
const SWEEPS: usize = 8;

/// The power of two that brings `size` into [1, 2).
pub(crate) fn normalising(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT_BITS).recip() } else { 1.0 }
}

/// The distances at which the rows, the bounds and the planes of zero slope cross the axes.
pub(crate) fn by_crossings(hessian: &[f64], program: &LinearProgram) -> Vec<f64> {
    let n = program.cost.len();
    let is_ordinary = |offset: f64, slope: f64| {
        offset != 0.0 && (slope.abs() / ORDINARY..=slope.abs() * ORDINARY).contains(&offset.abs())
    };
    let has_ordinary_crossing = |j: usize| {
        is_ordinary(program.lower[j], 1.0)
            || is_ordinary(program.upper[j], 1.0)
            || (0..program.limits.len())
                .any(|i| is_ordinary(program.limits[i], program.rows[i * n + j]))
    };
    if (0..n).all(has_ordinary_crossing) {
        return vec![1.0; n];
    }
    let mut planes =
        Polytope::from_bounds(&program.lower, &program.upper).unwrap_or(Polytope::whole(n));
    let rows = program.rows.chunks_exact(n.max(1)).zip(&program.limits);
    for (normal, &offset) in rows.chain(hessian.chunks_exact(n.max(1)).zip(&program.cost)) {
        planes.push(normal, offset);
    }
    let mut units = planes.natural_units();
    // A huge bound in place of none suggests a huge unit, in which one cost would swamp the others.
    let weight = |j: usize, unit: f64| {
        (program.cost[j] * unit)
            .abs()
            .max(hessian.get(j * (n + 1)).map_or(0.0, |h| h * unit * unit))
    };
    let noise = NOISE * (0..n).map(|j| weight(j, 1.0)).fold(0.0, f64::max);
    let weights = (0..n).filter(|&j| weight(j, 1.0) > noise).map(|j| weight(j, units[j]));
    let heaviest = SWAMPING * weights.fold(f64::INFINITY, f64::min);
    for (j, unit) in units.iter_mut().enumerate() {
        while *unit > 1.0 && weight(j, *unit) > heaviest {
            *unit *= 0.5;
        }
    }
    if units.iter().all(|unit| (ORDINARY.recip()..=ORDINARY).contains(unit)) {
        units.fill(1.0);
    }
    units
}

/// Units in which each curved variable has about the curvature of the most curved one.
pub(crate) fn of_equal_curvature(hessian: &[f64], program: &LinearProgram) -> Vec<f64> {
    let mut units = by_crossings(hessian, program);
    let roots: Vec<f64> = hessian.iter().step_by(units.len() + 1).map(|h| h.abs().sqrt()).collect();
    let stiffest =
        roots.iter().zip(&units).fold(0.0, |most: f64, (root, unit)| most.max(root * unit));
    for (unit, root) in units.iter_mut().zip(roots).filter(|(_, root)| *root > 0.0) {
        *unit = normalising(root / stiffest);
    }
    units
}

/// Units in which the entries of each row, of each row of the Hessian and of the cost are alike.
///
/// This is slower than [`by_crossings`], but ends at the same program whatever units it came in.
/// A least-squares fit to the entries' logarithms (Curtis and Reid, 1972) gives it that property,
/// and medians then take out the pull of a few entries that are far from the rest.
pub(crate) fn balanced(hessian: &[f64], program: &LinearProgram) -> Vec<f64> {
    let n = program.cost.len();
    // Each row as its columns and the logarithms there. Column n holds the constants.
    let mut rows: Vec<Vec<(usize, f64)>> = Vec::new();
    let slopes = hessian.chunks_exact(n).zip(&program.cost).chain([(&program.cost[..], &0.0)]);
    for (row, constant) in program.rows.chunks_exact(n).zip(&program.limits).chain(slopes) {
        let (entries, noise) = (row.iter().chain([constant]).enumerate(), NOISE * largest(row));
        rows.push(
            entries.filter(|e| e.1.abs() > noise).map(|(j, a)| (j, a.abs().log2())).collect(),
        );
    }
    for (j, bound) in program.lower.iter().enumerate().chain(program.upper.iter().enumerate()) {
        if bound.is_finite() && bound.abs() > NOISE {
            rows.push(vec![(j, 0.0), (n, bound.abs().log2())]);
        }
    }
    rows.retain(|row| row.len() > 1);

    let (mut logs, mut wishes, mut sizes) = (vec![0.0; n + 1], vec![vec![]; n + 1], Vec::new());
    for sweep in 0..2 * SWEEPS {
        let middle = if sweep < SWEEPS { mean } else { median };
        for row in &rows {
            sizes.clear();
            sizes.extend(row.iter().map(|&(j, log)| log + logs[j]));
            let size = middle(&mut sizes);
            row.iter().for_each(|&(j, log)| wishes[j].push(size - log));
        }
        for (log, wished) in logs.iter_mut().zip(&mut wishes).filter(|pair| !pair.1.is_empty()) {
            *log = middle(wished);
            wished.clear();
        }
    }
    logs[..n].iter().map(|log| (log - logs[n]).round().clamp(-200.0, 200.0).exp2()).collect()
}

fn mean(values: &mut [f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn median(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

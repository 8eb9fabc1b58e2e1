//! How far the variables and parameters of a problem reach, and the units that suit the parameters.

use mp_convexify::{Interval, tighten_bounds};
use mp_core::{Constraint, Polynomial, Problem, Result};
use mp_polytope::Polytope;

use super::expanded;
use crate::geometry::{Bounds, Space, half_space, opposite};

/// A range that ends within this share of its declared size from zero holds only rounding error.
const NOISE: f64 = 1e-11;

fn declared(problem: &Problem) -> impl Iterator<Item = Interval> {
    let variables = problem.variables().iter().map(|v| Interval::new(v.min(), v.max()));
    variables.chain(problem.parameters().iter().map(|t| Interval::new(t.min(), t.max())))
}

/// A box around the feasible points, in the variables and then the parameters, or `None` if there
/// are none. What propagation leaves without a bound is tried with an LP on the linear constraints.
pub(crate) fn feasible_ranges(problem: &Problem) -> Option<Vec<Interval>> {
    /// Widens the optimum of an LP by more than its solver's tolerance.
    const ROOM: f64 = 1e-9;
    let mut ranges = tighten_bounds(problem, f64::INFINITY)?;
    let (variables, count) = (problem.variables().len(), ranges.len());
    // Rounding error in place of a zero would become a coefficient that no solver can scale.
    for (range, declared) in ranges.iter_mut().zip(declared(problem)) {
        let size = if declared.is_bounded() { declared.magnitude() } else { 1.0 };
        if range.magnitude() < NOISE * size {
            *range = declared.intersection(Interval::new(-size, size));
        }
    }
    if ranges.iter().all(|range| range.is_bounded()) {
        return Some(ranges);
    }
    let mut rows = Bounds(ranges.iter().map(|r| [r.lower(), r.upper()]).collect()).rows();
    for constraint in problem.constraints().iter().chain(problem.parameter_set()) {
        let residual = Polynomial::from_expr(&constraint.residual(), variables, 1);
        if let Some(row) = residual.and_then(|residual| half_space(&residual, count)) {
            rows.extend(if constraint.is_equality() { opposite(&row) } else { Vec::new() });
            rows.extend(row);
        }
    }
    if let Ok(Some((lower, upper))) =
        Polytope::from_rows(count, rows).and_then(|set| set.bounding_box())
    {
        for (range, (low, high)) in ranges.iter_mut().zip(lower.into_iter().zip(upper)) {
            if !range.is_bounded() {
                *range = Interval::new(low - ROOM * low.abs(), high + ROOM * high.abs());
            }
        }
    }
    Some(ranges)
}

/// The parameter set, with scales that fit the values that can be feasible. Those may be a tiny
/// part of the parameters' ranges. A range without an end gets its scale from the data.
pub(crate) fn feasible_space(problem: &Problem) -> Result<Space> {
    /// A range narrower than this share of its ends is a single value, and says nothing of scale.
    const SINGLE: f64 = 1e-6;
    let mut space = Space::new(problem)?;
    let Some(ranges) = feasible_ranges(problem) else { return Ok(space) };
    if !space.bounds.is_finite() {
        let (count, cost) = (problem.variables().len(), problem.cost());
        let rows = problem.constraints().iter().map(Constraint::residual);
        let mut functions: Vec<_> = rows.filter_map(|row| expanded(&row, count)).collect();
        // A binary's coefficient in a row may be a big M, which is no measure of anything.
        let is_binary =
            |&i: &u32| problem.variables().get(i as usize).is_some_and(|v| v.is_binary());
        let without_binaries = |row: &Polynomial| {
            Polynomial::from_terms(
                row.terms().filter(|(_, factors)| !factors.iter().any(is_binary)),
            )
        };
        let mut plain: Vec<_> = functions.iter().map(without_binaries).collect();
        plain.extend(expanded(&cost, count));
        functions.extend(expanded(&cost, count));
        // A variable's bounds may be generous, so they say nothing of the size of its terms.
        let mut known: Vec<_> = declared(problem).collect();
        for (range, variable) in known.iter_mut().zip(problem.variables()) {
            *range = if variable.is_binary() { *range } else { Interval::WHOLE };
        }
        for (j, [low, high]) in space.bounds.0.iter().enumerate() {
            if !(high - low).is_finite() {
                let size = |functions| natural_size(functions, (count + j) as u32, &known);
                let size = size(&plain).or(size(&functions).map(|size| size.min(1.0)));
                space.scales[j] = size.unwrap_or(space.scales[j]);
            }
        }
    }
    for (scale, range) in space.scales.iter_mut().zip(ranges.iter().skip(problem.variables().len()))
    {
        if range.width() > SINGLE * range.magnitude().max(SINGLE * *scale) {
            *scale = scale.min(range.width());
        }
    }
    Ok(space)
}

/// The size at which the unknown `axis` starts to matter: the median, over its terms, of where a
/// term equals the smallest other one of its function that has the same unbounded factors.
fn natural_size(functions: &[Polynomial], axis: u32, ranges: &[Interval]) -> Option<f64> {
    let mut sizes = Vec::new();
    for function in functions {
        // Each term's size without the factors that have no bound, and those factors.
        let measured = |(a, factors): (f64, &[u32])| {
            let (free, bounded): (Vec<u32>, Vec<u32>) =
                factors.iter().partition(|&&i| i == axis || !ranges[i as usize].is_bounded());
            (bounded.iter().fold(a.abs(), |size, &i| size * ranges[i as usize].magnitude()), free)
        };
        let terms: Vec<_> =
            function.terms().map(measured).filter(|(size, _)| *size > 0.0).collect();
        for (size, free) in &terms {
            let (own, cofactor): (Vec<u32>, Vec<u32>) = free.iter().partition(|&&i| i == axis);
            let others = terms.iter().filter(|(_, free)| !own.is_empty() && *free == cofactor);
            let crossings = others.map(|(other, _)| (other / size).powf(1.0 / own.len() as f64));
            sizes.extend(crossings.min_by(f64::total_cmp));
        }
    }
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().saturating_sub(1) / 2).copied().filter(|size| size.is_normal())
}

//! Guesses from the tangent planes of some inequalities on a box, each checked exactly.
//!
//! A small LP finds the point that lies deepest inside all tangent half-spaces. If it is inside, it
//! is a likely member of the set. If not, the LP's multipliers weigh the inequalities into one that
//! is likely to fail on the whole box. Halving alone needs very many boxes for either when borders
//! are nearly parallel, or the variables many.

use crate::internal::SignTest;
use crate::{Interval, Poly, Rational, Signs};

const SMALLEST_PIVOT: f64 = 1e-9;

pub(super) enum Hint {
    /// No point of the box meets all the inequalities.
    Empty,
    /// This point, as a box, may meet them.
    Try(Vec<Interval>),
}

/// Looks at the inequalities among `literals`. With `generic`, each counts as strict.
pub(super) fn hint(
    literals: &[(&SignTest, Signs)],
    bounds: &[Interval],
    generic: bool,
) -> Option<Hint> {
    let (mut planes, mut sources) = (Vec::new(), Vec::new());
    for &(test, allowed) in literals {
        let direction = match allowed & Signs::NONZERO {
            Signs::POSITIVE => 1.0,
            Signs::NEGATIVE => -1.0,
            _ => continue,
        };
        let plane = test.tangent(bounds);
        let weight = direction / plane[1..].iter().map(|slope| slope.abs()).sum::<f64>();
        if weight.is_normal() && plane[0].is_finite() {
            planes.push(plane.iter().map(|entry| entry * weight).collect());
            sources.push((test.poly(), weight, generic || !allowed.meets(Signs::ZERO)));
        }
    }
    let (depth, point, multipliers) = deepest(&planes)?;
    if depth > 0.0 {
        let place = |(side, u): (&Interval, f64)| {
            let (origin, step) = side.chart();
            Some(Interval::point(origin + step * short(u.clamp(0.0, 1.0))?))
        };
        return bounds.iter().zip(point).map(place).collect::<Option<_>>().map(Hint::Try);
    }
    let (mut sum, mut allowed) = (Poly::default(), Signs::NONNEGATIVE);
    for (&(poly, weight, is_strict), multiplier) in sources.iter().zip(multipliers) {
        let weight = short(multiplier.max(0.0) * weight)?;
        if !weight.is_zero() {
            sum = &sum + &poly.scaled(&weight);
            allowed = if is_strict { Signs::POSITIVE } else { allowed };
        }
    }
    (!SignTest::new(sum).over(bounds).meets(allowed)).then_some(Hint::Empty)
}

/// A fraction near `value`, of the same sign and with few digits.
fn short(value: f64) -> Option<Rational> {
    Rational::try_from(f64::from_bits(value.to_bits() >> 28 << 28)).ok()
}

/// Maximises s subject to s ≤ c + g·u for each plane [c, g…] and 0 ≤ u ≤ 1, by the simplex method.
/// Gives s, u and the planes' multipliers.
fn deepest(planes: &[Vec<f64>]) -> Option<(f64, Vec<f64>, Vec<f64>)> {
    let floor = planes.iter().map(|plane| plane[0]).reduce(f64::min)?;
    let axes = planes[0].len() - 1;
    // Each row gives a basic variable in terms of u, s − floor and 1. The last row is the objective.
    let unit = |k: usize, value: f64, constant: f64| {
        (0..=axes).map(|j| if j == k { value } else { 0.0 }).chain([constant]).collect()
    };
    let slack = |plane: &Vec<f64>| [&plane[1..], &[-1.0, plane[0] - floor]].concat();
    let mut rows: Vec<Vec<f64>> = planes.iter().map(slack).collect();
    rows.extend((0..axes).map(|k| unit(k, -1.0, 1.0)).chain([unit(axes, 1.0, floor)]));
    let (last, constant) = (rows.len() - 1, axes + 1);
    let mut labels: Vec<_> = (0..constant + last).collect();
    for _ in 0..4 * rows.len() {
        let column = (0..constant).max_by(|&a, &b| rows[last][a].total_cmp(&rows[last][b]))?;
        if rows[last][column] <= SMALLEST_PIVOT {
            break;
        }
        let ratio = |row: &usize| -rows[*row][constant] / rows[*row][column];
        let blocking = (0..last).filter(|&row| rows[row][column] < -SMALLEST_PIVOT);
        let row = blocking.min_by(|a, b| ratio(a).total_cmp(&ratio(b)))?;
        let pivot = std::mem::replace(&mut rows[row][column], -1.0);
        let solved: Vec<_> = rows[row].iter().map(|entry| -entry / pivot).collect();
        for other in &mut rows {
            let factor = std::mem::take(&mut other[column]);
            other.iter_mut().zip(&solved).for_each(|(entry, solved)| *entry += factor * solved);
        }
        rows[row] = solved;
        labels.swap(column, constant + row);
    }
    let place = |label: usize| labels.iter().position(|&other| other == label).unwrap_or(label);
    let value = |k| place(k).checked_sub(constant).map_or(0.0, |row| rows[row][constant]);
    let multiplier = |k| rows[last][..constant].get(place(constant + k)).map_or(0.0, |cost| -cost);
    Some((
        rows[last][constant],
        (0..axes).map(value).collect(),
        (0..planes.len()).map(multiplier).collect(),
    ))
}

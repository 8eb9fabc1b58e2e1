//! Bounds from Bernstein coefficients. Their excess shrinks with the square of a cell's size, where
//! that of intervals shrinks only in proportion to it.

mod forms;
mod layout;
mod mixture;
mod model;
mod simplex;

pub use mixture::Mixture;
pub use model::Model;
use mp_core::{Polynomial, Tape};
pub use simplex::SimplexModels;

use crate::Interval;

/// Past this many coefficients on a box, plain intervals bound the polynomial.
const MOST_COEFFICIENTS: usize = 1 << 18;

/// Encloses a polynomial over the convex hull of `vertices`. It is unbounded if an unknown has no
/// coordinate.
pub fn bernstein_over_simplex(polynomial: &Polynomial, vertices: &[impl AsRef<[f64]>]) -> Interval {
    let Some(unknowns) = vertices.iter().map(|vertex| vertex.as_ref().len()).min() else {
        return Interval::EMPTY;
    };
    let tape = Tape::new(&[polynomial.to_expr(0)], 0, unknowns);
    let mut models = SimplexModels::exact_to(&tape, vertices.len(), polynomial.degree());
    for unknown in 0..unknowns {
        let values: Vec<f64> = vertices.iter().map(|vertex| vertex.as_ref()[unknown]).collect();
        models.set_input(unknown, &values, 0.0);
    }
    models.run();
    models.output(0).sharp_range()
}

/// Encloses a polynomial over a box. An unknown without a side may take any value.
pub fn bernstein_over_box(polynomial: &Polynomial, sides: &[Interval]) -> Interval {
    let side = |unknown: u32| sides.get(unknown as usize).copied().unwrap_or(Interval::WHOLE);
    let mut degrees = std::collections::BTreeMap::new();
    let mut plain = Interval::ZERO;
    for (coefficient, factors) in polynomial.terms() {
        let mut term = Interval::point(coefficient);
        for run in factors.chunk_by(PartialEq::eq) {
            let degree = degrees.entry(run[0]).or_insert(0);
            *degree = run.len().max(*degree);
            term = term * side(run[0]).powi(run.len() as i32);
        }
        plain += term;
    }
    let count = degrees.values().fold(1, |count: usize, degree| count.saturating_mul(degree + 1));
    if count > MOST_COEFFICIENTS || !degrees.keys().all(|&unknown| side(unknown).is_bounded()) {
        return plain;
    }
    let stride = |unknown: &u32| degrees.range(..unknown).map(|(_, d)| d + 1).product::<usize>();
    let mut tensor = vec![Interval::ZERO; count];
    for (coefficient, factors) in polynomial.terms() {
        tensor[factors.iter().map(stride).sum::<usize>()] = coefficient.into();
    }
    for (unknown, &degree) in &degrees {
        let stride = stride(unknown);
        for start in (0..count).filter(|place| (place / stride).is_multiple_of(degree + 1)) {
            let mut line: Vec<_> = (0..=degree).map(|k| tensor[start + k * stride]).collect();
            to_bernstein(&mut line, side(*unknown));
            line.iter().enumerate().for_each(|(k, c)| tensor[start + k * stride] = *c);
        }
    }
    tensor.into_iter().fold(Interval::EMPTY, Interval::hull).intersection(plain)
}

/// Turns the coefficients of 1, z, z², … into Bernstein coefficients on `side`.
fn to_bernstein(line: &mut [Interval], side: Interval) {
    let degree = line.len() - 1;
    for first in 0..degree {
        for k in (first..degree).rev() {
            line[k] += line[k + 1] * side.lower();
        }
    }
    // The width to the power k, over the binomial coefficient.
    let mut scale = Interval::ONE;
    for (k, coefficient) in line.iter_mut().enumerate().skip(1) {
        scale = scale * (Interval::point(side.upper()) - side.lower()) * k as f64
            / (degree + 1 - k) as f64;
        *coefficient = *coefficient * scale;
    }
    for first in 1..=degree {
        for k in (first..=degree).rev() {
            line[k] += line[k - 1];
        }
    }
}

//! Convex relaxations of nonconvex functions, and bound tightening.

mod branch;
mod curve;
mod factorable;
mod growth;
mod outer;
mod propagate;
mod terms;

pub use factorable::Factorable;
pub use propagate::tighten_bounds;
pub use terms::{Relaxation, Term, TermKind, split};

use nalgebra::DMatrix;

use crate::Interval;

/// The relative error allowed for a library function or a short chain of operations.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The numbers of `range` from `low` to `high`, if any. An end that is NaN cuts nothing.
fn clipped(range: Interval, low: f64, high: f64) -> Option<Interval> {
    let (low, high) = (range.lower().max(low), range.upper().min(high));
    (low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY)
        .then(|| Interval::new(low, high))
}

/// The ends moved apart by `share` of their sizes. One that overflowed stays on its own side.
fn widened(low: f64, high: f64, share: f64) -> (f64, f64) {
    let (low, high) = (low.min(f64::MAX), high.max(f64::MIN));
    (low - share * low.abs(), high + share * high.abs())
}

/// A lower bound on the eigenvalues of every symmetric matrix within `matrix`, if it is bounded.
/// The radii of each row are charged to its diagonal, as in Gershgorin's theorem.
fn least_eigenvalue(matrix: &DMatrix<Interval>) -> Option<f64> {
    let size = matrix.nrows();
    let entry = |i: usize, j: usize| matrix[(i, j)].hull(matrix[(j, i)]);
    let radius = |i: usize| (0..size).map(|j| 0.5 * entry(i, j).width()).sum::<f64>();
    let shifted = DMatrix::from_fn(size, size, |i, j| {
        entry(i, j).midpoint() - if i == j { radius(i) } else { 0.0 }
    });
    let norm = shifted.norm();
    match size {
        _ if !norm.is_finite() => None,
        0 => Some(0.0),
        _ => Some(shifted.symmetric_eigenvalues().min() - 1e3 * ROUNDING * norm),
    }
}

//! Whether a polyhedron has a point at which some polynomials are all negative.
//!
//! On a box, each polynomial is at least its tangent plane minus a second-order remainder, so one
//! linear program discards the box or proposes a point. Bisection decides all but sets that only
//! touch. For a quadratic, those are decided by its least stationary value over the faces.

use std::collections::VecDeque;

use mp_algebra::{Condition, SemialgebraicSet, Signs};
use mp_core::Polynomial;
use nalgebra::{DMatrix, DVector};

use super::{Bounds, THIN, dot, excess, linear, size};
use crate::envelope::exact::{exact_polynomial, exact_row};

/// A polynomial of size 1 must be below minus this to count as negative.
pub(crate) const MARGIN: f64 = 1e-12;
/// The boxes examined before the faces are, and before the search gives up.
const FIRST_BOXES: usize = 6;
const MOST_BOXES: usize = 300;
/// The boxes examined to shrink the box around a set.
const ENCLOSING_BOXES: usize = 24;
/// The most faces searched for a stationary point.
const MOST_FACES: usize = 3000;
/// The work allowed to the exact decision on an unbounded set.
const EXACT_WORK: u64 = 2_000_000;

/// A polyhedron with an interior, as rows of unit length, and polynomials of size about 1.
pub(crate) struct Curved<'a> {
    pub(crate) rows: &'a [f64],
    pub(crate) curves: &'a [&'a Polynomial],
    pub(crate) dimension: usize,
}

impl Curved<'_> {
    fn holds(&self, point: &[f64]) -> bool {
        self.curves.iter().all(|curve| curve.eval(point) < -MARGIN)
    }

    /// A point of the set, or `None` if it is proven to have none. Where that stays undecided the
    /// answer is `centre`, which is a point of the polyhedron.
    pub(crate) fn point(&self, centre: Vec<f64>) -> Option<Vec<f64>> {
        if self.holds(&centre) {
            return Some(centre);
        }
        if self.has_opposite_curves() {
            return None;
        }
        let bounds = linear::bounds(self.rows, self.dimension);
        if !bounds.is_finite() {
            return (!self.is_exactly_empty()).then_some(centre);
        }
        let mut waiting = VecDeque::from([bounds]);
        for examined in 0..MOST_BOXES {
            let bounds = waiting.pop_front()?;
            if examined == FIRST_BOXES && self.has_positive_quadratic() {
                return None;
            }
            let Some((rows, point, axis)) = self.relax(&bounds) else { continue };
            if self.holds(&point) {
                return Some(point);
            }
            waiting
                .extend(linear::bounds(&rows, self.dimension).intersection(&bounds).halves(axis));
        }
        Some(centre)
    }

    /// A box around the set.
    pub(crate) fn bounds(&self) -> Bounds {
        let outer = linear::bounds(self.rows, self.dimension);
        if self.curves.is_empty() || !outer.is_finite() {
            return outer;
        }
        let mut waiting = VecDeque::from([outer.clone()]);
        for _ in 0..ENCLOSING_BOXES {
            let Some(bounds) = waiting.pop_front() else { break };
            if let Some((rows, _, axis)) = self.relax(&bounds) {
                let left = linear::bounds(&rows, self.dimension).intersection(&bounds);
                waiting.extend(left.halves(axis));
            }
        }
        waiting.into_iter().reduce(|a, b| a.hull(&b)).unwrap_or(outer)
    }

    /// A polyhedron around the set's part in `bounds`, a point inside that, and the axis along
    /// which to bisect; or `None` if that part has no interior.
    fn relax(&self, bounds: &Bounds) -> Option<(Vec<f64>, Vec<f64>, usize)> {
        let (centre, radii) = bounds.centre_and_radii();
        let mut rows = [self.rows, &bounds.rows()].concat();
        for curve in self.curves {
            let mut row = underestimate(curve, &centre, &radii);
            row[self.dimension] -= MARGIN;
            let limit = row[self.dimension];
            if linear::normalise(&mut row) > 0.0 {
                rows.extend(row);
            } else if limit < 0.0 {
                return None;
            }
        }
        let point = linear::interior_point(&rows, self.dimension)?;
        let axis = (0..self.dimension).max_by(|&a, &b| radii[a].total_cmp(&radii[b]))?;
        Some((rows, point, axis))
    }

    /// Two neighbours with one value function cut a third piece along the same curve.
    fn has_opposite_curves(&self) -> bool {
        let unit = vec![1.0; self.dimension];
        let cancel = |a: &Polynomial, b: &Polynomial| {
            a.terms().len() == b.terms().len() && size(&(a + b), &unit) <= 2.0 * MARGIN
        };
        (1..self.curves.len()).any(|i| self.curves[..i].iter().any(|b| cancel(self.curves[i], b)))
    }

    fn has_positive_quadratic(&self) -> bool {
        let rows: Vec<_> = self.rows.chunks_exact(self.dimension + 1).collect();
        let faces = (0..self.dimension).fold(1usize, |count, k| {
            count.saturating_mul(rows.len().saturating_sub(k).max(k + 1)) / (k + 1)
        });
        faces <= MOST_FACES
            && self
                .curves
                .iter()
                .filter(|curve| curve.degree() == 2)
                .any(|curve| !dips_on_a_face(curve, &rows, self.dimension, &mut Vec::new()))
    }

    fn is_exactly_empty(&self) -> bool {
        let margin = Polynomial::constant(MARGIN);
        let rows = self.rows.chunks_exact(self.dimension + 1).map(|row| exact_row(row, -THIN));
        let curves = self.curves.iter().map(|&curve| exact_polynomial(&(curve + &margin)));
        let conditions = rows.chain(curves).map(|side| Condition::new(side, Signs::NEGATIVE));
        let set = SemialgebraicSet::new(Vec::new()).with_conditions(conditions);
        set.with_work(EXACT_WORK).is_empty() == Some(true)
    }
}

/// The row `[a, b]` with a·u − b ≤ `curve`(u) on the box.
fn underestimate(curve: &Polynomial, centre: &[f64], radii: &[f64]) -> Vec<f64> {
    let mut row = vec![0.0; centre.len() + 1];
    let (mut value, mut remainder) = (0.0, 0.0);
    for (coefficient, factors) in curve.terms() {
        // The sizes of the term's parts of order 0, 1 and higher in u − centre.
        let (mut term, mut parts) = (coefficient, [coefficient.abs(), 0.0, 0.0]);
        for (place, &j) in factors.iter().enumerate() {
            let (c, r) = (centre[j as usize], radii[j as usize]);
            term *= c;
            parts = [
                parts[0] * c.abs(),
                parts[1] * c.abs() + parts[0] * r,
                parts[2] * (c.abs() + r) + parts[1] * r,
            ];
            let others = factors.iter().enumerate().filter(|(other, _)| *other != place);
            row[j as usize] +=
                others.fold(coefficient, |slope, (_, &k)| slope * centre[k as usize]);
        }
        value += term;
        remainder += parts[2];
    }
    row[centre.len()] = dot(&row, centre) - value + remainder;
    row
}

/// Whether a quadratic is negative at a stationary point of the face where the `active` rows hold
/// with equality, or of a face with further, later rows. On a polytope it has a minimiser that is
/// the only stationary point of its face, so singular faces can be passed over.
fn dips_on_a_face(
    curve: &Polynomial,
    rows: &[&[f64]],
    dimension: usize,
    active: &mut Vec<usize>,
) -> bool {
    let order = dimension + active.len();
    let (mut matrix, mut right) = (DMatrix::zeros(order, order), DVector::zeros(order));
    for (a, factors) in curve.terms() {
        match *factors {
            [i] => right[i as usize] = -a,
            [i, j] => {
                matrix[(i as usize, j as usize)] += a;
                matrix[(j as usize, i as usize)] += a;
            }
            _ => {}
        }
    }
    for (k, &row) in (dimension..).zip(&*active) {
        for j in 0..dimension {
            (matrix[(k, j)], matrix[(j, k)]) = (rows[row][j], rows[row][j]);
        }
        right[k] = rows[row][dimension];
    }
    if let Some(solution) = matrix.lu().solve(&right) {
        let point = &solution.as_slice()[..dimension];
        if curve.eval(point) < -MARGIN && rows.iter().all(|row| excess(row, point) <= THIN) {
            return true;
        }
    }
    active.len() < dimension
        && (active.last().map_or(0, |last| last + 1)..rows.len()).any(|row| {
            active.push(row);
            let dips = dips_on_a_face(curve, rows, dimension, active);
            active.pop();
            dips
        })
}

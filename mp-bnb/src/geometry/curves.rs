//! Whether a polyhedron has a point at which some polynomials are all negative.
//!
//! On a box, each polynomial is at least its tangent plane minus a second-order remainder, so one
//! linear program discards the box or proposes a point. Bisection decides all but sets that only
//! touch. Most of those are decided by [`quadratic`](super::quadratic), on one polynomial or on the
//! sum of two: the values of neighbouring pieces touch along their common facet.

use std::collections::VecDeque;

use mp_core::Polynomial;

use super::quadratic::point_below;
use super::taylor::Taylor;
use super::{Bounds, linear, opposite, size};

/// A polynomial of size 1 must be below minus this to count as negative.
pub(crate) const MARGIN: f64 = 1e-12;
/// The boxes examined before the search gives up, and to shrink the box around a set.
const MOST_BOXES: usize = 150;
const ENCLOSING_BOXES: usize = 16;
/// The most faces on which a quadratic is minimised.
const MOST_FACES: usize = 20_000;
/// The most axes without an end that a search can take.
const MOST_ENDLESS: usize = 8;

/// A polynomial of size about 1, and the size that it had.
#[derive(Clone)]
pub(crate) struct Curve {
    pub(crate) polynomial: Polynomial,
    pub(crate) unit: f64,
}

/// A polyhedron with an interior, as rows of unit length, and the curves that cut it.
pub(crate) struct Curved<'a> {
    pub(crate) rows: &'a [f64],
    pub(crate) curves: &'a [&'a Curve],
    pub(crate) dimension: usize,
    /// A box around the polyhedron.
    pub(crate) outer: &'a Bounds,
}

enum Finding {
    Point(Vec<f64>),
    Empty,
    Undecided,
}

impl Curved<'_> {
    fn holds(&self, point: &[f64]) -> bool {
        self.curves.iter().all(|curve| curve.polynomial.eval(point) < -MARGIN)
    }

    /// A point of the set, or `None` if it is proven to have none. Where that stays undecided the
    /// answer is just a point of the polyhedron.
    pub(crate) fn point(&self) -> Option<Vec<f64>> {
        let centre = linear::interior_point_within(self.rows, self.outer)?;
        match self.search(&centre) {
            Finding::Point(point) => Some(point),
            Finding::Empty => None,
            Finding::Undecided => Some(centre),
        }
    }

    fn search(&self, centre: &[f64]) -> Finding {
        if self.holds(centre) {
            return Finding::Point(centre.to_vec());
        }
        if self.dimension == 0 {
            return Finding::Empty;
        }
        let bounds = match self.outer.is_finite() {
            true => self.outer.clone(),
            false => linear::bounds(self.rows, self.dimension).opened(),
        };
        if !bounds.is_finite() {
            return self.search_orthants(&bounds);
        }
        if let Some(finding) = self.search_faces(centre) {
            return finding;
        }
        let mut waiting = VecDeque::from([tightened(bounds, self.rows)]);
        for _ in 0..MOST_BOXES {
            let Some(bounds) = waiting.pop_front() else { return Finding::Empty };
            match self.bisect(bounds) {
                Some((point, _)) if self.holds(&point) => return Finding::Point(point),
                Some((_, halves)) => waiting.extend(halves),
                None => {}
            }
        }
        Finding::Undecided
    }

    /// Minimises each quadratic, and each sum of two curves in their own units.
    fn search_faces(&self, centre: &[f64]) -> Option<Finding> {
        let count = self.rows.len() / (self.dimension + 1);
        let faces =
            (0..self.dimension - 1).fold(1usize, |faces, k| faces.saturating_mul(count) / (k + 1));
        let examine = |curve: &Polynomial| {
            if curve.degree() > 2 || faces > MOST_FACES {
                return (size(curve, &vec![1.0; self.dimension]) <= MARGIN)
                    .then_some(Finding::Empty);
            }
            let Some(low) = point_below(curve, -MARGIN, self.rows, self.dimension) else {
                return Some(Finding::Empty);
            };
            let towards = |share: f64| -> Vec<f64> {
                low.iter().zip(centre).map(|(low, centre)| low + share * (centre - low)).collect()
            };
            let mut inner = [0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5].into_iter().map(towards);
            inner.find(|point| self.holds(point)).map(Finding::Point)
        };
        let sum = |a: &Curve, b: &Curve| {
            let total = a.unit + b.unit;
            &(&a.polynomial * (a.unit / total)) + &(&b.polynomial * (b.unit / total))
        };
        let curves = self.curves;
        let pairs =
            (1..curves.len()).rev().flat_map(|i| (0..i).map(move |j| (curves[i], curves[j])));
        (curves.iter().rev().find_map(|curve| examine(&curve.polynomial)))
            .or_else(|| pairs.map(|(a, b)| sum(a, b)).find_map(|sum| examine(&sum)))
    }

    /// On the orthant with the signs σ, the map v = u / (1 + σ·u) makes the polyhedron a polytope,
    /// and keeps the degree of each curve.
    fn search_orthants(&self, bounds: &Bounds) -> Finding {
        let dimension = self.dimension;
        let endless: Vec<_> =
            (0..dimension).filter(|&j| !(bounds.0[j][1] - bounds.0[j][0]).is_finite()).collect();
        if endless.len() > MOST_ENDLESS {
            return Finding::Undecided;
        }
        let mut finding = Finding::Empty;
        for orthant in 0..1usize << endless.len() {
            let (mut signs, mut outer) = (vec![0.0; dimension], bounds.clone());
            outer.0.iter_mut().for_each(|ends| *ends = [ends[0].min(0.0), ends[1].max(0.0)]);
            for (k, &j) in endless.iter().enumerate() {
                signs[j] = if orthant >> k & 1 == 0 { 1.0 } else { -1.0 };
                outer.0[j] = [f64::min(signs[j], 0.0), f64::max(signs[j], 0.0)];
            }
            let mut rows = [&outer.rows()[..], &signs, &[1.0]].concat();
            for row in self.rows.chunks_exact(dimension + 1) {
                rows.extend(row.iter().zip(&signs).map(|(a, sign)| a + row[dimension] * sign));
                rows.push(row[dimension]);
            }
            rows.chunks_exact_mut(dimension + 1).for_each(|row| _ = linear::normalise(row));
            let Some(centre) = linear::interior_point(&rows, dimension) else { continue };
            let weight = Polynomial::affine(&[&opposite(&signs)[..], &[1.0]].concat());
            let degree =
                self.curves.iter().map(|curve| curve.polynomial.degree()).max().unwrap_or(0);
            let mapped: Vec<_> =
                self.curves.iter().map(|curve| homogenised(curve, &weight, degree)).collect();
            let set =
                Curved { rows: &rows, curves: &Vec::from_iter(&mapped), dimension, outer: &outer };
            match set.search(&centre) {
                Finding::Point(v) => {
                    return Finding::Point(v.iter().map(|c| c / weight.eval(&v)).collect());
                }
                Finding::Undecided => finding = Finding::Undecided,
                Finding::Empty => {}
            }
        }
        finding
    }

    /// A box around the set.
    pub(crate) fn bounds(&self) -> Bounds {
        let outer = linear::bounds_within(self.rows, self.outer);
        if self.curves.is_empty() || !outer.is_finite() {
            return outer;
        }
        let mut waiting = VecDeque::from([outer.clone()]);
        for _ in 0..ENCLOSING_BOXES {
            let Some(bounds) = waiting.pop_front() else { break };
            waiting.extend(self.bisect(bounds).into_iter().flat_map(|(_, halves)| halves));
        }
        waiting.into_iter().reduce(|a, b| a.hull(&b)).unwrap_or(outer)
    }

    /// A point that may lie in the set's part in `bounds`, and two boxes around that part; or
    /// `None` if it has no interior.
    fn bisect(&self, bounds: Bounds) -> Option<(Vec<f64>, [Bounds; 2])> {
        let (centre, radii) = bounds.centre_and_radii();
        let mut rows = self.rows.to_vec();
        for curve in self.curves {
            let mut row = Taylor::new(&centre, &radii).plus(1.0, &curve.polynomial).underestimate();
            row[self.dimension] -= MARGIN;
            if -bounds.support(&opposite(&row)) > row[self.dimension] {
                return None;
            }
            if linear::normalise(&mut row) > 0.0 {
                rows.extend(row);
            }
        }
        let bounds = tightened(bounds, &rows);
        let width = |axis: &usize| bounds.0[*axis][1] - bounds.0[*axis][0];
        (0..self.dimension).all(|axis| width(&axis) > 0.0).then_some(())?;
        rows.extend(bounds.rows());
        let point = linear::interior_point_within(&rows, &bounds)?;
        let widest = (0..self.dimension).max_by(|a, b| width(a).total_cmp(&width(b)))?;
        Some((point, bounds.halves(widest)))
    }
}

/// `bounds`, shrunk by what each row says of each coordinate.
fn tightened(mut bounds: Bounds, rows: &[f64]) -> Bounds {
    /// A smaller coefficient would magnify rounding errors.
    const LEAST_SLOPE: f64 = 1e-3;
    let dimension = bounds.0.len();
    for row in rows.chunks_exact(dimension + 1) {
        let least = |(ends, a): (&[f64; 2], &f64)| a * ends[usize::from(*a < 0.0)];
        let slack = row[dimension] - bounds.0.iter().zip(row).map(least).sum::<f64>();
        for (ends, &a) in bounds.0.iter_mut().zip(row) {
            if a > LEAST_SLOPE {
                ends[1] = ends[1].min(ends[0] + slack / a);
            } else if a < -LEAST_SLOPE {
                ends[0] = ends[0].max(ends[1] + slack / a);
            }
        }
    }
    bounds
}

/// `weight` to the power `degree`, times the curve at v / `weight`.
fn homogenised(curve: &Curve, weight: &Polynomial, degree: usize) -> Curve {
    let raised = |term: (f64, &[u32])| {
        (term.1.len()..degree).fold(Polynomial::from_terms([term]), |term, _| &term * weight)
    };
    let terms = curve.polynomial.terms().map(raised);
    Curve { polynomial: terms.fold(Polynomial::default(), |sum, term| &sum + &term), ..*curve }
}

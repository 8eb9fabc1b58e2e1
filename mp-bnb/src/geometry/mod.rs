//! The geometry under envelopes: boxes, local coordinates, and small linear programs in them.

pub(crate) mod chart;
pub(crate) mod curves;
pub(crate) mod index;
pub(crate) mod linear;
pub(crate) mod polygon;
mod quadratic;
pub(crate) mod taylor;

use mp_core::{Polynomial, Problem, Result};
use mp_polytope::Polytope;

/// A set whose largest ball has a smaller radius, in units of the scales, is flat. Several such
/// slivers side by side still fit in the band within which evaluation sees a border.
pub(crate) const THIN: f64 = 5e-11;

/// On an unbounded set, an end this many scales away counts as none. A big-M row puts ends there,
/// and tolerances relative to the values so far out would swamp those nearby.
pub(crate) const FAR: f64 = 1e3;

/// The least and the largest value of each coordinate. Either may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bounds(pub(crate) Vec<[f64; 2]>);

impl Bounds {
    pub(crate) fn whole(dimension: usize) -> Self {
        Self(vec![[f64::NEG_INFINITY, f64::INFINITY]; dimension])
    }

    fn all(&self, other: &Self, holds: impl Fn(&[f64; 2], &[f64; 2]) -> bool) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| holds(a, b))
    }

    fn zip(&self, other: &Self, join: impl Fn(&[f64; 2], &[f64; 2]) -> [f64; 2]) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| join(a, b)).collect())
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        self.all(other, |a, b| a[0] <= b[1] && b[0] <= a[1])
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.all(other, |a, b| a[0] <= b[0] && b[1] <= a[1])
    }

    pub(crate) fn holds(&self, point: &[f64]) -> bool {
        self.0.iter().zip(point).all(|(ends, t)| ends[0] <= *t && *t <= ends[1])
    }

    pub(crate) fn hull(&self, other: &Self) -> Self {
        self.zip(other, |a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        self.zip(other, |a, b| [a[0].max(b[0]), a[1].min(b[1])])
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.0.iter().flatten().all(|end| end.is_finite())
    }

    /// A box in a chart, without its ends that are [`FAR`].
    pub(crate) fn opened(mut self) -> Self {
        for [low, high] in &mut self.0 {
            *low = if *low < -FAR { f64::NEG_INFINITY } else { *low };
            *high = if *high > FAR { f64::INFINITY } else { *high };
        }
        self
    }

    /// The middle and the half-width along each axis.
    pub(crate) fn centre_and_radii(&self) -> (Vec<f64>, Vec<f64>) {
        self.0.iter().map(|&[low, high]| (low.midpoint(high), 0.5 * (high - low))).unzip()
    }

    /// The two halves along `axis`.
    pub(crate) fn halves(&self, axis: usize) -> [Self; 2] {
        let middle = self.0[axis][0].midpoint(self.0[axis][1]);
        [1, 0].map(|end| {
            let mut half = self.clone();
            half.0[axis][end] = middle;
            half
        })
    }

    /// The rows `[a, b]` of the finite ends.
    pub(crate) fn rows(&self) -> Vec<f64> {
        self.rows_within(&Self::whole(self.0.len()))
    }

    /// The rows of the ends that cut into `outer`.
    pub(crate) fn rows_within(&self, outer: &Self) -> Vec<f64> {
        let mut rows = Vec::new();
        for (axis, (ends, outer)) in self.0.iter().zip(&outer.0).enumerate() {
            for (sign, end, limit) in [(-1.0, ends[0], outer[0]), (1.0, ends[1], outer[1])] {
                if sign * end < sign * limit {
                    rows.extend((0..self.0.len()).map(|j| if j == axis { sign } else { 0.0 }));
                    rows.push(sign * end + 0.0);
                }
            }
        }
        rows
    }

    /// The largest value of normal·θ.
    pub(crate) fn support(&self, normal: &[f64]) -> f64 {
        let reach = |(ends, &a): (&[f64; 2], &f64)| {
            if a == 0.0 { 0.0 } else { a * ends[usize::from(a > 0.0)] }
        };
        self.0.iter().zip(normal).map(reach).sum()
    }
}

/// The linear part of a parameter set, with the units in which distances are measured.
#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub(crate) rows: Vec<f64>,
    pub(crate) bounds: Bounds,
    pub(crate) scales: Vec<f64>,
    /// The point of the box nearest to zero. Polynomials are kept in θ − origin, or their terms
    /// would cancel on a narrow range far from zero.
    pub(crate) origin: Vec<f64>,
    /// The dimension of the set itself.
    pub(crate) dimension: usize,
}

impl Space {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        Self::of(problem.parameters().len(), problem.parameter_rows().0)
    }

    /// The set of `rows` in `count` parameters.
    pub(crate) fn of(count: usize, rows: Vec<f64>) -> Result<Self> {
        let set = Polytope::from_rows(count, rows)?;
        let bounds = match set.bounding_box()? {
            Some((lower, upper)) => Bounds(lower.into_iter().zip(upper).map(Into::into).collect()),
            None => Bounds::whole(count),
        };
        let scale = |&[low, high]: &[f64; 2]| {
            let sizes = [high - low, low.abs(), high.abs()];
            sizes.into_iter().find(|size| size.is_normal() && *size > 0.0).unwrap_or(1.0)
        };
        Ok(Self {
            scales: bounds.0.iter().map(scale).collect(),
            origin: bounds.0.iter().map(|&[low, high]| low.max(0.0).min(high)).collect(),
            dimension: set.affine_hull()?.map_or(count, |hull| hull.dimension()),
            rows: set.as_flat().to_vec(),
            bounds,
        })
    }

    /// The number of parameters.
    pub(crate) fn count(&self) -> usize {
        self.scales.len()
    }

    /// A polynomial in θ, as one in θ − origin.
    pub(crate) fn shifted(&self, polynomial: &Polynomial) -> Polynomial {
        self.moved(polynomial, 1.0)
    }

    /// A polynomial in θ − origin, as one in θ.
    pub(crate) fn unshifted(&self, polynomial: &Polynomial) -> Polynomial {
        self.moved(polynomial, -1.0)
    }

    fn moved(&self, polynomial: &Polynomial, sign: f64) -> Polynomial {
        if self.origin.iter().all(|t| *t == 0.0) {
            return polynomial.clone();
        }
        let axis = |(j, t): (u32, &f64)| stretched(j, 1.0, sign * t);
        polynomial.compose(&(0..).zip(&self.origin).map(axis).collect::<Vec<_>>())
    }

    /// θ − origin.
    pub(crate) fn offset(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.origin).map(|(t, origin)| t - origin).collect()
    }
}

/// `slope` times the unknown `axis`, plus `constant`.
pub(crate) fn stretched(axis: u32, slope: f64, constant: f64) -> Polynomial {
    Polynomial::from_terms([(slope, &[axis][..]), (constant, &[])])
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// a·point − b for the row `[a, b]`.
pub(crate) fn excess(row: &[f64], point: &[f64]) -> f64 {
    dot(row, point) - row[point.len()]
}

/// The row of the other side.
pub(crate) fn opposite(row: &[f64]) -> Vec<f64> {
    row.iter().map(|a| 0.0 - a).collect()
}

/// The size of one term where each unknown is as large as `reach` says.
pub(crate) fn term_size((coefficient, factors): (f64, &[u32]), reach: &[f64]) -> f64 {
    factors.iter().fold(coefficient.abs(), |size, &j| size * reach[j as usize])
}

/// The sum of the sizes of all terms.
pub(crate) fn size(polynomial: &Polynomial, reach: &[f64]) -> f64 {
    polynomial.terms().map(|term| term_size(term, reach)).sum()
}

/// The row `[a, b]` of the half-space where `polynomial` is at most zero, if it is affine.
pub(crate) fn half_space(polynomial: &Polynomial, dimension: usize) -> Option<Vec<f64>> {
    let mut row = polynomial.as_affine(dimension)?;
    row[dimension] = 0.0 - row[dimension];
    Some(row)
}

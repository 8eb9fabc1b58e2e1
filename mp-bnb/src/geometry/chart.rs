//! Coordinates u on the affine hull of a cell, in units of the scales: θ = origin + Σ uⱼ basisⱼ.
//!
//! In its own chart a flat cell has an interior, so thin regions need no code of their own.

use mp_core::Polynomial;
use mp_polytope::Polytope;

use super::polygon::Polygon;
use super::{Bounds, Space, THIN, dot, excess, linear};

/// A row whose normal keeps less than this share in a chart is parallel to it.
const PARALLEL: f64 = 1e-10;
/// A chart this close to a parallel row lies on it.
const ON_BORDER: f64 = 4.0 * THIN;
/// On an unbounded set, an origin is first sought within this many scales.
const NEAR: f64 = 64.0;

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub(crate) origin: Vec<f64>,
    basis: Vec<Vec<f64>>,
}

/// A half-space as a chart sees it.
pub(crate) enum Seen {
    Row(Vec<f64>),
    Everywhere,
    Nowhere,
}

impl Chart {
    /// The chart of the whole space.
    pub(crate) fn full(origin: Vec<f64>, scales: &[f64]) -> Self {
        let axis = |i: usize| (0..scales.len()).map(|j| f64::from(i == j) * scales[j]).collect();
        Self { origin, basis: (0..scales.len()).map(axis).collect() }
    }

    /// The chart whose origin lies inside the polyhedron of `rows`, or `None` if that is empty.
    pub(crate) fn of(rows: &[f64], space: &Space) -> Option<Self> {
        let count = space.count();
        let full = Self::full(space.origin.clone(), &space.scales);
        let local = full.rows(rows, space)?;
        if let Some(centre) =
            Polygon::new(&local, &full.outer(space)).and_then(|p| p.centre(&local))
        {
            return Some(Self { origin: full.point(&centre), ..full });
        }
        // A long cell gets its origin at the near end, where values are small and rounding is too.
        if !space.bounds.is_finite() {
            let near = [local.clone(), Bounds(vec![[-NEAR, NEAR]; count]).rows()].concat();
            if let Some(centre) = linear::interior_point(&near, count) {
                return Some(Self { origin: full.point(&centre), ..full });
            }
        }
        let (centre, radius) = linear::ball(&local, count);
        if radius < -ON_BORDER {
            return None;
        }
        let full = Self { origin: full.point(&centre), ..full };
        if radius > THIN {
            return Some(full);
        }
        let hull = Polytope::from_rows(count, rows.to_vec()).and_then(|set| set.affine_hull());
        let hull = hull.ok().flatten().filter(|hull| hull.dimension() < count);
        let Some(hull) = hull else { return Some(full) };
        let stretch = |(direction, &axis): (&[f64], &usize)| {
            direction.iter().map(|d| d * space.scales[axis]).collect()
        };
        let basis = hull.basis().zip(hull.axes()).map(stretch).collect();
        Some(Self { origin: hull.origin().to_vec(), basis })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.basis.len()
    }

    /// A box in its coordinates around the parameter set.
    pub(crate) fn outer(&self, space: &Space) -> Bounds {
        if self.dimension() < space.count() {
            return Bounds::whole(self.dimension());
        }
        let ends = |j: usize| space.bounds.0[j].map(|end| (end - self.origin[j]) / space.scales[j]);
        Bounds((0..space.count()).map(ends).collect())
    }

    /// The parameter value with the coordinates `u`.
    pub(crate) fn point(&self, u: &[f64]) -> Vec<f64> {
        let mut point = self.origin.clone();
        for (direction, u) in self.basis.iter().zip(u) {
            point.iter_mut().zip(direction).for_each(|(t, d)| *t += u * d);
        }
        point
    }

    /// A box around the parameter values whose coordinates lie in `bounds`, with room for rounding.
    pub(crate) fn bounds(&self, bounds: &Bounds, space: &Space) -> Bounds {
        let ends = |axis: usize| {
            [-1.0, 1.0].map(|sign: f64| {
                let slopes: Vec<f64> = self.basis.iter().map(|d| sign * d[axis]).collect();
                let room = ON_BORDER * space.scales[axis];
                self.origin[axis] + sign * (bounds.support(&slopes) + room)
            })
        };
        Bounds((0..self.origin.len()).map(ends).collect())
    }

    /// The gradient of normal·θ in u.
    pub(crate) fn slopes(&self, normal: &[f64]) -> Vec<f64> {
        self.basis.iter().map(|direction| dot(direction, normal)).collect()
    }

    /// The half-space of `row`, which is open if `strict`.
    pub(crate) fn row(&self, row: &[f64], strict: bool, space: &Space) -> Seen {
        let mut local = Vec::with_capacity(self.basis.len() + 1);
        local.extend(self.basis.iter().map(|direction| dot(direction, row)));
        let slack = -excess(row, &self.origin);
        local.push(slack);
        let whole = row.iter().zip(&space.scales).map(|(a, s)| (a * s).abs()).fold(0.0, f64::max);
        if linear::normalise(&mut local) > PARALLEL * whole {
            return Seen::Row(local);
        }
        let holds = if strict { slack > ON_BORDER * whole } else { slack >= -ON_BORDER * whole };
        if holds { Seen::Everywhere } else { Seen::Nowhere }
    }

    /// Closed half-spaces, or `None` if one of them misses the chart.
    pub(crate) fn rows(&self, rows: &[f64], space: &Space) -> Option<Vec<f64>> {
        let mut local = Vec::with_capacity(rows.len());
        for row in rows.chunks_exact(space.count() + 1) {
            match self.row(row, false, space) {
                Seen::Row(row) => local.extend(row),
                Seen::Everywhere => {}
                Seen::Nowhere => return None,
            }
        }
        Some(local)
    }

    /// A polynomial in θ minus the origin of `space`, as one in u.
    pub(crate) fn polynomial(&self, polynomial: &Polynomial, space: &Space) -> Polynomial {
        let coordinate = |axis: usize| {
            let mut row: Vec<f64> = self.basis.iter().map(|direction| direction[axis]).collect();
            row.push(self.origin[axis] - space.origin[axis]);
            Polynomial::affine(&row)
        };
        polynomial.compose(&(0..space.count()).map(coordinate).collect::<Vec<_>>())
    }
}

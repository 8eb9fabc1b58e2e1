//! A first region, and the affine hull of the parameter values that have an optimum.
//!
//! Those values form a convex polyhedron. The search solves at the centre of an outer bound on it,
//! which gives either a region or a cut that tightens the bound. When the bound turns flat, one
//! parameter is written in terms of the others, so regions always have an interior.

use mp_core::Context;

use super::geometry::{Ball, RESOLUTION, push_half_space};
use super::path::{Arrival, Cut, follow};
use super::reduced::{Reduced, RowSet};
use super::region::Scratch;
use super::table::{Table, largest, position_of_largest};

/// What substituting a parameter may leave of a coefficient that cancels.
const CANCELLED: f64 = 1e-11;
/// Points tried in one ball before the search gives up.
const ATTEMPTS: usize = 8;
const MOST_CUTS: usize = 100_000;

/// A program on an affine subspace of the parameters.
#[derive(Clone, Debug)]
pub(super) struct Slice {
    pub(super) program: Reduced,
    /// The parameters that are left as coordinates.
    pub(super) axes: Vec<usize>,
    /// The subspace, as pairs of opposite half-spaces in all parameters.
    pub(super) planes: Table,
}

pub(super) enum Seed {
    /// This set is optimal around this point.
    Region(RowSet, Vec<f64>),
    /// No parameter value has an optimum.
    Nowhere,
}

impl Slice {
    pub(super) fn new(program: Reduced) -> Self {
        let p = program.parameters();
        Self { program, axes: (0..p).collect(), planes: Table::empty(p + 1) }
    }

    /// A function of the coordinates as one of all parameters.
    pub(super) fn widen(&self, function: &[f64]) -> Vec<f64> {
        let mut row = vec![0.0; self.planes.width()];
        self.axes.iter().zip(function).for_each(|(&axis, &slope)| row[axis] = slope);
        row[self.planes.width() - 1] = function[self.axes.len()];
        row
    }

    /// Narrows the slice until `outer` has an interior, and returns a ball in it unless it is empty.
    /// The outer `None` is a numerical failure.
    pub(super) fn fit(&mut self, outer: &mut Table, scratch: &mut Scratch) -> Option<Option<Ball>> {
        loop {
            let ball = scratch.geometry.ball(outer, None)?;
            if ball.relative_radius() > RESOLUTION {
                return Some(Some(ball));
            }
            if ball.relative_radius() < -RESOLUTION {
                return Some(None);
            }
            let plane = outer[ball.tightest?].to_vec();
            self.restrict(&plane);
            *outer = restricted_half_spaces(outer, &plane);
        }
    }

    fn restrict(&mut self, plane: &[f64]) {
        let wide = self.widen(plane);
        self.planes.push_scaled(1.0, &wide);
        self.planes.push_scaled(-1.0, &wide);
        self.axes.remove(position_of_largest(&plane[..plane.len() - 1]));
        let Reduced { curvature, rows, rhs, cost, domain, reference, .. } = self.program.clone();
        let data = (&restricted(&rhs, plane), &restricted(&cost, plane));
        let domain = restricted_half_spaces(&domain, plane);
        self.program = Reduced::new(curvature, rows, data, domain, reference);
    }

    /// Finds a first region within the program's domain. Cuts met on the way are added to `cuts`,
    /// in all parameters. Fails on an interrupt or on numerical trouble.
    pub(super) fn seed(
        &mut self,
        cuts: &mut Vec<Cut>,
        scratch: &mut Scratch,
        context: &Context<'_>,
    ) -> Option<Seed> {
        let mut outer = self.program.domain.clone();
        for _ in 0..MOST_CUTS {
            let Some(ball) = self.fit(&mut outer, scratch)? else {
                return Some(Seed::Nowhere);
            };
            let arrive = |attempt| {
                let point = ball.generic_point(attempt);
                Some((follow(&self.program, &mut scratch.basis, None, &point, context)?, point))
            };
            match (0..ATTEMPTS).find_map(arrive)? {
                (Arrival::Optimal(set), point) => return Some(Seed::Region(set, point)),
                (Arrival::Beyond(cut), _) => {
                    cuts.push(Cut { row: self.widen(&cut.row), ..cut });
                    if !push_half_space(&mut outer, &cut.row, 0.0) {
                        return Some(Seed::Nowhere);
                    }
                }
            }
        }
        None
    }
}

/// Affine functions on the hyperplane where `plane` vanishes, without its steepest coordinate.
fn restricted(functions: &Table, plane: &[f64]) -> Table {
    let p = plane.len() - 1;
    let axis = position_of_largest(&plane[..p]);
    Table::from_fn(functions.height(), p, |i, k| {
        let (function, k) = (&functions[i], if k < axis { k } else { k + 1 });
        let factor = function[axis] / plane[axis];
        let value = function[k] - factor * plane[k];
        if value.abs() <= CANCELLED * largest(&[factor, function[k]]) { 0.0 } else { value }
    })
}

/// Rows that turn constant are dropped, since the hyperplane is known to meet them all.
fn restricted_half_spaces(rows: &Table, plane: &[f64]) -> Table {
    let mut kept = Table::empty(plane.len() - 1);
    for row in restricted(rows, plane).rows() {
        push_half_space(&mut kept, row, RESOLUTION);
    }
    kept
}

//! All minimisers of a quadratic over a polyhedron, for all values of its outer coordinates.
//!
//! For a set W of active sides, the KKT conditions are linear in all coordinates, so they describe
//! a polyhedron. It holds every tied minimiser, and on it the cost depends only on the outer
//! coordinates. [`convex`] takes the sets W from the active-set method, and [`nonconvex`] tries
//! every face. [`straight`] does the same for some costs that are not quadratic.

mod convex;
mod faces;
mod nonconvex;
mod straight;

pub(crate) use faces::{Basis, Faces};
use mp_core::Context;
pub(crate) use straight::straight_minimisers;

use crate::geometry::{Polyhedron, Quadratic, Row};
use crate::halt::Step;

/// Whether all tied minimisers are wanted, or one at each outer point is enough.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ties {
    All,
    One,
}

#[derive(Default)]
pub(crate) struct Minimisers {
    /// Together they hold the minimisers.
    pub(crate) sets: Vec<Polyhedron>,
    /// Conditions on the outer coordinates under which the cost has no lower bound.
    pub(crate) unbounded: Vec<Polyhedron>,
    /// Whether the sets may also hold points that are only stationary.
    pub(crate) has_impostors: bool,
}

/// The minimisers of `cost` over the coordinates from `split` on, in the closure of `set`.
pub(crate) fn minimisers(
    set: &Polyhedron,
    cost: &Quadratic,
    split: usize,
    ties: Ties,
    context: &Context<'_>,
) -> Step<Minimisers> {
    let (set, cost) = (set.closure(), cost.on(set));
    let inner = set.free(split).1;
    if inner.is_empty() {
        return Ok(Minimisers { sets: vec![set], ..Minimisers::default() });
    }
    let set = set.pruned()?;
    let gradient = inner.iter().map(|&i| cost.slope(i)).collect();
    let program = Kkt { faces: Faces::new(&set, split), set: &set, cost: &cost, split, gradient };
    match cost.convex_rank(split) {
        Some(rank) if rank == inner.len() => convex::minimisers(&program, Ties::One, context),
        Some(_) => convex::minimisers(&program, ties, context),
        None => nonconvex::minimisers(&program, context),
    }
}

/// The least value of `cost` on the closure of `set`, and the sets on which it is reached.
pub(crate) fn least(
    set: &Polyhedron,
    cost: &Quadratic,
    context: &Context<'_>,
) -> Step<(f64, Vec<Polyhedron>)> {
    let Minimisers { mut sets, unbounded, .. } = minimisers(set, cost, 0, Ties::All, context)?;
    let value = |set: &Polyhedron| cost.at(set.centre());
    match sets.iter().map(value).min_by(f64::total_cmp) {
        _ if !unbounded.is_empty() => Ok((f64::NEG_INFINITY, Vec::new())),
        Some(least) => {
            sets.retain(|set| value(set) == least);
            Ok((least, sets))
        }
        None => crate::halt::unfinished("rounding errors hid the minimum of a quadratic"),
    }
}

/// A program in the free coordinates of a closed set.
struct Kkt<'a> {
    set: &'a Polyhedron,
    faces: Faces<'a>,
    cost: &'a Quadratic,
    split: usize,
    /// Along each free inner coordinate.
    gradient: Vec<Row>,
}

impl Kkt<'_> {
    fn along(&self, direction: &Row) -> Row {
        Row::sum(self.set.count(), direction.iter().copied().zip(&self.gradient))
    }

    /// The points of `face` at which the sides of `basis` balance the gradient.
    fn stationary(&self, mut face: Polyhedron, basis: &Basis) -> Step<Option<Polyhedron>> {
        basis.tangents.iter().for_each(|tangent| face.equate(&self.along(tangent)));
        basis.exits.iter().for_each(|exit| face.require(&self.along(exit), false));
        face.settled()
    }
}

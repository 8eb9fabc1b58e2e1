//! Sets and functions in the space of all parameters and variables.
//!
//! The coordinates are the parameters, then each level's variables from the leader's down, in units
//! that make them about 1. A `split` is the first coordinate of a level: those before it are
//! *outer* and given to that level, and the rest are *inner*.

mod enclosure;
mod formula;
mod piece;
mod polyhedron;
mod quadratic;
mod row;
mod sets;

pub(crate) use formula::{
    affine_form, coordinates, domain_edges, expand, reaches, substitute, uncancelled_terms,
};
pub(crate) use piece::{Curve, Kind, Piece};
pub(crate) use polyhedron::{Polyhedron, Side};
pub(crate) use quadratic::Quadratic;
pub(crate) use row::Row;

/// A sum this small beside its terms is zero. Ties must be seen as ties, so every sum is cleared of
/// what may be rounding error.
pub(crate) const CANCELLED: f64 = 1e-10;

/// A distance below this, times one plus the size of the coordinates, is none.
pub(crate) const THIN: f64 = 1e-9;

fn cleared(total: f64, size: f64) -> f64 {
    if total.abs() <= CANCELLED * size { 0.0 } else { total }
}

/// The rounding error of a cost that was added up from terms of this `size`. Expanded around zero,
/// (x − 10⁵)² has terms of 10¹⁰, beside which a real difference of 0.5 must not pass for a tie.
pub(crate) fn cost_noise(size: f64) -> f64 {
    const UNNOTICED: f64 = 1e-7;
    const ROUNDING: f64 = 1e-13;
    (CANCELLED * size).min(UNNOTICED.max(ROUNDING * size))
}

fn cleared_cost(total: f64, size: f64) -> f64 {
    if total.abs() <= cost_noise(size) { 0.0 } else { total }
}

//! Parametric branch-and-bound, and the envelopes of piecewise functions that it rests on.

mod envelope;
mod geometry;
mod merge;

pub use envelope::{Envelope, Piece, Value};
pub use merge::merge_regions;

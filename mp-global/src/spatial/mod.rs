//! Spatial branch-and-bound: the global minimum of one program, and the certificate of a law.

mod basin;
mod bound;
mod certificate;
mod domain;
mod minimum;
mod model;
mod search;
mod simplex;

pub use certificate::{Certifier, Finding};
pub use minimum::{Minimum, minimise};

/// The most numbers that the open boxes of one search may hold.
const MOST_NUMBERS: usize = 50_000_000;

/// Whether a local solve is worth its cost after this many splits: often at first, then seldom.
fn is_due(splits: usize) -> bool {
    splits.is_power_of_two() || splits.is_multiple_of(64)
}

//! Spatial branch-and-bound: the global minimum of one program, and the certificate of a law.

mod basin;
mod bound;
mod certificate;
mod domain;
mod goal;
mod guide;
mod minimum;
mod model;
mod search;
mod simplex;
mod taylor;

use mp_convexify::Interval;

pub use certificate::{Certifier, Finding};
pub use guide::Guide;
pub use minimum::{Minimum, minimise};

/// The most numbers that the open boxes of one search may hold.
const MOST_NUMBERS: usize = 50_000_000;
/// The share of a matrix's size, per row, that covers the error of its factorisation.
const FACTORISATION_ERROR: f64 = 1e-13;

/// Whether a local solve is worth its cost after this many splits: often at first, then seldom.
fn is_due(splits: usize) -> bool {
    splits.is_power_of_two() || splits.is_multiple_of(64)
}

/// The part of `range` on which a function with this `slope` is at most `room` above its least.
fn cut_by_slope(range: Interval, slope: f64, room: f64) -> Interval {
    // The padding covers the rounding of the room and of the division.
    let reach = (1.0 + 1e-7) * room / slope.abs();
    match reach > 0.0 && reach < range.width() && range.is_bounded() {
        true if slope > 0.0 => Interval::new(range.lower(), (range.lower() + reach).next_up()),
        true => Interval::new((range.upper() - reach).next_down(), range.upper()),
        false => range,
    }
}

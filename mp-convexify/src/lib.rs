//! Interval arithmetic, curvature and convex relaxations.

mod interval;
mod relax;

pub use interval::{Interval, TapeBox};
pub use relax::*;

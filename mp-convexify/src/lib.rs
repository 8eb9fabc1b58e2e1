//! Interval arithmetic, curvature and convex relaxations.

mod relax;

pub use relax::*;

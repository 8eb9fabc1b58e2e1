//! Spatial branch-and-bound, and certificates of a law over a cell.

mod convex;

pub use convex::*;

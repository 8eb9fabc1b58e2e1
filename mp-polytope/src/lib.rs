//! Convex polyhedra and a small dense active-set kernel.

pub mod kernel;

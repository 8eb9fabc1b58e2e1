//! Sensitivity analysis, path following and parametric nonlinear programming.

mod global;

pub use global::*;

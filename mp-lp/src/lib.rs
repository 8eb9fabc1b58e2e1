//! Exact multiparametric linear and quadratic programming.

mod symbolic;

pub use symbolic::*;

//! Exact multiparametric linear and quadratic programming.

mod active_set;
mod symbolic;

pub use active_set::ActiveSet;
pub use symbolic::*;

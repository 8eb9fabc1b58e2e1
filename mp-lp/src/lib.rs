//! Exact multiparametric linear and quadratic programming.

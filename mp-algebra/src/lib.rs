//! Exact polynomials, real roots and cylindrical decomposition.

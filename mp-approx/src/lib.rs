//! Approximate multiparametric convex programming by simplex interpolation.

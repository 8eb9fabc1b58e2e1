//! Problems, solutions and solver traits for multiparametric programming.

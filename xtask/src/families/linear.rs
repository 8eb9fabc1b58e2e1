//! Control problems, and random linear and quadratic programs.

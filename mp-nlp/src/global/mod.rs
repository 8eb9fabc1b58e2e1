//! Nonconvex parametric programs.

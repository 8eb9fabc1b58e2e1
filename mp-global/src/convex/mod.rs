//! The certificate of convex programs.

//! The symbolic method.

//! Parametric branch-and-bound over binaries and over boxes.

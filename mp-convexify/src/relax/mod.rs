//! Convex relaxations.

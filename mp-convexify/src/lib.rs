//! Interval arithmetic, curvature and convex relaxations.

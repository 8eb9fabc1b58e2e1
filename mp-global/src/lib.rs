//! Spatial branch-and-bound, and certificates of a law over a cell.

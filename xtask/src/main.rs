//! Benchmarks and stress tests of the workspace.
fn main() {}

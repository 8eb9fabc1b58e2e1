//! The mp command.
fn main() {}

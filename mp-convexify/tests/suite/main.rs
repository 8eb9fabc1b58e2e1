//! Enclosures against point values, and proofs of convexity against known answers.

mod enclosures;
mod structure;

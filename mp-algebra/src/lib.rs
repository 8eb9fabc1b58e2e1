//! Exact algebra over the rationals.

mod number;
mod poly;

pub use number::{Integer, Rational, decimal, parse_decimal, to_f64};
pub use poly::Poly;

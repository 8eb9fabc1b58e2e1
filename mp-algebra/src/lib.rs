//! Exact algebra over the rationals: polynomials, real roots, and sets of sign conditions.
//!
//! | need | see |
//! | --- | --- |
//! | arithmetic, gcd, resultants, real roots | [`Poly`], [`RationalFunction`], [`intervals`] |
//! | fraction-free elimination | [`determinant`] |
//! | emptiness, covering and redundancy, by cylindrical decomposition | [`SemialgebraicSet`] |
//!
//! ```
//! use mp_algebra::{Condition, Poly, RationalFunction, SemialgebraicSet, Signs};
//!
//! let (s, t) = (Poly::variable(0), Poly::variable(1));
//! let fraction = RationalFunction::new(&(&s + &t), &(&s.pow(2) - &t.pow(2))).unwrap();
//! assert_eq!(fraction.format(&["s", "t"]), "1/(s - t)");
//!
//! // The disc s² + t² ≤ 4 touches the hyperbola s·t = 2 only at ±(√2, √2).
//! let disc = Condition::new(&(&s.pow(2) + &t.pow(2)) - &Poly::from(4), Signs::NONPOSITIVE);
//! let beyond = Condition::new(&(&s * &t) - &Poly::from(2), Signs::NONNEGATIVE);
//! let both = SemialgebraicSet::new(Vec::new()).with_conditions([disc, beyond]);
//! assert_eq!(both.is_empty(), Some(false));
//! assert_eq!(both.has_interior(), Some(false));
//! ```

mod bernstein;
mod budget;
mod elimination;
mod fraction;
mod gcd;
mod interval;
mod number;
mod poly;
mod real;
mod resultant;
mod set;
mod signs;

pub use elimination::determinant;
pub use fraction::RationalFunction;
pub use interval::Interval;
pub use number::{Integer, Rational, decimal, parse_decimal, to_f64};
pub use poly::Poly;
pub use real::root::{RealRoot, intervals};
pub use set::{Condition, SemialgebraicSet};
pub use signs::Signs;

/// What the other crates of the workspace need. It is no part of the stable interface, and nor are
/// the methods that this documentation hides.
#[doc(hidden)]
pub mod internal {
    pub use crate::bernstein::SignTest;
    pub use crate::elimination::eliminate;
}

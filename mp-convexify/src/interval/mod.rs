//! Intervals with outward rounding.
//!
//! An operation encloses its values wherever it is defined on its operands. Whether that is
//! everywhere is told by `TapeBox::is_defined`.

mod functions;
mod narrow;
mod tape;

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

pub(crate) use functions::Unary;
pub use tape::TapeBox;
pub(crate) use tape::unary;

/// A closed set of real numbers between two ends, which may be infinite. It may be empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    lower: f64,
    upper: f64,
}

/// A lower bound of the exact sum. Knuth's error term tells whether it was rounded up, so that
/// exact sums stay exact and `sqrt(1 - x)` is seen to be defined up to 1.
#[inline]
fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let part = sum - a;
    if (a - (sum - part)) + (b - part) >= 0.0 { sum } else { sum.next_down() }
}

/// A lower bound of the exact product, in which zero wins over infinity.
#[inline]
fn product_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    let product = a * b;
    let is_exact = a.abs() == 1.0 || b.abs() == 1.0 || (product == 0.0 && (a > 0.0) == (b > 0.0));
    if is_exact { product } else { product.next_down() }
}

#[inline]
fn product_up(a: f64, b: f64) -> f64 {
    -product_down(-a, b)
}

impl Interval {
    /// All real numbers.
    pub const WHOLE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    /// No number.
    pub const EMPTY: Self = Self { lower: f64::INFINITY, upper: f64::NEG_INFINITY };
    /// Zero alone.
    pub const ZERO: Self = Self { lower: 0.0, upper: 0.0 };
    /// One alone.
    pub const ONE: Self = Self { lower: 1.0, upper: 1.0 };
    /// Zero and above.
    pub const NONNEGATIVE: Self = Self { lower: 0.0, upper: f64::INFINITY };

    /// The numbers from `lower` to `upper`. An end that is NaN counts as missing.
    #[inline]
    pub fn new(lower: f64, upper: f64) -> Self {
        let (lower, upper) = (lower.max(f64::NEG_INFINITY), upper.min(f64::INFINITY));
        if lower <= upper { Self { lower, upper } } else { Self::EMPTY }
    }

    /// One number.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The lower end: ∞ if it is empty.
    #[inline]
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The upper end: −∞ if it is empty.
    #[inline]
    pub fn upper(self) -> f64 {
        self.upper
    }

    /// Whether it holds no number.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.lower > self.upper
    }

    /// Whether both ends are finite.
    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// Whether it holds `value`.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// The distance between the ends, rounded up.
    #[inline]
    pub fn width(self) -> f64 {
        if self.is_empty() { 0.0 } else { -sum_down(self.lower, -self.upper) }
    }

    /// The middle or, if an end is infinite, the point nearest to zero.
    #[inline]
    pub fn midpoint(self) -> f64 {
        if self.is_bounded() {
            self.lower.midpoint(self.upper)
        } else {
            self.lower.max(0.0).min(self.upper)
        }
    }

    /// The largest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.upper.max(-self.lower).max(0.0)
    }

    /// The smallest interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }

    /// The numbers in both.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    /// The reciprocals of its numbers other than zero.
    pub fn recip(self) -> Self {
        let down = |u: f64| match 1.0 / u {
            exact if u.abs() == 1.0 || u.is_infinite() => exact,
            rounded => rounded.next_down(),
        };
        if self.is_empty() || self == Self::ZERO {
            Self::EMPTY
        } else if self.lower >= 0.0 {
            Self::new(down(self.upper), -down(-self.lower.abs()))
        } else if self.upper <= 0.0 {
            -(-self).recip()
        } else {
            Self::WHOLE
        }
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lower: -self.upper, upper: -self.lower }
    }
}

impl<T: Into<Interval>> Add<T> for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self::new(sum_down(self.lower, other.lower), -sum_down(-self.upper, -other.upper))
    }
}

impl<T: Into<Interval>> AddAssign<T> for Interval {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Interval>> Sub<T> for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl<T: Into<Interval>> Mul<T> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let (a, b) = (self, other.into());
        if a.is_empty() || b.is_empty() {
            return Self::EMPTY;
        }
        // With the sign of one factor known, each end is a single product.
        let by_nonnegative = |a: Self, b: Self| Self {
            lower: product_down(if b.lower >= 0.0 { a.lower } else { a.upper }, b.lower),
            upper: product_up(if b.upper >= 0.0 { a.upper } else { a.lower }, b.upper),
        };
        if a.lower >= 0.0 {
            by_nonnegative(a, b)
        } else if a.upper <= 0.0 {
            by_nonnegative(-a, -b)
        } else {
            Self {
                lower: product_down(a.lower, b.upper).min(product_down(a.upper, b.lower)),
                upper: product_up(a.lower, b.lower).max(product_up(a.upper, b.upper)),
            }
        }
    }
}

impl<T: Into<Interval>> Div<T> for Interval {
    type Output = Self;

    #[inline]
    fn div(self, other: T) -> Self {
        self.mul(other.into().recip())
    }
}

impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

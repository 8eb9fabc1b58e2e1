//! Fractions of polynomials in lowest terms.

use std::ops::{Add, Mul, Neg, Sub};

use crate::{Poly, Rational};

/// A fraction of polynomials with integer coefficients and no common factor.
///
/// The form is canonical: equal functions compare and hash as equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RationalFunction {
    numerator: Poly,
    denominator: Poly,
}

impl RationalFunction {
    /// The fraction in lowest terms, or `None` if `denominator` is the zero polynomial.
    pub fn new(numerator: &Poly, denominator: &Poly) -> Option<Self> {
        (!denominator.is_zero()).then(|| Self::reduced(numerator, denominator))
    }

    fn reduced(numerator: &Poly, denominator: &Poly) -> Self {
        let common = numerator.gcd(denominator);
        let (above, below) = (numerator.cancel(&common), denominator.cancel(&common));
        let ratio = above.content() / below.content();
        let (top, bottom) = if below.leads_negative() { -ratio } else { ratio }.into_parts();
        Self {
            numerator: above.primitive().scaled(&top.into()),
            denominator: below.normalised().scaled(&bottom.into()),
        }
    }

    /// The numerator.
    pub fn numerator(&self) -> &Poly {
        &self.numerator
    }

    /// The denominator, whose first term is positive.
    pub fn denominator(&self) -> &Poly {
        &self.denominator
    }

    /// One over the function, or `None` if it is zero.
    pub fn reciprocal(&self) -> Option<Self> {
        Self::new(&self.denominator, &self.numerator)
    }

    /// The value at `point`, or `None` where the denominator vanishes.
    ///
    /// # Panics
    /// If `point` has no entry for a variable that occurs.
    pub fn eval(&self, point: &[Rational]) -> Option<Rational> {
        let below = self.denominator.eval(point);
        (!below.is_zero()).then(|| self.numerator.eval(point) / below)
    }

    /// The function as a formula such as `470/(2*t + 3)`, with names as in [`Poly::format`].
    pub fn format(&self, names: &[impl AsRef<str>]) -> String {
        let (above, below) = (self.numerator.format(names), self.denominator.format(names));
        if self.denominator == Poly::from(1) {
            return above;
        }
        let bracket = |text: String, needed| if needed { format!("({text})") } else { text };
        let compound = self.denominator.term_count() > 1 || below.contains('*');
        format!("{}/{}", bracket(above, self.numerator.term_count() > 1), bracket(below, compound))
    }
}

impl From<Poly> for RationalFunction {
    fn from(poly: Poly) -> Self {
        Self::reduced(&poly, &Poly::from(1))
    }
}

impl Default for RationalFunction {
    fn default() -> Self {
        Self { numerator: Poly::default(), denominator: Poly::from(1) }
    }
}

impl Add for &RationalFunction {
    type Output = RationalFunction;
    fn add(self, other: Self) -> RationalFunction {
        let (a, b) = (&self.numerator * &other.denominator, &other.numerator * &self.denominator);
        RationalFunction::reduced(&(&a + &b), &(&self.denominator * &other.denominator))
    }
}

impl Sub for &RationalFunction {
    type Output = RationalFunction;
    fn sub(self, other: Self) -> RationalFunction {
        self + &-other
    }
}

impl Neg for &RationalFunction {
    type Output = RationalFunction;
    fn neg(self) -> RationalFunction {
        RationalFunction { numerator: -&self.numerator, denominator: self.denominator.clone() }
    }
}

impl Mul for &RationalFunction {
    type Output = RationalFunction;
    fn mul(self, other: Self) -> RationalFunction {
        let below = &self.denominator * &other.denominator;
        RationalFunction::reduced(&(&self.numerator * &other.numerator), &below)
    }
}

//! Closed intervals with exact ends. A slice of them is a box.

use dashu_base::{Abs, BitTest, DivEuclid};

use crate::{Integer, Rational, to_f64};

/// A closed interval that is not empty, and may be unbounded.
#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    lower: Option<Rational>,
    upper: Option<Rational>,
    middle: Rational,
    /// The interval is `origin + u·step`, for u from 0 to 1 or to infinity.
    pub(crate) origin: f64,
    pub(crate) step: f64,
    pub(crate) rounded_middle: f64,
    /// The largest binary exponent, of either sign, among the three floats.
    pub(crate) magnitude: usize,
}

impl Interval {
    /// The interval between two ends, where `None` is infinite; or `None` if they are reversed.
    pub fn new(lower: Option<Rational>, upper: Option<Rational>) -> Option<Self> {
        let reversed = matches!((&lower, &upper), (Some(a), Some(b)) if a > b);
        (!reversed).then(|| Self::between(lower, upper))
    }

    /// The whole line.
    pub fn whole() -> Self {
        Self::between(None, None)
    }

    /// A single number.
    pub fn point(value: Rational) -> Self {
        Self::between(Some(value.clone()), Some(value))
    }

    pub(crate) fn between(lower: Option<Rational>, upper: Option<Rational>) -> Self {
        let middle = round_middle(lower.as_ref(), upper.as_ref());
        let (origin, step) = chart(lower.as_ref(), upper.as_ref(), &middle);
        let sizes = [&origin, &step, &middle].map(|value| binary_exponent(value).unsigned_abs());
        Self {
            origin: to_f64(&origin),
            step: to_f64(&step),
            rounded_middle: to_f64(&middle),
            magnitude: 1 + sizes.into_iter().max().unwrap_or(0),
            lower,
            upper,
            middle,
        }
    }

    /// The lower end, if it is finite.
    pub fn lower(&self) -> Option<&Rational> {
        self.lower.as_ref()
    }

    /// The upper end, if it is finite.
    pub fn upper(&self) -> Option<&Rational> {
        self.upper.as_ref()
    }

    /// A round number in the middle half, or some way along an unbounded interval.
    #[doc(hidden)]
    pub fn middle(&self) -> &Rational {
        &self.middle
    }

    /// The parts below and above the [`middle`](Self::middle).
    #[doc(hidden)]
    pub fn halves(&self) -> [Self; 2] {
        let middle = || Some(self.middle.clone());
        [Self::between(self.lower.clone(), middle()), Self::between(middle(), self.upper.clone())]
    }

    /// The smallest interval that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        let lower = self.lower().zip(other.lower()).map(|(a, b)| a.min(b));
        let upper = self.upper().zip(other.upper()).map(|(a, b)| a.max(b));
        if (lower, upper) == (self.lower(), self.upper()) {
            return self.clone();
        }
        Self::between(lower.cloned(), upper.cloned())
    }

    /// The numbers in both, if there are any.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let lower = self.lower().into_iter().chain(other.lower()).max();
        let upper = self.upper().into_iter().chain(other.upper()).min();
        Self::new(lower.cloned(), upper.cloned())
    }

    /// Whether it is a single number.
    pub fn is_point(&self) -> bool {
        self.lower.is_some() && self.lower == self.upper
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.lower.is_some() && self.upper.is_some()
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.lower.is_none() && self.upper.is_none()
    }

    /// The exact `origin` and `step`.
    pub(crate) fn chart(&self) -> (Rational, Rational) {
        chart(self.lower(), self.upper(), &self.middle)
    }
}

fn chart(
    lower: Option<&Rational>,
    upper: Option<&Rational>,
    middle: &Rational,
) -> (Rational, Rational) {
    match (lower, upper) {
        (Some(a), Some(b)) => (a.clone(), b - a),
        (Some(end), None) | (None, Some(end)) => (end.clone(), middle - end),
        (None, None) => (Rational::ZERO, Rational::ONE),
    }
}

/// Short binary fractions keep exact arithmetic cheap, and meet the special values 0 and ±1.
fn round_middle(lower: Option<&Rational>, upper: Option<&Rational>) -> Rational {
    match (lower, upper) {
        (Some(a), Some(b)) if a == b => a.clone(),
        (Some(a), Some(b)) => {
            // The multiple of 2^(e − 1) nearest to the centre, where 2^e ≤ b − a < 2^(e + 1).
            let (low, high) = (a.numerator() * b.denominator(), b.numerator() * a.denominator());
            let below = Integer::from(a.denominator() * b.denominator());
            let width = &high - &low;
            let scaled = |above: &Integer, exponent: isize| {
                (above << exponent.min(0).unsigned_abs(), &below << exponent.max(0) as usize)
            };
            let mut exponent = width.bit_len() as isize - below.bit_len() as isize;
            let (width, unit) = scaled(&width, exponent);
            exponent -= isize::from(width < unit);
            let (sum, unit) = scaled(&(low + high), exponent);
            let steps = ((sum << 1usize) + &unit).div_euclid(unit << 1usize);
            let twos = (1 - exponent).max(0) as usize;
            Rational::from_parts_signed(
                steps << (exponent - 1).max(0) as usize,
                Integer::ONE << twos,
            )
        }
        (Some(a), None) if *a < Rational::ZERO => Rational::ZERO,
        (Some(a), None) => Rational::from((a.ceil() * 2u8).max(Integer::ONE)),
        (None, Some(b)) => -round_middle(Some(&-b), None),
        (None, None) => Rational::ZERO,
    }
}

/// A number e with 2^(e − 1) < |value| < 2^(e + 1), unless `value` is zero.
fn binary_exponent(value: &Rational) -> isize {
    value.numerator().clone().abs().bit_len() as isize - value.denominator().bit_len() as isize
}

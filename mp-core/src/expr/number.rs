//! Constants that remember the decimal they were written as.

use std::fmt;
use std::sync::Arc;

use mp_algebra::Rational;

/// A constant. It stands for the exact decimal that it prints as.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    value: f64,
    /// The digits without a sign, kept only where the shortest decimal of `value` differs.
    digits: Option<Arc<str>>,
}

impl Number {
    /// Reads a decimal such as `1.5e-3`. Gives `None` for other text, and for a number too large
    /// or too small for an `f64`.
    pub fn parse(text: &str) -> Option<Self> {
        let value: f64 = text.parse().ok().filter(|v: &f64| v.is_finite())?;
        let mantissa = text.split(['e', 'E']).next()?;
        if value == 0.0 {
            let is_zero = !mantissa.bytes().any(|b| matches!(b, b'1'..=b'9'));
            return is_zero.then(|| Self::from(0.0));
        }
        // Up to 15 digits always survive the round trip through a normal `f64`.
        let survives = (mantissa.len() <= 15 && value.is_normal())
            || mp_algebra::parse_decimal(text)? == mp_algebra::decimal(value)?;
        let digits = (!survives).then(|| text.trim_start_matches(['+', '-']).into());
        Some(Self { value, digits })
    }

    /// The nearest `f64`.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The exact value, or `None` if the number is not finite.
    pub fn exact(&self) -> Option<Rational> {
        match &self.digits {
            Some(digits) => {
                let size = mp_algebra::parse_decimal(digits)?;
                Some(if self.value < 0.0 { -size } else { size })
            }
            None => mp_algebra::decimal(self.value),
        }
    }

    /// The value, if it is an integer that an `f64` holds exactly.
    pub(super) fn integer(&self) -> Option<f64> {
        let whole = self.digits.is_none() && self.value.fract() == 0.0 && self.value.abs() < 9e15;
        whole.then_some(self.value)
    }

    pub(super) fn negated(&self) -> Self {
        Self { value: 0.0 - self.value, digits: self.digits.clone() }
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        // Adding zero turns −0 into 0.
        Self { value: value + 0.0, digits: None }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.digits {
            Some(digits) if self.value < 0.0 => write!(f, "-{digits}"),
            Some(digits) => f.write_str(digits),
            None if self.value == 0.0 || (1e-5..1e15).contains(&self.value.abs()) => {
                write!(f, "{}", self.value)
            }
            None => write!(f, "{:e}", self.value),
        }
    }
}

//! Exact polynomials, evaluated in floating point wherever the rounding error cannot matter.

use std::cmp::Ordering;

use mp_algebra::{Poly, Rational};

use crate::Polynomial;

/// Below this size, terms may have underflowed and the error bound fails.
const SMALLEST_TRUSTED_SIZE: f64 = 1e-250;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Filtered {
    pub(super) exact: Poly,
    rounded: Polynomial,
    /// The rounding error, relative to the sum of the terms' sizes.
    error: f64,
    pub(super) unknowns: usize,
}

impl Filtered {
    pub(super) fn new(exact: Poly) -> Self {
        let (mut unknowns, mut representable) = (0, true);
        let rounded = Polynomial::from_terms(exact.terms().map(|(coefficient, exponents)| {
            let repeated =
                |(unknown, exponent): (u32, u32)| std::iter::repeat_n(unknown, exponent as usize);
            let factors: Vec<u32> = (0..).zip(exponents).flat_map(repeated).collect();
            let coefficient = mp_algebra::to_f64(&coefficient);
            unknowns = unknowns.max(factors.last().map_or(0, |&last| last as usize + 1));
            representable &= coefficient.is_normal();
            (coefficient, factors)
        }));
        // Each factor is rounded as a decimal and as a product, and each term as a summand.
        let roundings = rounded.terms().len() + 2 * rounded.degree() + 2;
        let error = if representable { roundings as f64 * f64::EPSILON } else { f64::INFINITY };
        Self { exact, rounded, error, unknowns }
    }

    /// The rounded value and a bound on its error, which may be infinite or NaN.
    pub(super) fn estimate(&self, point: &[f64]) -> (f64, f64) {
        let (value, size) = self.rounded.eval_with_size(point);
        (value, self.error * size.max(SMALLEST_TRUSTED_SIZE))
    }

    /// The exact value at the decimals that `point` prints as.
    pub(super) fn value(&self, point: &[f64]) -> Rational {
        let decimals: Vec<_> =
            point.iter().map(|&t| mp_algebra::decimal(t).unwrap_or_default()).collect();
        self.exact.eval(&decimals)
    }

    pub(super) fn sign(&self, point: &[f64]) -> Ordering {
        match self.estimate(point) {
            (value, error) if value > error => Ordering::Greater,
            (value, error) if value < -error => Ordering::Less,
            _ => self.value(point).cmp(&Rational::ZERO),
        }
    }
}

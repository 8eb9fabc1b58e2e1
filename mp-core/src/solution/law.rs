//! The variables and multipliers of a region, as functions of the parameters.
//!
//! Multipliers belong to the minimised cost, and those of inequalities are not negative.

use mp_algebra::{Poly, Rational};

use super::exact::Filtered;
use crate::Restriction;

/// The relative error up to which a rational law is evaluated in floating point.
const ACCEPTED_ERROR: f64 = 1e-11;

/// An explicit law x(θ).
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// x = Kθ + k.
    Affine(AffineLaw),
    /// Polynomials over a common denominator.
    Rational(RationalLaw),
}

/// The law x = Kθ + k, as rows `[K₁ … Kₚ, k]` one after another.
#[derive(Clone, Debug, PartialEq)]
pub struct AffineLaw {
    rows: Vec<f64>,
    active: Vec<Restriction>,
    multipliers: Vec<f64>,
}

impl AffineLaw {
    /// The law with one row per variable.
    pub fn new(rows: Vec<f64>) -> Self {
        Self { rows, active: Vec::new(), multipliers: Vec::new() }
    }

    /// Adds one row of `multipliers` for each of the `active` restrictions. All others are zero.
    pub fn with_multipliers(self, active: Vec<Restriction>, multipliers: Vec<f64>) -> Self {
        Self { active, multipliers, ..self }
    }

    /// The rows of the variables.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// The restrictions that have a multiplier.
    pub fn active(&self) -> &[Restriction] {
        &self.active
    }

    /// The rows of the multipliers.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }
}

/// A law whose entries are exact polynomials over one denominator, which is not zero in its cell.
#[derive(Clone, Debug, PartialEq)]
pub struct RationalLaw {
    numerators: Vec<Filtered>,
    denominator: Box<Filtered>,
    multipliers: Vec<(Restriction, Poly)>,
}

impl RationalLaw {
    /// The law with one numerator per variable.
    pub fn new(numerators: Vec<Poly>, denominator: Poly) -> Self {
        let numerators = numerators.into_iter().map(Filtered::new).collect();
        Self {
            numerators,
            denominator: Box::new(Filtered::new(denominator)),
            multipliers: Vec::new(),
        }
    }

    /// Adds multipliers, as numerators over the same denominator. All others are zero.
    pub fn with_multipliers(self, multipliers: Vec<(Restriction, Poly)>) -> Self {
        Self { multipliers, ..self }
    }

    /// The numerators of the variables.
    pub fn numerators(&self) -> impl ExactSizeIterator<Item = &Poly> {
        self.numerators.iter().map(|numerator| &numerator.exact)
    }

    /// The denominator.
    pub fn denominator(&self) -> &Poly {
        &self.denominator.exact
    }

    /// The numerators of the multipliers.
    pub fn multipliers(&self) -> &[(Restriction, Poly)] {
        &self.multipliers
    }

    fn eval_into(&self, point: &[f64], x: &mut [f64]) {
        let (below, below_error) = self.denominator.estimate(point);
        let steady = below.is_finite() && below_error <= ACCEPTED_ERROR * below.abs();
        for (x, numerator) in x.iter_mut().zip(&self.numerators) {
            let (above, error) = numerator.estimate(point);
            *x = if steady
                && above.is_finite()
                && error <= ACCEPTED_ERROR * above.abs().max(0.01 * below.abs())
            {
                above / below
            } else {
                match self.denominator.value(point) {
                    below if below == Rational::ZERO => f64::NAN,
                    below => mp_algebra::to_f64(&(numerator.value(point) / below)),
                }
            };
        }
    }
}

impl Law {
    /// Writes the variables at `point`, which has one entry per parameter, into `x`. Unlike a
    /// look-up, this neither clips nor rounds them, and a zero denominator gives NaN.
    ///
    /// # Panics
    /// If `point` is too short for a rational law.
    #[inline(always)]
    pub fn eval_into(&self, point: &[f64], x: &mut [f64]) {
        match self {
            Self::Affine(law) => {
                for (x, row) in x.iter_mut().zip(law.rows.chunks_exact(point.len() + 1)) {
                    *x = row.iter().zip(point).fold(row[point.len()], |sum, (a, t)| sum + a * t);
                }
            }
            Self::Rational(law) => law.eval_into(point, x),
        }
    }

    /// The number of variables, if the law is well formed for this many parameters.
    pub(super) fn variable_count(&self, parameters: usize) -> Option<usize> {
        let width = parameters + 1;
        match self {
            Self::Affine(law) => (law.rows.len().is_multiple_of(width)
                && law.multipliers.len() == law.active.len() * width
                && law.rows.iter().chain(&law.multipliers).all(|a| a.is_finite()))
            .then_some(law.rows.len() / width),
            Self::Rational(law) => {
                (law.numerators.iter().chain([&*law.denominator]).all(|p| p.unknowns <= parameters)
                    && law.denominator().terms().next().is_some())
                .then_some(law.numerators.len())
            }
        }
    }

    pub(super) fn all_restrictions(&self, holds: impl Fn(Restriction) -> bool) -> bool {
        match self {
            Self::Affine(law) => law.active.iter().all(|restriction| holds(*restriction)),
            Self::Rational(law) => {
                law.multipliers.iter().all(|(restriction, _)| holds(*restriction))
            }
        }
    }

    /// Keeps only the chosen variables and multipliers.
    pub(super) fn retain(
        &mut self,
        parameters: usize,
        variable: impl Fn(usize) -> bool,
        multiplier: impl Fn(Restriction) -> bool,
    ) {
        fn retain_runs<T>(entries: &mut Vec<T>, width: usize, keep: impl Fn(usize) -> bool) {
            let mut places = 0..;
            entries.retain(|_| places.next().is_some_and(|place| keep(place / width)));
        }
        match self {
            Self::Affine(law) => {
                retain_runs(&mut law.rows, parameters + 1, variable);
                retain_runs(&mut law.multipliers, parameters + 1, |k| {
                    law.active.get(k).is_some_and(|r| multiplier(*r))
                });
                law.active.retain(|restriction| multiplier(*restriction));
            }
            Self::Rational(law) => {
                retain_runs(&mut law.numerators, 1, variable);
                law.multipliers.retain(|(restriction, _)| multiplier(*restriction));
            }
        }
    }
}

impl From<AffineLaw> for Law {
    fn from(law: AffineLaw) -> Self {
        Self::Affine(law)
    }
}

impl From<RationalLaw> for Law {
    fn from(law: RationalLaw) -> Self {
        Self::Rational(law)
    }
}

//! Sets of parameter values: half-spaces, curved sides and exact sign conditions.

use std::cmp::Ordering;

use mp_algebra::{Condition, Poly, Signs};

use super::exact::Filtered;
use crate::{Polynomial, Tolerances};

/// An excess below this share of the border band is the rounding of the row itself.
pub const ROUNDING_IN_BANDS: f64 = 1e-5;

/// The signs that a [`SignCondition`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    /// `> 0`
    Positive,
    /// `>= 0`
    NonNegative,
    /// `== 0`
    Zero,
    /// `!= 0`
    NonZero,
}

impl Sign {
    /// Whether a value that compares so with zero is allowed.
    pub fn allows(self, sign: Ordering) -> bool {
        match self {
            Self::Positive => sign.is_gt(),
            Self::NonNegative => sign.is_ge(),
            Self::Zero => sign.is_eq(),
            Self::NonZero => sign.is_ne(),
        }
    }
}

/// A condition on the sign of an exact polynomial in the parameters. It is decided without any
/// tolerance, with each parameter read as the shortest decimal that rounds to it.
#[derive(Clone, Debug, PartialEq)]
pub struct SignCondition {
    polynomial: Filtered,
    sign: Sign,
}

impl SignCondition {
    /// The polynomial.
    pub fn polynomial(&self) -> &Poly {
        &self.polynomial.exact
    }

    /// The signs allowed.
    pub fn sign(&self) -> Sign {
        self.sign
    }
}

impl From<&SignCondition> for Condition {
    fn from(condition: &SignCondition) -> Self {
        let signs = match condition.sign {
            Sign::Positive => Signs::POSITIVE,
            Sign::NonNegative => Signs::NONNEGATIVE,
            Sign::Zero => Signs::ZERO,
            Sign::NonZero => Signs::NONZERO,
        };
        Self::new(condition.polynomial().clone(), signs)
    }
}

/// The parameter values that meet every one of a list of conditions.
///
/// Rows are `[a₁ … aₚ, b]`, one after another, in the model's units.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    rows: Vec<f64>,
    strict_rows: Vec<f64>,
    curves: Vec<Polynomial>,
    signs: Vec<SignCondition>,
}

impl Cell {
    /// The closed polyhedron a·θ ≤ b. Without rows it is the whole space.
    pub fn new(rows: Vec<f64>) -> Self {
        Self { rows, ..Self::default() }
    }

    /// Adds the open half-spaces a·θ < b, which leave their border to the neighbour.
    pub fn with_strict_rows(mut self, rows: &[f64]) -> Self {
        self.strict_rows.extend_from_slice(rows);
        self
    }

    /// Adds the closed side `curve`(θ) ≤ 0.
    pub fn with_curve(mut self, curve: Polynomial) -> Self {
        self.curves.push(curve);
        self
    }

    /// Adds an exact condition on the sign of `polynomial`(θ).
    pub fn with_sign(mut self, polynomial: Poly, sign: Sign) -> Self {
        self.signs.push(SignCondition { polynomial: Filtered::new(polynomial), sign });
        self
    }

    /// The values that lie in both cells. No redundant condition is removed.
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            rows: [&self.rows[..], &other.rows].concat(),
            strict_rows: [&self.strict_rows[..], &other.strict_rows].concat(),
            curves: [&self.curves[..], &other.curves].concat(),
            signs: [&self.signs[..], &other.signs].concat(),
        }
    }

    /// The closed half-spaces.
    pub fn rows(&self) -> &[f64] {
        &self.rows
    }

    /// The open half-spaces.
    pub fn strict_rows(&self) -> &[f64] {
        &self.strict_rows
    }

    /// The curved sides, each at most zero in the cell.
    pub fn curves(&self) -> &[Polynomial] {
        &self.curves
    }

    /// The exact sign conditions.
    pub fn signs(&self) -> &[SignCondition] {
        &self.signs
    }

    /// Whether it has only half-spaces.
    pub fn is_polyhedral(&self) -> bool {
        self.curves.is_empty() && self.signs.is_empty()
    }

    /// The closed and then the open half-spaces, as rows of `width` entries.
    pub(super) fn half_spaces(&self, width: usize) -> impl Iterator<Item = &[f64]> {
        self.rows.chunks_exact(width).chain(self.strict_rows.chunks_exact(width))
    }

    /// Moves a point of the border band onto the closed half-spaces, by projecting it on the most
    /// violated in turn. A steep law would carry even that small distance far beyond a constraint.
    #[cold]
    pub(super) fn attract(&self, point: &mut [f64], scales: &[f64], band: f64) {
        for _ in 0..2 * point.len() {
            let (mut worst, mut most) = (None, ROUNDING_IN_BANDS * band);
            for row in self.rows.chunks_exact(point.len() + 1) {
                let excess = row_excess(row, point);
                if excess > most {
                    (worst, most) = (Some(row), excess);
                }
            }
            let Some(row) = worst else { return };
            let square: f64 = row.iter().zip(scales).map(|(a, scale)| (a * scale).powi(2)).sum();
            if square < 0.5 {
                return;
            }
            for ((t, a), scale) in point.iter_mut().zip(row).zip(scales) {
                *t -= most / square * (a * scale) * scale;
            }
        }
    }

    pub(super) fn fits(&self, parameters: usize) -> bool {
        let whole = |rows: &[f64]| {
            rows.len().is_multiple_of(parameters + 1) && rows.iter().all(|a| a.is_finite())
        };
        whole(&self.rows)
            && whole(&self.strict_rows)
            && self.curves.iter().all(|curve| {
                curve.unknown_count() <= parameters && curve.terms().all(|(a, _)| a.is_finite())
            })
            && self.signs.iter().all(|condition| condition.polynomial.unknowns <= parameters)
    }

    pub(super) fn normalise(&mut self, scales: &[f64]) {
        normalise_rows(&mut self.rows, scales);
        normalise_rows(&mut self.strict_rows, scales);
    }

    /// How far `point` lies beyond the cell, negative inside it, or `None` beyond `band`.
    #[inline(always)]
    pub(super) fn excess(&self, point: &[f64], band: f64) -> Option<f64> {
        let mut worst = f64::NEG_INFINITY;
        for row in self.rows.chunks_exact(point.len() + 1) {
            worst = within(row_excess(row, point), worst, band)?;
        }
        if self.strict_rows.is_empty() && self.is_polyhedral() {
            return Some(worst);
        }
        self.further_excess(point, band, worst)
    }

    /// Goes on from the closed rows, whose excess is `worst`, to the other conditions.
    fn further_excess(&self, point: &[f64], band: f64, mut worst: f64) -> Option<f64> {
        // An open side ends half a band early, well within the reach of the closed one beyond it.
        for row in self.strict_rows.chunks_exact(point.len() + 1) {
            worst = within(row_excess(row, point) + 1.5 * band, worst, band)?;
        }
        for curve in &self.curves {
            let (value, size) = curve.eval_with_size(point);
            let relative = if size > 0.0 { value / size } else { size };
            worst = within(relative * band / Tolerances::DEFAULT.border, worst, band)?;
        }
        for condition in &self.signs {
            match condition.polynomial.sign(point) {
                sign if !condition.sign.allows(sign) => return None,
                Ordering::Equal => worst = worst.max(0.0),
                _ => {}
            }
        }
        Some(worst)
    }
}

/// The larger of two excesses, unless the new one is beyond `band` or NaN.
#[inline(always)]
fn within(excess: f64, worst: f64, band: f64) -> Option<f64> {
    (excess <= band).then_some(if excess > worst { excess } else { worst })
}

/// a·θ − b for the row `[a, b]`.
#[inline(always)]
pub(super) fn row_excess(row: &[f64], point: &[f64]) -> f64 {
    row.iter().zip(point).fold(-row[point.len()], |sum, (a, t)| sum + a * t)
}

/// Scales each row so that its largest slope in the scaled parameters lies in [1, 2). A power of
/// two rounds nothing, so doing it again changes nothing.
pub(super) fn normalise_rows(rows: &mut [f64], scales: &[f64]) {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    for row in rows.chunks_exact_mut(scales.len() + 1) {
        let size = row.iter().zip(scales).map(|(a, scale)| (a * scale).abs()).fold(0.0, f64::max);
        let factor = 1.0 / f64::from_bits(size.to_bits() & EXPONENT_BITS);
        if factor.is_normal() && row.iter().all(|a| (a * factor).is_finite()) {
            row.iter_mut().for_each(|a| *a *= factor);
        }
    }
}

//! Rounded rows and curves as exact sign conditions, and back.

use mp_algebra::{Condition, Interval, Poly, SemialgebraicSet, Signs, decimal, to_f64};
use mp_core::{Cell, Polynomial, Sign};

use crate::geometry::{Bounds, Space, THIN, half_space, opposite, size};

/// The work allowed to one decision. Beyond it, a needless condition or region is cheaper.
const WORK: u64 = 4_000_000;
/// A number with no more digits than this was written by someone, and is not a rounded result.
const WRITTEN_DIGITS: usize = 12;

/// The polynomial whose coefficients are the decimals that those of `polynomial` print as.
pub(super) fn exact_polynomial(polynomial: &Polynomial) -> Poly {
    Poly::from_terms(polynomial.terms().map(|(coefficient, factors)| {
        let mut exponents = vec![0; factors.last().map_or(0, |&last| last as usize + 1)];
        factors.iter().for_each(|&j| exponents[j as usize] += 1);
        (decimal(coefficient).unwrap_or_default(), exponents)
    }))
}

/// a·θ − b for the row `[a, b]`.
pub(crate) fn exact_row(row: &[f64]) -> Poly {
    let mut affine = row.to_vec();
    affine[row.len() - 1] = -row[row.len() - 1];
    exact_polynomial(&Polynomial::affine(&affine))
}

pub(super) fn rounded_polynomial(polynomial: &Poly) -> Polynomial {
    Polynomial::from_terms(polynomial.terms().map(|(coefficient, exponents)| {
        let repeated = |(j, exponent): (u32, u32)| std::iter::repeat_n(j, exponent as usize);
        (to_f64(&coefficient), (0..).zip(exponents).flat_map(repeated).collect::<Vec<_>>())
    }))
}

/// The closed half-spaces that the affine sign conditions of `cell` imply.
pub(super) fn linear_signs(cell: &Cell, count: usize) -> Vec<f64> {
    let mut rows = Vec::new();
    for condition in cell.signs().iter().filter(|condition| condition.polynomial().degree() == 1) {
        let row = half_space(&rounded_polynomial(condition.polynomial()), count);
        let Some(row) = row.filter(|row| row.iter().all(|a| a.abs() < 1e150)) else { continue };
        if condition.sign() != Sign::NonZero {
            rows.extend(opposite(&row));
        }
        if condition.sign() == Sign::Zero {
            rows.extend(row);
        }
    }
    rows
}

pub(crate) fn with_condition(cell: Cell, condition: &Condition) -> Cell {
    let polynomial = condition.poly().clone();
    match condition.signs() {
        Signs::POSITIVE => cell.with_sign(polynomial, Sign::Positive),
        Signs::NEGATIVE => cell.with_sign(-&polynomial, Sign::Positive),
        Signs::NONNEGATIVE => cell.with_sign(polynomial, Sign::NonNegative),
        Signs::NONPOSITIVE => cell.with_sign(-&polynomial, Sign::NonNegative),
        Signs::ZERO => cell.with_sign(polynomial, Sign::Zero),
        Signs::NONZERO => cell.with_sign(polynomial, Sign::NonZero),
        Signs::ANY => cell,
        _ => cell.with_sign(Poly::from(0), Sign::Positive),
    }
}

/// The condition `side` ≤ 0, or < 0 if `strict`.
pub(super) fn rounded_condition(side: &Polynomial, strict: bool, space: &Space) -> Condition {
    let is_written = |a: f64| format!("{a:.WRITTEN_DIGITS$e}").parse() == Ok(a);
    let is_rounded = !strict && !side.terms().all(|(a, _)| is_written(a));
    let widening = if is_rounded { 0.1 * THIN * size(side, &space.scales) } else { 0.0 };
    let side = exact_polynomial(&(side - &Polynomial::constant(widening)));
    Condition::new(side, if strict { Signs::NEGATIVE } else { Signs::NONPOSITIVE })
}

pub(super) fn row_conditions(rows: &[f64], strict: bool, space: &Space) -> Vec<Condition> {
    let condition =
        |row: &[f64]| rounded_condition(&rounded_polynomial(&exact_row(row)), strict, space);
    rows.chunks_exact(space.count() + 1).map(condition).collect()
}

/// The parameter set.
pub(crate) fn domain(space: &Space) -> SemialgebraicSet {
    let count = space.count();
    let mut stated = Bounds::whole(count);
    let mut conditions = Vec::new();
    for row in space.rows.chunks_exact(count + 1) {
        let mut named = (0..count).filter(|&j| row[j] != 0.0);
        match (named.next(), named.next()) {
            (Some(j), None) if row[j] == 1.0 => stated.0[j][1] = stated.0[j][1].min(row[count]),
            (Some(j), None) if row[j] == -1.0 => stated.0[j][0] = stated.0[j][0].max(-row[count]),
            _ => conditions.extend(row_conditions(row, false, space)),
        }
    }
    let interval = |&[low, high]: &[f64; 2]| {
        Interval::new(decimal(low), decimal(high)).unwrap_or_else(Interval::whole)
    };
    SemialgebraicSet::new(stated.0.iter().map(interval).collect())
        .with_conditions(conditions)
        .with_work(WORK)
}

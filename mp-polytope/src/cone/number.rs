//! The two arithmetics of the double description: floating point that knows when a sign is in
//! doubt, and exact integers.

use std::cmp::Ordering;
use std::ops::Neg;

use dashu_base::{AbsOrd, BitTest, FloatEncoding, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::vector::{divide, largest};

/// A sum this small against the sizes of its terms is a zero that rounding has blurred.
const CANCELLED: f64 = 1e-12;
/// A product of two vectors with largest entry 1 has a trustworthy sign above this size. The gap
/// to `CANCELLED` keeps apart the two ends of every edge.
const DEFINITE: f64 = 1e-9;

pub(crate) trait Number: Clone + From<u8> + Neg<Output = Self> {
    /// The scalar product, or `None` if its sign is in doubt.
    fn product(row: &[Self], generator: &[Self]) -> Option<Self>;
    /// Appends a positive multiple of a·u − b·v to `out`.
    fn combine(a: &Self, u: &[Self], b: &Self, v: &[Self], out: &mut Vec<Self>);
    fn side(&self) -> Ordering;
    fn compare_size(&self, other: &Self) -> Ordering;
}

impl Number for f64 {
    fn product(row: &[f64], generator: &[f64]) -> Option<f64> {
        let terms = row.iter().zip(generator).map(|(a, y)| a * y);
        let sum: f64 = terms.clone().sum();
        if sum.abs() >= DEFINITE {
            return Some(sum);
        }
        (sum.abs() <= CANCELLED * terms.map(f64::abs).sum::<f64>()).then_some(0.0)
    }

    fn combine(a: &f64, u: &[f64], b: &f64, v: &[f64], out: &mut Vec<f64>) {
        let start = out.len();
        out.extend(u.iter().zip(v).map(|(u, v)| {
            let (left, right) = (a * u, b * v);
            let cancelled = (left - right).abs() <= CANCELLED * left.abs();
            if cancelled { 0.0 } else { left - right }
        }));
        let size = largest(&out[start..]);
        divide(&mut out[start..], size);
    }

    fn side(&self) -> Ordering {
        self.partial_cmp(&0.0).unwrap_or(Ordering::Equal)
    }

    fn compare_size(&self, other: &f64) -> Ordering {
        self.abs().total_cmp(&other.abs())
    }
}

impl Number for IBig {
    fn product(row: &[IBig], generator: &[IBig]) -> Option<IBig> {
        Some(row.iter().zip(generator).map(|(a, y)| a * y).sum())
    }

    fn combine(a: &IBig, u: &[IBig], b: &IBig, v: &[IBig], out: &mut Vec<IBig>) {
        let start = out.len();
        out.extend(u.iter().zip(v).map(|(u, v)| a * u - b * v));
        let nonzero = out[start..].iter().filter(|entry| !entry.is_zero());
        let divisor = nonzero.fold(UBig::ZERO, |d, entry| d.gcd(entry.unsigned_abs()));
        if divisor > UBig::ONE {
            let divisor = IBig::from(divisor);
            out[start..].iter_mut().for_each(|entry| *entry /= &divisor);
        }
    }

    fn side(&self) -> Ordering {
        self.cmp(&IBig::ZERO)
    }

    fn compare_size(&self, other: &IBig) -> Ordering {
        self.abs_cmp(other)
    }
}

/// A multiple of `row` in integers, without rounding.
pub(super) fn to_integers(row: &[f64]) -> Vec<IBig> {
    let parts = row.iter().map(|v| v.decode().unwrap_or((0, 0)));
    let nonzero = parts.clone().filter(|&(mantissa, _)| mantissa != 0);
    let lowest = nonzero.map(|(_, exponent)| exponent).min().unwrap_or(0);
    parts
        .map(|(mantissa, exponent)| IBig::from(mantissa) << (exponent - lowest).max(0) as usize)
        .collect()
}

/// A multiple of `vector` with entries of at most 1, rounded.
pub(super) fn to_floats(vector: &[IBig]) -> Vec<f64> {
    let bits = vector.iter().map(|v| v.unsigned_abs().bit_len()).max();
    let excess = bits.unwrap_or(0).saturating_sub(1000);
    let rounded = vector.iter().map(|v| (v >> excess).to_f64().value());
    let mut floats: Vec<f64> = rounded.collect();
    let size = largest(&floats);
    divide(&mut floats, size);
    floats
}

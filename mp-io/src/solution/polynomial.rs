//! The polynomials of a solution file, as lists of terms.

use std::sync::atomic::{AtomicI64, Ordering};

use mp_algebra::{Integer, Poly, Rational};
use mp_core::Polynomial;

use super::push_list;
use crate::model::MOST_PARAMETERS;
use crate::number::{push_integer, push_number};

/// Far above what any method makes, and low enough that exact arithmetic on them ends soon.
const MOST_DEGREE: u64 = 2000;
const MOST_DIGITS: usize = 100_000;

/// Terms: a coefficient, and the exponent of each parameter.
pub(super) type Terms<C> = Vec<(C, Vec<u32>)>;

fn push_exponents(text: &mut String, exponents: &[u32]) {
    text.push(',');
    push_list(text, exponents, |text, &exponent| push_integer(text, exponent as usize));
    text.push(']');
}

pub(super) fn push_curve(text: &mut String, curve: &Polynomial) {
    push_list(text, curve.terms(), |text, (coefficient, factors)| {
        let mut exponents = vec![0; factors.last().map_or(0, |&last| last as usize + 1)];
        factors.iter().for_each(|&factor| exponents[factor as usize] += 1);
        text.push('[');
        push_number(text, coefficient);
        push_exponents(text, &exponents);
    });
}

pub(super) fn push_exact(text: &mut String, polynomial: &Poly) {
    push_list(text, polynomial.terms(), |text, (coefficient, exponents)| {
        text.extend(["[\"", &coefficient.to_string(), "\""]);
        push_exponents(text, &exponents);
    });
}

/// The bytes of memory that a file's polynomials may still take. A short term can stand for
/// thousands of factors, or raise the common denominator of all the others.
pub(super) struct Allowance(AtomicI64);

impl Allowance {
    pub(super) fn new() -> Self {
        Self(AtomicI64::new(256 << 20))
    }

    /// Raises it for so many more bytes of text.
    pub(super) fn grant(&self, text: usize) {
        self.0.fetch_add(32 * text as i64, Ordering::Relaxed);
    }

    pub(super) fn check(&self) -> Result<(), String> {
        self.spend(0)
    }

    fn spend(&self, bytes: u64) -> Result<(), String> {
        let bytes = bytes.min(1 << 40) as i64;
        match self.0.fetch_sub(bytes, Ordering::Relaxed) >= bytes {
            true => Ok(()),
            false => Err("its polynomials would take far more memory than their text".into()),
        }
    }

    fn admit<C>(&self, terms: &Terms<C>) -> Result<(), String> {
        let degrees =
            terms.iter().map(|(_, powers)| powers.iter().map(|&k| u64::from(k)).sum::<u64>());
        let width = terms.iter().map(|(_, powers)| powers.len()).max().unwrap_or(0);
        if width > MOST_PARAMETERS || degrees.clone().any(|degree| degree > MOST_DEGREE) {
            return Err(format!(
                "a polynomial has too many parameters, or a degree above {MOST_DEGREE}"
            ));
        }
        self.spend(4 * (degrees.sum::<u64>() + (terms.len() * width) as u64))
    }

    pub(super) fn curve(&self, terms: Terms<f64>) -> Result<Polynomial, String> {
        self.admit(&terms)?;
        Ok(Polynomial::from_terms(terms.into_iter().map(|(coefficient, exponents)| {
            let repeated =
                |(parameter, exponent)| std::iter::repeat_n(parameter, exponent as usize);
            (coefficient, (0..).zip(exponents).flat_map(repeated).collect::<Vec<u32>>())
        })))
    }

    pub(super) fn exact(&self, terms: Terms<String>) -> Result<Poly, String> {
        self.admit(&terms)?;
        let (count, mut common, mut digits) = (terms.len(), Rational::ONE, 0);
        let too_long = || format!("an exact coefficient has more than {MOST_DIGITS} digits");
        let term = |(text, exponents): (String, Vec<u32>)| {
            let (above, below) = text.split_once('/').unwrap_or((&text, "1"));
            if above.len().max(below.len()) > MOST_DIGITS {
                return Err(too_long());
            }
            let (above, below) = (above.parse::<Integer>().ok())
                .zip(below.parse().ok().filter(|below: &Integer| *below > Integer::ZERO))
                .ok_or("an exact coefficient is not a fraction")?;
            let coefficient = Rational::from(above) / Rational::from(below);
            let growth = Rational::from((&common * &coefficient).denominator().clone());
            if growth != Rational::ONE {
                let more = growth.to_string().len();
                (common, digits) = (&common * growth, digits + more);
                if digits > MOST_DIGITS {
                    return Err(too_long());
                }
                self.spend(count as u64 * more as u64)?;
            }
            Ok((coefficient, exponents))
        };
        terms.into_iter().map(term).collect::<Result<Vec<_>, _>>().map(Poly::from_terms)
    }
}

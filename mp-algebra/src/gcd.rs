//! Greatest common divisors and square-free factors.
//!
//! Most pairs are coprime, which an image modulo a prime proves at once. The others go to the
//! heuristic of Char, Geddes and Gonnet (1989), which checks its answer by division, and last to
//! the subresultant sequence.

use dashu_base::{Gcd, RemEuclid};

use crate::budget::{Budget, Exhausted};
use crate::resultant::subresultants;
use crate::{Integer, Poly, Rational};

const PRIME: u64 = (1 << 31) - 1;
/// The heuristic packs a whole polynomial into one integer, and is slow past this many bits.
const LONGEST_PACKING: usize = 1 << 18;
const HEURISTIC_ATTEMPTS: usize = 4;

impl Poly {
    /// The greatest common divisor, with coprime integer coefficients and a positive first term.
    pub fn gcd(&self, other: &Self) -> Self {
        gcd(self, other, &mut Budget::unlimited()).expect("the budget is unlimited")
    }

    /// Coprime factors without repeated factors of their own, and how often each divides.
    /// Their product is the polynomial up to a constant.
    pub fn square_free_factors(&self) -> Vec<(Self, u32)> {
        square_free_factors(self, &mut Budget::unlimited()).expect("the budget is unlimited")
    }
}

pub(crate) fn square_free_factors(
    poly: &Poly,
    budget: &mut Budget,
) -> Result<Vec<(Poly, u32)>, Exhausted> {
    if poly.is_constant() {
        return Ok(Vec::new());
    }
    let slopes = (0..poly.variable_count()).map(|v| poly.derivative(v));
    let mut repeated = gcd_of_all([poly.clone()].into_iter().chain(slopes), budget)?;
    let mut distinct = poly.cancel(&repeated);
    let (mut factors, mut multiplicity) = (Vec::new(), 1);
    while !distinct.is_constant() {
        let again = gcd(&distinct, &repeated, budget)?;
        let factor = distinct.cancel(&again);
        if !factor.is_constant() {
            factors.push((factor.normalised(), multiplicity));
        }
        (repeated, distinct, multiplicity) = (repeated.cancel(&again), again, multiplicity + 1);
    }
    Ok(factors)
}

pub(crate) fn gcd_of_all(
    polys: impl IntoIterator<Item = Poly>,
    budget: &mut Budget,
) -> Result<Poly, Exhausted> {
    let mut polys: Vec<_> = polys.into_iter().collect();
    polys.sort_by_key(Poly::term_count);
    polys.iter().try_fold(Poly::default(), |common, poly| gcd(&common, poly, budget))
}

pub(crate) fn gcd(a: &Poly, b: &Poly, budget: &mut Budget) -> Result<Poly, Exhausted> {
    if a.is_zero() || b.is_zero() {
        return Ok((a + b).normalised());
    }
    if a.is_constant() || b.is_constant() {
        return Ok(Poly::from(1));
    }
    budget.spend(a.bytes() + b.bytes())?;
    let occurs = |v: &usize| a.degree_in(*v) > 0 || b.degree_in(*v) > 0;
    let (absent, possible): (Vec<_>, Vec<_>) = (0..a.variable_count().max(b.variable_count()))
        .filter(occurs)
        .partition(|&v| gcd_is_free_of(a, b, v));
    let Some(&variable) = possible.last() else { return Ok(Poly::from(1)) };
    if let Some(&v) = absent.first() {
        return gcd_of_all([a, b].into_iter().flat_map(|poly| poly.coefficients_in(v)), budget);
    }
    budget.spend_on(a, b)?;
    for (short, long) in [(a, b), (b, a)] {
        if long.divided_by(short).is_some() {
            return Ok(short.normalised());
        }
    }
    match by_evaluation(&a.primitive(), &b.primitive(), variable, budget)? {
        Some(common) => Ok(common),
        None => by_remainders(a, b, variable, budget),
    }
}

/// Whether images modulo a prime prove that `variable` does not occur in the gcd.
fn gcd_is_free_of(a: &Poly, b: &Poly, variable: usize) -> bool {
    if a.degree_in(variable) == 0 || b.degree_in(variable) == 0 {
        return true;
    }
    let (mut a, mut b) = (image(a, variable), image(b, variable));
    // An image that keeps its degree keeps the degree of every factor.
    if a.last() == Some(&0) || b.last() == Some(&0) {
        return false;
    }
    while let Some(&lead) = b.last() {
        while a.len() >= b.len() {
            let (factor, shift) = (PRIME - a[a.len() - 1], a.len() - b.len());
            for (k, a) in a.iter_mut().enumerate() {
                *a = (*a * lead + k.checked_sub(shift).map_or(0, |k| factor * b[k])) % PRIME;
            }
            while a.pop_if(|top| *top == 0).is_some() {}
        }
        std::mem::swap(&mut a, &mut b);
    }
    a.len() == 1
}

/// The coefficients in `variable` modulo the prime, at fixed values of the other variables.
fn image(poly: &Poly, variable: usize) -> Vec<u64> {
    let mut image = vec![0; poly.degree_in(variable) as usize + 1];
    for (exponents, numerator) in poly.integer_terms() {
        let mut term = (numerator % PRIME as i64).rem_euclid(PRIME as i64) as u64;
        for (v, &exponent) in exponents.iter().enumerate().filter(|(v, _)| *v != variable) {
            // Any values do, and scrambled ones are unlikely to be special.
            let value =
                (v as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(v as u32 * 7)
                    % PRIME;
            term = (0..exponent).fold(term, |term, _| term * value % PRIME);
        }
        let entry = &mut image[exponents[variable] as usize];
        *entry = (*entry + term) % PRIME;
    }
    image
}

/// Puts a large integer for `variable`, and reads the gcd from the digits of the images' gcd.
/// With a base above twice the coefficients, a reading that divides both is the greatest divisor.
fn by_evaluation(
    a: &Poly,
    b: &Poly,
    variable: usize,
    budget: &mut Budget,
) -> Result<Option<Poly>, Exhausted> {
    let degrees = a.degrees().into_iter().zip(b.degrees());
    let digits = degrees.fold(1usize, |n, (a, b)| n.saturating_mul(a.max(b) as usize + 1));
    for attempt in 0..HEURISTIC_ATTEMPTS {
        let bits = (a.bits().max(b.bits()) + 8) << attempt;
        if digits.saturating_mul(bits) > LONGEST_PACKING {
            break;
        }
        budget.spend((digits * bits / 64).pow(2))?;
        let base = (Integer::ONE << bits) + 1u8;
        let [left, right] = [a, b].map(|poly| poly.specialise(variable, &base.clone().into()));
        let content = left.content().numerator().gcd(right.content().numerator());
        let packed = gcd(&left, &right, budget)?.scaled(&content.into());
        let common = unpack(&packed, variable, &base).normalised();
        if a.divided_by(&common).is_some() && b.divided_by(&common).is_some() {
            return Ok(Some(common));
        }
    }
    Ok(None)
}

/// The polynomial with the smallest coefficients that is `packed` where `variable` is `base`.
fn unpack(packed: &Poly, variable: usize, base: &Integer) -> Poly {
    let half = base >> 1;
    let mut terms = Vec::new();
    for (exponents, numerator) in packed.integer_terms() {
        let mut exponents = exponents.to_vec();
        exponents.resize(exponents.len().max(variable + 1), 0);
        let mut rest = numerator.clone();
        while !rest.is_zero() {
            let digit = Integer::from((&rest + &half).rem_euclid(base)) - &half;
            rest = (rest - &digit) / base;
            terms.push((Rational::from(digit), exponents.clone()));
            exponents[variable] += 1;
        }
    }
    Poly::from_terms(terms)
}

fn by_remainders(
    a: &Poly,
    b: &Poly,
    variable: usize,
    budget: &mut Budget,
) -> Result<Poly, Exhausted> {
    let (a, b) = (a.coefficients_in(variable), b.coefficients_in(variable));
    let content = gcd_of_all(a.iter().chain(&b).cloned(), budget)?;
    let (_, last) = subresultants(a, b, budget)?;
    let multiple = Poly::horner(&last, &Poly::variable(variable));
    Ok((&multiple.cancel(&gcd_of_all(last, budget)?) * &content).normalised())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn remainders_find_the_factor_that_evaluation_finds() {
        let (s, t, one) = (Poly::variable(0), Poly::variable(1), Poly::from(1));
        let common = &(&(&s * &t.pow(2)) - &one) * &(&s + &one);
        let a = &common * &(&(&s * &t.pow(3)) + &s.pow(2));
        let b = &common * &(&(&t - &s) * &(&s - &one));
        let budget = &mut Budget::unlimited();
        assert_eq!(by_remainders(&a, &b, 1, budget).unwrap(), common);
        assert_eq!(by_evaluation(&a, &b, 1, budget).unwrap(), Some(common));
    }
}

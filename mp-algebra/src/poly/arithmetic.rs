//! Sums, products and exact quotients of polynomials.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use dashu_base::DivRem;

use super::dense::Grid;
use super::{Monomial, Poly, least_common_multiple};
use crate::{Integer, Rational};

impl Poly {
    /// The polynomial to the power `exponent`.
    pub fn pow(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::from(1),
            1 => self.clone(),
            _ => {
                let half = self.pow(exponent / 2);
                let square = &half * &half;
                if exponent % 2 == 1 { &square * self } else { square }
            }
        }
    }

    /// The polynomial times a number.
    pub fn scaled(&self, factor: &Rational) -> Self {
        self.times(factor.numerator()).over(&self.denominator * factor.denominator())
    }

    /// The quotient, or `None` if `divisor` is zero or leaves a remainder.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        if divisor.is_zero() || self.is_zero() {
            return (!divisor.is_zero()).then(Self::default);
        }
        if let [number] = &divisor.numerators[..]
            && divisor.is_constant()
            && number.is_one()
            && divisor.denominator.is_one()
        {
            return Some(self.clone());
        }
        if let Some(constant) = divisor.as_constant() {
            return Some(self.scaled(&(Rational::ONE / constant)));
        }
        if let Some(quotient) = integer_quotient(self, divisor) {
            return Some(if divisor.denominator.is_one() {
                quotient.over(self.denominator.clone())
            } else {
                quotient.times(&divisor.denominator).over(self.denominator.clone())
            });
        }
        // By Gauss's lemma, a primitive divisor leaves an integer quotient if it leaves any.
        let content = divisor.integer_content(Integer::ZERO);
        if content.is_one() {
            return None;
        }
        let quotient = integer_quotient(self, &divisor.primitive())?;
        Some(quotient.times(&divisor.denominator).over(&self.denominator * content))
    }

    /// The quotient by a polynomial that is known to be a factor.
    pub(crate) fn cancel(&self, factor: &Self) -> Self {
        self.divided_by(factor).expect("a factor leaves no remainder")
    }

    /// The numerators times `factor`, without a denominator.
    fn times(&self, factor: &Integer) -> Self {
        let mut result = Self::with_width(self.width);
        self.integer_terms().for_each(|(exponents, n)| result.push(exponents, n * factor));
        result
    }

    fn merge(&self, other: &Self, subtract: bool) -> Self {
        if self.denominator != other.denominator {
            let common = least_common_multiple(&self.denominator, &other.denominator);
            let cleared = |poly: &Self| poly.times(&(&common / &poly.denominator));
            return cleared(self).merge(&cleared(other), subtract).over(common);
        }
        let mut sum = Self::with_width(self.width.max(other.width));
        let longest = self.term_count().max(other.term_count());
        sum.numerators.reserve(longest);
        sum.exponents.reserve(longest * sum.width);
        let (mut left, zero) = (self.integer_terms().peekable(), Integer::ZERO);
        for (exponents, b) in other.integer_terms() {
            while let Some((earlier, a)) = left.next_if(|term| compare(term.0, exponents).is_lt()) {
                sum.push(earlier, a.clone());
            }
            let alike = left.next_if(|term| compare(term.0, exponents).is_eq());
            let a = alike.map_or(&zero, |term| term.1);
            sum.push(exponents, if subtract { a - b } else { a + b });
        }
        left.for_each(|(exponents, a)| sum.push(exponents, a.clone()));
        sum.over(self.denominator.clone())
    }
}

/// The lexicographic order of exponents, where those left out are zero.
fn compare(left: &[u32], right: &[u32]) -> Ordering {
    let shared = left.len().min(right.len());
    let goes_on = |exponents: &[u32]| exponents[shared..].iter().any(|&e| e > 0);
    left[..shared].cmp(&right[..shared]).then_with(|| goes_on(left).cmp(&goes_on(right)))
}

fn product(left: &[u32], right: &[u32]) -> Monomial {
    let (long, short) = if left.len() < right.len() { (right, left) } else { (left, right) };
    let mut product = Monomial::from_slice(long);
    product.iter_mut().zip(short).for_each(|(a, b)| *a += b);
    product
}

/// The product of the numerators.
fn integer_product(left: &Poly, right: &Poly) -> Poly {
    for (constant, other) in [(left, right), (right, left)] {
        if constant.is_constant() {
            return other.times(constant.numerators.first().unwrap_or(&Integer::ZERO));
        }
    }
    let degrees = product(&left.degrees(), &right.degrees());
    if let Some(grid) = Grid::new(&degrees, left.term_count() * right.term_count()) {
        return grid.product(left, right);
    }
    let mut sums = BTreeMap::<Monomial, Integer>::new();
    for (first, a) in left.integer_terms() {
        for (second, b) in right.integer_terms() {
            *sums.entry(product(first, second)).or_default() += a * b;
        }
    }
    let mut result = Poly::with_width(degrees.len());
    sums.into_iter().for_each(|(exponents, sum)| result.push(&exponents, sum));
    result
}

/// The quotient of the numerators, if it is a polynomial with integer coefficients.
fn integer_quotient(dividend: &Poly, divisor: &Poly) -> Option<Poly> {
    let degrees = dividend.degrees();
    let room = difference(&degrees, &divisor.degrees())?;
    if let Some(grid) = Grid::new(&degrees, dividend.term_count() * divisor.term_count()) {
        return grid.quotient(dividend, divisor, &room);
    }
    let mut terms = Vec::new();
    let (leading, pivot) = divisor.integer_terms().next_back()?;
    let mut rest: BTreeMap<Monomial, Integer> =
        dividend.integer_terms().map(|(exponents, n)| (exponents.into(), n.clone())).collect();
    while let Some((top, value)) = rest.pop_last() {
        if value.is_zero() {
            continue;
        }
        let shift = difference(&top, leading).filter(|shift| difference(&room, shift).is_some())?;
        let factor = whole_quotient(&value, pivot)?;
        for (exponents, numerator) in divisor.integer_terms().rev().skip(1) {
            *rest.entry(product(&shift, exponents)).or_default() -= &factor * numerator;
        }
        terms.push((shift, factor));
    }
    let mut quotient = Poly::with_width(dividend.width);
    terms.into_iter().rev().for_each(|(exponents, factor)| quotient.push(&exponents, factor));
    Some(quotient)
}

fn difference(left: &[u32], right: &[u32]) -> Option<Monomial> {
    let mut difference = Monomial::from_slice(left);
    for (variable, exponent) in right.iter().enumerate() {
        let entry = difference.get_mut(variable)?;
        *entry = entry.checked_sub(*exponent)?;
    }
    Some(difference)
}

pub(super) fn whole_quotient(dividend: &Integer, divisor: &Integer) -> Option<Integer> {
    let (quotient, remainder) = dividend.div_rem(divisor);
    remainder.is_zero().then_some(quotient)
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: &Poly) -> Poly {
        self.merge(other, false)
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: &Poly) -> Poly {
        self.merge(other, true)
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        let mut negated = self.clone();
        negated.numerators.iter_mut().for_each(|n| *n = -std::mem::take(n));
        negated
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: &Poly) -> Poly {
        integer_product(self, other).over(&self.denominator * &other.denominator)
    }
}

//! Products and exact quotients on a dense grid of monomials (Kronecker's substitution).
//!
//! A monomial becomes an index, so that multiplying monomials is adding indices. Both operations
//! run in machine integers first, and again in big ones if a number does not fit.

use super::arithmetic::whole_quotient;
use super::{Monomial, Poly};
use crate::Integer;

/// Sweeping this many empty cells costs as much as one product of terms in a search tree.
const CELLS_PER_PRODUCT: usize = 32;
const MOST_CELLS: usize = 1 << 21;

/// A sum of products. Each operation gives `None` where its result is not of the type.
trait Accumulator: Clone + Default + PartialEq + Into<Integer> {
    type Factor: Into<Integer>;
    fn sum(value: &Integer) -> Option<Self>;
    fn factor(value: &Integer) -> Option<Self::Factor>;
    fn add_product(&mut self, a: &Self::Factor, b: &Self::Factor) -> Option<()>;
    fn quotient(&self, divisor: &Self::Factor) -> Option<Self::Factor>;
}

impl Accumulator for i128 {
    type Factor = i64;
    fn sum(value: &Integer) -> Option<Self> {
        value.try_into().ok()
    }
    fn factor(value: &Integer) -> Option<i64> {
        value.try_into().ok()
    }
    fn add_product(&mut self, a: &i64, b: &i64) -> Option<()> {
        *self = self.checked_add(i128::from(*a) * i128::from(*b))?;
        Some(())
    }
    fn quotient(&self, divisor: &i64) -> Option<i64> {
        let quotient = self.checked_div(i128::from(*divisor))?;
        (quotient * i128::from(*divisor) == *self).then_some(quotient)?.try_into().ok()
    }
}

impl Accumulator for Integer {
    type Factor = Self;
    fn sum(value: &Self) -> Option<Self> {
        Some(value.clone())
    }
    fn factor(value: &Self) -> Option<Self> {
        Some(value.clone())
    }
    fn add_product(&mut self, a: &Self, b: &Self) -> Option<()> {
        *self += a * b;
        Some(())
    }
    fn quotient(&self, divisor: &Self) -> Option<Self> {
        whole_quotient(self, divisor)
    }
}

/// All monomials up to a degree in each variable, in lexicographic order.
pub(super) struct Grid<'a> {
    degrees: &'a [u32],
    cells: usize,
}

impl<'a> Grid<'a> {
    /// The grid, unless it is too large for an operation of so many products of terms.
    pub(super) fn new(degrees: &'a [u32], products: usize) -> Option<Self> {
        let cells = degrees.iter().try_fold(1usize, |n, &d| n.checked_mul(d as usize + 1))?;
        let limit = products.saturating_mul(CELLS_PER_PRODUCT).min(MOST_CELLS);
        (cells <= limit).then_some(Self { degrees, cells })
    }

    pub(super) fn product(&self, left: &Poly, right: &Poly) -> Poly {
        self.product_in::<i128>(left, right)
            .or_else(|| self.product_in::<Integer>(left, right))
            .expect("big integers do not overflow")
    }

    /// The integer quotient, whose degrees are at most `room` if it exists.
    pub(super) fn quotient(&self, dividend: &Poly, divisor: &Poly, room: &[u32]) -> Option<Poly> {
        self.quotient_in::<i128>(dividend, divisor, room)
            .or_else(|| self.quotient_in::<Integer>(dividend, divisor, room))
    }

    fn index(&self, exponents: &[u32]) -> usize {
        self.degrees.iter().enumerate().fold(0, |index, (v, &degree)| {
            index * (degree as usize + 1) + exponents.get(v).map_or(0, |&e| e as usize)
        })
    }

    fn exponents(&self, index: usize) -> Monomial {
        let mut rest = index as u32;
        let mut exponents = Monomial::from_slice(self.degrees);
        for exponent in exponents.iter_mut().rev() {
            (*exponent, rest) = (rest % (*exponent + 1), rest / (*exponent + 1));
        }
        exponents
    }

    fn factors<A: Accumulator>(&self, poly: &Poly) -> Option<Vec<(usize, A::Factor)>> {
        let mut factors = Vec::with_capacity(poly.term_count());
        for (exponents, numerator) in poly.integer_terms() {
            factors.push((self.index(exponents), A::factor(numerator)?));
        }
        Some(factors)
    }

    fn product_in<A: Accumulator>(&self, left: &Poly, right: &Poly) -> Option<Poly> {
        let (left, right) = (self.factors::<A>(left)?, self.factors::<A>(right)?);
        let mut sums = vec![A::default(); self.cells];
        for (first, a) in &left {
            for (second, b) in &right {
                sums[first + second].add_product(a, b)?;
            }
        }
        let mut product = Poly::with_width(self.degrees.len());
        let count = sums.iter().filter(|sum| **sum != A::default()).count();
        product.numerators.reserve_exact(count);
        product.exponents.reserve_exact(count * self.degrees.len());
        for (index, sum) in sums.into_iter().enumerate().filter(|(_, sum)| *sum != A::default()) {
            product.push(&self.exponents(index), sum.into());
        }
        Some(product)
    }

    fn quotient_in<A: Accumulator>(
        &self,
        dividend: &Poly,
        divisor: &Poly,
        room: &[u32],
    ) -> Option<Poly> {
        let mut lower = self.factors::<A>(divisor)?;
        let (leading, pivot) = lower.pop()?;
        // Holds minus the remainder, so that each step adds.
        let mut rest = vec![A::default(); self.cells];
        for (exponents, numerator) in dividend.integer_terms() {
            rest[self.index(exponents)] = A::sum(&-numerator)?;
        }
        let negated = A::factor(&-pivot.into())?;
        let mut terms = Vec::new();
        for top in (0..self.cells).rev() {
            if rest[top] == A::default() {
                continue;
            }
            let shift = top.checked_sub(leading)?;
            let exponents = self.exponents(shift);
            // Within `room`, no index carries from one variable into the next.
            if exponents.iter().zip(room).any(|(exponent, most)| exponent > most) {
                return None;
            }
            let factor = rest[top].quotient(&negated)?;
            for (index, numerator) in &lower {
                rest[shift + index].add_product(&factor, numerator)?;
            }
            terms.push((exponents, factor));
        }
        let mut quotient = Poly::with_width(self.degrees.len());
        quotient.numerators.reserve_exact(terms.len());
        quotient.exponents.reserve_exact(terms.len() * self.degrees.len());
        terms.into_iter().rev().for_each(|(exponents, n)| quotient.push(&exponents, n.into()));
        Some(quotient)
    }
}

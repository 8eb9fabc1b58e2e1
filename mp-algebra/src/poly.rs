//! Sparse polynomials in any number of variables, with rational coefficients.

use std::ops::{Add, Mul, Neg, Sub};

use smallvec::SmallVec;

use crate::Rational;

/// The exponent of each variable, without trailing zeros.
type Monomial = SmallVec<[u32; 4]>;

/// A polynomial with rational coefficients in the variables `0, 1, 2, …`.
///
/// The form is canonical: equal polynomials compare and hash as equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Poly {
    /// Nonzero terms, in increasing lexicographic order of their monomials.
    terms: Vec<(Monomial, Rational)>,
}

impl Poly {
    /// The sum of the terms, each a coefficient and the exponent of every variable.
    /// Trailing zero exponents may be left out.
    pub fn from_terms(terms: impl IntoIterator<Item = (Rational, Vec<u32>)>) -> Self {
        Self::collect(terms.into_iter().map(|(coefficient, exponents)| {
            let length = exponents.iter().rposition(|&e| e > 0).map_or(0, |i| i + 1);
            (Monomial::from_slice(&exponents[..length]), coefficient)
        }))
    }

    fn collect(terms: impl Iterator<Item = (Monomial, Rational)>) -> Self {
        let mut terms: Vec<_> = terms.collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|next, kept| {
            let alike = next.0 == kept.0;
            if alike {
                kept.1 += &next.1;
            }
            alike
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms }
    }

    /// The constant polynomial.
    pub fn constant(value: Rational) -> Self {
        Self::from_terms([(value, Vec::new())])
    }

    /// The variable of this index.
    pub fn variable(index: usize) -> Self {
        let mut exponents = vec![0; index + 1];
        exponents[index] = 1;
        Self::from_terms([(Rational::ONE, exponents)])
    }

    /// The nonzero terms. Trailing zero exponents are left out.
    pub fn terms(&self) -> impl Iterator<Item = (Rational, Vec<u32>)> + '_ {
        self.terms.iter().map(|(m, c)| (c.clone(), m.to_vec()))
    }

    /// Whether this is the zero polynomial.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The value, if the polynomial is constant.
    pub fn as_constant(&self) -> Option<Rational> {
        match self.terms.as_slice() {
            [] => Some(Rational::ZERO),
            [(monomial, value)] if monomial.is_empty() => Some(value.clone()),
            _ => None,
        }
    }

    /// The total degree, which is 0 for the zero polynomial.
    pub fn degree(&self) -> u32 {
        let degrees = self.terms.iter().map(|(m, _)| m.iter().sum());
        degrees.max().unwrap_or(0)
    }

    /// One more than the largest index of a variable that occurs.
    pub fn variable_count(&self) -> usize {
        self.terms.iter().map(|(m, _)| m.len()).max().unwrap_or(0)
    }

    /// The value at `point`.
    ///
    /// # Panics
    /// If `point` is shorter than [`variable_count`](Self::variable_count).
    pub fn eval(&self, point: &[Rational]) -> Rational {
        let mut sum = Rational::ZERO;
        for (monomial, coefficient) in &self.terms {
            let mut term = coefficient.clone();
            for (index, &exponent) in monomial.iter().enumerate().filter(|(_, e)| **e > 0) {
                term *= point[index].pow(exponent as usize);
            }
            sum += term;
        }
        sum
    }

    /// The polynomial to the power `exponent`.
    pub fn pow(&self, exponent: u32) -> Self {
        if exponent == 0 {
            return Self::constant(Rational::ONE);
        }
        let half = self.pow(exponent / 2);
        let square = &half * &half;
        if exponent % 2 == 1 {
            &square * self
        } else {
            square
        }
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: &Poly) -> Poly {
        Poly::collect(self.terms.iter().chain(&other.terms).cloned())
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: &Poly) -> Poly {
        let negated = other.terms.iter().map(|(m, c)| (m.clone(), -c));
        Poly::collect(self.terms.iter().cloned().chain(negated))
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        let terms = self.terms.iter().map(|(m, c)| (m.clone(), -c)).collect();
        Poly { terms }
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: &Poly) -> Poly {
        Poly::collect(self.terms.iter().flat_map(|(left, a)| {
            other
                .terms
                .iter()
                .map(move |(right, b)| (product(left, right), a * b))
        }))
    }
}

fn product(left: &Monomial, right: &Monomial) -> Monomial {
    let exponent = |monomial: &Monomial, index| monomial.get(index).copied().unwrap_or(0);
    (0..left.len().max(right.len()))
        .map(|index| exponent(left, index) + exponent(right, index))
        .collect()
}

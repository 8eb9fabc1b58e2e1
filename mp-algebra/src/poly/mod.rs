//! Sparse polynomials in any number of variables, with rational coefficients.

mod arithmetic;
mod dense;
mod display;

use dashu_base::{Abs, BitTest, Gcd, Signed};

use crate::{Integer, Rational};

/// The exponent of each variable.
type Monomial = smallvec::SmallVec<[u32; 8]>;

/// A polynomial with rational coefficients in the variables `0, 1, 2, …`.
///
/// The form is canonical: equal polynomials compare and hash as equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Poly {
    /// One more than the last variable that occurs.
    width: usize,
    /// `width` exponents per term, in increasing lexicographic order.
    exponents: Vec<u32>,
    /// One per term, none zero. A shared denominator keeps gcds out of the inner loops.
    numerators: Vec<Integer>,
    /// Positive, and coprime to the numerators taken together.
    denominator: Integer,
}

impl Default for Poly {
    fn default() -> Self {
        Self::with_width(0)
    }
}

impl From<Integer> for Poly {
    fn from(value: Integer) -> Self {
        let mut poly = Self::default();
        poly.push(&[], value);
        poly
    }
}

impl From<i64> for Poly {
    fn from(value: i64) -> Self {
        Integer::from(value).into()
    }
}

impl Poly {
    /// The sum of the terms, each a coefficient and the exponent of every variable.
    /// Trailing zero exponents may be left out.
    pub fn from_terms(terms: impl IntoIterator<Item = (Rational, Vec<u32>)>) -> Self {
        let terms: Vec<_> = terms.into_iter().collect();
        let width = terms.iter().map(|term| term.1.len()).max().unwrap_or(0);
        let common = terms.iter().fold(Integer::ONE, |common, (coefficient, _)| {
            least_common_multiple(&common, &coefficient.denominator().clone().into())
        });
        let scaled = terms.into_iter().map(|(coefficient, mut exponents)| {
            exponents.resize(width, 0);
            (exponents.into(), coefficient.numerator() * (&common / coefficient.denominator()))
        });
        Self::collect(width, scaled.collect()).over(common)
    }

    /// The constant polynomial.
    pub fn constant(value: Rational) -> Self {
        let (numerator, denominator) = value.into_parts();
        Self::from(numerator).over(denominator.into())
    }

    /// The variable of this index.
    pub fn variable(index: usize) -> Self {
        let mut exponents = vec![0; index + 1];
        exponents[index] = 1;
        Self::collect(index + 1, vec![(exponents.into(), Integer::ONE)])
    }

    /// The nonzero terms, in increasing lexicographic order. Trailing zero exponents are left out.
    pub fn terms(&self) -> impl Iterator<Item = (Rational, Vec<u32>)> + '_ {
        self.integer_terms().map(|(exponents, numerator)| {
            let length = exponents.iter().rposition(|&e| e > 0).map_or(0, |last| last + 1);
            (self.coefficient(numerator.clone()), exponents[..length].to_vec())
        })
    }

    /// The number of nonzero terms.
    pub fn term_count(&self) -> usize {
        self.numerators.len()
    }

    /// An estimate of the memory that the terms take.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.term_count() * (size_of::<Integer>() + 4 * self.width + self.bits() / 8)
    }

    /// Whether this is the zero polynomial.
    pub fn is_zero(&self) -> bool {
        self.numerators.is_empty()
    }

    /// Whether no variable occurs.
    pub fn is_constant(&self) -> bool {
        self.width == 0
    }

    /// The value, if the polynomial is constant.
    pub fn as_constant(&self) -> Option<Rational> {
        self.is_constant().then(|| self.eval(&[]))
    }

    /// The total degree, which is 0 for the zero polynomial.
    pub fn degree(&self) -> u32 {
        self.integer_terms().map(|(exponents, _)| exponents.iter().sum()).max().unwrap_or(0)
    }

    /// The highest power of `variable`.
    pub fn degree_in(&self, variable: usize) -> u32 {
        let powers = self.integer_terms().filter_map(|(exponents, _)| exponents.get(variable));
        powers.copied().max().unwrap_or(0)
    }

    /// One more than the largest index of a variable that occurs.
    pub fn variable_count(&self) -> usize {
        self.width
    }

    /// The value at `point`.
    ///
    /// # Panics
    /// If `point` is shorter than [`variable_count`](Self::variable_count).
    pub fn eval(&self, point: &[Rational]) -> Rational {
        let tables: Vec<_> =
            (0..self.width).map(|v| cleared_powers(&point[v], self.degree_in(v))).collect();
        let mut sum = Integer::ZERO;
        for (exponents, numerator) in self.integer_terms() {
            let powers = exponents.iter().zip(&tables).map(|(&e, table)| &table[e as usize]);
            sum += powers.fold(numerator.clone(), |product, power| product * power);
        }
        let below = tables.iter().fold(self.denominator.clone(), |below, table| below * &table[0]);
        Rational::from_parts_signed(sum, below)
    }

    /// The coefficients of the powers `0, 1, 2, …` of `variable`. The last is not zero.
    pub fn coefficients_in(&self, variable: usize) -> Vec<Self> {
        if variable >= self.width {
            return if self.is_zero() { Vec::new() } else { vec![self.clone()] };
        }
        let mut parts = vec![Self::with_width(self.width); self.degree_in(variable) as usize + 1];
        for (exponents, numerator) in self.integer_terms() {
            let part = &mut parts[exponents[variable] as usize];
            let place = part.exponents.len() + variable;
            part.push(exponents, numerator.clone());
            part.exponents[place] = 0;
        }
        parts.into_iter().map(|part| part.over(self.denominator.clone())).collect()
    }

    /// The polynomial with `value` in the place of `variable`.
    pub fn substitute(&self, variable: usize, value: &Self) -> Self {
        match value.as_constant() {
            Some(value) => self.specialise(variable, &value),
            None => Self::horner(&self.coefficients_in(variable), value),
        }
    }

    /// The partial derivative.
    pub fn derivative(&self, variable: usize) -> Self {
        let mut result = Self::with_width(self.width);
        for (exponents, numerator) in self.integer_terms() {
            if let Some(&power @ 1..) = exponents.get(variable) {
                let place = result.exponents.len() + variable;
                result.push(exponents, numerator * power);
                result.exponents[place] -= 1;
            }
        }
        result.over(self.denominator.clone())
    }

    /// The positive number by which to divide to get coprime integer coefficients; 0 for zero.
    pub fn content(&self) -> Rational {
        self.coefficient(self.integer_content(Integer::ZERO))
    }

    /// The positive multiple that has coprime integer coefficients.
    pub fn primitive(&self) -> Self {
        let content = self.integer_content(Integer::ZERO);
        let numerators = self.numerators.iter().map(|n| n / &content).collect();
        Self { numerators, exponents: self.exponents.clone(), ..Self::with_width(self.width) }
    }

    /// Whether the term that is printed first has a negative coefficient.
    #[doc(hidden)]
    pub fn leads_negative(&self) -> bool {
        let first = self.integer_terms().max_by_key(|(exponents, _)| exponents.iter().sum::<u32>());
        first.is_some_and(|(_, numerator)| numerator.is_negative())
    }

    /// The multiple that has coprime integer coefficients and does not lead with a negative one.
    pub(crate) fn normalised(&self) -> Self {
        if self.leads_negative() { -&self.primitive() } else { self.primitive() }
    }

    pub(crate) fn specialise(&self, variable: usize, value: &Rational) -> Self {
        let degree = self.degree_in(variable);
        if degree == 0 {
            return self.clone();
        }
        let table = cleared_powers(value, degree);
        let terms = self.integer_terms().map(|(exponents, numerator)| {
            let mut exponents = Monomial::from_slice(exponents);
            let power = std::mem::take(&mut exponents[variable]);
            (exponents, numerator * &table[power as usize])
        });
        Self::collect(self.width, terms.collect()).over(&self.denominator * &table[0])
    }

    /// Σ `coefficients[k]` · `value`ᵏ.
    pub(crate) fn horner(coefficients: &[Self], value: &Self) -> Self {
        coefficients.iter().rfold(Self::default(), |sum, next| &(&sum * value) + next)
    }

    /// The polynomial in which variable `k` is what `sources[k]` was. No other may occur.
    pub(crate) fn renamed(&self, sources: &[usize]) -> Self {
        let terms = self.integer_terms().map(|(exponents, numerator)| {
            let moved = sources.iter().map(|&v| exponents.get(v).copied().unwrap_or(0));
            (moved.collect(), numerator.clone())
        });
        Self::collect(sources.len(), terms.collect()).over(self.denominator.clone())
    }

    /// The terms of a positive multiple with integer coefficients.
    pub(crate) fn integer_terms(&self) -> impl DoubleEndedIterator<Item = (&[u32], &Integer)> {
        let terms = self.numerators.iter().enumerate();
        terms.map(|(k, numerator)| (&self.exponents[k * self.width..][..self.width], numerator))
    }

    /// The highest power of each variable.
    pub(crate) fn degrees(&self) -> Vec<u32> {
        let mut degrees = vec![0; self.width];
        for (exponents, _) in self.integer_terms() {
            degrees.iter_mut().zip(exponents).for_each(|(degree, &e)| *degree = e.max(*degree));
        }
        degrees
    }

    /// The length of the longest numerator.
    pub(crate) fn bits(&self) -> usize {
        self.numerators.iter().map(BitTest::bit_len).max().unwrap_or(0)
    }

    fn coefficient(&self, numerator: Integer) -> Rational {
        Rational::from_parts_signed(numerator, self.denominator.clone())
    }

    fn integer_content(&self, mut content: Integer) -> Integer {
        for numerator in &self.numerators {
            if content.is_one() {
                break;
            }
            content = (&content).gcd(numerator).into();
        }
        content
    }

    /// An empty polynomial to [`push`](Self::push) terms on, and finish with [`over`](Self::over).
    fn with_width(width: usize) -> Self {
        Self { width, exponents: Vec::new(), numerators: Vec::new(), denominator: Integer::ONE }
    }

    fn push(&mut self, exponents: &[u32], numerator: Integer) {
        if !numerator.is_zero() {
            self.numerators.push(numerator);
            self.exponents.extend_from_slice(exponents);
            self.exponents.resize(self.numerators.len() * self.width, 0);
        }
    }

    fn collect(width: usize, mut terms: Vec<(Monomial, Integer)>) -> Self {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        let mut poly = Self::with_width(width);
        for alike in terms.chunk_by(|a, b| a.0 == b.0) {
            poly.push(&alike[0].0, alike.iter().map(|term| &term.1).sum());
        }
        poly.over(Integer::ONE)
    }

    /// The canonical form of the terms over a positive denominator.
    fn over(mut self, denominator: Integer) -> Self {
        self.denominator = denominator;
        if !self.denominator.is_one() {
            let common = self.integer_content(self.denominator.clone());
            self.numerators.iter_mut().for_each(|numerator| *numerator /= &common);
            self.denominator /= common;
        }
        let occurs = |v: &usize| self.integer_terms().any(|(exponents, _)| exponents[*v] > 0);
        let width = (0..self.width).rfind(occurs).map_or(0, |last| last + 1);
        if width < self.width {
            self.exponents = self.integer_terms().flat_map(|(e, _)| &e[..width]).copied().collect();
            self.width = width;
        }
        self
    }
}

/// The powers `0..=degree` of p/q, each multiplied by q to the `degree`.
fn cleared_powers(value: &Rational, degree: u32) -> Vec<Integer> {
    let first = Integer::from(value.denominator().pow(degree as usize));
    let next = |power: &Integer| Some(power * value.numerator() / value.denominator());
    std::iter::successors(Some(first), next).take(degree as usize + 1).collect()
}

fn least_common_multiple(a: &Integer, b: &Integer) -> Integer {
    (a / a.gcd(b) * b).abs()
}

//! Sparse polynomials with `f64` coefficients, and the expansion of an expression into one.

use std::ops::{Add, Mul, Neg, Sub};

use smallvec::SmallVec;

use crate::{Expr, Node, Symbol};

/// An expansion gives up at a product with more terms than this, rather than exhaust the memory.
const MOST_TERMS: usize = 4_000_000;

/// A coefficient this small beside the terms that cancelled in it is rounding error:
/// `0.1*x + 0.2*x - 0.3*x` has no `x`.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// The indices of a term's unknowns, sorted, each repeated as often as its exponent says.
type Factors = SmallVec<[u32; 4]>;

/// A polynomial with rounded coefficients, in unknowns numbered from 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial {
    /// Sorted by their factors, with no zero coefficient.
    terms: Vec<(f64, Factors)>,
}

impl Polynomial {
    /// The sum of terms, each a coefficient and its unknowns: `(3.0, [0, 0, 2])` is 3 z₀² z₂.
    pub fn from_terms<F: AsRef<[u32]>>(terms: impl IntoIterator<Item = (f64, F)>) -> Self {
        let sorted = |(coefficient, factors): (f64, F)| {
            let mut factors = Factors::from_slice(factors.as_ref());
            factors.sort_unstable();
            (coefficient, factors)
        };
        Self::collect(terms.into_iter().map(sorted).collect())
    }

    /// A constant.
    pub fn constant(value: f64) -> Self {
        Self::from_terms([(value, [])])
    }

    /// The affine function whose row is the slopes, then the constant.
    pub fn affine(row: &[f64]) -> Self {
        let factors = |i: usize| Factors::from_iter((i + 1 < row.len()).then_some(i as u32));
        Self::collect(row.iter().enumerate().map(|(i, &a)| (a, factors(i))).collect())
    }

    /// Expands `expr` in the unknowns: `variables` variables, then the parameters.
    ///
    /// Gives `None` if it is not a polynomial as written, if a part of it has a degree above
    /// `max_degree`, or if the expansion has millions of terms or overflows.
    pub fn from_expr(expr: &Expr, variables: usize, max_degree: usize) -> Option<Self> {
        let product = |a: &Self, b: &Self| {
            let fits = a.degree() + b.degree() <= max_degree
                && a.terms.len().saturating_mul(b.terms.len()) <= MOST_TERMS;
            fits.then(|| a * b)
        };
        let expanded = expr.fold(|part, operands: &[Option<Self>]| {
            let operand = |i: usize| operands[i].as_ref();
            let unknown =
                |i: usize| (max_degree > 0).then(|| Self::from_terms([(1.0, [i as u32])]));
            match part.node() {
                Node::Number(number) => Some(Self::constant(number.value())),
                Node::Symbol(Symbol::Variable(i)) => unknown(*i).filter(|_| *i < variables),
                Node::Symbol(Symbol::Parameter(i)) => unknown(variables.checked_add(*i)?),
                Node::Sum(_) => {
                    let mut terms = Vec::with_capacity(operands.len());
                    for term in operands {
                        terms.extend_from_slice(&term.as_ref()?.terms);
                    }
                    Some(Self::collect(terms))
                }
                Node::Negation(_) => operand(0).map(Neg::neg),
                Node::Product(_) => product(operand(0)?, operand(1)?),
                Node::Quotient(_) => {
                    let divisor = operand(1)?.as_constant().filter(|d| *d != 0.0)?;
                    Some(operand(0)?.map(|a| a / divisor))
                }
                Node::Power(_) => {
                    let (base, exponent) = (operand(0)?, operand(1)?.as_constant()?);
                    if let Some(base) = base.as_constant() {
                        return Some(Self::constant(base.powf(exponent)));
                    }
                    let whole =
                        exponent.fract() == 0.0 && (0.0..=max_degree as f64).contains(&exponent);
                    (0..whole.then_some(exponent as usize)?)
                        .try_fold(Self::constant(1.0), |power, _| product(&power, base))
                }
                Node::Call(function, _) => {
                    Some(Self::constant(function.apply(operand(0)?.as_constant()?)))
                }
            }
        });
        expanded.filter(|polynomial| polynomial.terms.iter().all(|(a, _)| a.is_finite()))
    }

    /// The expression whose expansion this is, with the highest degree first. The first
    /// `variables` unknowns are variables, and the rest are parameters.
    pub fn to_expr(&self, variables: usize) -> Expr {
        let mut terms: Vec<_> = self.terms().collect();
        terms.sort_by_key(|(_, factors)| std::cmp::Reverse(factors.len()));
        let power = |run: &[u32]| {
            let unknown = run[0] as usize;
            let base =
                unknown.checked_sub(variables).map_or(Expr::variable(unknown), Expr::parameter);
            base.pow(run.len() as f64)
        };
        let term = |(a, factors): (f64, &[u32])| {
            factors.chunk_by(PartialEq::eq).map(power).fold(Expr::from(a), Mul::mul)
        };
        terms.into_iter().map(term).sum()
    }

    /// The nonzero terms, in the form of [`from_terms`](Self::from_terms) and in lexicographic
    /// order of their sorted unknowns.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (f64, &[u32])> {
        self.terms.iter().map(|(a, factors)| (*a, factors.as_slice()))
    }

    /// The total degree, which is 0 for zero.
    pub fn degree(&self) -> usize {
        self.terms.iter().map(|(_, factors)| factors.len()).max().unwrap_or(0)
    }

    /// The value, if no unknown appears.
    pub fn as_constant(&self) -> Option<f64> {
        match self.terms.as_slice() {
            [] => Some(0.0),
            [(value, factors)] if factors.is_empty() => Some(*value),
            _ => None,
        }
    }

    /// The slopes in `unknowns` unknowns and then the constant, if it is affine in just those.
    pub fn as_affine(&self, unknowns: usize) -> Option<Vec<f64>> {
        let mut row = vec![0.0; unknowns + 1];
        for (a, factors) in self.terms() {
            match *factors {
                [] => row[unknowns] = a,
                [i] if (i as usize) < unknowns => row[i as usize] = a,
                _ => return None,
            }
        }
        Some(row)
    }

    /// The value at a point: NaN if an unknown has no value.
    pub fn eval(&self, point: &[f64]) -> f64 {
        self.eval_with_size(point).0
    }

    /// The value, and the sum of the terms' absolute values, which scales its rounding error.
    pub(crate) fn eval_with_size(&self, point: &[f64]) -> (f64, f64) {
        self.terms().fold((0.0, 0.0), |(value, size), (a, factors)| {
            let term = factors
                .iter()
                .fold(a, |term, &i| term * point.get(i as usize).unwrap_or(&f64::NAN));
            (value + term, size + term.abs())
        })
    }

    /// Puts `replacements[i]` in the place of unknown `i`. Later unknowns stay as they are.
    pub fn compose(&self, replacements: &[Self]) -> Self {
        let replace = |product: Self, &i: &u32| match replacements.get(i as usize) {
            Some(replacement) => &product * replacement,
            None => &product * &Self::from_terms([(1.0, [i])]),
        };
        let expand =
            |(a, factors): (f64, &[u32])| factors.iter().fold(Self::constant(a), replace).terms;
        Self::collect(self.terms().flat_map(expand).collect())
    }

    /// One more than the largest unknown that appears.
    pub(crate) fn unknown_count(&self) -> usize {
        self.terms
            .iter()
            .filter_map(|(_, factors)| factors.last())
            .max()
            .map_or(0, |&i| i as usize + 1)
    }

    fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        let terms = self.terms.iter().map(|(a, factors)| (change(*a), factors.clone()));
        Self { terms: terms.filter(|(a, _)| *a != 0.0).collect() }
    }

    /// Sorts terms and adds up the like ones.
    fn collect(mut terms: Vec<(f64, Factors)>) -> Self {
        terms.sort_by(|a, b| a.1.cmp(&b.1));
        for like in terms.chunk_by_mut(|a, b| a.1 == b.1).filter(|like| like.len() > 1) {
            let (mut total, mut size) = (0.0, 0.0);
            for (a, _) in like.iter_mut() {
                total += *a;
                size += std::mem::take(a).abs();
            }
            let cancelled = total.abs() <= CANCELLED * size && size.is_finite();
            like[0].0 = if cancelled { 0.0 } else { total };
        }
        terms.retain(|(a, _)| *a != 0.0);
        Self { terms }
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: Self) -> Polynomial {
        Polynomial::collect([&self.terms[..], &other.terms[..]].concat())
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: Self) -> Polynomial {
        self + &-other
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        self.map(|a| -a)
    }
}

impl Mul<f64> for &Polynomial {
    type Output = Polynomial;

    fn mul(self, factor: f64) -> Polynomial {
        self.map(|a| a * factor)
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        match (self.as_constant(), other.as_constant()) {
            (Some(factor), _) => other.map(|a| a * factor),
            (_, Some(factor)) => self.map(|a| a * factor),
            _ => Polynomial::from_terms(self.terms().flat_map(|(a, left)| {
                other.terms().map(move |(b, right)| {
                    (a * b, left.iter().chain(right).copied().collect::<Factors>())
                })
            })),
        }
    }
}

//! Floating-point formulas, rounded for reading and cleared of the terms that rounding left behind.

use mp_core::{AffineLaw, Expr, Law, Number, Polynomial, Solution};

/// A term this much smaller than the largest, at typical parameter values, is rounding error.
const NOISE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) struct Rounding<'a> {
    pub(super) digits: usize,
    pub(super) names: Vec<&'a str>,
    /// A typical size of each parameter.
    sizes: Vec<f64>,
    /// The largest term of each variable over all regions, since a row may be noise throughout.
    variable_sizes: Vec<f64>,
}

impl<'a> Rounding<'a> {
    pub(super) fn new(solution: &'a Solution) -> Self {
        let problem = solution.problem();
        let size = |((min, max), &scale): ((f64, f64), &f64)| scale.max(min).max(-max);
        let sizes: Vec<_> =
            problem.parameter_ranges().into_iter().zip(solution.scales()).map(size).collect();
        let mut variable_sizes = vec![0.0; problem.variables().len()];
        for region in solution.regions() {
            let Some(Law::Affine(law)) = region.law() else { continue };
            for (largest, row) in
                variable_sizes.iter_mut().zip(law.rows().chunks_exact(sizes.len() + 1))
            {
                let terms =
                    row.iter().zip(sizes.iter().chain([&1.0])).map(|(a, size)| (a * size).abs());
                *largest = terms.fold(*largest, f64::max);
            }
        }
        Self { digits: 6, names: crate::names::parameters(problem), sizes, variable_sizes }
    }

    pub(super) fn number(&self, value: f64) -> Number {
        format!("{value:.*e}", self.digits - 1).parse().unwrap_or(value).into()
    }

    /// `polynomial` without the terms that are noise beside `reference` or beside its other terms.
    pub(super) fn cleared(&self, polynomial: &Polynomial, reference: f64) -> Polynomial {
        let size = |(a, factors): (f64, &[u32])| {
            factors.iter().fold(a.abs(), |size, &j| size * self.sizes[j as usize])
        };
        let floor = if self.digits < 16 {
            NOISE * polynomial.terms().map(size).fold(reference, f64::max)
        } else {
            0.0
        };
        Polynomial::from_terms(polynomial.terms().filter(|term| size(*term) >= floor))
    }

    pub(super) fn law(&self, law: &AffineLaw) -> Vec<Polynomial> {
        let rows = law.rows().chunks_exact(self.sizes.len() + 1).zip(&self.variable_sizes);
        rows.map(|(row, &size)| self.cleared(&Polynomial::affine(row), size)).collect()
    }

    pub(super) fn expr(&self, polynomial: &Polynomial) -> Expr {
        let cleared = self.cleared(polynomial, 0.0);
        Polynomial::from_terms(
            cleared.terms().map(|(a, factors)| (self.number(a).value(), factors)),
        )
        .to_expr(0)
    }
}

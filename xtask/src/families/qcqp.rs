//! The random biconvex QCQPs of Pangia (2023), sections 2.4.2, 3.2.2 and 4.4.2.3.
//!
//! Each quadratic is q(θ)ᵀz + ‖P(θ)z‖² in z = (x, y), with x ≥ 0 and y binary. Every entry of P and q
//! is standard normal, and half of them move with one parameter. The right-hand sides make
//! z = (1, …, 1) feasible at every θ ≥ 0.

use std::ops::RangeInclusive;

use mp_core::{Expr, Problem};
use rand::Rng;

use super::{Random, normal};
use crate::Result;

#[derive(Clone)]
pub(crate) struct Qcqp {
    pub(crate) variables: usize,
    pub(crate) binaries: usize,
    pub(crate) parameters: usize,
    pub(crate) quadratic_rows: usize,
    pub(crate) linear_rows: usize,
    /// The range of each parameter.
    pub(crate) range: RangeInclusive<f64>,
}

impl Qcqp {
    /// The family of Table 3.1: one quadratic and one linear row, on [0.1, 1.1]ᵖ.
    pub(crate) fn new(variables: usize, parameters: usize) -> Self {
        let range = 0.1..=1.1;
        Self { variables, binaries: 0, parameters, quadratic_rows: 1, linear_rows: 1, range }
    }

    pub(crate) fn generate(&self, random: &mut Random) -> Result<Problem> {
        let mut model = Problem::builder();
        let t: Vec<_> = (1..=self.parameters)
            .map(|k| model.parameter(format!("t{k}"), self.range.clone()))
            .collect();
        let mut z: Vec<_> =
            (1..=self.variables).map(|j| model.variable(format!("x{j}"), 0.0..)).collect();
        z.extend((1..=self.binaries).map(|j| model.binary(format!("y{j}"))));
        let ones = vec![Expr::from(1); z.len()];

        let row = |random: &mut Random, moving: f64| -> Vec<Expr> {
            let mut entry = || match Expr::from(rounded_normal(random)) {
                fixed if !random.random_bool(moving) => fixed,
                fixed => fixed + rounded_normal(random) * &t[random.random_range(0..t.len())],
            };
            z.iter().map(|_| entry()).collect()
        };
        let dot = |row: &[Expr], z: &[Expr]| row.iter().zip(z).map(|(a, z)| a * z).sum::<Expr>();
        let quadratic = |random: &mut Random| {
            let rows: Vec<_> = (0..=z.len()).map(|_| row(random, 0.5)).collect();
            move |z: &[Expr]| {
                dot(&rows[0], z) + rows[1..].iter().map(|row| dot(row, z).pow(2)).sum::<Expr>()
            }
        };
        model.minimize(quadratic(random)(&z));
        for _ in 0..self.quadratic_rows {
            let function = quadratic(random);
            model.subject_to(function(&z).at_most(function(&ones)));
        }
        for _ in 0..self.linear_rows {
            let (row, slope) = (row(random, 0.0), rounded_normal(random).abs());
            model.subject_to(dot(&row, &z).at_most(dot(&row, &ones) + slope * &t[0]));
        }
        Ok(model.build()?)
    }
}

/// A standard normal number with three decimals, so that a model's file holds it exactly.
fn rounded_normal(random: &mut Random) -> f64 {
    (1000.0 * normal(random)).round() / 1000.0
}

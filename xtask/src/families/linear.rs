//! Control problems, and random linear and quadratic programs.

use mp_core::{Matrices, Problem};
use nalgebra::{DMatrix, DVector};
use rand::Rng;

use super::{Random, normal};
use crate::Result;

/// The rows of −`limit` ≤ v ≤ `limit`.
fn within(size: usize, limit: f64) -> (DMatrix<f64>, DVector<f64>) {
    let entry = |i: usize, j: usize| f64::from(i == j) - f64::from(i == j + size);
    (DMatrix::from_fn(2 * size, size, entry), DVector::from_element(2 * size, limit))
}

fn stacked(top: &DMatrix<f64>, bottom: &DMatrix<f64>) -> DMatrix<f64> {
    let entry =
        |i: usize, j| i.checked_sub(top.nrows()).map_or_else(|| top[(i, j)], |i| bottom[(i, j)]);
    DMatrix::from_fn(top.nrows() + bottom.nrows(), top.ncols(), entry)
}

/// The system x⁺ = Ax + Bu, with the same limit on every state and on every input.
pub(crate) struct Plant {
    transition: DMatrix<f64>,
    input: DMatrix<f64>,
    state_limit: f64,
    input_limit: f64,
}

impl Plant {
    /// Holds the inputs of dx/dt = Ax + Bu for `step` at a time, by the exponential's series.
    fn sampled(a: &DMatrix<f64>, b: &DMatrix<f64>, step: f64, limits: [f64; 2]) -> Self {
        let identity = DMatrix::identity(a.nrows(), a.nrows());
        let (mut term, mut integral) = (&identity * step, &identity * step);
        for order in 2..30 {
            term = a * term * (step / f64::from(order));
            integral += &term;
        }
        let [state_limit, input_limit] = limits;
        Self { transition: identity + a * &integral, input: integral * b, state_limit, input_limit }
    }

    pub(crate) fn double_integrator() -> Self {
        let a = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, 0.0]);
        Self::sampled(&a, &DMatrix::from_row_slice(2, 1, &[0.0, 1.0]), 1.0, [50.0, 1.0])
    }

    /// A row of unit masses and springs between two walls, with a force between neighbours.
    pub(crate) fn masses(count: usize) -> Self {
        let entry = |i: usize, j: usize| match i.checked_sub(count) {
            None => f64::from(j == i + count),
            Some(mass) if j < count => {
                f64::from(mass.abs_diff(j) == 1) - 2.0 * f64::from(mass == j)
            }
            Some(_) => 0.0,
        };
        let force = |i: usize, j: usize| f64::from(i == count + j) - f64::from(i == count + j + 1);
        let b = DMatrix::from_fn(2 * count, count - 1, force);
        Self::sampled(&DMatrix::from_fn(2 * count, 2 * count, entry), &b, 0.5, [2.0, 0.5])
    }

    /// Predictive control over `horizon` steps with unit weights. The parameters are the present
    /// state, and the variables are the inputs.
    pub(crate) fn control(&self, horizon: usize) -> Result<Problem> {
        let (states, inputs) = self.input.shape();
        let n = horizon * inputs;
        let (mut free, mut forced) = (DMatrix::identity(states, states), DMatrix::zeros(states, n));
        let (mut hessian, mut gain) = (DMatrix::identity(n, n), DMatrix::zeros(n, states));
        let (mut rows, mut limit_gain) = (within(n, 0.0).0, DMatrix::zeros(2 * n, states));
        let sides = within(states, self.state_limit);
        for step in 0..horizon {
            (free, forced) = (&self.transition * free, &self.transition * forced);
            forced.columns_mut(step * inputs, inputs).copy_from(&self.input);
            hessian += forced.transpose() * &forced;
            gain += forced.transpose() * &free;
            rows = stacked(&rows, &(&sides.0 * &forced));
            limit_gain = stacked(&limit_gain, &(-&sides.0 * &free));
        }
        let limit = |i, _| if i < 2 * n { self.input_limit } else { self.state_limit };
        let limits = DVector::from_fn(rows.nrows(), limit);
        let mut matrices = Matrices::new(DVector::zeros(n), (rows, limits, limit_gain), sides);
        (matrices.hessian, matrices.cost_gain) = (Some(hessian), gain);
        Ok(Problem::from_matrices(&matrices)?)
    }
}

/// The numbers of variables, of rows beside the bounds, and of parameters.
pub(crate) type Size = [usize; 3];

/// Normal rows that hold around the origin, variables within ±5, and parameters within ±`range`.
fn random_rows(random: &mut Random, [n, m, p]: Size, range: f64) -> Matrices {
    let mut draw = |height, width| DMatrix::from_fn(height, width, |_, _| normal(random));
    let rows = stacked(&draw(m, n), &within(n, 0.0).0);
    let limit_gain = stacked(&(draw(m, p) * 0.6), &DMatrix::zeros(2 * n, p));
    let cost = draw(n, 1).column(0) * 2.0;
    let limit = |i, _| if i < m { random.random_range(0.5..2.0) } else { 5.0 };
    Matrices::new(cost, (rows, DVector::from_fn(m + 2 * n, limit), limit_gain), within(p, range))
}

/// A linear program with parameters in its right-hand sides.
pub(crate) fn random_lp(random: &mut Random, size: Size) -> Result<Problem> {
    Ok(Problem::from_matrices(&random_rows(random, size, 1.0))?)
}

/// A strictly convex program with parameters within ±`range` in its cost and right-hand sides.
pub(crate) fn random_qp(random: &mut Random, size: Size, range: f64) -> Result<Problem> {
    let [n, _, p] = size;
    let mut matrices = random_rows(random, size, range);
    let root = DMatrix::from_fn(n, n, |_, _| normal(random));
    matrices.hessian = Some(root.transpose() * root + DMatrix::identity(n, n));
    matrices.cost_gain = DMatrix::from_fn(n, p, |_, _| 2.0 * normal(random));
    Ok(Problem::from_matrices(&matrices)?)
}

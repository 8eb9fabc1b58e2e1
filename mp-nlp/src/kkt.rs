//! The optimality conditions of a program around one point (x, θ), and their linearisation
//!
//! ```text
//! H dx + Aᵀdλ = −∇²ₓθ L dθ,    A dx = −∇θ g dθ,
//! ```
//!
//! with H = ∇²ₓₓ L and the gradients A of the active restrictions g. It is solved on the null space
//! Z of A, where ZᵀHZ is the Hessian of the reduced problem. All tests apply to scaled data.

use mp_core::nalgebra::{DMatrix, DVector};
use mp_core::{CompiledProblem, NonlinearProgram, Optimum, Respect, Restriction, TapePoint};

use crate::FailedAssumption;

/// A restriction is tight if a move of this share of the variables' sizes reaches it.
const TIGHT: f64 = 1e-7;
/// A multiplier whose force is below this share of the objective's slope or curvature is zero.
const WEAK: f64 = 1e-9;
/// A unit normal this close to the span of others depends on them.
const DEPENDENT: f64 = 1e-8;
/// Reduced curvature below this share of the terms that make it up is none.
const FLAT: f64 = 1e-10;

/// Restrictions that hold with equality, as indices into [`Kkt::restrictions`], and their multipliers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Active {
    pub(crate) rows: Vec<usize>,
    pub(crate) multipliers: Vec<f64>,
}

/// Column 0 is Newton's step in x and the multipliers after it. The others are the derivatives in θ.
pub(crate) struct Linearisation {
    pub(crate) variables: DMatrix<f64>,
    pub(crate) multipliers: DMatrix<f64>,
}

/// The position of the first row that depends on those before it, and its weights on them.
type Dependence = (usize, DVector<f64>);

pub(crate) struct Kkt<'a> {
    point: TapePoint<'a>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    /// The constraints, then the finite bounds. A fixed variable has one, which is an equality.
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) is_equality: Vec<bool>,
    pub(crate) cost: f64,
    pub(crate) values: Vec<f64>,
    /// Gradients in (x, θ): that of the cost, and one row for each restriction.
    pub(crate) slope: DVector<f64>,
    pub(crate) normals: DMatrix<f64>,
    /// The size of each variable: its magnitude, but at least 1, or its range if that is less.
    pub(crate) sizes: DVector<f64>,
    hessian: DMatrix<f64>,
    weights: Vec<f64>,
}

impl<'a> Kkt<'a> {
    pub(crate) fn new(problem: &'a CompiledProblem) -> Self {
        let tape = problem.tape();
        let (n, width) = (tape.variable_count(), tape.variable_count() + tape.parameter_count());
        let program = problem.at(&vec![0.0; width - n]);
        let (lower, upper) = (program.lower().to_vec(), program.upper().to_vec());
        let mut is_equality = program.equalities().to_vec();
        let mut restrictions: Vec<_> =
            (0..is_equality.len()).map(Restriction::Constraint).collect();
        for j in 0..n {
            let is_fixed = lower[j] == upper[j];
            restrictions.extend(lower[j].is_finite().then_some(Restriction::Lower(j)));
            restrictions
                .extend((upper[j].is_finite() && !is_fixed).then_some(Restriction::Upper(j)));
            is_equality.resize(restrictions.len(), is_fixed);
        }
        Self {
            point: tape.point(),
            cost: f64::NAN,
            values: vec![0.0; restrictions.len()],
            slope: DVector::zeros(width),
            normals: DMatrix::zeros(restrictions.len(), width),
            sizes: DVector::zeros(n),
            hessian: DMatrix::zeros(width, width),
            weights: vec![0.0; tape.outputs().len()],
            lower,
            upper,
            restrictions,
            is_equality,
        }
    }

    /// Evaluates the values and the gradients.
    pub(crate) fn move_to(&mut self, x: &[f64], parameters: &[f64]) {
        self.point.set(x, parameters);
        self.cost = self.point.value(0);
        self.slope.copy_from_slice(self.point.gradient(0, Respect::Both));
        for (row, &restriction) in self.restrictions.iter().enumerate() {
            self.values[row] = match restriction {
                Restriction::Constraint(i) => {
                    self.normals
                        .row_mut(row)
                        .copy_from_slice(self.point.gradient(i + 1, Respect::Both));
                    self.point.value(i + 1)
                }
                Restriction::Lower(j) => {
                    self.normals[(row, j)] = -1.0;
                    self.lower[j] - x[j]
                }
                Restriction::Upper(j) => {
                    self.normals[(row, j)] = 1.0;
                    x[j] - self.upper[j]
                }
            };
        }
        for (j, size) in self.sizes.iter_mut().enumerate() {
            let range = self.upper[j] - self.lower[j];
            *size = if range > 0.0 { range.min(1.0) } else { 1.0 }.max(x[j].abs());
        }
    }

    /// How much a restriction changes when the variables move by their sizes.
    pub(crate) fn row_size(&self, row: usize) -> f64 {
        let terms =
            self.sizes.iter().enumerate().map(|(j, size)| (self.normals[(row, j)] * size).powi(2));
        terms.sum::<f64>().sqrt()
    }

    /// The room left by a restriction, in units of the variables' sizes. Negative if it is violated.
    pub(crate) fn slack(&self, row: usize) -> f64 {
        let room = if self.is_equality[row] { -self.values[row].abs() } else { -self.values[row] };
        // Where the gradient vanishes, only the rounding of a zero is forgiven.
        room / self.row_size(row).clamp(1e-6 * TIGHT, f64::MAX)
    }

    pub(crate) fn is_tight(&self, row: usize) -> bool {
        self.slack(row) <= TIGHT
    }

    /// The force against which a multiplier's is measured: the slope or curvature of the objective.
    /// It needs the Hessian of the current point.
    pub(crate) fn force(&self) -> f64 {
        let axes = self.sizes.iter().enumerate();
        let forces = axes.map(|(j, size)| {
            (self.slope[j] * size).abs().max((self.hessian[(j, j)] * size * size).abs())
        });
        forces.fold(f64::MIN_POSITIVE, f64::max)
    }

    /// The length of a move of the variables, in units of their sizes.
    pub(crate) fn length(&self, step: impl IntoIterator<Item = f64>) -> f64 {
        step.into_iter().zip(&self.sizes).fold(0.0, |most, (d, size)| (d / size).abs().max(most))
    }

    /// The equalities, and the tight inequalities to which a solver has given a multiplier.
    pub(crate) fn binding(&mut self, optimum: &Optimum) -> Active {
        let multiplier = |row: usize| match self.restrictions[row] {
            Restriction::Constraint(i) => optimum.multipliers[i],
            Restriction::Lower(j) => -optimum.bound_multipliers[j],
            Restriction::Upper(j) => optimum.bound_multipliers[j],
        };
        let (mut rows, others): (Vec<usize>, Vec<usize>) =
            (0..self.values.len()).partition(|&row| self.is_equality[row]);
        rows.extend(others.into_iter().filter(|&row| self.is_tight(row)));
        let tight = Active { multipliers: rows.iter().map(|&row| multiplier(row)).collect(), rows };
        self.update_hessian(&tight);
        let least = WEAK * self.force();
        let (rows, multipliers) = (tight.rows.into_iter().zip(tight.multipliers))
            .filter(|&(row, multiplier)| {
                self.is_equality[row] || multiplier * self.row_size(row) > least
            })
            .unzip();
        Active { rows, multipliers }
    }

    /// Shifts the multipliers of dependent rows onto the others, and drops those rows (Carathéodory).
    pub(crate) fn make_independent(&self, active: &mut Active) {
        while let Err((dependent, weights)) = self.factor(&active.rows) {
            // Moving t from the dependent row to the rows that it combines keeps Aᵀλ.
            let unit = |k: usize| self.row_size(active.rows[k]).max(f64::MIN_POSITIVE);
            let rates: Vec<f64> =
                (0..dependent).map(|k| weights[k] * unit(dependent) / unit(k)).collect();
            let (mut leaving, mut amount) = (dependent, active.multipliers[dependent]);
            for k in (0..dependent)
                .filter(|&k| !self.is_equality[active.rows[k]] && weights[k] < -DEPENDENT)
            {
                if active.multipliers[k] < -rates[k] * amount {
                    (leaving, amount) = (k, active.multipliers[k] / -rates[k]);
                }
            }
            active
                .multipliers
                .iter_mut()
                .zip(&rates)
                .for_each(|(multiplier, rate)| *multiplier += amount * rate);
            active.multipliers[dependent] -= amount;
            active.rows.remove(leaving);
            active.multipliers.remove(leaving);
        }
    }

    /// Q and R with Aᵀ = Q (R, 0)ᵀ for the scaled unit normals of `rows`.
    pub(crate) fn factor(
        &self,
        rows: &[usize],
    ) -> Result<(DMatrix<f64>, DMatrix<f64>), Dependence> {
        let (n, count) = (self.sizes.len(), rows.len());
        // Zero columns make Q square.
        let mut transposed = DMatrix::zeros(n, count.max(n));
        for (k, &row) in rows.iter().enumerate() {
            let size = self.row_size(row).max(f64::MIN_POSITIVE);
            (0..n).for_each(|j| transposed[(j, k)] = self.normals[(row, j)] * self.sizes[j] / size);
        }
        let (q, r) = transposed.qr().unpack();
        match (0..count).find(|&k| k >= n || r[(k, k)].abs() < DEPENDENT) {
            None => Ok((q, r.view((0, 0), (count, count)).into_owned())),
            Some(k) => {
                let mut weights = r.column(k).rows(0, k).into_owned();
                r.view((0, 0), (k, k)).solve_upper_triangular_mut(&mut weights);
                Err((k, weights))
            }
        }
    }

    /// The Hessian in (x, θ) of the Lagrangian with a solver's multipliers.
    pub(crate) fn hessian_at(&mut self, optimum: &Optimum) -> &DMatrix<f64> {
        let weights = std::iter::once(1.0).chain(optimum.multipliers.iter().copied());
        self.point.hessian(weights, Respect::Both, self.hessian.as_mut_slice());
        &self.hessian
    }

    fn update_hessian(&mut self, active: &Active) {
        self.weights.fill(0.0);
        self.weights[0] = 1.0;
        for (&row, &multiplier) in active.rows.iter().zip(&active.multipliers) {
            if let Restriction::Constraint(i) = self.restrictions[row] {
                self.weights[i + 1] = multiplier;
            }
        }
        self.point.hessian(
            self.weights.iter().copied(),
            Respect::Both,
            self.hessian.as_mut_slice(),
        );
    }

    pub(crate) fn linearise(&mut self, active: &Active) -> Result<Linearisation, FailedAssumption> {
        self.update_hessian(active);
        let (n, count, sizes) = (self.sizes.len(), active.rows.len(), &self.sizes);
        let columns = 1 + self.slope.len() - n;
        let row_sizes: Vec<f64> = active.rows.iter().map(|&row| self.row_size(row)).collect();
        let hessian = DMatrix::from_fn(n, n, |i, j| self.hessian[(i, j)] * sizes[i] * sizes[j]);
        let forces = DMatrix::from_fn(n, columns, |j, c| {
            sizes[j] * if c == 0 { self.slope[j] } else { self.hessian[(j, n + c - 1)] }
        });
        let mut moves = DMatrix::from_fn(count, columns, |k, c| {
            let row = active.rows[k];
            if c == 0 { self.values[row] } else { self.normals[(row, n + c - 1)] }
        });
        if !hessian.iter().chain(&forces).chain(&moves).chain(&row_sizes).all(|v| v.is_finite()) {
            return Err(FailedAssumption::Differentiability);
        }
        let (q, r) = (self.factor(&active.rows)).map_err(|(k, _)| {
            FailedAssumption::LinearIndependence(self.restrictions[active.rows[k]])
        })?;
        let (range, null) = (q.columns(0, count), q.columns(count, n - count));
        let reduced = null.tr_mul(&(&hessian * null));
        let terms = null.abs().tr_mul(&(hessian.abs() * null.abs())).diagonal();
        let is_curved = (&reduced - DMatrix::from_diagonal(&(terms * FLAT))).cholesky().is_some();
        let reduced = reduced
            .cholesky()
            .filter(|_| is_curved)
            .ok_or(FailedAssumption::SecondOrderSufficiency)?;

        moves.row_iter_mut().zip(&row_sizes).for_each(|(mut row, size)| row /= -size);
        r.tr_solve_upper_triangular_mut(&mut moves);
        let mut variables = range * moves;
        variables -= null * reduced.solve(&null.tr_mul(&(&forces + &hessian * &variables)));
        let mut multipliers = range.tr_mul(&(forces + hessian * &variables));
        r.solve_upper_triangular_mut(&mut multipliers);
        multipliers.row_iter_mut().zip(&row_sizes).for_each(|(mut row, size)| row /= -size);
        variables.row_iter_mut().zip(sizes).for_each(|(mut row, size)| row *= *size);
        for &row in &active.rows {
            if let Restriction::Lower(j) | Restriction::Upper(j) = self.restrictions[row] {
                // Exactly: a variable stays on its bound.
                variables.row_mut(j).fill(0.0);
                variables[(j, 0)] = -self.values[row] * self.normals[(row, j)];
            }
        }
        match variables.iter().chain(&multipliers).all(|v| v.is_finite()) {
            true => Ok(Linearisation { variables, multipliers }),
            false => Err(FailedAssumption::Differentiability),
        }
    }
}

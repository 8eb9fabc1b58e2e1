//! A linear or quadratic program in the form that every solver gets: checked, with its equalities
//! first, and with variables, rows and objective of about unit size.
//!
//! Solvers have absolute tolerances, drop tiny coefficients and take huge bounds for none, so
//! without this a model's units would change its answer. All factors are powers of two.

use mp_core::{LinearProgram, Optimum, PointResult};

use crate::units::{self, normalising};
use crate::{dot, failed, is_definite, is_range, largest};

/// A row without variables, 0 ≤ b, holds if b is no further below zero. It is the rounding left of
/// a condition on parameters.
const CONSTANT_ROW: f64 = 1e-11;
/// An eigenvalue further below zero, relative to the Hessian, is no rounding error.
const INDEFINITE: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct Scaled {
    /// Empty for a linear program.
    pub(crate) hessian: Vec<f64>,
    pub(crate) cost: Vec<f64>,
    pub(crate) rows: Vec<f64>,
    pub(crate) limits: Vec<f64>,
    /// How many of the first rows are equalities.
    pub(crate) equalities: usize,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    /// Their bounds are 0 or 1, and their unit is 1.
    pub(crate) binaries: Vec<usize>,
    units: Vec<f64>,
    /// For each row: its index in the given program, and the factor applied to it.
    sources: Vec<(usize, f64)>,
    objective_factor: f64,
}

/// Scales a program, hands it to `solver`, and gives the result in the original terms.
pub(crate) fn solve(
    hessian: Option<&[f64]>,
    program: &LinearProgram,
    binaries: &[usize],
    solver: impl Fn(&Scaled) -> PointResult,
) -> PointResult {
    if let Err(reason) = check(hessian, program, binaries) {
        return failed(reason);
    }
    let hessian = hessian.filter(|hessian| largest(hessian) > 0.0).unwrap_or(&[]);
    let solve_in = |units| solve_in(units, hessian, program, binaries, &solver);
    let result = solve_in(units::by_crossings(hessian, program));
    if result == PointResult::Unbounded && !hessian.is_empty() {
        // A solver takes a curvature far below the others' for none.
        if let found @ PointResult::Optimal(_) =
            solve_in(units::of_equal_curvature(hessian, program))
        {
            return found;
        }
    }
    result
}

fn solve_in(
    units: Vec<f64>,
    hessian: &[f64],
    program: &LinearProgram,
    binaries: &[usize],
    solver: impl FnOnce(&Scaled) -> PointResult,
) -> PointResult {
    let Some(scaled) = Scaled::new(hessian, program, binaries, units) else {
        return PointResult::Infeasible;
    };
    let result = match scaled.cost.len() {
        0 => PointResult::Optimal(Optimum::default()),
        _ => solver(&scaled),
    };
    match result {
        PointResult::Optimal(optimum) => scaled.restore(optimum, program.limits.len()),
        other => other,
    }
}

fn check(
    hessian: Option<&[f64]>,
    program: &LinearProgram,
    binaries: &[usize],
) -> Result<(), String> {
    let (n, m) = (program.cost.len(), program.limits.len());
    if program.equalities.len() != m {
        return Err(format!("{m} rows have {} marks of equality", program.equalities.len()));
    }
    for (name, values, length, may_be_infinite) in [
        ("the cost", &program.cost[..], n, false),
        ("the matrix", &program.rows, m * n, false),
        ("the right-hand side", &program.limits, m, true),
        ("the list of lower bounds", &program.lower, n, true),
        ("the list of upper bounds", &program.upper, n, true),
        ("the Hessian", hessian.unwrap_or(&[]), hessian.map_or(0, |_| n * n), false),
    ] {
        if values.len() != length {
            return Err(format!("{name} has {} entries, not {length}", values.len()));
        }
        if let Some(bad) = values.iter().find(|v| v.is_nan() || v.is_infinite() && !may_be_infinite)
        {
            return Err(format!("{name} holds {bad}"));
        }
    }
    match binaries.iter().find(|&&binary| binary >= n) {
        Some(binary) => Err(format!("there is no variable {binary} to be binary")),
        None => Ok(()),
    }
}

impl Scaled {
    /// `None` if a pair of bounds or a single row already shows the program to be infeasible.
    fn new(
        hessian: &[f64],
        program: &LinearProgram,
        binaries: &[usize],
        mut units: Vec<f64>,
    ) -> Option<Self> {
        let n = program.cost.len();
        binaries.iter().for_each(|&binary| units[binary] = 1.0);
        let per_unit = |values: &[f64]| values.iter().zip(&units).map(|(v, u)| v / u).collect();
        let mut scaled = Scaled {
            hessian: hessian.to_vec(),
            cost: program.cost.iter().zip(&units).map(|(c, unit)| c * unit).collect(),
            rows: Vec::with_capacity(program.rows.len()),
            limits: Vec::with_capacity(program.limits.len()),
            equalities: 0,
            lower: per_unit(&program.lower),
            upper: per_unit(&program.upper),
            binaries: binaries.to_vec(),
            units,
            sources: Vec::with_capacity(program.limits.len()),
            objective_factor: 1.0,
        };
        for (row, unit) in scaled.hessian.chunks_exact_mut(n.max(1)).zip(&scaled.units) {
            row.iter_mut().zip(&scaled.units).for_each(|(h, other)| *h *= unit * other);
        }
        let factor = normalising(largest(&scaled.cost).max(largest(&scaled.hessian)));
        scaled.cost.iter_mut().chain(&mut scaled.hessian).for_each(|entry| *entry *= factor);
        scaled.objective_factor = factor;
        for &binary in binaries {
            scaled.lower[binary] = scaled.lower[binary].ceil().max(0.0);
            scaled.upper[binary] = scaled.upper[binary].floor().min(1.0);
        }
        for is_equality in [true, false] {
            scaled.equalities = scaled.limits.len();
            for row in (0..program.limits.len()).filter(|&i| program.equalities[i] == is_equality) {
                scaled.add_row(program, row)?;
            }
        }
        scaled.lower.iter().zip(&scaled.upper).all(|(&l, &u)| is_range(l, u)).then_some(scaled)
    }

    fn add_row(&mut self, program: &LinearProgram, index: usize) -> Option<()> {
        let (start, n, limit) = (self.rows.len(), self.units.len(), program.limits[index]);
        self.rows
            .extend(program.rows[index * n..][..n].iter().zip(&self.units).map(|(a, u)| a * u));
        let size = largest(&self.rows[start..]);
        let factor = normalising(size);
        if size == 0.0 || (limit * factor).is_infinite() {
            self.rows.truncate(start);
            let excess = if program.equalities[index] { limit.abs() } else { -limit };
            return (excess <= CONSTANT_ROW).then_some(());
        }
        self.rows[start..].iter_mut().for_each(|a| *a *= factor);
        self.limits.push(limit * factor);
        self.sources.push((index, factor));
        Some(())
    }

    /// Hands a linear program to `solver` with only its rows and its cost scaled.
    pub(crate) fn solve_in_own_units(
        program: &LinearProgram,
        solver: impl FnOnce(&Self) -> PointResult,
    ) -> PointResult {
        solve_in(vec![1.0; program.cost.len()], &[], program, &[], solver)
    }

    /// Hands this program to `solver` in [balanced](units::balanced) units.
    pub(crate) fn solve_balanced(&self, solver: impl FnOnce(&Self) -> PointResult) -> PointResult {
        let mut program = LinearProgram::new(self.cost.clone());
        (program.rows, program.limits) = (self.rows.clone(), self.limits.clone());
        (program.lower, program.upper) = (self.lower.clone(), self.upper.clone());
        program.equalities = (0..self.limits.len()).map(|row| row < self.equalities).collect();
        let units = units::balanced(&self.hessian, &program);
        solve_in(units, &self.hessian, &program, &self.binaries, solver)
    }

    /// Makes the bounds, the binaries and the multipliers' signs hold exactly. False if the point
    /// is not finite.
    pub(crate) fn confine(&self, optimum: &mut Optimum) -> bool {
        if optimum.x.len() != self.cost.len() || optimum.x.iter().any(|x| !x.is_finite()) {
            return false;
        }
        for (j, x) in optimum.x.iter_mut().enumerate() {
            *x = x.clamp(self.lower[j], self.upper[j]);
        }
        self.binaries.iter().for_each(|&j| optimum.x[j] = optimum.x[j].round().abs());
        optimum.multipliers.iter_mut().skip(self.equalities).for_each(|l| *l = l.max(0.0));
        true
    }

    fn restore(&self, mut optimum: Optimum, row_count: usize) -> PointResult {
        if !self.confine(&mut optimum) {
            return failed("the solver's point is not finite");
        }
        let objective = self.objective(&optimum.x) / self.objective_factor;
        optimum.x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x *= unit);
        let restored = Optimum::new(optimum.x, objective);
        if !self.binaries.is_empty() {
            return PointResult::Optimal(restored);
        }
        let mut multipliers = vec![0.0; row_count];
        for (&(index, factor), dual) in self.sources.iter().zip(&optimum.multipliers) {
            multipliers[index] = dual * factor / self.objective_factor;
        }
        let mut bounds = optimum.bound_multipliers;
        bounds
            .iter_mut()
            .zip(&self.units)
            .for_each(|(dual, unit)| *dual /= unit * self.objective_factor);
        PointResult::Optimal(restored.with_multipliers(multipliers, bounds))
    }

    pub(crate) fn objective(&self, x: &[f64]) -> f64 {
        let terms = self.hessian.chunks_exact(x.len().max(1)).zip(x);
        dot(&self.cost, x) + 0.5 * terms.map(|(row, entry)| entry * dot(row, x)).sum::<f64>()
    }

    /// The rows and their limits with one more for each finite bound, and the variable and the
    /// sign of each of those.
    pub(crate) fn rows_with_bounds(&self) -> (Vec<f64>, Vec<f64>, Vec<(usize, f64)>) {
        let (mut rows, mut limits, mut bounds) = (self.rows.clone(), self.limits.clone(), vec![]);
        for (j, (&lower, &upper)) in self.lower.iter().zip(&self.upper).enumerate() {
            for (sign, limit) in [(1.0, upper), (-1.0, -lower)] {
                if limit.is_finite() {
                    rows.extend((0..self.cost.len()).map(|k| if k == j { sign } else { 0.0 }));
                    limits.push(limit);
                    bounds.push((j, sign));
                }
            }
        }
        (rows, limits, bounds)
    }

    /// The least value of each row: its limit for an equality, and otherwise −∞.
    #[cfg(any(feature = "highs", feature = "cbc"))]
    pub(crate) fn floors(&self) -> Vec<f64> {
        let mut floors = self.limits.clone();
        floors[self.equalities..].fill(f64::NEG_INFINITY);
        floors
    }

    /// Whether the Hessian is positive semidefinite up to rounding. Not every solver checks.
    pub(crate) fn is_convex(&self) -> bool {
        let shift = INDEFINITE * largest(&self.hessian);
        self.hessian.is_empty()
            || is_definite(self.cost.len(), &self.hessian, shift, &mut Vec::new())
    }

    pub(crate) fn without_objective(&self) -> Self {
        Self { hessian: Vec::new(), cost: vec![0.0; self.cost.len()], ..self.clone() }
    }

    /// Settles a solver's "unbounded, if feasible" by letting it solve without an objective.
    pub(crate) fn unbounded_if_feasible(
        &self,
        solver: impl FnOnce(&Self) -> PointResult,
    ) -> PointResult {
        if self.hessian.is_empty() && largest(&self.cost) == 0.0 {
            return failed("the solver took a constant objective for unbounded");
        }
        match solver(&self.without_objective()) {
            PointResult::Optimal(_) => PointResult::Unbounded,
            other => other,
        }
    }
}

/// A matrix in compressed columns: where each column starts, then the rows and values of the
/// entries that are not zero.
pub(crate) fn columns(
    height: usize,
    width: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> (Vec<usize>, Vec<usize>, Vec<f64>) {
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for column in 0..width {
        for row in (0..height).filter(|&row| entry(row, column) != 0.0) {
            rows.push(row);
            values.push(entry(row, column));
        }
        starts.push(rows.len());
    }
    (starts, rows, values)
}

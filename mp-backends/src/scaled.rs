//! A linear or quadratic program in the form that every solver gets: checked, with its equalities
//! first, and with variables, rows and objective of about unit size.
//!
//! Solvers have absolute tolerances, drop tiny coefficients and take huge bounds for none, so
//! without this a model's units would change its answer. All factors are powers of two.

use mp_core::{LinearProgram, Optimum, PointResult};
use mp_polytope::Polytope;

use crate::{dot, failed, is_definite, is_range, largest};

/// Units within this factor of 1 are left alone, since the estimate is no better than that.
const ORDINARY: f64 = 128.0;
/// No unit above 1 may make a term of the objective exceed another by more than this factor.
const SWAMPING: f64 = 1e5;
/// A term below this share of the largest is the rounding of a zero.
const NOISE: f64 = 1e-14;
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
    let solve_in = |units: Vec<f64>| {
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
    };
    let result = solve_in(units(hessian, program));
    if result == PointResult::Unbounded && !hessian.is_empty() {
        // A solver takes a curvature far below the others' for none.
        if let found @ PointResult::Optimal(_) =
            solve_in(units_of_equal_curvature(hessian, program))
        {
            return found;
        }
    }
    result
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

    fn restore(&self, mut optimum: Optimum, row_count: usize) -> PointResult {
        if optimum.x.len() != self.cost.len() || optimum.x.iter().any(|x| !x.is_finite()) {
            return failed("the solver's point is not finite");
        }
        for (j, x) in optimum.x.iter_mut().enumerate() {
            *x = x.clamp(self.lower[j], self.upper[j]);
        }
        self.binaries
            .iter()
            .for_each(|&binary| optimum.x[binary] = optimum.x[binary].round().abs());
        let objective = self.objective(&optimum.x) / self.objective_factor;
        optimum.x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x *= unit);
        let restored = Optimum::new(optimum.x, objective);
        if !self.binaries.is_empty() {
            return PointResult::Optimal(restored);
        }
        let mut multipliers = vec![0.0; row_count];
        for (row, (&(index, factor), &dual)) in
            self.sources.iter().zip(&optimum.multipliers).enumerate()
        {
            let dual = if row < self.equalities { dual } else { dual.max(0.0) };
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

    /// Settles a solver's "unbounded, if feasible" by letting it solve without an objective.
    pub(crate) fn unbounded_if_feasible(
        &self,
        solver: impl FnOnce(&Self) -> PointResult,
    ) -> PointResult {
        if self.hessian.is_empty() && largest(&self.cost) == 0.0 {
            return failed("the solver took a constant objective for unbounded");
        }
        let constant =
            Self { hessian: Vec::new(), cost: vec![0.0; self.cost.len()], ..self.clone() };
        match solver(&constant) {
            PointResult::Optimal(_) => PointResult::Unbounded,
            other => other,
        }
    }
}

/// The power of two that brings `size` into [1, 2).
fn normalising(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT_BITS).recip() } else { 1.0 }
}

/// The distances at which the rows, the bounds and the planes of zero slope cross the axes.
fn units(hessian: &[f64], program: &LinearProgram) -> Vec<f64> {
    let n = program.cost.len();
    let is_ordinary = |offset: f64, slope: f64| {
        offset != 0.0 && (slope.abs() / ORDINARY..=slope.abs() * ORDINARY).contains(&offset.abs())
    };
    let has_ordinary_crossing = |j: usize| {
        is_ordinary(program.lower[j], 1.0)
            || is_ordinary(program.upper[j], 1.0)
            || (0..program.limits.len())
                .any(|i| is_ordinary(program.limits[i], program.rows[i * n + j]))
    };
    if (0..n).all(has_ordinary_crossing) {
        return vec![1.0; n];
    }
    let mut planes =
        Polytope::from_bounds(&program.lower, &program.upper).unwrap_or(Polytope::whole(n));
    let rows = program.rows.chunks_exact(n.max(1)).zip(&program.limits);
    for (normal, &offset) in rows.chain(hessian.chunks_exact(n.max(1)).zip(&program.cost)) {
        planes.push(normal, offset);
    }
    let mut units = planes.natural_units();
    // A huge bound in place of none suggests a huge unit, in which one cost would swamp the others.
    let weight = |j: usize, unit: f64| {
        (program.cost[j] * unit)
            .abs()
            .max(hessian.get(j * (n + 1)).map_or(0.0, |h| h * unit * unit))
    };
    let noise = NOISE * (0..n).map(|j| weight(j, 1.0)).fold(0.0, f64::max);
    let weights = (0..n).filter(|&j| weight(j, 1.0) > noise).map(|j| weight(j, units[j]));
    let heaviest = SWAMPING * weights.fold(f64::INFINITY, f64::min);
    for (j, unit) in units.iter_mut().enumerate() {
        while *unit > 1.0 && weight(j, *unit) > heaviest {
            *unit *= 0.5;
        }
    }
    if units.iter().all(|unit| (ORDINARY.recip()..=ORDINARY).contains(unit)) {
        units.fill(1.0);
    }
    units
}

/// Units in which each curved variable has about the curvature of the most curved one.
fn units_of_equal_curvature(hessian: &[f64], program: &LinearProgram) -> Vec<f64> {
    let mut units = units(hessian, program);
    let roots: Vec<f64> = hessian.iter().step_by(units.len() + 1).map(|h| h.abs().sqrt()).collect();
    let stiffest =
        roots.iter().zip(&units).fold(0.0, |most: f64, (root, unit)| most.max(root * unit));
    for (unit, root) in units.iter_mut().zip(roots).filter(|(_, root)| *root > 0.0) {
        *unit = normalising(root / stiffest);
    }
    units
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

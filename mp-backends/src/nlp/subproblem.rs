//! The quadratic program of one iteration: min ∇fᵀd + ½dᵀHd subject to the linearised constraints,
//! the bounds and a trust box, in scaled variables.
//!
//! The kernel needs a convex H. So an indefinite one first gains ρ Σ aaᵀ over the active normals a,
//! which near a solution changes neither the step nor its quadratic convergence, and only then a
//! multiple of the identity.

use mp_core::NonlinearProgram;
use mp_core::nalgebra::DMatrix;
use mp_polytope::internal::kernel::{Program, Status, Workspace};

use super::iterate::Iterate;
use crate::{dot, is_definite, largest, reset};

/// This share of the model's size is always added to the diagonal, so that of many equally good
/// steps a short one is taken.
const PROXIMAL: f64 = 1e-10;
/// The values of ρ that are tried, as multiples of the Hessian's size.
const STIFFENING: [f64; 3] = [2.0, 50.0, 2e3];
/// The first multiple of the identity that is tried, as a share of the Hessian's size.
const FIRST_SHIFT: f64 = 1e-6;
/// A constraint is near if this share of the variables' sizes reaches it.
const NEAR: f64 = 1e-3;
/// A variable is rescaled if its curvature exceeds the slope by this factor, as next to a pole.
const STIFF: f64 = 1e4;

#[derive(Default)]
pub(super) struct Subproblem {
    /// The step, in the original units.
    pub(super) step: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) bound_multipliers: Vec<f64>,
    /// Whether the step ends on the trust box.
    pub(super) is_cut_short: bool,
    /// dᵀHd for the convex H.
    pub(super) curvature: f64,
    /// Whether the Hessian was indefinite, and whether also along the active constraints.
    pub(super) was_indefinite: bool,
    pub(super) was_shifted: bool,

    workspace: Workspace,
    units: Vec<f64>,
    /// The constraints in the order of the rows, equalities first.
    order: Vec<usize>,
    equalities: usize,
    hessian: Vec<f64>,
    cost: Vec<f64>,
    rows: Vec<f64>,
    limits: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    active: Vec<usize>,
    stiffness: f64,
    /// Σ aaᵀ over the unit normals of `stiffened`, and over the active bounds.
    normals: Vec<f64>,
    stiffened: Vec<usize>,
    trial: Vec<f64>,
    factor: Vec<f64>,
}

impl Subproblem {
    /// Forgets the last program. The `multipliers` and the bounds that `x` lies on give a guess at
    /// the active set.
    pub(super) fn begin(&mut self, program: &dyn NonlinearProgram, x: &[f64], multipliers: &[f64]) {
        let (n, equalities) = (x.len(), program.equalities());
        let m = equalities.len();
        self.order.clear();
        self.order.extend((0..m).filter(|&i| equalities[i]));
        self.equalities = self.order.len();
        self.order.extend((0..m).filter(|&i| !equalities[i]));
        self.active.clear();
        self.active.extend((self.equalities..m).filter(|&row| multipliers[self.order[row]] > 0.0));
        reset(&mut self.bound_multipliers, n, 0.0);
        if !self.active.is_empty() {
            self.active.extend((0..n).filter(|&j| x[j] == program.lower()[j]).map(|j| m + j));
            self.active.extend((0..n).filter(|&j| x[j] == program.upper()[j]).map(|j| m + n + j));
        }
    }

    /// Builds the model at `point` from the Hessian of the Lagrangian.
    pub(super) fn build(&mut self, point: &Iterate, hessian: &[f64]) {
        let n = point.x.len();
        let curvature = |j: usize| (hessian[j * (n + 1)] * point.sizes[j] * point.sizes[j]).abs();
        let stiffest = (0..n).map(curvature).fold(0.0, f64::max);
        let limit = (STIFF * point.size_of(&point.gradient)).max(stiffest / (STIFF * STIFF));
        let unit = |j| {
            point.sizes[j] * if curvature(j) > limit { (limit / curvature(j)).sqrt() } else { 1.0 }
        };
        self.units.clear();
        self.units.extend((0..n).map(unit));

        let units = &self.units;
        self.hessian.clear();
        for (row, unit) in hessian.chunks_exact(n.max(1)).zip(units) {
            self.hessian.extend(row.iter().zip(units).map(|(h, other)| h * unit * other));
        }
        self.cost.clear();
        self.cost.extend(point.gradient.iter().zip(units).map(|(g, unit)| g * unit));
        self.rows.clear();
        for &constraint in &self.order {
            self.rows.extend(point.row(constraint).iter().zip(units).map(|(a, unit)| a * unit));
        }
        self.convexify(point);
    }

    fn convexify(&mut self, point: &Iterate) {
        let n = point.x.len();
        let size = largest(&self.hessian);
        let mut shift = PROXIMAL
            * [size, largest(&self.cost), 1.0].into_iter().find(|&s| s > 1e-280).unwrap_or(1.0);
        (self.stiffness, self.was_shifted) = (0.0, false);
        self.was_indefinite = !is_definite(n, &self.hessian, shift, &mut self.factor);
        if self.was_indefinite {
            self.collect_normals(n);
            let stiffenings = if largest(&self.normals) > 0.0 { &STIFFENING[..] } else { &[] };
            self.was_shifted = !stiffenings.iter().any(|rho| self.stiffen(n, rho * size, shift));
            if self.was_shifted {
                // The largest ρ needs the least shift, but far from the constraints it inflates λ.
                let is_near = |&row: &usize| {
                    let constraint = self.order[row];
                    point.constraints[constraint].abs() <= NEAR * point.row_sizes[constraint]
                };
                let rho = STIFFENING[if self.stiffened.iter().all(is_near) { 2 } else { 1 }];
                shift = FIRST_SHIFT * size;
                while shift.is_finite() && !self.stiffen(n, rho * size, shift) {
                    shift *= 8.0;
                }
                shift *= 1.5;
            }
            std::mem::swap(&mut self.hessian, &mut self.trial);
        }
        self.hessian.iter_mut().step_by(n + 1).for_each(|entry| *entry += shift);
    }

    fn collect_normals(&mut self, n: usize) {
        let m = self.order.len();
        self.stiffened.clear();
        self.stiffened.extend(0..self.equalities);
        self.stiffened
            .extend(self.active.iter().filter(|&&row| (self.equalities..m).contains(&row)));
        self.stiffened.retain(|&row| largest(&self.rows[row * n..][..n]) > 1e-140);
        reset(&mut self.normals, n * n, 0.0);
        for normal in self.stiffened.iter().map(|&row| &self.rows[row * n..][..n]) {
            let weight = dot(normal, normal).recip();
            for (sums, a) in self.normals.chunks_exact_mut(n).zip(normal) {
                sums.iter_mut().zip(normal).for_each(|(sum, b)| *sum += a * b * weight);
            }
        }
        for j in (0..n).filter(|&j| self.bound_multipliers[j] != 0.0) {
            self.normals[j * (n + 1)] += 1.0;
        }
    }

    /// Writes H + ρ Σ aaᵀ into `trial`, and says whether `shift` makes that definite.
    fn stiffen(&mut self, n: usize, rho: f64, shift: f64) -> bool {
        self.stiffness = rho;
        self.trial.clear();
        self.trial.extend(self.hessian.iter().zip(&self.normals).map(|(h, a)| h + rho * a));
        is_definite(n, &self.trial, shift, &mut self.factor)
    }

    /// Solves for the step from `point`, with these values of the constraints.
    pub(super) fn solve(
        &mut self,
        program: &dyn NonlinearProgram,
        point: &Iterate,
        values: impl Fn(usize) -> f64,
        radius: f64,
    ) -> Status {
        self.limits.clear();
        self.limits.extend(self.order.iter().map(|&constraint| -values(constraint)));
        let (n, lower, upper) = (point.x.len(), program.lower(), program.upper());
        let room = |j: usize, bound: f64| {
            let reach = radius * point.sizes[j];
            (bound - point.x[j]).clamp(-reach, reach) / self.units[j]
        };
        self.lower.clear();
        self.lower.extend((0..n).map(|j| room(j, lower[j])));
        self.upper.clear();
        self.upper.extend((0..n).map(|j| room(j, upper[j])));
        let quadratic = Program::quadratic(&self.hessian, &self.cost)
            .rows(&self.rows, &self.limits)
            .equalities(self.equalities)
            .bounds(&self.lower, &self.upper)
            .tolerance(1e-12);
        let mut status = self.workspace.solve(&quadratic.warm(&self.active));
        if status == Status::Failed {
            status = self.workspace.solve(&quadratic.tolerance(1e-10));
        }
        if status == Status::Optimal {
            self.read(program, point, radius);
        }
        status
    }

    fn read(&mut self, program: &dyn NonlinearProgram, point: &Iterate, radius: f64) {
        let (n, scaled) = (point.x.len(), self.workspace.x());
        self.step.clear();
        self.step.extend(scaled.iter().zip(&self.units).map(|(u, unit)| u * unit));
        self.curvature = self
            .hessian
            .chunks_exact(n.max(1))
            .zip(scaled)
            .map(|(row, u)| u * dot(row, scaled))
            .sum();
        reset(&mut self.multipliers, self.order.len(), 0.0);
        for (&constraint, &dual) in self.order.iter().zip(self.workspace.multipliers()) {
            self.multipliers[constraint] = dual;
        }
        self.is_cut_short = false;
        for (j, &dual) in self.workspace.bound_multipliers().iter().enumerate() {
            let gap = if dual > 0.0 { program.upper()[j] } else { program.lower()[j] } - point.x[j];
            let is_bound = dual != 0.0 && gap.abs() <= radius * point.sizes[j];
            self.is_cut_short |= dual != 0.0 && !is_bound;
            self.bound_multipliers[j] = if is_bound { dual / self.units[j] } else { 0.0 };
            if is_bound {
                self.step[j] = gap;
            }
        }
        self.workspace.active().clone_into(&mut self.active);
    }

    /// Writes the multipliers that the step has under the Hessian without ρ.
    pub(super) fn unstiffened_multipliers(&self, multipliers: &mut Vec<f64>) {
        multipliers.clone_from(&self.multipliers);
        let n = self.step.len();
        for &row in self.stiffened.iter().filter(|_| self.was_indefinite) {
            let (normal, dual) = (&self.rows[row * n..][..n], &mut multipliers[self.order[row]]);
            let along: f64 =
                normal.iter().zip(&self.step).zip(&self.units).map(|((a, d), u)| a * d / u).sum();
            let corrected = *dual + self.stiffness * along / dot(normal, normal);
            if row < self.equalities {
                *dual = corrected;
            } else if *dual > 0.0 {
                *dual = corrected.max(0.0);
            }
        }
    }

    /// A direction along the active constraints in which `hessian` clearly curves down.
    pub(super) fn downward_curve(&mut self, point: &Iterate, hessian: &[f64]) -> Option<Vec<f64>> {
        let n = point.x.len();
        // A constraint without a multiplier does not hold the point.
        let (order, multipliers) = (&self.order, &self.multipliers);
        self.active.retain(|&row| order.get(row).is_some_and(|&i| multipliers[i] != 0.0));
        self.build(point, hessian);
        if !self.was_shifted {
            return None;
        }
        let scaled =
            DMatrix::from_fn(n, n, |i, j| hessian[i * n + j] * self.units[i] * self.units[j]);
        let size = scaled.amax();
        let stiffened = scaled + DMatrix::from_row_slice(n, n, &self.normals) * (1e6 * size);
        let eigen = stiffened.try_symmetric_eigen(f64::EPSILON, 1000)?;
        let (lowest, value) = eigen.eigenvalues.argmin();
        let direction = eigen.eigenvectors.column(lowest);
        (value < -1e-5 * size)
            .then(|| direction.iter().zip(&self.units).map(|(v, u)| v * u).collect())
    }
}

//! Pointwise solves at a few parameter values. They find early incumbents, and tell whether a
//! parametric bound is worth its cost and how accurate it must be. They never prune.

use mp_core::internal::lift_absolute_values;
use mp_core::{
    Backend, Cell, CompiledProblem, Error, Expr, LinearProgram, Optimum, PointProgram, PointResult,
    Problem, Result, Solution, Status, Symbol,
};
use mp_polytope::Polytope;
use nalgebra::DMatrix;

use super::model::{Class, Fixings, Model};
use crate::envelope::Site;
use crate::geometry::Space;
use crate::tree::{Territory, expanded, summands};

/// The number of points per dimension of the parameter set, squared, and at most.
const POINTS: usize = 24;
const MOST_POINTS: usize = 256;
/// The relaxations per binary after which a pointwise search keeps what it has.
const DIVE_LENGTH: usize = 6;
/// A relaxed binary this close to 0 or 1 counts as fixed.
const INTEGRAL: f64 = 1e-6;

pub(super) struct Probes<'a> {
    model: &'a Model,
    backend: &'a dyn Backend,
    /// The relaxation, with smooth functions and the model's cost.
    smooth: Problem,
    compiled: CompiledProblem,
    /// In an order of which every beginning is spread evenly.
    points: Vec<Vec<f64>>,
    /// The incumbent's cost at each point.
    costs: Vec<f64>,
}

/// A node's relaxation at one point.
pub(super) struct Reading {
    /// How far it lies above the incumbent: +∞ if it seems infeasible, −∞ if nothing is known.
    pub(super) lead: f64,
    /// The values of the binaries, if it was solved.
    pub(super) binaries: Vec<f64>,
    /// The sum of the sizes of the constraints' multipliers.
    pub(super) price: f64,
}

fn sample(space: &Space) -> Vec<Vec<f64>> {
    let wanted = (POINTS * space.dimension.pow(2)).clamp(1, MOST_POINTS);
    let mut points =
        Site::new(Cell::default(), space).map_or_else(Vec::new, |set| set.spread(wanted));
    for (t, ends) in points.iter_mut().flat_map(|point| point.iter_mut().zip(&space.bounds.0)) {
        *t = t.max(ends[0]).min(ends[1]);
    }
    points
}

impl<'a> Probes<'a> {
    pub(super) fn new(model: &'a Model, space: &Space, backend: &'a dyn Backend) -> Self {
        let plain = model.problem.to_builder().minimize(&model.cost).build();
        let plain = plain.unwrap_or_else(|_| model.problem.clone());
        let smooth = lift_absolute_values(&plain, backend).unwrap_or(plain);
        let (compiled, points) = (CompiledProblem::new(&smooth), sample(space));
        Self { model, backend, smooth, compiled, costs: vec![f64::INFINITY; points.len()], points }
    }

    /// How many points are searched for a first incumbent.
    pub(super) fn seed_count(&self) -> usize {
        let share = if self.model.class == Class::Constant { 2 } else { 5 };
        self.points.len().div_ceil(share)
    }

    /// The cost of a leaf's solution at each point.
    pub(super) fn costs_of(&self, solutions: &[Solution]) -> Vec<f64> {
        let mut costs = vec![f64::INFINITY; self.points.len()];
        for solution in solutions {
            let (mut evaluator, mut x) =
                (solution.evaluator(), vec![0.0; solution.outputs().len()]);
            for (point, cost) in self.points.iter().zip(&mut costs) {
                match evaluator.evaluate_into(point, &mut x) {
                    Status::Optimal => *cost = evaluator.objectives().next().unwrap_or(*cost),
                    Status::Unbounded => *cost = f64::NEG_INFINITY,
                    _ => {}
                }
            }
        }
        costs
    }

    /// Fails if an answer at a probe, or at a corner of a region, leaves a function undefined. A binary
    /// that is fixed at zero takes its whole term out of a leaf, and with it that term's domain.
    pub(super) fn require_defined(&self, solution: &Solution) -> Result<()> {
        let problem = solution.problem();
        let sides = problem.constraints().iter().flat_map(|c| [c.left(), c.right()]);
        let functions = sides.chain([problem.objective()]);
        let terms = functions.filter(|_| self.model.class == Class::Nonlinear).flat_map(summands);
        let is_switched = |term: &Expr| {
            self.model.binaries.iter().any(|&i| term.symbols().contains(&Symbol::Variable(i)))
                && expanded(term, problem.variables().len()).is_none()
        };
        let terms: Vec<_> = terms.filter(is_switched).collect();
        if terms.is_empty() {
            return Ok(());
        }
        let (mut points, set) = (self.points.clone(), problem.parameter_rows().0);
        for region in solution.regions().iter().filter(|region| region.law().is_some()) {
            let rows = [region.cell().rows(), &set].concat();
            let corners = Polytope::from_rows(problem.parameters().len(), rows)?.generators();
            points.extend(corners.vertices().map(<[f64]>::to_vec));
        }
        for point in &points {
            let x = solution.evaluate(point)?.x;
            if let Some(term) = terms.iter().find(|t| !x.is_empty() && t.eval(&x, point).is_nan()) {
                return Err(Error::Model(format!(
                    "`{}` is undefined where a binary switches it off; give its variables bounds within which it is defined",
                    problem.text(term)
                )));
            }
        }
        Ok(())
    }

    pub(super) fn improve(&mut self, costs: &[f64]) {
        self.costs.iter_mut().zip(costs).for_each(|(best, cost)| *best = best.min(*cost));
    }

    fn relaxation(
        &self,
        program: &mut PointProgram<'_>,
        fixings: &[Option<bool>],
        near: Option<&Optimum>,
    ) -> PointResult {
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) =
            self.smooth.variables().iter().map(|v| (v.min(), v.max())).unzip();
        for (&i, value) in self.model.binaries.iter().zip(fixings) {
            if let Some(value) = value {
                (lower[i], upper[i]) = (f64::from(*value), f64::from(*value));
            }
        }
        program.set_bounds(&lower, &upper);
        let start = near.map_or_else(|| vec![0.5; lower.len()], |near| near.x.clone());
        self.backend.solve_nlp(program, &start, near.map(|near| &near.multipliers[..]))
    }

    /// The relaxation under `fixings` at some of the points in `territory`.
    pub(super) fn read(&self, fixings: &[Option<bool>], territory: &Territory) -> Vec<Reading> {
        let inside = (0..self.points.len()).filter(|&k| territory.holds(&self.points[k]));
        let mut near = None;
        let read = |k: usize| {
            let result =
                self.relaxation(&mut self.compiled.at(&self.points[k]), fixings, near.as_ref());
            let PointResult::Optimal(optimum) = result else {
                let sign = if result == PointResult::Infeasible { 1.0 } else { -1.0 };
                return Reading { lead: sign * f64::INFINITY, binaries: Vec::new(), price: 0.0 };
            };
            let optimum = near.insert(optimum);
            Reading {
                lead: optimum.objective - self.costs[k],
                binaries: self.model.binaries.iter().map(|&i| optimum.x[i]).collect(),
                price: optimum.multipliers.iter().map(|multiplier| multiplier.abs()).sum(),
            }
        };
        inside.take(1 + 4 * self.model.problem.parameters().len()).map(read).collect()
    }

    /// An assignment that seems to beat the incumbent at point `k` by more than `margin`.
    pub(super) fn seed(&self, k: usize, margin: f64) -> Option<Vec<bool>> {
        let cutoff = self.costs[k] - margin;
        let best = match self.linear_program(&self.points[k]) {
            Some((hessian, program)) => {
                self.backend
                    .solve_milp(hessian.as_deref(), &program, &self.model.binaries)
                    .optimum()?
                    .x
            }
            None => self.dive(&self.points[k], cutoff)?.x,
        };
        Some(self.model.binaries.iter().map(|&i| best[i] > 0.5).collect())
    }

    /// Depth-first branch-and-bound on local solves, with a limited number of them.
    fn dive(&self, point: &[f64], mut cutoff: f64) -> Option<Optimum> {
        let (binaries, mut program) = (&self.model.binaries, self.compiled.at(point));
        let mut waiting: Vec<(Fixings, Option<Optimum>)> = vec![(vec![None; binaries.len()], None)];
        let mut best = None;
        for _ in 0..DIVE_LENGTH * binaries.len() {
            let Some((fixings, near)) = waiting.pop() else { break };
            let relaxed = self.relaxation(&mut program, &fixings, near.as_ref()).optimum();
            let Some(optimum) = relaxed.filter(|optimum| optimum.objective < cutoff) else {
                continue;
            };
            let distance = |k: &usize| 0.5 - (optimum.x[binaries[*k]] - 0.5).abs();
            let furthest =
                (0..binaries.len()).max_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            if distance(&furthest) <= INTEGRAL {
                (cutoff, best) = (optimum.objective, Some(optimum));
                continue;
            }
            let nearer = optimum.x[binaries[furthest]] > 0.5;
            for value in [!nearer, nearer] {
                let mut child = fixings.clone();
                child[furthest] = Some(value);
                waiting.push((child, Some(optimum.clone())));
            }
        }
        best
    }

    /// The Hessian and the rest of the problem at `point`, if it is an MILP or a convex MIQP.
    fn linear_program(&self, point: &[f64]) -> Option<(Option<Vec<f64>>, LinearProgram)> {
        let (problem, (cost, residuals)) =
            (&self.model.problem, self.model.expanded.split_first()?);
        let count = problem.variables().len();
        let at = |(coefficient, factors): (f64, &[u32])| {
            let (own, given) = factors.split_at(factors.partition_point(|&i| (i as usize) < count));
            let value = given.iter().fold(coefficient, |a, &j| a * point[j as usize - count]);
            (value, own.iter().map(|&i| i as usize).collect::<Vec<_>>())
        };
        let (mut program, mut hessian) =
            (LinearProgram::new(vec![0.0; count]), DMatrix::zeros(count, count));
        for (a, factors) in cost.terms().map(at) {
            match factors[..] {
                [] => {}
                [i] => program.cost[i] += a,
                [i, j] => {
                    hessian[(i, j)] += a;
                    hessian[(j, i)] += a;
                }
                _ => return None,
            }
        }
        for (residual, constraint) in residuals.iter().zip(problem.constraints()) {
            let mut row = vec![0.0; count + 1];
            for (a, factors) in residual.terms().map(at) {
                (factors.len() <= 1)
                    .then(|| row[factors.first().copied().unwrap_or(count)] += a)?;
            }
            let add = if constraint.is_equality() {
                LinearProgram::equal_to
            } else {
                LinearProgram::at_most
            };
            add(&mut program, &row[..count], -row[count]);
        }
        (program.lower, program.upper) =
            problem.variables().iter().map(|v| (v.min(), v.max())).unzip();
        if hessian.norm() == 0.0 {
            return Some((None, program));
        }
        let is_convex = hessian.symmetric_eigenvalues().min() >= -1e-12 * hessian.norm();
        is_convex.then(|| (Some(hessian.as_slice().to_vec()), program))
    }
}

//! Sequential quadratic programming with exact Hessians, a trust box, and a line search on the
//! merit function f + Σ μᵢ · violationᵢ with a second-order correction (Nocedal and Wright, 2006).

use mp_core::{NonlinearProgram, Optimum};
use mp_polytope::internal::kernel::Status;

use super::iterate::Iterate;
use super::subproblem::Subproblem;
use crate::{dot, largest, reset};

const ITERATIONS: usize = 300;
/// The relative residual of the optimality conditions at which the iteration ends.
const ACCURACY: f64 = 1e-11;
/// The infeasibility that is accepted where rounding allows no better.
pub(super) const ACCEPTABLE: f64 = 1e-9;
/// A step below this, in units of the variables' sizes, is the last.
const LAST_STEP: f64 = 1e-9;
/// A step below this changes the merit by no more than its rounding, and is taken untested.
const SHORT_STEP: f64 = 1e-6;
/// So many short steps in a row are as close as rounding lets the iteration come.
const SHORT_STEPS: usize = 8;
const FIRST_RADIUS: f64 = 4.0;
/// Feasible variables beyond this count as unbounded.
const FAR: f64 = 1e20;
/// Armijo's share of the predicted decrease.
const SUFFICIENT: f64 = 1e-4;
/// After this many iterations the penalties only rise, which rules out cycles.
const FREE_PENALTIES: usize = 40;

pub(super) enum End {
    Converged,
    Diverged,
    /// The linearised constraints have no solution in the trust box.
    Inconsistent,
    Stalled(&'static str),
}

#[derive(Default)]
pub(super) struct Sqp {
    pub(super) point: Iterate,
    /// Whether a Hessian has shown that the program is not convex.
    pub(super) met_negative_curvature: bool,
    trial: Iterate,
    model: Subproblem,
    multipliers: Vec<f64>,
    estimates: Vec<f64>,
    penalties: Vec<f64>,
    hessian: Vec<f64>,
    step: Vec<f64>,
    radius: f64,
    /// If so, the Hessian has not yet seen a multiplier of this run.
    is_first_iteration: bool,
}

impl Sqp {
    pub(super) fn run(
        &mut self,
        program: &mut dyn NonlinearProgram,
        start: &[f64],
        multipliers: Option<&[f64]>,
    ) -> End {
        if !self.point.move_to(program, start) {
            return End::Stalled("the functions are undefined at the start");
        }
        self.begin(program, multipliers);
        let mut short_steps = 0;
        for iteration in 0..ITERATIONS {
            self.is_first_iteration = iteration == 0;
            self.update_hessian(program);
            self.model.build(&self.point, &self.hessian);
            self.met_negative_curvature |= self.model.was_indefinite;
            match self.find_step(program) {
                Status::Optimal => {}
                Status::Infeasible => return End::Inconsistent,
                _ => return End::Stalled("a quadratic subproblem could not be solved"),
            }
            let length = self.step_length();
            let is_short = length <= SHORT_STEP && self.model_is_reliable(program);
            short_steps = if is_short { short_steps + 1 } else { 0 };
            let is_last = is_short && (length <= LAST_STEP || short_steps >= SHORT_STEPS);
            if is_last && self.point.is_feasible(program.equalities(), ACCEPTABLE) {
                self.take_last_step(program);
                return End::Converged;
            }
            self.update_penalties(iteration < FREE_PENALTIES);
            let Some(share) = self.search_line(program, is_short) else {
                return End::Stalled("no step lowers the merit function");
            };
            self.accept(share, length);
            if share == 1.0 && self.is_optimal(program) {
                return End::Converged;
            }
            if largest(&self.point.x) > FAR || self.point.objective < -1e200 {
                let is_feasible = self.point.is_feasible(program.equalities(), ACCEPTABLE);
                return if is_feasible {
                    End::Diverged
                } else {
                    End::Stalled("the iterates diverge")
                };
            }
        }
        End::Stalled("the iteration limit was reached")
    }

    pub(super) fn optimum(&self) -> Optimum {
        Optimum::new(self.point.x.clone(), self.point.objective)
            .with_multipliers(self.multipliers.clone(), self.model.bound_multipliers.clone())
    }

    /// After convergence: a direction that shows the point to be a saddle.
    pub(super) fn downward_curve(
        &mut self,
        program: &mut dyn NonlinearProgram,
    ) -> Option<Vec<f64>> {
        if !self.model.was_indefinite && !self.is_first_iteration {
            return None;
        }
        self.update_hessian(program);
        let direction = self.model.downward_curve(&self.point, &self.hessian);
        self.met_negative_curvature |= self.model.was_indefinite;
        direction
    }

    fn begin(&mut self, program: &dyn NonlinearProgram, multipliers: Option<&[f64]>) {
        let equalities = program.equalities();
        reset(&mut self.multipliers, equalities.len(), 0.0);
        for (i, &given) in multipliers.unwrap_or(&[]).iter().enumerate() {
            self.multipliers[i] = if equalities[i] { given } else { given.max(0.0) };
        }
        reset(&mut self.penalties, equalities.len(), 0.0);
        self.radius = FIRST_RADIUS;
        self.model.begin(program, &self.point.x, &self.multipliers);
    }

    fn update_hessian(&mut self, program: &mut dyn NonlinearProgram) {
        self.hessian.resize(self.point.x.len().pow(2), 0.0);
        program.hessian(&self.point.x, 1.0, &self.multipliers, &mut self.hessian);
        // Curvature can be infinite where the slope is not, as for x^1.5 at zero.
        self.hessian.iter_mut().filter(|h| !h.is_finite()).for_each(|h| *h = 0.0);
    }

    fn find_step(&mut self, program: &dyn NonlinearProgram) -> Status {
        let point = &self.point;
        let mut status = self.model.solve(program, point, |i| point.constraints[i], self.radius);
        if status == Status::Infeasible && self.radius < FIRST_RADIUS {
            self.radius = FIRST_RADIUS;
            status = self.model.solve(program, point, |i| point.constraints[i], self.radius);
        }
        if status == Status::Infeasible && point.is_feasible(program.equalities(), ACCEPTABLE) {
            // Dependent constraints can contradict each other by rounding alone.
            let forgiven = |i: usize| {
                if program.equalities()[i] { 0.0 } else { point.constraints[i].min(0.0) }
            };
            status = self.model.solve(program, point, forgiven, self.radius);
        }
        if status == Status::Optimal {
            self.step.clone_from(&self.model.step);
            self.model.unstiffened_multipliers(&mut self.estimates);
        }
        status
    }

    fn step_length(&self) -> f64 {
        self.step
            .iter()
            .zip(&self.point.sizes)
            .fold(0.0, |most, (d, size)| (d / size).abs().max(most))
    }

    /// Whether a short step means a near solution. It does not next to a pole, from which Newton's
    /// method flees in growing steps, nor under a Hessian that stale multipliers have inflated.
    fn model_is_reliable(&self, program: &dyn NonlinearProgram) -> bool {
        let point = &self.point;
        let flees_bound = |(j, &d): (usize, &f64)| {
            let gap = if d > 0.0 {
                point.x[j] - program.lower()[j]
            } else {
                program.upper()[j] - point.x[j]
            };
            let force = (self.hessian[j * (point.x.len() + 1)] * d).abs();
            gap > 0.0 && d.abs() > 0.1 * gap && force > 1e-3 * point.gradient[j].abs()
        };
        let forces = self.estimates.iter().zip(&point.row_sizes).map(|(l, size)| l.abs() * size);
        let is_stale = |(old, new): (&f64, &f64)| old.abs() > 10.0 * new.abs();
        self.model.curvature <= 1e-9 * (1.0 + point.objective.abs() + forces.sum::<f64>())
            && !self.multipliers.iter().zip(&self.estimates).any(is_stale)
            && !self.step.iter().enumerate().any(flees_bound)
    }

    fn take_last_step(&mut self, program: &mut dyn NonlinearProgram) {
        self.multipliers.clone_from(&self.estimates);
        if self.trial.step_to(program, &self.point.x, 1.0, &self.step) {
            // The gradients may be infinite on a bound, and those from before the step will do.
            std::mem::swap(&mut self.point.x, &mut self.trial.x);
            std::mem::swap(&mut self.point.constraints, &mut self.trial.constraints);
            self.point.objective = self.trial.objective;
        }
    }

    /// Powell's rule, with a floor so that no constraint can be violated for free.
    fn update_penalties(&mut self, may_fall: bool) {
        let point = &self.point;
        let slope = point.size_of(&point.gradient).max(self.model.curvature);
        let price = 0.1 * if slope > 0.0 { slope } else { 1.0 };
        for (i, penalty) in self.penalties.iter_mut().enumerate() {
            let size = point.row_sizes[i].max(point.constraints[i].abs());
            let floor = if size > 1e-100 { price / size } else { 0.0 };
            let needed = 1.2 * self.model.multipliers[i].abs() + floor;
            *penalty =
                needed.max(if may_fall { 0.25 * *penalty + 0.75 * needed } else { *penalty });
        }
    }

    fn merit(&self, program: &dyn NonlinearProgram, at: &Iterate) -> f64 {
        at.objective
            + at.violations(program.equalities())
                .zip(&self.penalties)
                .map(|(v, mu)| v * mu)
                .sum::<f64>()
    }

    /// Leaves an acceptable point in `trial`, and gives the share of the step that leads there.
    fn search_line(&mut self, program: &mut dyn NonlinearProgram, is_short: bool) -> Option<f64> {
        let start = self.merit(program, &self.point);
        let slope =
            (dot(&self.point.gradient, &self.step) - (start - self.point.objective)).min(0.0);
        let rounding = 4.0
            * f64::EPSILON
            * (start.abs() + dot(&self.multipliers, &self.point.row_sizes).abs());
        let (mut share, length) = (1.0, self.step_length());
        while share > 0.1 || share * length > 1e-14 {
            let target = if is_short {
                f64::INFINITY
            } else {
                start + SUFFICIENT * share * slope + rounding
            };
            let is_defined = self.trial.step_to(program, &self.point.x, share, &self.step);
            let merit = self.merit(program, &self.trial);
            let is_lower =
                is_defined && (merit <= target || share == 1.0 && self.correct(program, target));
            if is_lower && self.trial.differentiate(program) {
                return Some(share);
            }
            share *= match (is_lower, is_defined) {
                // Stop just short of a bound on which the slope is infinite.
                (true, _) if share == 1.0 => 0.99,
                (false, false) if share == 1.0 => 0.9,
                // The minimum of the parabola through both merits.
                (false, true) => {
                    let vertex = 0.5 * slope * share / (slope * share + start - merit);
                    if vertex > 0.1 { vertex.min(0.5) } else { 0.1 }
                }
                _ => 0.5,
            };
        }
        None
    }

    /// Solves the model again with the constraints' values at the rejected point, since their
    /// curvature alone can make a good step raise the merit.
    fn correct(&mut self, program: &mut dyn NonlinearProgram, target: f64) -> bool {
        let (point, trial, step) = (&self.point, &self.trial, &self.step);
        if trial.violations(program.equalities()).all(|violation| violation == 0.0) {
            return false;
        }
        let bent = |i: usize| trial.constraints[i] - dot(point.row(i), step);
        self.model.solve(program, point, bent, self.radius) == Status::Optimal
            && self.trial.step_to(program, &self.point.x, 1.0, &self.model.step)
            && self.merit(program, &self.trial) <= target
    }

    fn accept(&mut self, share: f64, length: f64) {
        std::mem::swap(&mut self.point, &mut self.trial);
        let weight = share.max(0.25);
        for (multiplier, estimate) in self.multipliers.iter_mut().zip(&self.estimates) {
            *multiplier = (1.0 - weight) * *multiplier + weight * estimate;
        }
        if share < 0.5 {
            self.radius = (4.0 * share * length).clamp(100.0 * SHORT_STEP, self.radius);
        } else if self.model.is_cut_short {
            self.radius *= 4.0;
        }
    }

    /// The optimality conditions after a full step, each relative to the sizes of its own terms.
    fn is_optimal(&self, program: &dyn NonlinearProgram) -> bool {
        let (point, n) = (&self.point, self.point.x.len());
        let slope = point.size_of(&point.gradient);
        let is_tight = |i: usize| point.constraints[i].abs() <= ACCURACY * point.row_sizes[i];
        let is_stationary = |j: usize| {
            let (to_lower, to_upper) =
                (point.x[j] - program.lower()[j], program.upper()[j] - point.x[j]);
            let bound = self.model.bound_multipliers[j];
            let terms = point.column(j).zip(&self.multipliers).map(|(a, l)| a * l);
            let (sum, size) = (terms.chain([point.gradient[j], bound]))
                .fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
            let reach = point.sizes[j].min(to_lower).min(to_upper);
            // Curvature stands in for terms that all vanish, but old multipliers may have inflated it.
            let curvature = (self.hessian[j * (n + 1)].abs() * reach).min(slope / point.sizes[j]);
            sum.abs() <= ACCURACY * (size + curvature)
        };
        point.is_feasible(program.equalities(), ACCURACY)
            && (0..self.multipliers.len()).all(|i| self.multipliers[i] == 0.0 || is_tight(i))
            && (0..n).all(is_stationary)
    }
}

//! The verdict at one parameter value.
//!
//! A pointwise solver has tolerances of its own, so close to a border it may answer for the other
//! side. A difference therefore counts only if it is also there at the points just around.

use mp_core::{Context, Guarantee, PointResult, Result, Settings, Solution, Status};

use super::Fault;
use super::meter::{Meter, ROUNDING, Reading};
use super::reference::Reference;

/// How far those points are, relative to each parameter's size.
const NUDGE: f64 = 1e-6;

/// The same for a status where the matrices move. Beside a pole the variables grow without bound,
/// and a pointwise solver cannot tell that from unbounded or infeasible.
const NUDGE_BESIDE_POLES: f64 = 1e-4;

/// A reference point that violates a constraint by more than this share of its terms refutes no
/// claim of infeasibility.
const WITNESS_ERROR: f64 = 1e-10;

/// The share of the solution's tolerances to which a nonconvex reference is solved.
const REFERENCE_SHARE: f64 = 0.05;

#[derive(Default)]
pub(super) struct Finding {
    pub(super) compared: bool,
    pub(super) gap: f64,
    pub(super) violation: f64,
    pub(super) fault: Option<(Fault, String)>,
}

/// What is said of a point: its status, and if that is optimal its cost.
struct Claim {
    status: Status,
    cost: Reading,
    is_strictly_feasible: bool,
}

impl From<Status> for Claim {
    fn from(status: Status) -> Self {
        Self {
            status,
            cost: Reading { value: f64::NAN, ..Reading::default() },
            is_strictly_feasible: false,
        }
    }
}

pub(super) struct Judge<'a> {
    solution: &'a Solution,
    reference: Reference<'a>,
    meter: Meter<'a>,
    tolerance: f64,
    feasibility: f64,
}

impl<'a> Judge<'a> {
    pub(super) fn new(solution: &'a Solution, context: &Context<'a>) -> Result<Self> {
        let approximate =
            solution.tolerances().filter(|_| solution.guarantee() != Guarantee::Exact);
        let (tolerance, feasibility) = approximate.unwrap_or((0.0, 0.0));
        let settings = Settings::default()
            .with_tolerance((REFERENCE_SHARE * tolerance).max(ROUNDING))?
            .with_feasibility_tolerance(0.01 * ROUNDING)?;
        let reference = Reference::new(solution.problem(), context.nested(settings));
        Ok(Self { solution, reference, meter: Meter::new(solution), tolerance, feasibility })
    }

    pub(super) fn examine(&self, point: &[f64], test_overlap: bool) -> Finding {
        let mut finding = Finding::default();
        if let Some(claim) = self.claim(point, &mut finding)
            && let Some(truth) = self.truth(point)
        {
            let fault = self.compare(&claim, &truth);
            finding.compared = fault.is_none() || !self.is_undecided(&claim, &truth, point);
            if finding.compared {
                finding.gap = (claim.cost.value - truth.cost.value).max(0.0);
                finding.fault = finding.fault.or(fault);
            }
        }
        if test_overlap && finding.fault.is_none() {
            let mut around = self.solution.evaluator().regions_around(point);
            around.retain(|&index| !self.solution.regions()[index].is_thin());
            if let [first, second, ..] = around[..] {
                finding.fault = Some((
                    Fault::Overlap,
                    format!("regions {} and {} overlap", first + 1, second + 1),
                ));
            }
        }
        finding.compared |= finding.fault.is_some();
        finding
    }

    /// Whether the pointwise solver's own tolerances could explain that `truth` differs.
    fn is_undecided(&self, claim: &Claim, truth: &Claim, point: &[f64]) -> bool {
        let beside_poles = claim.status != truth.status && !self.reference.has_constant_matrices();
        let agrees = |near: &Claim| {
            self.compare(claim, near).is_none()
                || (claim.status != truth.status && near.status == claim.status)
        };
        let agrees_within = |step| {
            self.nudged(point, step).filter_map(|near| self.truth(&near)).any(|near| agrees(&near))
        };
        let is_weak_witness = (claim.status, truth.status) == (Status::Infeasible, Status::Optimal)
            && self.feasibility == 0.0
            && !truth.is_strictly_feasible;
        // The solution's answer holds on a thin set, which the point misses by rounding.
        let is_on_thin_set = || {
            let status = |near: Vec<f64>| self.solution.evaluate(&near).map(|answer| answer.status);
            claim.status != truth.status
                && self.nudged(point, NUDGE).any(|near| status(near) == Ok(truth.status))
        };
        is_weak_witness
            || is_on_thin_set()
            || agrees_within(NUDGE)
            || (beside_poles && agrees_within(NUDGE_BESIDE_POLES))
    }

    /// What the solution says at `point`, with the feasibility of its variables noted in `finding`.
    fn claim(&self, point: &[f64], finding: &mut Finding) -> Option<Claim> {
        let answer = self.solution.evaluate(point).ok()?;
        match answer.status {
            Status::Optimal => {}
            Status::Unresolved => return None,
            status => return Some(status.into()),
        }
        let (cost, violated) = self.meter.read(&self.complete(point, answer.x, finding)?, point);
        for (number, Reading { value, rounding, .. }) in violated {
            finding.violation = finding.violation.max(value);
            if value.is_nan() || value > self.feasibility + rounding {
                finding.fault = Some((
                    Fault::Violation,
                    format!("constraint {number} is violated by {value:.3e}"),
                ));
            }
        }
        Some(Claim { cost, ..Status::Optimal.into() })
    }

    /// All variables: where some were dropped, their best values beside the kept ones.
    fn complete(&self, point: &[f64], kept: Vec<f64>, finding: &mut Finding) -> Option<Vec<f64>> {
        let variables = self.solution.problem().variables();
        if kept.len() == variables.len() {
            return Some(kept);
        }
        let pin = |(&index, &value): (&usize, &f64)| {
            let variable = &variables[index];
            let play = 0.1 * ROUNDING * (1.0 + value.abs()) + self.feasibility;
            let play = if variable.is_binary() { 0.0 } else { play };
            (index, variable.min().max(value - play), variable.max().min(value + play))
        };
        let pinned: Vec<_> = self.solution.outputs().iter().zip(&kept).map(pin).collect();
        let result = self.reference.solve(point, &pinned);
        let is_infeasible =
            |near: Vec<f64>| self.reference.solve(&near, &pinned) == PointResult::Infeasible;
        if result == PointResult::Infeasible
            && self.feasibility == 0.0
            && self.nudged(point, NUDGE).all(is_infeasible)
        {
            finding.fault =
                Some((Fault::Violation, "no feasible point has the kept variables' values".into()));
        }
        result.optimum().map(|optimum| optimum.x)
    }

    fn truth(&self, point: &[f64]) -> Option<Claim> {
        match self.reference.solve(point, &[]) {
            PointResult::Optimal(optimum) => {
                let (cost, violated) = self.meter.read(&optimum.x, point);
                let is_strictly_feasible =
                    violated.iter().all(|(_, row)| row.value <= WITNESS_ERROR * row.terms);
                Some(Claim { status: Status::Optimal, cost, is_strictly_feasible })
            }
            PointResult::Infeasible => Some(Status::Infeasible.into()),
            PointResult::Unbounded => Some(Status::Unbounded.into()),
            PointResult::Failed(_) => None,
        }
    }

    fn compare(&self, claim: &Claim, truth: &Claim) -> Option<(Fault, String)> {
        let (said, found, gap) = (claim.status, truth.status, claim.cost.value - truth.cost.value);
        // The cap keeps wild variables from widening their own allowance.
        let rounding = truth.cost.rounding + claim.cost.rounding.min(1e3 * truth.cost.rounding);
        let slack = self.tolerance + rounding + 1e-3 * ROUNDING;
        // A leader can only beat its optimum if a follower's reply is not optimal.
        let too_good = self.solution.problem().levels().len() > 1
            && -gap > slack + 10.0 * self.tolerance + ROUNDING;
        match (said, found) {
            (Status::Optimal, Status::Optimal) if gap.is_nan() || gap > slack => {
                Some((Fault::Gap, format!("the objective is {gap:.3e} worse than the optimum")))
            }
            (Status::Optimal, Status::Optimal) if too_good => Some((
                Fault::Gap,
                format!("the leader's objective is {:.3e} better than its followers allow", -gap),
            )),
            // The variables were tested against the feasibility tolerance, which the reference lacks.
            (Status::Optimal, Status::Infeasible) if self.feasibility > 0.0 => None,
            _ if said == found => None,
            (_, Status::Optimal) => {
                Some((Fault::Hole, format!("the solution says {said}, but there is an optimum")))
            }
            _ => Some((
                Fault::Status,
                format!("the solution says {said}, but the problem is {found}"),
            )),
        }
    }

    fn nudged(&self, point: &[f64], step: f64) -> impl Iterator<Item = Vec<f64>> {
        let scales = self.solution.scales();
        (0..point.len()).flat_map(move |j| {
            [step, -step].map(|step| {
                let mut near = point.to_vec();
                near[j] += step * (scales[j] + point[j].abs().min(100.0 * scales[j]));
                near
            })
        })
    }
}

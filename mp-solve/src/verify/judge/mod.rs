//! The verdict at one parameter value.

mod doubt;

use mp_core::{Context, Guarantee, Law, PointResult, Result, Settings, Solution, Status};

use self::doubt::NUDGE;
use super::Fault;
use super::meter::{Meter, ROUNDING, Reading};
use super::reference::Reference;

/// The share of the solution's tolerances to which a nonconvex reference is solved.
const REFERENCE_SHARE: f64 = 0.05;
/// A row whose terms are below this share of their typical size holds only rounding error.
const IDLE: f64 = 1e-13;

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
    /// The largest violation of a constraint, as a share of its terms.
    bending: f64,
}

impl From<Status> for Claim {
    fn from(status: Status) -> Self {
        Self {
            status,
            cost: Reading { value: f64::NAN, ..Reading::default() },
            bending: f64::INFINITY,
        }
    }
}

pub(super) struct Judge<'a> {
    solution: &'a Solution,
    reference: Reference<'a>,
    meter: Meter<'a>,
    ranges: Vec<(f64, f64)>,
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
        let reference = Reference::new(solution, context.nested(settings));
        Ok(Self {
            solution,
            reference,
            meter: Meter::new(solution),
            ranges: solution.problem().parameter_ranges(),
            tolerance,
            feasibility,
        })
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
            finding.fault = self.overlap(point);
        }
        finding.fault = finding.fault.or_else(|| self.stray_tree(point));
        finding.compared |= finding.fault.is_some();
        finding
    }

    /// Exported code has only the search tree, which most look-ups here never reach.
    fn stray_tree(&self, point: &[f64]) -> Option<(Fault, String)> {
        let mut x = vec![0.0; self.solution.outputs().len()];
        let [usual, found] = [self.solution.evaluator(), self.solution.evaluator().without_walk()]
            .map(|mut evaluator| evaluator.evaluate_into(point, &mut x));
        (usual != found)
            .then(|| (Fault::Status, format!("the search tree says {found}, the regions {usual}")))
    }

    /// What the solution says at `point`, with the feasibility of its variables noted in `finding`.
    fn claim(&self, point: &[f64], finding: &mut Finding) -> Option<Claim> {
        let answer = self.solution.evaluate(point).ok()?;
        match answer.status {
            Status::Optimal => {}
            Status::Unresolved => return None,
            status => return Some(status.into()),
        }
        let errors = self.rounding_of_law(answer.region, point);
        let x = self.complete(point, answer.x, finding)?;
        let (cost, violated) = self.meter.read(&x, &errors, point);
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

    /// What each variable loses when the large terms of a steep affine law cancel, or when its
    /// region's border is rounded.
    fn rounding_of_law(&self, region: Option<usize>, point: &[f64]) -> Vec<f64> {
        let law = region.and_then(|index| self.solution.regions()[index].law());
        let Some(Law::Affine(law)) = law.filter(|_| self.solution.has_whole_laws()) else {
            return Vec::new();
        };
        let sizes = point.iter().zip(self.solution.scales()).map(|(t, scale)| t.abs() + scale);
        let terms = |row: &[f64]| -> f64 {
            row.iter().zip(sizes.clone().chain([1.0])).map(|(a, t)| a.abs() * t).sum()
        };
        law.rows().chunks(point.len() + 1).map(|row| 8.0 * f64::EPSILON * terms(row)).collect()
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
        self.claim_of(self.reference.solve(point, &[]), point)
    }

    fn claim_of(&self, result: PointResult, point: &[f64]) -> Option<Claim> {
        match result {
            PointResult::Optimal(optimum) => {
                let (cost, violated) = self.meter.read(&optimum.x, &[], point);
                // In a row that a binary switches off, a rounded zero is all there is.
                let is_idle = |row: &Reading| row.terms <= IDLE * row.typical;
                let rows = violated.iter().map(|(_, row)| row).filter(|row| !is_idle(row));
                let shares = rows.map(|row| row.value / row.terms);
                let bending = shares.map(|share| if share >= 0.0 { share } else { f64::INFINITY });
                Some(Claim { status: Status::Optimal, cost, bending: bending.fold(0.0, f64::max) })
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
        let levels = self.solution.problem().levels().len();
        let too_good = levels > 1 && -gap > slack + 10.0 * self.tolerance + ROUNDING;
        match (said, found) {
            (Status::Optimal, Status::Optimal) if gap.is_nan() || gap > slack => {
                Some((Fault::Gap, format!("the objective is {gap:.3e} worse than the optimum")))
            }
            (Status::Optimal, Status::Optimal) if too_good => Some((
                Fault::Gap,
                format!("the leader's objective is {:.3e} better than its followers allow", -gap),
            )),
            // The variables were tested against the constraints, and outweigh a solver's word. With
            // levels, they may be feasible and yet no reply of the followers.
            (Status::Optimal, Status::Infeasible)
                if self.feasibility > 0.0 || (levels == 1 && claim.cost.value.is_finite()) =>
            {
                None
            }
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
}

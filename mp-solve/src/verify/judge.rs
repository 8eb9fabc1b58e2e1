//! The verdict at one parameter value.

use mp_core::{
    Context, Guarantee, Level, PointResult, Respect, Result, Settings, Solution, Status, Tape,
    TapePoint,
};

use super::Fault;
use super::reference::Reference;

/// The error allowed for rounding and for the pointwise solver, relative to a function's terms.
const ROUNDING: f64 = 1e-6;

/// How far a parameter is moved, in its scale, to see whether a difference is only the pointwise
/// solver's tolerance at a border.
const NUDGE: f64 = 1e-6;

/// The same for a status where the matrices move. Beside a pole the variables grow without bound,
/// and a pointwise solver cannot tell that from unbounded or infeasible.
const NUDGE_BESIDE_POLES: f64 = 1e-4;

/// The share of the solution's tolerances to which a nonconvex reference is solved.
const REFERENCE_SHARE: f64 = 0.01;

#[derive(Default)]
pub(super) struct Finding {
    pub(super) compared: bool,
    pub(super) gap: f64,
    pub(super) violation: f64,
    pub(super) fault: Option<(Fault, String)>,
}

/// What is known at a point: its status, and if that is optimal the cost and the cost's rounding.
struct Claim {
    status: Status,
    cost: f64,
    rounding: f64,
}

pub(super) struct Judge<'a> {
    solution: &'a Solution,
    reference: Reference<'a>,
    /// The cost, then the residual of each constraint of each level.
    functions: Tape,
    tolerance: f64,
    feasibility: f64,
}

impl<'a> Judge<'a> {
    pub(super) fn new(solution: &'a Solution, context: &Context<'a>) -> Result<Self> {
        let problem = solution.problem();
        let approximate =
            solution.tolerances().filter(|_| solution.guarantee() != Guarantee::Exact);
        let (tolerance, feasibility) = approximate.unwrap_or((0.0, 0.0));
        let settings = Settings::default()
            .with_tolerance((REFERENCE_SHARE * tolerance).max(0.1 * ROUNDING))?
            .with_feasibility_tolerance(0.01 * ROUNDING)?;
        let residuals = problem
            .levels()
            .iter()
            .flat_map(Level::constraints)
            .map(|constraint| constraint.residual());
        let outputs: Vec<_> = std::iter::once(problem.cost()).chain(residuals).collect();
        let functions = Tape::new(&outputs, problem.variables().len(), problem.parameters().len());
        Ok(Self {
            solution,
            reference: Reference::new(problem, context.nested(settings)),
            functions,
            tolerance,
            feasibility,
        })
    }

    pub(super) fn examine(&self, point: &[f64], test_overlap: bool) -> Finding {
        let mut finding = Finding::default();
        let Some(claim) = self.claim(point, &mut finding) else {
            finding.compared = finding.fault.is_some();
            return finding;
        };
        if let Some(truth) = self.truth(point) {
            finding.compared = true;
            let fault = self.compare(&claim, &truth);
            let beside_poles =
                claim.status != truth.status && !self.reference.has_constant_matrices();
            let agrees_nearby = |step| {
                let mut truths = self.nudged(point, step).filter_map(|near| self.truth(&near));
                truths.any(|truth| {
                    self.compare(&claim, &truth).is_none()
                        || (beside_poles && truth.status == claim.status)
                })
            };
            if fault.is_none()
                || !(agrees_nearby(NUDGE) || (beside_poles && agrees_nearby(NUDGE_BESIDE_POLES)))
            {
                finding.gap = (claim.cost - truth.cost).max(0.0);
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
        finding
    }

    /// What the solution says at `point`, with the feasibility of its variables noted in `finding`.
    fn claim(&self, point: &[f64], finding: &mut Finding) -> Option<Claim> {
        let answer = self
            .solution
            .evaluate(point)
            .ok()
            .filter(|answer| answer.status != Status::Unresolved)?;
        if answer.status != Status::Optimal {
            return Some(Claim { status: answer.status, cost: f64::NAN, rounding: 0.0 });
        }
        let x = self.complete(point, answer.x, finding)?;
        let mut functions = self.functions.point();
        functions.set(&x, point);
        let problem = self.solution.problem();
        for (output, constraint) in (1..).zip(problem.levels().iter().flat_map(Level::constraints))
        {
            let residual = functions.value(output);
            let violation = if constraint.is_equality() { residual.abs() } else { residual };
            finding.violation = finding.violation.max(violation);
            if violation.is_nan()
                || (violation > self.feasibility
                    && violation > self.feasibility + self.rounding(&mut functions, output, point))
            {
                finding.fault = Some((
                    Fault::Violation,
                    format!("constraint {output} is violated by {violation:.3e}"),
                ));
            }
        }
        Some(Claim {
            status: Status::Optimal,
            cost: functions.value(0),
            rounding: self.rounding(&mut functions, 0, point),
        })
    }

    /// All variables: where some were dropped, their best values beside the kept ones.
    fn complete(&self, point: &[f64], kept: Vec<f64>, finding: &mut Finding) -> Option<Vec<f64>> {
        let variables = self.solution.problem().variables();
        if kept.len() == variables.len() {
            return Some(kept);
        }
        let pin = |(&index, &value): (&usize, &f64)| {
            let variable = &variables[index];
            let play = if variable.is_binary() {
                0.0
            } else {
                0.1 * ROUNDING * (1.0 + value.abs()) + self.feasibility
            };
            (index, variable.min().max(value - play), variable.max().min(value + play))
        };
        let pinned: Vec<_> = self.solution.outputs().iter().zip(&kept).map(pin).collect();
        match self.reference.solve(point, &pinned) {
            PointResult::Optimal(optimum) => return Some(optimum.x[..variables.len()].to_vec()),
            PointResult::Infeasible
                if self.nudged(point, NUDGE).all(|near| {
                    self.reference.solve(&near, &pinned) == PointResult::Infeasible
                }) && self.feasibility == 0.0 =>
            {
                finding.fault = Some((
                    Fault::Violation,
                    "no feasible point has the kept variables' values".into(),
                ));
            }
            _ => {}
        }
        None
    }

    /// The error that rounding the inputs may cause in an output.
    fn rounding(&self, functions: &mut TapePoint<'_>, output: usize, point: &[f64]) -> f64 {
        let x = functions.variables().to_vec();
        let floor = 0.01 * x.iter().fold(1.0, |largest: f64, x| largest.max(x.abs()));
        let variables = x.iter().map(|x| x.abs() + floor);
        let parameters =
            point.iter().zip(self.solution.scales()).map(|(t, scale)| t.abs() + 0.01 * scale);
        let value = functions.value(output).abs();
        let slopes =
            functions.gradient(output, Respect::Both).iter().zip(variables.chain(parameters));
        ROUNDING
            * (value
                + slopes
                    .map(|(slope, size)| slope.abs() * size)
                    .filter(|term| term.is_finite())
                    .sum::<f64>())
    }

    fn truth(&self, point: &[f64]) -> Option<Claim> {
        let without_cost = |status| Some(Claim { status, cost: f64::NAN, rounding: 0.0 });
        match self.reference.solve(point, &[]) {
            PointResult::Optimal(optimum) => {
                let mut functions = self.functions.point();
                functions.set(&optimum.x[..self.functions.variable_count()], point);
                Some(Claim {
                    status: Status::Optimal,
                    cost: functions.value(0),
                    rounding: self.rounding(&mut functions, 0, point),
                })
            }
            PointResult::Infeasible => without_cost(Status::Infeasible),
            PointResult::Unbounded => without_cost(Status::Unbounded),
            PointResult::Failed(_) => None,
        }
    }

    fn compare(&self, claim: &Claim, truth: &Claim) -> Option<(Fault, String)> {
        let (said, found) = (claim.status, truth.status);
        let (gap, slack) = (
            claim.cost - truth.cost,
            self.tolerance
                + truth.rounding
                + claim.rounding.min(1e3 * truth.rounding)
                + 1e-3 * ROUNDING,
        );
        // A leader can only beat its optimum if a follower's reply is not optimal.
        let too_good =
            self.solution.problem().levels().len() > 1 && -gap > slack + 10.0 * self.tolerance;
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
        let steps = self
            .solution
            .scales()
            .iter()
            .enumerate()
            .flat_map(move |(j, scale)| [(j, step * scale), (j, -step * scale)]);
        steps.map(|(j, step)| {
            let mut near = point.to_vec();
            near[j] += step;
            near
        })
    }
}

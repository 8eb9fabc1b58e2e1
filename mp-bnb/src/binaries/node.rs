//! The work at one node: a bound that cuts its territory down, or the solve of a leaf.

use std::sync::Arc;

use mp_core::{
    Cell, Context, Error, Guarantee, Law, ParametricSolver, Problem, Result, Settings, Solution,
    Stop,
};

use super::forms::{linearised, shifted};
use super::model::{Class, Fixings, Restricted};
use super::probes::Reading;
use super::search::Search;
use crate::envelope::{Site, Value};
use crate::geometry::{Space, dot};
use crate::tree::{Territory, Valuation, Valued, feasible_ranges};

/// A bound is computed if it seems to cut away at least this share of the probed points.
const WORTHWHILE: f64 = 0.3;
/// The shares of a node's lead over the incumbent that the errors of its bound may take: in the
/// objective, through the constraints' violation, and in the fit of its value.
const OBJECTIVE_SHARE: f64 = 0.5;
const VIOLATION_SHARE: f64 = 0.25;
const FIT_SHARE: f64 = 0.1;
/// The most by which a bound loosens the tolerance on the constraints.
const MOST_LOOSENING: f64 = 1e3;
/// A node with parameters in its matrices is bounded if it has this many free binaries, or seems lost.
const FEWEST_FREE: usize = 4;
/// This many samples of an approximate relaxation are enough to choose a binary.
const ENOUGH_SAMPLES: usize = 64;
/// An exact law whose binaries stay this close to 0 or 1 is integral. It allows for rounding and no
/// more, since a big-M row magnifies the rest. A miss costs only a branching.
const INTEGRAL: f64 = 1e-13;

#[derive(Clone)]
pub(super) struct Node {
    pub(super) fixings: Fixings,
    pub(super) territory: Territory,
}

/// What bounding a node found.
#[derive(Default)]
pub(super) struct Verdict {
    /// Where its descendants may still win.
    pub(super) open: Territory,
    /// The assignments at which its relaxation is integral somewhere.
    pub(super) integral: Vec<Vec<bool>>,
    /// The values of the binaries in its relaxation, at points that stay open.
    pub(super) samples: Vec<Vec<f64>>,
    /// The relaxation on each box of its territory, if it was solved.
    pub(super) solutions: Vec<Solution>,
    /// Whether every solver refused it.
    pub(super) refused: bool,
}

/// A solved assignment.
#[derive(Default)]
pub(super) struct Leaf {
    pub(super) pieces: Vec<Valued>,
    pub(super) solutions: Vec<Solution>,
    /// Its cost at each probe.
    pub(super) costs: Vec<f64>,
    pub(super) failure: Option<String>,
}

/// `problem` solved on each box of `territory`, or the limit that ended that.
fn solve_on(
    solver: &dyn ParametricSolver,
    problem: &Problem,
    territory: &Territory,
    context: &Context<'_>,
) -> Result<Result<Vec<Solution>, Stop>> {
    let mut solutions = Vec::new();
    for problem in territory.problems(problem) {
        let solution = solver.solve(&problem?, context)?;
        match solution.stop() {
            Some(stop) if stop != Stop::SizeLimit => return Ok(Err(stop)),
            _ => solutions.push(solution),
        }
    }
    Ok(Ok(solutions))
}

fn is_plainly_infeasible(problem: &Problem) -> bool {
    problem.to_builder().minimize(0).build().is_ok_and(|bare| feasible_ranges(&bare).is_none())
}

/// How much worse than the optimum the laws of `solution` may be.
fn error(solution: &Solution, asked: &Settings) -> f64 {
    match solution.guarantee() {
        Guarantee::Exact => 0.0,
        _ => solution.tolerances().map_or(asked.tolerance(), |(objective, _)| objective),
    }
}

impl Search<'_> {
    /// Cuts the territory of `node` down to where its relaxation beats the incumbent.
    pub(super) fn bound(&self, node: &Node) -> Result<Result<Verdict, Stop>> {
        let free = node.fixings.iter().filter(|value| value.is_none()).count();
        let mut verdict = Verdict { open: node.territory.clone(), ..Verdict::default() };
        if free == 0 && !self.is_approximate {
            return Ok(Ok(verdict));
        }
        let mut settings = self.context.settings().clone();
        let mut hopeless = false;
        if self.model.class != Class::Constant || self.is_approximate {
            let readings = self.probes.read(&node.fixings, &node.territory);
            let is_open = |reading: &&Reading| reading.lead < -self.slack();
            let open = readings.iter().filter(is_open).count();
            verdict.samples = readings.iter().filter(is_open).map(|r| r.binaries.clone()).collect();
            hopeless = open == 0 && !readings.is_empty();
            let worthwhile = (open as f64) <= (1.0 - WORTHWHILE) * readings.len() as f64;
            settings = self.loosened(&readings, hopeless)?;
            let is_finer = settings.tolerance() < 2.0 * self.context.settings().tolerance();
            // Exact comparisons cost more than the few leaves that they could spare.
            let is_too_dear = self.model.class == Class::Moving && !hopeless && free < FEWEST_FREE;
            if !worthwhile || is_too_dear || (free == 0 && is_finer) {
                return Ok(Ok(verdict));
            }
        }
        let Ok(restricted) = self.model.restricted(&node.fixings) else { return Ok(Ok(verdict)) };
        let Some(restricted) = restricted else { return Ok(Ok(Verdict::default())) };
        let context = self.context.nested(settings);
        // A global solve of a relaxation is dear, and pays only if it ends the search below it.
        let globally = free == 0 || (hopeless && free > 1);
        match self.relax(&restricted, &node.territory, globally, &context) {
            None => Ok(Ok(Verdict { refused: true, ..verdict })),
            Some(Err(stop)) if context.interrupted().is_some() => Ok(Err(stop)),
            Some(Err(_)) => Ok(Ok(verdict)),
            // A bound that is only estimated would spoil a proven answer.
            Some(Ok(solutions)) if solutions.iter().any(|s| self.is_weakened_by(s)) => {
                Ok(Ok(verdict))
            }
            Some(Ok(solutions)) => {
                Ok(Ok(self.judge(node, &restricted, solutions, &context).unwrap_or(verdict)))
            }
        }
    }

    /// The tolerances under which a bound still shows what `readings` promise.
    fn loosened(&self, readings: &[Reading], hopeless: bool) -> Result<Settings> {
        let settings = self.context.settings();
        let leads = readings.iter().map(|reading| reading.lead + self.slack());
        let mut leads: Vec<f64> = leads.filter(|lead| lead.is_finite() && *lead > 0.0).collect();
        leads.sort_by(f64::total_cmp);
        let lead = if hopeless {
            leads.first().copied()
        } else {
            leads.get(leads.len() / 2).map(|l| 0.3 * l)
        };
        let is_feasible = readings.iter().all(|reading| reading.lead < f64::INFINITY);
        let lead =
            lead.unwrap_or(if hopeless { MOST_LOOSENING * settings.tolerance() } else { 0.0 });
        let price = readings.iter().map(|reading| reading.price).fold(f64::MIN_POSITIVE, f64::max);
        let feasibility = settings.feasibility_tolerance();
        let violation = if is_feasible { VIOLATION_SHARE * lead / price } else { 0.0 };
        settings
            .clone()
            .with_tolerance(OBJECTIVE_SHARE * lead.max(settings.tolerance()))?
            .with_feasibility_tolerance(violation.clamp(feasibility, MOST_LOOSENING * feasibility))
    }

    /// The first form of the relaxation that a solver takes, solved. Whatever else goes wrong only
    /// leaves the node without a bound.
    fn relax(
        &self,
        node: &Restricted,
        territory: &Territory,
        globally: bool,
        context: &Context<'_>,
    ) -> Option<Result<Vec<Solution>, Stop>> {
        let attempt = |problem: &Problem| {
            self.solvers
                .iter()
                .find_map(|solver| solve_on(*solver, problem, territory, context).ok())
        };
        let is_leaf = node.relaxed.is_empty();
        (shifted(node).as_ref().and_then(attempt))
            .or_else(|| attempt(&node.problem))
            .or_else(|| attempt(&(!is_leaf).then(|| linearised(node))??))
            .or_else(|| {
                solve_on(self.fallback.filter(|_| globally)?, &node.problem, territory, context)
                    .ok()
            })
    }

    fn judge(
        &self,
        node: &Node,
        restricted: &Restricted,
        solutions: Vec<Solution>,
        context: &Context<'_>,
    ) -> Option<Verdict> {
        let (space, form) = (self.incumbent.space(), solutions.first()?.problem());
        let accuracy = FIT_SHARE / OBJECTIVE_SHARE * context.settings().tolerance();
        let mut valuation = Valuation::new(form, accuracy, space);
        let mut verdict = Verdict::default();
        for solution in &solutions {
            let slack = self.slack() - error(solution, context.settings());
            let is_exact = solution.guarantee() == Guarantee::Exact;
            for (site, outcome) in valuation.sites(solution) {
                context.interrupted().is_none().then_some(())?;
                // A part that stays open anyway could only add to the samples.
                let has_enough = !is_exact && verdict.samples.len() >= ENOUGH_SAMPLES;
                if has_enough && verdict.open.covers(&site.bounds) {
                    continue;
                }
                for piece in valuation.values(site, outcome, solution, context).ok()? {
                    self.weigh(
                        &piece,
                        slack - piece.error,
                        solution,
                        node,
                        restricted,
                        &mut verdict,
                    );
                }
            }
        }
        verdict.open = verdict.open.padded_within(&node.territory, space);
        Some(Verdict { solutions, ..verdict })
    }

    /// Adds to `verdict` where a `piece` of a relaxation beats the incumbent by more than `slack`.
    fn weigh(
        &self,
        Valued { site, law, .. }: &Valued,
        slack: f64,
        solution: &Solution,
        node: &Node,
        restricted: &Restricted,
        verdict: &mut Verdict,
    ) {
        let relaxed = law.as_ref().filter(|_| !restricted.relaxed.is_empty());
        let assignment =
            relaxed.and_then(|law| integral(law, site, node, restricted, self.incumbent.space()));
        // Where an exact relaxation is integral, the leaf that it names does all there is to do.
        if assignment.is_some() && solution.guarantee() == Guarantee::Exact {
            return verdict
                .integral
                .extend(assignment.filter(|_| self.incumbent.is_beaten_by(site, slack)));
        }
        let Some(point) = self.incumbent.contest(site, slack, &mut verdict.open) else { return };
        verdict.integral.extend(assignment);
        if let Some(law) = law {
            let mut x = vec![0.0; solution.problem().variables().len()];
            law.eval_into(&point, &mut x);
            let mut sample = vec![0.0; node.fixings.len()];
            restricted.relaxed.iter().for_each(|&(i, binary)| sample[binary] = x[i]);
            verdict.samples.push(sample);
        }
    }

    /// Solves `assignment` on `territory`.
    pub(super) fn leaf(
        &self,
        assignment: &[bool],
        territory: &Territory,
    ) -> Result<Result<Leaf, Stop>> {
        let fixings: Fixings = assignment.iter().copied().map(Some).collect();
        let Some(restricted) = self.model.restricted(&fixings)? else {
            return Ok(Ok(Leaf::default()));
        };
        let (problem, space) = (&restricted.problem, self.incumbent.space());
        let settings = self.context.settings();
        let context = self.context.nested(
            (settings.clone().with_feasibility_tolerance(settings.feasibility_tolerance())?)
                .with_tolerance(self.budget.leaf)?,
        );
        let mut result = Err(Error::Unsupported("there is no method for the nodes".into()));
        for solver in self.solvers.iter().chain(&self.fallback) {
            if matches!(result, Err(Error::Unsupported(_))) {
                result = solve_on(*solver, problem, territory, &context);
            }
        }
        let solutions = match result.map_err(|error| self.model.at(&fixings, error)) {
            Ok(Ok(solutions)) => solutions,
            Ok(Err(stop)) => return Ok(Err(stop)),
            Err(Error::Numerical(failure)) => {
                let sites =
                    territory.boxes().iter().filter_map(|b| Site::new(Cell::new(b.rows()), space));
                let pieces = sites.map(|site| Valued::lawless(site, Value::Unresolved)).collect();
                return Ok(Ok(Leaf { pieces, failure: Some(failure), ..Leaf::default() }));
            }
            // A cost such as x²/(y + z) need not be defined where its binaries allow nothing.
            Err(_) if is_plainly_infeasible(problem) => return Ok(Ok(Leaf::default())),
            Err(error) => return Err(error),
        };
        let mut valuation = Valuation::new(problem, self.budget.fit, space);
        let mut pieces = Vec::new();
        for solution in &solutions {
            pieces.extend(valuation.pieces(solution, &context)?);
        }
        for law in pieces.iter_mut().filter_map(|piece| piece.law.as_mut()) {
            *law = Arc::new(restricted.lift(law));
        }
        if let Some(stop) = context.interrupted() {
            return Ok(Err(stop));
        }
        Ok(Ok(Leaf { pieces, costs: self.probes.costs_of(&solutions), solutions, failure: None }))
    }
}

/// The assignment that `law` gives on all of `site`, if it gives one.
fn integral(
    law: &Law,
    site: &Site,
    node: &Node,
    restricted: &Restricted,
    space: &Space,
) -> Option<Vec<bool>> {
    let mut fixings = node.fixings.clone();
    for &(i, binary) in &restricted.relaxed {
        fixings[binary] = match law {
            Law::Rational(law) => {
                let numerator = law.numerators().nth(i)?;
                (numerator.is_zero() || numerator == law.denominator())
                    .then(|| !numerator.is_zero())
            }
            Law::Affine(law) => {
                let (slopes, constant) =
                    law.rows().chunks_exact(space.count() + 1).nth(i)?.split_at(space.count());
                let value = dot(slopes, &site.chart.origin) + constant[0];
                let drift: f64 =
                    slopes.iter().zip(site.reach(site, space)).map(|(a, r)| (a * r).abs()).sum();
                (drift + (value - value.round()).abs() <= INTEGRAL).then_some(value > 0.5)
            }
        };
        fixings[binary]?;
    }
    fixings.into_iter().collect()
}

//! What the two branch-and-bound methods share: where a node is solved, the values of its solution,
//! and the incumbent that cuts nodes down.

mod fit;
mod pieces;
mod ranges;
mod territory;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mp_core::{
    Borders, Cell, Context, Expr, Law, Node, Outcome, Problem, Region, Result, Solution,
    SolutionBuilder, Status, Stop,
};

pub(crate) use self::pieces::{Valuation, Valued, compose, expanded};
pub(crate) use self::ranges::{feasible_ranges, feasible_space};
pub(crate) use self::territory::Territory;
use crate::envelope::{Envelope, Piece, Rule, Site, Value};
use crate::geometry::{Bounds, Space};
use crate::merge_regions;

/// The nodes solved side by side against one incumbent. It is fixed, so that the search does not
/// depend on the thread count.
pub(crate) const WAVE: usize = 8;
/// The share of the user's tolerance that is spent. The rest is left to rounding.
pub(crate) const SPENT: f64 = 0.99;
/// Beyond this many unresolved boxes, their hull stands for them.
const MOST_UNRESOLVED: usize = 64;
/// How long the last envelope may take after an interrupt.
const GRACE: Duration = Duration::from_secs(1);

/// The best known answers, whose values bound the optimum from above.
pub(crate) struct Incumbent {
    envelope: Envelope<Option<Arc<Law>>>,
}

impl Incumbent {
    pub(crate) fn new(space: Space) -> Self {
        Self { envelope: Envelope::over(space) }
    }

    pub(crate) fn space(&self) -> &Space {
        self.envelope.space()
    }

    pub(crate) fn len(&self) -> usize {
        self.envelope.len()
    }

    /// Adds functions, and keeps those of their pieces that win somewhere.
    pub(crate) fn add(&mut self, functions: Vec<Vec<Valued>>, context: &Context<'_>) {
        let labelled = |pieces: Vec<Valued>| pieces.into_iter().map(|p| (p.site, p.law)).collect();
        self.envelope.add_winners(functions.into_iter().map(labelled).collect(), context);
    }

    /// Whether `site` is anywhere more than `slack` below the incumbent.
    pub(crate) fn is_beaten_by(&self, site: &Site, slack: f64) -> bool {
        self.envelope.spares(site, Rule::Within(slack))
    }

    /// Adds to `open` where `site` is more than `slack` below the incumbent, and gives a point there.
    pub(crate) fn contest(
        &self,
        site: &Site,
        slack: f64,
        open: &mut Territory,
    ) -> Option<Vec<f64>> {
        let mut point = None;
        let _ = self.envelope.enclose(site, Rule::Within(slack), |bounds, near| {
            point.get_or_insert(near);
            if !open.covers(&site.bounds) {
                open.add(bounds());
            }
            if open.covers(&site.bounds) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        point
    }

    /// Completes `solution` with the minimum, in which the `pending` territories are unresolved. The
    /// laws lose all but the variables of `problem`.
    pub(crate) fn finish<'a>(
        mut self,
        solution: SolutionBuilder,
        problem: &Problem,
        pending: impl Iterator<Item = &'a Territory>,
        mut stop: Option<Stop>,
        context: &Context<'_>,
    ) -> Result<Solution> {
        // Each box is a function of its own, since their hull would hide what lies between them.
        let mut unresolved: Vec<Bounds> = Vec::new();
        for bounds in pending.flat_map(Territory::boxes) {
            if !unresolved.iter().any(|larger| larger.covers(bounds)) {
                unresolved.retain(|smaller| !bounds.covers(smaller));
                unresolved.push(bounds.clone());
            }
            if unresolved.len() > MOST_UNRESOLVED {
                unresolved = Vec::from_iter(unresolved.into_iter().reduce(|a, b| a.hull(&b)));
            }
        }
        for bounds in unresolved {
            let site = Site::new(Cell::new(bounds.rows()), self.space());
            self.envelope.add_sites(site.map(|site| (site, None)).into_iter().collect());
        }

        let interrupted = std::sync::OnceLock::new();
        let give_up = || {
            context.interrupted().is_some()
                && interrupted.get_or_init(Instant::now).elapsed() > GRACE
        };
        let (pieces, whole) = self.envelope.minimum_until(&give_up);
        stop = stop.or(context.interrupted().filter(|_| !whole));
        let region = |Piece { cell, value, label: law, thin }: Piece<Option<Arc<Law>>>| {
            let outcome = match (value, law) {
                (Value::Unbounded, _) => Outcome::Unbounded,
                (Value::Unresolved, _) | (_, None) => Outcome::Unresolved,
                (_, Some(law)) => Outcome::Optimal(Arc::unwrap_or_clone(law)),
            };
            Region::new(cell, outcome).with_thin(thin)
        };
        let solution = solution
            .regions(pieces.into_iter().map(region).collect())
            .elsewhere(if whole { Status::Infeasible } else { Status::Unresolved })
            .borders(Borders::BetterSide)
            .scales(self.space().scales.clone())
            .stop(stop)
            .restrict_to(problem)
            .build()?;
        if give_up() { Ok(solution) } else { merge_regions(solution) }
    }
}

/// `name`, lengthened until `problem` does not use it.
pub(crate) fn fresh_name(problem: &Problem, mut name: String) -> String {
    while problem.symbol(&name).is_some() || problem.objectives().iter().any(|(n, _)| *n == name) {
        name.push('_');
    }
    name
}

/// The terms of the outer sums of `expr`, with constant factors multiplied in.
pub(crate) fn summands(expr: &Expr) -> Vec<Expr> {
    let is_number = |factor: &Expr| factor.constant().is_some();
    match expr.node() {
        Node::Sum(terms) => terms.iter().flat_map(summands).collect(),
        Node::Negation(operand) => summands(operand).into_iter().map(|term| -term).collect(),
        Node::Product([factor, rest] | [rest, factor]) if is_number(factor) => {
            summands(rest).into_iter().map(|term| factor * term).collect()
        }
        _ => vec![expr.clone()],
    }
}

/// `expr` without the terms that name no variable, which all answers share.
pub(crate) fn moving_part(expr: &Expr) -> Expr {
    summands(expr).into_iter().filter(Expr::has_variables).sum()
}

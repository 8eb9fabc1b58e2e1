//! One cell's turn: a law is proposed, tried at the vertices and certified, or the cell is cut.

mod proposal;
mod rival;

use std::sync::Arc;

use mp_convexify::internal::Factorable;
use mp_convexify::{Along, Domain, Interval};
use mp_core::{Context, Expr, Optimum, Outcome, Result, Symbol};
use mp_global::internal::Guide;
use mp_global::{Certifier, Finding};
use mp_polytope::Polytope;

use super::anchor::{Anchor, Local};
use super::frame::Frame;
use super::patch::{Patch, Plane};

/// The share of the tolerance that a law may use at a vertex. The rest is room for the proof.
const SAMPLED_GAP: f64 = 0.7;
/// Shares of the feasibility tolerance, which must ascend: where the edge of the feasible set is
/// cut, how far beyond it a cell with a law may reach, and what a fitted and any law may violate.
const EDGE: f64 = 0.25;
const OVERHANG: f64 = 0.6;
const FITTED: f64 = 0.8;
const VIOLATION: f64 = 0.9;
/// How far a constraint that must hold exactly may be violated, by the rounding of a local solve.
const EXACT: f64 = 2e-8;
/// The boxes that a first certificate may split. Each setback doubles them.
const EFFORT: usize = 2000;
/// How many optima a cell tries before it is cut.
const ROUNDS: usize = 5;
/// How many distinct local optima are followed from a cell into its parts.
const SEEDS: usize = 3;
/// One cut in this many halves the longest side, so that every cell shrinks in the end.
const FAIR_TURN: usize = 12;
/// A cell this small against the parameter set, or this deep, is left unresolved.
const SMALLEST: f64 = 1e-9;
const DEEPEST: usize = 400;

pub(super) enum Fate {
    Leaf(Polytope, Outcome),
    /// The parts, of which there are none for a cell outside the parameter set.
    Split(Vec<Patch>),
}

/// What came of one optimum.
enum Trial {
    Done(Outcome),
    /// This one is better at the centre, or is the only one known.
    Replace(Arc<Anchor>),
    /// The cell is to be cut, in the middle if there is no plane. A rival joins the seeds.
    Cut(Option<Plane>, Option<Arc<Anchor>>),
    /// The cell is to be cut along a side of the critical region, whose law stays on one part.
    Critical(Plane),
}

pub(super) struct Refiner<'a> {
    certifier: &'a Certifier,
    frame: &'a Frame,
    local: Local<'a>,
    context: &'a Context<'a>,
    tolerance: f64,
    feasibility: f64,
    /// Whether the constraints are jointly convex and feasible throughout, and so must hold exactly.
    is_exact: bool,
    /// The extent of each parameter, or zero if no term couples it to a variable.
    extents: Vec<f64>,
}

impl<'a> Refiner<'a> {
    pub(super) fn new(
        certifier: &'a Certifier,
        frame: &'a Frame,
        whole: &Patch,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let (local, problem) = (Local::new(Guide::of(certifier), context)?, frame.problem());
        let domain = Domain::of(problem);
        let middle = |v: &mp_core::Variable| Interval::new(v.min(), v.max()).midpoint();
        let start: Vec<f64> = local.problem.variables().iter().map(middle).collect();
        let is_feasible =
            |vertex: &Vec<f64>| local.shortfall(&start, vertex).is_some_and(|s| s.0 <= EXACT);
        let is_exact = !local.guide.curved.is_empty()
            && problem.constraints().iter().all(|c| domain.is_convex_constraint(c, Along::Both))
            && whole.vertices.iter().all(is_feasible);
        let sides = problem.constraints().iter().chain(problem.parameter_set());
        let mut coupled: Vec<Symbol> = sides.flat_map(|c| c.residual().symbols()).collect();
        for j in 0..problem.variables().len() {
            coupled.extend(problem.objective().derivative(Symbol::Variable(j)).symbols());
        }
        let extent =
            |k| if coupled.contains(&Symbol::Parameter(k)) { whole.widths[k] } else { 0.0 };
        Ok(Self {
            extents: (0..whole.widths.len()).map(extent).collect(),
            tolerance: context.settings().tolerance(),
            feasibility: context.settings().feasibility_tolerance(),
            certifier,
            frame,
            local,
            context,
            is_exact,
        })
    }

    pub(super) fn settle(&self, mut patch: Patch) -> Result<Fate> {
        if self.is_outside(&patch) {
            return Ok(Fate::Split(Vec::new()));
        }
        let mut anchor = patch.owner.take().or_else(|| self.best_at_centre(&mut patch));
        let (mut plane, mut rival, mut is_critical) = (None, None, false);
        for _ in (0..ROUNDS).take_while(|_| self.context.interrupted().is_none()) {
            let trial = match &anchor {
                Some(anchor) => self.try_optimum(&mut patch, anchor)?,
                None => self.try_infeasibility(&mut patch)?,
            };
            match trial {
                Trial::Done(outcome) => return Ok(Fate::Leaf(patch.polytope, outcome)),
                Trial::Replace(better) => {
                    rival = anchor.replace(better);
                    continue;
                }
                Trial::Cut(found, other) => (plane, rival) = (found, other.or(rival)),
                Trial::Critical(side) => (plane, is_critical) = (Some(side), true),
            }
            break;
        }
        let mut seeds: Vec<Vec<f64>> = anchor.iter().chain(&rival).map(|a| a.x.clone()).collect();
        seeds.extend(patch.seeds.iter().take(SEEDS - 1).cloned());
        let is_fair_turn = (patch.depth + 1).is_multiple_of(FAIR_TURN);
        let chosen = plane.filter(|_| !is_fair_turn && patch.depth < DEEPEST);
        if let Some([mut inside, mut rest]) = chosen.and_then(|plane| patch.split(&plane, &seeds)) {
            if is_critical {
                (inside.owner, inside.leftovers) = (anchor, patch.leftovers);
                rest.leftovers = patch.leftovers + 1;
            }
            return Ok(Fate::Split(vec![inside, rest]));
        }
        Ok(match self.bisection(&patch).and_then(|plane| patch.split(&plane, &seeds)) {
            Some(parts) => Fate::Split(parts.into()),
            None => Fate::Leaf(patch.polytope, Outcome::Unresolved),
        })
    }

    fn bisection(&self, patch: &Patch) -> Option<Plane> {
        let share =
            |k: usize| if self.extents[k] > 0.0 { patch.widths[k] / self.extents[k] } else { 0.0 };
        let longest = (0..self.extents.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
        (share(longest) > SMALLEST && patch.depth < DEEPEST).then(|| patch.halving(longest))
    }

    /// Whether intervals show that the cell misses a curved parameter set.
    fn is_outside(&self, patch: &Patch) -> bool {
        let (set, p) = (self.certifier.problem().parameter_set(), patch.centre.len());
        if set.is_empty() {
            return false;
        }
        let parameters: Vec<Expr> = (0..p).map(Expr::parameter).collect();
        let sides =
            patch.polytope.rows().map(|r| Expr::dot(r.iter().copied(), &parameters).at_most(r[p]));
        let program =
            Factorable::new(&0.into(), &sides.chain(set.to_vec()).collect::<Vec<_>>(), 0, p);
        let range =
            |k: usize| patch.vertices.iter().fold(Interval::EMPTY, |r, v| r.hull(v[k].into()));
        !program.tighten(&mut program.ranges(&(0..p).map(range).collect::<Vec<_>>()), f64::INFINITY)
    }

    /// The best optimum at the centre: from the seeds, or for the first cell by a global solve.
    /// The other distinct optima become the cell's seeds.
    fn best_at_centre(&self, patch: &mut Patch) -> Option<Arc<Anchor>> {
        let (centre, mut starts) = (&patch.centre, std::mem::take(&mut patch.seeds));
        if patch.depth == 0 {
            // A failure here is met again by the certificate, which reports it.
            let minimum =
                mp_global::minimise(self.certifier.problem(), centre, self.context).ok()?;
            starts.extend(minimum.best().map(|best| best.x.clone()));
        }
        let mut optima: Vec<Optimum> =
            starts.iter().filter_map(|start| self.local.descend(start, centre)).collect();
        optima.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        optima
            .dedup_by(|worse, better| worse.objective - better.objective <= 1e-4 * self.tolerance);
        let mut optima = optima.into_iter().take(SEEDS);
        let best = self.local.anchor(optima.next()?, centre);
        patch.seeds.extend(optima.map(|optimum| optimum.x));
        Some(best)
    }

    fn effort(patch: &Patch) -> usize {
        EFFORT << patch.setbacks.min(10)
    }

    fn try_infeasibility(&self, patch: &mut Patch) -> Result<Trial> {
        Ok(match self.certifier.refute(&patch.polytope, Self::effort(patch), self.context)? {
            Finding::Proven => Trial::Done(Outcome::Infeasible),
            Finding::Better { parameters, x } => {
                let witness = self.witness(patch, &parameters, x);
                Trial::Replace(self.moved_to_centre(patch, &witness).unwrap_or(witness))
            }
            _ => {
                patch.setbacks += 1;
                Trial::Cut(None, None)
            }
        })
    }

    fn try_optimum(&self, patch: &mut Patch, anchor: &Arc<Anchor>) -> Result<Trial> {
        let (law, fallback) = match self.propose(patch, anchor) {
            Ok(proposal) => proposal,
            Err(trial) => return Ok(trial),
        };
        let cleared = |law| self.local.clear_of_edges(law, &patch.vertices, self.frame.origins());
        let law = cleared(law);
        let (law, sampled) = match self.sample(patch, &law) {
            Some((gap, _)) if let Some(refitted) = self.refit(patch, anchor, &law, gap) => {
                (refitted, None)
            }
            sampled => (law, sampled),
        };
        let finding = match sampled {
            Some((_, finding)) => finding,
            None => {
                self.certifier.certify(&patch.polytope, &law, Self::effort(patch), self.context)?
            }
        };
        Ok(match finding {
            Finding::Proven => Trial::Done(Outcome::Optimal(law.into())),
            Finding::Better { parameters, x } => {
                self.weigh(patch, (anchor, &law), self.witness(patch, &parameters, x), fallback)
            }
            Finding::Violated { parameters } => Trial::Cut(
                fallback.or_else(|| self.against_violation(patch, anchor, &parameters)),
                None,
            ),
            _ => {
                patch.setbacks += 1;
                Trial::Cut(None, None)
            }
        })
    }
}

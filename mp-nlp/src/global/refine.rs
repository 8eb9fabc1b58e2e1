//! One cell's turn: a law is proposed, tried at the vertices and certified, or the cell is cut.

use std::sync::Arc;

use mp_convexify::{Along, Domain, Factorable, Interval};
use mp_core::{AffineLaw, Context, Expr, Optimum, Outcome, Result, Symbol};
use mp_global::{Certifier, Finding};
use mp_polytope::Polytope;

use super::anchor::{Anchor, Local, follow};
use super::cut;
use super::fit::fit;
use super::patch::{Patch, Plane, between};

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
/// A side of a critical region that takes less than this share off a cell is avoided if possible.
const SHAVING: f64 = 0.03;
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
        whole: &Patch,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let (local, problem) = (Local::new(certifier, context)?, certifier.problem());
        let domain = Domain::of(problem);
        let start: Vec<f64> = domain.variables().iter().map(|range| range.midpoint()).collect();
        let is_feasible =
            |vertex: &Vec<f64>| local.shortfall(&start, vertex).is_some_and(|s| s.0 <= EXACT);
        let is_exact = !local.nonlinear.is_empty()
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
        let finding = match self.sample(patch, &law) {
            Some(finding) => finding,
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

    /// A law that keeps the restrictions at the vertices, with the cut to make if it was fitted
    /// and fails; or why there is none.
    fn propose(&self, patch: &Patch, anchor: &Anchor) -> Result<(AffineLaw, Option<Plane>), Trial> {
        let local = &self.local;
        let (allowed, fitted) = match self.is_exact {
            true => (EXACT.min(self.feasibility), 0.0),
            false => (VIOLATION * self.feasibility, FITTED * self.feasibility),
        };
        let violation = |law: &AffineLaw, vertex: &[f64]| match local.assess_law(law, vertex) {
            (f64::INFINITY, ..) => f64::INFINITY,
            (_, violation, _) => violation,
        };
        let worst_vertex = |law: &AffineLaw| {
            let all = patch.vertices.iter().map(|vertex| (violation(law, vertex), vertex));
            all.filter(|worst| worst.0 > allowed)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|worst| worst.1)
        };
        let keeps_rows = |law: &AffineLaw| local.broken_rows(law, &patch.vertices).is_empty();
        let worst = worst_vertex(&anchor.law);
        if worst.is_none() && keeps_rows(&anchor.law) {
            return Ok((anchor.law.clone(), None));
        }
        let side = cut::critical_side(local, patch, &anchor.law, &patch.vertices);
        // Critical regions alone would nibble for ever at a corner where a law touches a bound.
        let is_patient = patch.leftovers < 2 && local.nonlinear.is_empty();
        if let Some(side) = side.clone().filter(|s| is_patient && patch.share_beyond(s) > SHAVING) {
            return Err(Trial::Critical(side));
        }
        if worst.is_some() && !self.is_exact {
            let shortfalls = patch
                .vertices
                .iter()
                .filter_map(|vertex| Some((local.shortfall(&anchor.x, vertex)?.0, vertex)));
            let beyond = shortfalls.filter(|shortfall| shortfall.0 > OVERHANG * self.feasibility);
            if let Some((_, vertex)) = beyond.max_by(|a, b| a.0.total_cmp(&b.0)) {
                return Err(Trial::Cut(
                    cut::edge(local, anchor, vertex, EDGE * self.feasibility),
                    None,
                ));
            }
        }
        let fallback = side.clone().or_else(|| self.against_violation(patch, anchor, worst?));
        match fit(local, patch, anchor, fitted)
            .filter(|law| keeps_rows(law) && worst_vertex(law).is_none())
        {
            Some(law) => Ok((law, fallback)),
            None => Err(side.map_or(Trial::Cut(fallback, None), Trial::Critical)),
        }
    }

    /// The cut against the worst nonlinear constraint of the first-order law at `worst`: along it
    /// if it becomes active, and otherwise across its curvature.
    fn against_violation(&self, patch: &Patch, anchor: &Anchor, worst: &[f64]) -> Option<Plane> {
        let (_, violation, constraint) = self.local.assess_law(&anchor.law, worst);
        let residual = |point: &[f64]| self.local.along(constraint + 1, &anchor.law, point);
        (violation > 0.0).then_some(())?;
        let is_slack = residual(&anchor.parameters) < -self.feasibility;
        let side = is_slack.then(|| cut::tangent(patch, [&anchor.parameters, worst], &residual));
        side.flatten().or_else(|| {
            let guess = cut::across(patch, worst, &residual);
            if is_slack {
                guess
            } else {
                cut::most_effective(patch, guess, &self.local.drift(anchor, self.feasibility))
            }
        })
    }

    /// The vertex at which a local solve beats `law` most, if that is by too much.
    fn sample(&self, patch: &mut Patch, law: &AffineLaw) -> Option<Finding> {
        let mut worst = (SAMPLED_GAP * self.tolerance, None);
        for vertex in &patch.vertices {
            let mut known =
                patch.samples.iter().find(|s| patch.is_same_point(&s.0, vertex)).cloned();
            let cost = self.local.assess_law(law, vertex).0;
            if known.as_ref().is_none_or(|known| known.2 > cost + self.tolerance)
                && let Some(found) = self.local.descend(&follow(law, vertex), vertex)
            {
                known = Some(Arc::new((vertex.clone(), found.x, found.objective)));
                patch.samples.splice(..0, known.clone());
            }
            if let Some(known) = known.filter(|known| cost - known.2 > worst.0) {
                worst = (cost - known.2, Some(known));
            }
        }
        worst.1.map(|sample| Finding::Better { parameters: sample.0.clone(), x: sample.1.clone() })
    }

    /// A good point with a law. Vertices lie on borders, where a law may belong to the neighbour,
    /// so it is taken from just inside the cell if the same optimum is found there.
    fn witness(&self, patch: &Patch, parameters: &[f64], x: Vec<f64>) -> Arc<Anchor> {
        let (cost, inside) =
            (self.local.assess(&x, parameters).0, between(parameters, &patch.centre, 1e-3));
        let is_as_good = |reached: f64| reached <= cost + 0.1 * self.tolerance;
        if let Some(optimum) = self.local.descend(&x, &inside) {
            let near = self.local.anchor(optimum, &inside);
            if is_as_good(self.local.assess_law(&near.law, parameters).0) {
                return near;
            }
        }
        let optimum =
            self.local.descend(&x, parameters).filter(|found| is_as_good(found.objective));
        self.local.anchor(optimum.unwrap_or_else(|| Optimum::new(x, cost)), parameters)
    }

    fn moved_to_centre(&self, patch: &Patch, anchor: &Anchor) -> Option<Arc<Anchor>> {
        let optimum = self.local.descend(&follow(&anchor.law, &patch.centre), &patch.centre)?;
        Some(self.local.anchor(optimum, &patch.centre))
    }

    /// Decides between an anchor, whose `law` on the cell has failed, and a `rival` that beats it.
    fn weigh(
        &self,
        patch: &Patch,
        (anchor, law): (&Anchor, &AffineLaw),
        rival: Arc<Anchor>,
        fallback: Option<Plane>,
    ) -> Trial {
        let (local, centre) = (&self.local, &patch.centre);
        let lead = |law: &AffineLaw, point: &[f64]| {
            local.along(0, law, point) - local.along(0, &rival.law, point)
        };
        let smooth = || {
            let error = |point: &[f64]| lead(&anchor.law, point);
            fallback.clone().or_else(|| cut::across(patch, &rival.parameters, &error))
        };
        if cut::share_a_branch(anchor, &rival) {
            return Trial::Cut(smooth(), None);
        }
        let reached = match anchor.parameters == *centre {
            true => anchor.cost - 0.01 * self.tolerance,
            false => local.assess_law(law, centre).0 - SAMPLED_GAP * self.tolerance,
        };
        if let Some(better) = self.moved_to_centre(patch, &rival).filter(|m| m.cost < reached) {
            return Trial::Replace(better);
        }
        if !local.nonlinear.is_empty()
            && local.assess(&rival.x, centre).0 < reached
            && let Some((shortfall, _)) = local.shortfall(&rival.x, centre)
            && shortfall > EXACT
        {
            // The rival's branch ends before the centre, so the value jumps.
            if shortfall <= OVERHANG * self.feasibility {
                return Trial::Replace(rival);
            }
            return Trial::Cut(
                cut::edge(local, &rival, centre, EDGE * self.feasibility),
                Some(rival),
            );
        }
        let ends = [&centre[..], &rival.parameters];
        // Far from the rival its law means little, so the tie nearest to it is sought.
        let shares = (0..7).rev().map(|halvings| 0.5f64.powi(halvings));
        let lost = shares.map(|s| between(ends[1], centre, s)).find(|at| lead(law, at) < 0.0);
        let tie = lost.and_then(|at| cut::tangent(patch, [&at, ends[1]], &|at| lead(law, at)));
        let curved = cut::curved_side(local, patch, &rival, centre, self.feasibility);
        let side = cut::critical_side(local, patch, &rival.law, std::slice::from_ref(centre));
        // Of the two borders, the one nearer to the rival ends its reign.
        let nearness =
            |plane: &Plane| plane.excess(ends[1]) / (plane.excess(ends[1]) - plane.excess(ends[0]));
        let border = [tie, side, curved]
            .into_iter()
            .flatten()
            .min_by(|a, b| nearness(a).total_cmp(&nearness(b)));
        Trial::Cut(border.or_else(smooth), Some(rival.clone()))
    }
}

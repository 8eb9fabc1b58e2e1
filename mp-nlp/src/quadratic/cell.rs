//! The work on one cell: a solve at its centre, the exact solution of the quadratic model there, and
//! the proof of each of that model's regions.

use mp_core::{Context, Law, Optimum, Outcome, ParametricSolver, PointResult, Region, Settings};
use mp_lp::ActiveSet;
use mp_polytope::Polytope;

use super::elastic::{Candidate, Elastic};
use super::proof::{Claim, Edge, Prover};
use super::split::{self, Doubt};
use crate::kkt::Kkt;

/// How often the penalty is doubled at one centre.
const DOUBLINGS: usize = 48;
/// How often for an objective that seems unbounded. Many more would drown it in rounding.
const UNBOUNDED_DOUBLINGS: usize = 24;
/// A slack above this share of the feasibility tolerance calls for a proof of infeasibility. The
/// margin on each side leaves room for the model's error, so refinement ends at a curved edge.
const EDGE: f64 = 0.5;
/// The share of that tolerance which a low penalty may add to the slack. A higher one than needed
/// makes the law steep at a curved edge, and the cells there tiny.
const LENIENCE: f64 = 0.3;
/// After this many generations whose centre defeats the solver or the certificate, a cell is given up.
const SETBACKS: usize = 6;

#[derive(Clone)]
pub(super) struct Task {
    pub(super) set: Polytope,
    start: Option<Optimum>,
    penalty: f64,
    setbacks: usize,
}

impl Task {
    pub(super) fn new(set: Polytope) -> Self {
        Self { set, start: None, penalty: 1.0, setbacks: 0 }
    }

    pub(super) fn unresolved(&self) -> Region {
        Region::new(self.set.to_cell(), Outcome::Unresolved)
    }
}

pub(super) enum Step {
    Done(Vec<Region>),
    Split([Task; 2]),
    GivenUp(Region, String),
}

#[derive(Clone)]
pub(super) struct Worker<'a> {
    pub(super) elastic: &'a Elastic,
    pub(super) prover: Prover<'a>,
    pub(super) context: &'a Context<'a>,
    /// The width of the whole set along each axis.
    pub(super) scales: &'a [f64],
}

impl Worker<'_> {
    pub(super) fn work(&mut self, mut task: Task) -> Step {
        let corners = task.set.generators();
        let Some(centre) = split::centre(&corners) else {
            return Step::GivenUp(task.unresolved(), "a cell was too thin to work on".into());
        };
        let (doubt, reason) = match self.solve_at(&centre, &mut task) {
            Ok((optimum, penalty)) => {
                match self.cover(&task.set, &[&centre[..], &[penalty]].concat(), &optimum) {
                    Ok(regions) => return Step::Done(regions),
                    Err(doubt) => {
                        (doubt, "no law could be certified, however small the cell".into())
                    }
                }
            }
            Err(reason) => {
                task.setbacks += 1;
                (Doubt::default(), reason)
            }
        };
        let Some((normal, offset)) =
            split::cut(&corners, self.scales, &doubt).filter(|_| task.setbacks < SETBACKS)
        else {
            return Step::GivenUp(task.unresolved(), reason);
        };
        Step::Split([1.0, -1.0].map(|sign| {
            let mut half = task.clone();
            half.set.push(&normal.iter().map(|a| sign * a).collect::<Vec<_>>(), sign * offset);
            half.set = half.set.reduced().unwrap_or(half.set);
            half
        }))
    }

    /// An optimum of the elastic program that is proven accurate or infeasible at `centre` itself,
    /// and the penalty for its model.
    fn solve_at(&mut self, centre: &[f64], task: &mut Task) -> Result<(Optimum, f64), String> {
        let lenience = LENIENCE * self.context.settings().feasibility_tolerance();
        let slack = |optimum: &Optimum| optimum.x[optimum.x.len() - 1];
        let (mut penalty, mut least) = (0.5 * task.penalty, None);
        for doubling in 0..DOUBLINGS {
            penalty *= 2.0;
            let Some(optimum) = self.solve_elastic(centre, penalty, task.start.as_ref())? else {
                if doubling >= UNBOUNDED_DOUBLINGS {
                    return Err("the objective seems to be unbounded".into());
                }
                continue;
            };
            task.start = Some(optimum.clone());
            task.penalty = (0.25 * penalty).max(1.0);
            if slack(&optimum) > lenience && least.is_none() {
                let found =
                    self.elastic.least_violation(self.context.backend(), centre, &optimum.x);
                least = Some(found.as_ref().map_or(0.0, slack));
            }
            if slack(&optimum) > lenience + least.unwrap_or(0.0) {
                continue;
            }
            let law = self.elastic.constant(&optimum, centre.len());
            let claim = if slack(&optimum) > 2.0 * lenience {
                Claim::Infeasible(&optimum.x)
            } else {
                Claim::Accurate(&law)
            };
            if !self.prover.holds_at(claim, centre) {
                return Err(
                    "nothing could be proven even at one point; bounds on the variables may help"
                        .into(),
                );
            }
            // While the slack is zero, a higher penalty leaves the optimum where it is.
            let is_feasible = slack(&optimum) == 0.0;
            return Ok((optimum, if is_feasible { 2.0 * penalty } else { penalty }));
        }
        Err("no penalty was high enough to make the constraints hold".into())
    }

    /// `None` if the program seems unbounded, for which the penalty may be to blame.
    fn solve_elastic(
        &self,
        centre: &[f64],
        penalty: f64,
        near: Option<&Optimum>,
    ) -> Result<Option<Optimum>, String> {
        let mut program = self.elastic.compiled.at(&[centre, &[penalty]].concat());
        let origin = vec![0.0; self.elastic.compiled.tape().variable_count()];
        let (start, multipliers) =
            near.map_or((&origin, None), |old| (&old.x, Some(&old.multipliers[..])));
        match self.context.backend().solve_nlp(&mut program, start, multipliers) {
            PointResult::Optimal(optimum) => Ok(Some(optimum)),
            PointResult::Unbounded => Ok(None),
            PointResult::Infeasible => Err("a pointwise solve found no feasible point".into()),
            PointResult::Failed(reason) => Err(format!("a pointwise solve failed: {reason}")),
        }
    }

    /// The regions with a law. The rest of `set` is proven infeasible.
    fn cover(
        &mut self,
        set: &Polytope,
        parameters: &[f64],
        optimum: &Optimum,
    ) -> Result<Vec<Region>, Doubt> {
        let mut kkt = Kkt::new(&self.elastic.compiled);
        let solution = Elastic::model(&mut kkt, parameters, optimum, set)
            .and_then(|model| {
                ActiveSet::new().solve(&model, &self.context.nested(Settings::default()))
            })
            .ok()
            .filter(|solution| solution.is_complete() && !solution.regions().is_empty())
            .ok_or(Doubt::default())?;
        let (mut regions, mut parts) = (Vec::new(), Vec::new());
        for region in solution.regions() {
            let Some(Law::Affine(law)) = region.law() else { return Err(Doubt::default()) };
            let law = self.elastic.candidate(&kkt, law, set.dimension());
            let part = Polytope::from_cell(set.dimension(), region.cell())
                .map_err(|_| Doubt::default())?;
            let blame = |edge| Doubt::new(edge, &law.x, kkt.sizes.as_slice());
            if let Some(part) =
                self.feasible_part(&law, set.intersection(&part), &optimum.x).map_err(blame)?
            {
                regions
                    .push(Region::optimal(part.to_cell(), law.law()).with_thin(region.is_thin()));
            }
            parts.push(part);
        }
        // The model is feasible everywhere, but rounding may defeat its solve beside a root.
        (is_covered(set, &parts) == Ok(true)).then_some(regions).ok_or(Doubt::default())
    }

    /// The part of a region on which its law is accurate, if the rest is infeasible.
    fn feasible_part(
        &mut self,
        law: &Candidate,
        mut part: Polytope,
        start: &[f64],
    ) -> Result<Option<Polytope>, Edge> {
        let (constant, slope) = law.slack.split_last().ok_or(Edge::new())?;
        let room = EDGE * self.context.settings().feasibility_tolerance() - constant;
        let mut beyond = part.clone();
        beyond.push(&slope.iter().map(|k| -k).collect::<Vec<_>>(), -room);
        self.prover.prove(Claim::Infeasible(start), &beyond)?;
        part.push(slope, room);
        self.prover.prove(Claim::Accurate(law), &part)?;
        let is_empty = part.generators().vertices().len() == 0;
        Ok((!is_empty).then(|| part.reduced().unwrap_or(part)))
    }
}

/// Whether `parts` leave nothing of `set` that has its dimension.
fn is_covered(set: &Polytope, parts: &[Polytope]) -> mp_core::Result<bool> {
    let span = |set: &Polytope| set.affine_hull().map(|hull| hull.map(|hull| hull.dimension()));
    let (whole, mut rest) = (span(set)?, vec![set.clone()]);
    for part in parts {
        for piece in std::mem::take(&mut rest) {
            for left in piece.difference(part)? {
                rest.extend((span(&left)? == whole).then_some(left));
            }
        }
    }
    Ok(rest.is_empty())
}

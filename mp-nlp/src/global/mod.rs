//! The `sensitivity` method for nonconvex programs (after Kassa and Kassa, 2014).
//!
//! Each cell takes the first-order law of the best optimum at its centre. The certificate accepts
//! it, or finds a better point. The cell is then cut by one hyperplane: a side of the critical
//! region, the tie between two minima, the end of a branch, or across the growth of the error.

mod anchor;
mod cut;
mod fit;
mod frame;
mod patch;
mod refine;

use mp_core::{
    Context, Error, Guarantee, Outcome, ParametricSolver, Problem, Region, Result, Solution,
    Status, Stop,
};
use mp_global::Certifier;
use rayon::prelude::*;

use frame::Frame;
use patch::Patch;
use refine::{Fate, Refiner};

const NAME: &str = "sensitivity";
/// The cells of one parallel wave. It is fixed, so that limits do not depend on the thread count.
const WAVE: usize = 64;
/// The most cells, finished and waiting, that a solve may hold.
const MOST_CELLS: usize = 500_000;

/// Solves any continuous program to a certified global tolerance, with affine laws on polytopes.
///
/// The parameters must be bounded, and so must each variable that enters nonlinearly, unless the
/// constraints or the objective's level sets bound it.
///
/// ```
/// use mp_backends::Embedded;
/// use mp_core::{Context, Guarantee, ParametricSolver, Problem, Settings};
/// use mp_nlp::Sensitivity;
///
/// // The minimiser jumps from one well to the other at t = 0.
/// let mut model = Problem::builder();
/// let (x, t) = (model.variable("x", ..), model.parameter("t", -1.0..=1.0));
/// let problem = model.minimize((x.pow(2) - 1).pow(2) + t * &x).build()?;
///
/// let context = Context::new(&Embedded, Settings::default());
/// let solution = Sensitivity::new().solve(&problem, &context)?;
/// assert_eq!(solution.guarantee(), Guarantee::Certified);
/// assert!(solution.evaluate(&[-0.01])?.x[0] > 0.9 && solution.evaluate(&[0.01])?.x[0] < -0.9);
/// # Ok::<(), mp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Sensitivity;

impl Sensitivity {
    /// The method.
    pub fn new() -> Self {
        Self
    }
}

impl ParametricSolver for Sensitivity {
    fn name(&self) -> &str {
        NAME
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let _span = tracing::info_span!("sensitivity").entered();
        problem.require_continuous(NAME)?;
        let settings = context.settings();
        let solution = Solution::builder(problem, NAME, Guarantee::Certified)
            .tolerances(settings.tolerance(), settings.feasibility_tolerance())
            .elsewhere(Status::Infeasible);
        let Some(frame) = Frame::new(problem, context.backend())? else { return solution.build() };
        // A refusal quotes a function, which should be in the user's own parameters.
        let certifier = Certifier::new(frame.problem(), context)
            .map_err(|refusal| Certifier::new(problem, context).err().unwrap_or(refusal))?;
        let (leaves, stop) = match Patch::whole(frame.polytope()) {
            _ if frame.problem().parameters().is_empty() => solve_point(&frame, context)?,
            Some(whole) => refine(whole, &certifier, &frame, context)?,
            None => return Err(Error::Numerical("the parameter set has no vertices".into())),
        };
        let is_stuck = stop.is_none() && leaves.iter().any(|leaf| leaf.1 == Outcome::Unresolved);
        let kept = leaves.into_iter().filter(|leaf| leaf.1 != Outcome::Infeasible);
        let regions: Vec<Region> =
            kept.map(|(cell, outcome)| frame.region(&cell, outcome)).collect();
        let solution = solution.regions(regions).scales(frame.scales()).stop(stop);
        match is_stuck {
            true => {
                solution.note("some cells became too small to split before they were certified")
            }
            false => solution,
        }
        .build()
    }
}

/// The cells with their outcomes, and the limit that ended the solve.
type Leaves = (Vec<(mp_polytope::Polytope, Outcome)>, Option<Stop>);

fn refine(
    whole: Patch,
    certifier: &Certifier,
    frame: &Frame,
    context: &Context<'_>,
) -> Result<Leaves> {
    let refiner = Refiner::new(certifier, frame, &whole, context)?;
    let (mut waiting, mut leaves, mut laws, mut stop) = (vec![whole], Vec::new(), 0, None);
    while !waiting.is_empty() && stop.is_none() {
        let room = context.settings().max_regions().map_or(WAVE, |most| (most - laws).min(WAVE));
        let wave = waiting.split_off(waiting.len().saturating_sub(room));
        let fates: Vec<Result<Fate>> = wave.into_par_iter().map(|p| refiner.settle(p)).collect();
        for fate in fates {
            match fate? {
                Fate::Leaf(cell, outcome) => {
                    laws += usize::from(matches!(outcome, Outcome::Optimal(_)));
                    leaves.push((cell, outcome));
                }
                Fate::Split(parts) => waiting.extend(parts),
            }
        }
        let is_full = leaves.len() + waiting.len() > MOST_CELLS;
        stop = context.checkpoint(laws, waiting.len()).or(is_full.then_some(Stop::SizeLimit));
    }
    leaves.extend(waiting.into_iter().map(|patch| (patch.polytope, Outcome::Unresolved)));
    let is_complete = leaves.iter().all(|leaf| leaf.1 != Outcome::Unresolved);
    Ok((leaves, stop.filter(|_| !is_complete)))
}

/// Solves a problem whose parameters have only one value, or that has none.
fn solve_point(frame: &Frame, context: &Context<'_>) -> Result<Leaves> {
    let minimum = mp_global::minimise(frame.problem(), &[], context)?;
    let (outcome, stop) = match minimum.best() {
        _ if !minimum.is_proven() => {
            (Outcome::Unresolved, context.interrupted().or(Some(Stop::SizeLimit)))
        }
        Some(best) => (Outcome::Optimal(mp_core::AffineLaw::new(best.x.clone()).into()), None),
        None => (Outcome::Infeasible, None),
    };
    Ok((vec![(frame.polytope().clone(), outcome)], stop))
}

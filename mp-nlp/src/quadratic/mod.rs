//! The `quadratic` method (Pangia, 2023, section 4.3.1): replace the program on a cell by its
//! quadratic model at the centre, solve that exactly, and halve the cell unless every law is proven.

mod cell;
mod elastic;
mod proof;
mod split;

use std::collections::VecDeque;

use mp_convexify::{Domain, Interval};
use mp_core::{
    Context, Error, Guarantee, ParametricSolver, Problem, Result, Solution, SolutionBuilder,
    Status, Stop,
};
use mp_global::ConvexCertifier;
use mp_polytope::Polytope;
use rayon::prelude::*;

use cell::{Step, Task, Worker};
use elastic::{Elastic, linearly_feasible};
use proof::Prover;

/// The cells worked on between two looks at the limits. It is fixed, so that a partial solution does
/// not depend on the number of threads.
const WAVE: usize = 256;
/// The most regions and waiting cells, which bounds the memory.
const MOST_CELLS: usize = 1_000_000;
/// A width below this share of a parameter's magnitude is the rounding of none.
const FLAT: f64 = 1e-10;

/// Quadratic approximation, certified, for programs convex in the variables on a bounded polytope of
/// parameters. Its regions follow the changes of the active set, and its laws are affine.
///
/// ```
/// use mp_backends::Embedded;
/// use mp_core::{Context, Guarantee, ParametricSolver, Problem, Settings};
///
/// let mut model = Problem::builder();
/// let (x, t) = (model.variable("x", 0.0..=5.0), model.parameter("t", 0.5..=3.0));
/// let problem = model.minimize(x.exp() - t * &x).build()?;
///
/// let context = Context::new(&Embedded, Settings::default().with_tolerance(1e-6)?);
/// let solution = mp_nlp::Quadratic::new().solve(&problem, &context)?;
/// assert_eq!(solution.guarantee(), Guarantee::Certified);
/// assert!((solution.evaluate(&[2.0])?.x[0] - 2f64.ln()).abs() < 1e-3);
/// # Ok::<(), mp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Quadratic;

impl Quadratic {
    /// The method.
    pub fn new() -> Self {
        Self
    }
}

impl ParametricSolver for Quadratic {
    fn name(&self) -> &str {
        "quadratic"
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let _span = tracing::info_span!("quadratic").entered();
        problem.require_continuous(self.name())?;
        let settings = context.settings();
        let start = |problem: &Problem| {
            Solution::builder(problem, self.name(), Guarantee::Certified)
                .tolerances(settings.tolerance(), settings.feasibility_tolerance())
                .elsewhere(Status::Infeasible)
        };
        let set = Polytope::parameter_set(problem)?;
        let Some(domain) = domain(problem, &set)? else { return start(problem).build() };
        let certifier = ConvexCertifier::new(problem, &domain, context.backend())?;
        let smooth = certifier.program().clone();
        let set = linearly_feasible(&smooth, &set)?;
        let Some((lower, upper)) = set.bounding_box()? else { return start(problem).build() };
        let widths = lower.iter().zip(&upper).zip(domain.parameters());
        let scale = |((l, u), side): ((&f64, &f64), &Interval)| {
            [u - l, side.width(), 1.0]
                .into_iter()
                .find(|&width| width > FLAT * side.magnitude())
                .unwrap_or(1.0)
        };
        let scales: Vec<f64> = widths.map(scale).collect();
        let elastic = &Elastic::new(&smooth)?;
        let mut worker = Worker {
            elastic,
            prover: Prover { certifier, elastic, context },
            context,
            scales: &scales,
        };
        refine(&mut worker, set, start(&smooth)).scales(scales).restrict_to(problem).build()
    }
}

/// The variables' bounds and the parameter set, or `None` if that is empty.
fn domain(problem: &Problem, set: &Polytope) -> Result<Option<Domain>> {
    let Some((lower, upper)) = set.bounding_box()? else { return Ok(None) };
    let sides: Vec<Interval> =
        lower.iter().zip(&upper).map(|(&l, &u)| Interval::new(l, u)).collect();
    if let Some(open) = sides.iter().position(|side| !side.is_bounded()) {
        let name = problem.parameters()[open].name();
        return Err(Error::Unsupported(format!(
            "`quadratic` needs bounded parameters, and `{name}` is unbounded"
        )));
    }
    let domain = Domain::new(Domain::of(problem).variables().to_vec(), sides);
    Ok(Some(domain.with_vertices(set.generators().vertices())))
}

/// Works through the cells, the largest first.
fn refine(worker: &mut Worker, set: Polytope, mut solution: SolutionBuilder) -> SolutionBuilder {
    let (mut regions, mut waiting, mut models) = (Vec::new(), VecDeque::from([Task::new(set)]), 0);
    while !waiting.is_empty() {
        let is_full = regions.len() + waiting.len() > MOST_CELLS;
        let stop = worker.context.checkpoint(regions.len(), waiting.len());
        if let Some(stop) = stop.or(is_full.then_some(Stop::SizeLimit)) {
            solution = solution.stop(Some(stop));
            break;
        }
        let mut wave: Vec<Task> = waiting.drain(..waiting.len().min(WAVE)).collect();
        models += wave.len();
        // The tables that one cell makes the worker build are shared by its clones from then on.
        let last = wave.pop().map(|task| worker.work(task));
        let steps = wave.into_par_iter().map_init(|| worker.clone(), Worker::work);
        for step in steps.collect::<Vec<_>>().into_iter().chain(last) {
            match step {
                Step::Done(found) => regions.extend(found),
                Step::Split(halves) => waiting.extend(halves),
                Step::GivenUp(region, reason) => {
                    regions.push(region);
                    solution = solution.note(format!("a part is unresolved: {reason}"));
                }
            }
        }
    }
    regions.extend(waiting.iter().map(Task::unresolved));
    solution.regions(regions).statistic("quadratic models", models as f64)
}

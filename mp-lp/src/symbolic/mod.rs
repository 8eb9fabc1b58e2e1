//! Exact solutions of LPs and convex QPs with parameters anywhere in their data.
//!
//! The candidates are those of Charitopoulos, Papageorgiou and Dua (2017), found by fraction-free
//! pivoting rather than by a Gröbner basis, and only where they may be optimal. The stages:
//!
//! 1. `domain`, `expand`, `program`, `convexity`: the problem in exact standard form.
//! 2. `tableau`, `bases`: its KKT system, and the candidate of each basis.
//! 3. `patch`, `criss_cross`, `cover`: bases that are proven to cover the parameter set.
//! 4. `piece`, `regions`: their laws and tidy regions.

mod bases;
mod candidates;
mod convexity;
mod cover;
mod criss_cross;
mod domain;
mod expand;
mod patch;
mod piece;
mod program;
mod regions;
mod tableau;

use std::fmt;

use mp_algebra::Interval;
use mp_core::internal::lift_absolute_values;
use mp_core::{
    Context, Error, Guarantee, Outcome, ParametricSolver, Problem, RationalLaw, Result, Solution,
    Status, Stop,
};
use rayon::prelude::*;

use self::bases::Bases;
use self::cover::Cover;
use self::domain::Domain;
use self::patch::Patch;
use self::program::{Program, Recovery};
use self::regions::{Draft, Map};

const NAME: &str = "symbolic";

/// The exact method for LPs and convex QPs whose costs, Hessian, matrix and right-hand side are
/// polynomials in the parameters. Laws are fractions of polynomials, and regions are sign conditions.
///
/// ```
/// use mp_backends::Embedded;
/// use mp_core::{Context, ParametricSolver, Problem, Settings, Status};
/// use mp_lp::Symbolic;
///
/// let mut model = Problem::builder();
/// let (x, t) = (model.variable("x", 0.0..), model.parameter("t", ..));
/// let problem = model.maximize(&x).subject_to((&t * &x).at_most(1)).build()?;
///
/// let backend = Embedded;
/// let solution = Symbolic::new().solve(&problem, &Context::new(&backend, Settings::default()))?;
/// assert_eq!(solution.evaluate(&[4.0])?.x, [0.25]);
/// assert_eq!(solution.evaluate(&[0.0])?.status, Status::Unbounded);
/// # Ok::<(), mp_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Symbolic {
    all_candidates: bool,
}

impl Symbolic {
    /// The method with its default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to list all [`candidates`](Self::candidates) in the solution's notes.
    pub fn all_candidates(self, all_candidates: bool) -> Self {
        Self { all_candidates }
    }

    /// Every solution of the stationarity and complementarity equations that is determined for
    /// almost all parameter values, whether or not it is ever feasible or optimal. There are up to
    /// as many as active sets, so reaching a limit is an error. The variables that stand for
    /// absolute values come after the problem's own.
    pub fn candidates(problem: &Problem, context: &Context<'_>) -> Result<Vec<RationalLaw>> {
        let listed =
            Standard::new(problem, context)?.and_then(|standard| standard.candidates(context));
        listed.map_err(|stop| Error::Numerical(format!("{stop} ended the list of candidates")))
    }
}

impl ParametricSolver for Symbolic {
    fn name(&self) -> &str {
        NAME
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let standard = match Standard::new(problem, context)? {
            Ok(standard) => standard,
            Err(stop) => {
                return Solution::builder(problem, NAME, Guarantee::Exact).stop(Some(stop)).build();
            }
        };
        let mut map = standard.solve(context);
        map.limit(context.settings().max_regions());
        let mut solution = Solution::builder(&standard.problem, NAME, Guarantee::Exact)
            .statistic("bases", map.bases as f64);
        if !standard.domain.has_interior && standard.domain.set().is_empty() == Some(true) {
            solution = solution.note("the parameter set is empty");
        }
        if map.undecided > 0 {
            let count = map.undecided;
            solution = solution.note(format!(
                "{count} of the regions listed as thin may be empty, or have an interior"
            ));
        }
        if self.all_candidates {
            solution = match standard.candidates(context) {
                Ok(laws) => {
                    let lines = laws.iter().zip(1..).map(|(law, k)| {
                        format!("candidate {k}: {}", candidates::describe(law, problem))
                    });
                    solution
                        .statistic("candidates", laws.len() as f64)
                        .note(lines.collect::<Vec<_>>().join("\n"))
                }
                Err(stop) => solution.note(format!("{stop} ended the list of candidates")),
            };
        }
        solution
            .regions(map.regions)
            .elsewhere(map.elsewhere)
            .stop(map.stop)
            .restrict_to(problem)
            .build()
    }
}

fn refusal(need: fmt::Arguments<'_>) -> Error {
    Error::Unsupported(format!("`{NAME}` needs {need}"))
}

/// A problem that the method fits.
struct Standard {
    /// The problem with its absolute values lifted.
    problem: Problem,
    domain: Domain,
    program: Program,
    recovery: Recovery,
}

impl Standard {
    /// Refuses a problem that does not fit, or is stopped before it knows.
    fn new(problem: &Problem, context: &Context<'_>) -> Result<Result<Self, Stop>> {
        problem.require_continuous(NAME)?;
        let problem =
            lift_absolute_values(problem, context.backend()).unwrap_or_else(|| problem.clone());
        let read = Domain::new(&problem, context)
            .and_then(|domain| Ok((program::standardise(&problem, &domain, context)?, domain)));
        let ((program, recovery), domain) = match (read, context.interrupted()) {
            (Err(_), Some(stop)) => return Ok(Err(stop)),
            (read, _) => read?,
        };
        let need = "a cost that is convex in the variables for all parameter values";
        match (convexity::is_convex(&program, &domain, context), context.interrupted()) {
            (Some(true), _) => Ok(Ok(Self { problem, domain, program, recovery })),
            (Some(false), _) => Err(refusal(format_args!("{need}, and this one is not"))),
            (None, None) => {
                Err(refusal(format_args!("{need}, and found no proof that this one is")))
            }
            (None, Some(stop)) => Ok(Err(stop)),
        }
    }

    fn candidates(&self, context: &Context<'_>) -> Result<Vec<RationalLaw>, Stop> {
        candidates::enumerate(
            &mut Bases::new(&self.program, &self.domain, context)?,
            &self.recovery,
        )
    }

    fn solve(&self, context: &Context<'_>) -> Map {
        let mut map = Map {
            regions: Vec::new(),
            elsewhere: Status::Unresolved,
            stop: None,
            undecided: 0,
            bases: 0,
        };
        let elsewhere =
            self.optimal(&mut map, context).and_then(|cover| match cover.failing.bounds {
                Some(bounds) if cover.descends => self.unbounded(&bounds, &mut map, context),
                _ => Ok(Status::Infeasible),
            });
        Map { elsewhere: elsewhere.unwrap_or(Status::Unresolved), stop: elsewhere.err(), ..map }
    }

    /// Adds the regions that have an optimum.
    fn optimal(&self, map: &mut Map, context: &Context<'_>) -> Result<Cover, Stop> {
        let (mut bases, mut cover) =
            (Bases::new(&self.program, &self.domain, context)?, Cover::default());
        let checkpoint = |found, waiting| context.checkpoint(found, waiting);
        let covered = cover.extend(&mut bases, self.patch(&self.domain.bounds), checkpoint);
        cover.pieces.retain(|piece| covered.is_ok() || piece.extent.witnessed);
        let law = |k: usize| Outcome::Optimal(cover.pieces[k].law(&bases, &self.recovery).into());
        map.bases = bases.count();
        let tidied = map.add(self.drafts(&cover, &bases), law, &self.domain, context);
        covered.and(tidied).map(|()| cover)
    }

    /// Splits the values without an optimum, which lie within `bounds`, and gives the status of those
    /// left in no region. The program is unbounded where it has both a feasible point and a ray of
    /// descent, and each of those is the optimum of an LP that is covered in the same way.
    fn unbounded(
        &self,
        bounds: &[Interval],
        map: &mut Map,
        context: &Context<'_>,
    ) -> Result<Status, Stop> {
        let covered = |program: Program| {
            let (mut bases, mut cover) =
                (Bases::new(&program, &self.domain, context)?, Cover::default());
            cover.extend(&mut bases, self.patch(bounds), |_, _| context.interrupted())?;
            Ok((self.drafts(&cover, &bases), cover.failing.bounds.is_none()))
        };
        let (points, always_feasible) = covered(self.program.feasibility())?;
        if always_feasible {
            return Ok(Status::Unbounded);
        }
        let (rays, _) = covered(self.program.descent())?;
        let drafts = regions::intersections(points, rays, &self.domain, context);
        map.add(drafts, |_| Outcome::Unbounded, &self.domain, context).map(|()| Status::Infeasible)
    }

    fn patch(&self, bounds: &[Interval]) -> Patch {
        Patch { bounds: bounds.to_vec(), conditions: self.domain.conditions.clone() }
    }

    fn drafts(&self, cover: &Cover, bases: &Bases<'_>) -> Vec<Draft> {
        let draft = |piece: &piece::Piece| Draft {
            conditions: piece.conditions(bases, &self.domain),
            extent: piece.extent.clone(),
        };
        cover.pieces.par_iter().map(draft).collect()
    }
}

//! Which solver gets a problem: scalarization, then levels, then binaries, then a method.

use mp_approx::{Asm, BasmBom, BasmLem, Simplex, Subgradient};
use mp_bnb::{Binaries, Relaxation};
use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution, Stop};
use mp_lp::{ActiveSet, Symbolic};
use mp_multilevel::Multilevel;
use mp_nlp::{Quadratic, Sensitivity};

use crate::Method;

/// What `auto` tries, from the strongest guarantee to the most general method.
const AUTO: &[Method] =
    &[Method::ActiveSet, Method::Symbolic, Method::Simplex, Method::Sensitivity];

/// The same for a level with parameters, since a rational law cannot be put into another level.
const AFFINE_LAWS: &[Method] = &[Method::ActiveSet, Method::Simplex, Method::Sensitivity];

/// A method with the options that only some methods read. It solves every class of problem.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice {
    pub(crate) method: Method,
    pub(crate) hessian_bound: Option<f64>,
    pub(crate) all_candidates: bool,
}

impl Choice {
    fn by(&self, method: Method) -> Self {
        Self { method, ..*self }
    }

    /// The first result that is not a refusal, or else the refusal of the last method.
    fn first_that_fits(
        &self,
        methods: &[Method],
        problem: &Problem,
        context: &Context<'_>,
    ) -> Result<Solution> {
        let mut result = Err(Error::Unsupported(String::new()));
        for &method in methods {
            if matches!(result, Err(Error::Unsupported(_))) {
                result = self.by(method).solve(problem, context);
            }
        }
        result
    }

    fn solve_automatically(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let solution = self.first_that_fits(AUTO, problem, context)?;
        // An exact answer that outgrows the memory may still have a small approximation.
        if solution.method() == Method::Symbolic.name() && solution.stop() == Some(Stop::SizeLimit)
        {
            return Ok(self.by(Method::Simplex).solve(problem, context).unwrap_or(solution));
        }
        Ok(solution)
    }

    fn solve_continuous(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let no_bound = || {
            Error::Setting(
                "`basm-lem` needs a bound on the optimal value's Hessian: set --hessian-bound"
                    .into(),
            )
        };
        let solver: &dyn ParametricSolver = match self.method {
            Method::Auto => return self.solve_automatically(problem, context),
            Method::ActiveSet => &ActiveSet::new(),
            Method::Symbolic => &Symbolic::new().all_candidates(self.all_candidates),
            Method::Simplex => &Simplex::new(),
            Method::Asm => &Asm::new(),
            Method::BasmLem => &BasmLem::new(self.hessian_bound.ok_or_else(no_bound)?)?,
            Method::BasmBom => &BasmBom::new(),
            Method::Quadratic => &Quadratic::new(),
            Method::Subgradient => &Subgradient::new(),
            Method::Sensitivity => &Sensitivity::new(),
            Method::Relaxation => &Relaxation::new(),
        };
        solver.solve(problem, context)
    }
}

impl ParametricSolver for Choice {
    fn name(&self) -> &str {
        self.method.name()
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if problem.scalarization().is_some() {
            // The payoff table gets the best method, so that the user's choice changes no range.
            return self.solve(
                &mp_multiobjective::scalarize(problem, &Self::default(), context)?,
                context,
            );
        }
        let (has_levels, has_binaries) =
            (problem.levels().len() > 1, !problem.binaries().is_empty());
        match self.method {
            Method::Auto if has_levels => {
                Multilevel::new(&AutoInLevels(*self)).solve(problem, context)
            }
            _ if has_levels => Multilevel::new(self).for_every_leader(true).solve(problem, context),
            Method::Auto if has_binaries => Binaries::automatic(self).solve(problem, context),
            _ if has_binaries => Binaries::new(self).solve(problem, context),
            _ => self.solve_continuous(problem, context),
        }
    }
}

/// `auto` for the programs within a multilevel problem.
struct AutoInLevels(Choice);

impl ParametricSolver for AutoInLevels {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if problem.parameters().is_empty() {
            return self.0.solve(problem, context);
        }
        self.0.first_that_fits(AFFINE_LAWS, problem, context)
    }
}

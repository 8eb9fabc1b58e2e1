//! Hands a problem with several levels or objectives to its crate.

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution};
use mp_multilevel::Multilevel;

use super::{Choice, Method};

/// `auto` without the symbolic method, whose rational laws cannot be put into another level.
struct AffineLaws(Choice);

impl ParametricSolver for AffineLaws {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if problem.parameters().is_empty() {
            return self.0.solve(problem, context);
        }
        let by = |method| Choice { method, ..self.0 }.solve(problem, context);
        [Method::Simplex, Method::Sensitivity].into_iter().fold(
            by(Method::ActiveSet),
            |result, next| match result {
                Err(Error::Unsupported(_)) => by(next),
                result => result,
            },
        )
    }
}

pub(super) fn solve(problem: &Problem, choice: &Choice, context: &Context<'_>) -> Result<Solution> {
    match choice.method {
        Method::Auto => Multilevel::new(&AffineLaws(*choice)).solve(problem, context),
        _ => Multilevel::new(choice).for_every_leader(true).solve(problem, context),
    }
}

/// The payoff table is solved by the best method, so that the user's choice changes no range.
pub(super) fn scalarize(problem: &Problem, context: &Context<'_>) -> Result<Problem> {
    mp_multiobjective::scalarize(problem, &Choice::default(), context)
}

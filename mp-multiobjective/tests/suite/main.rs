//! Scalarizations, payoff tables and Pareto fronts against closed forms.

mod fronts;
mod ranges;
mod scalarizations;

use mp_core::{Context, ParametricSolver, Problem, ProblemBuilder, Result, Settings, Solution};
use mp_lp::ActiveSet;

fn in_context<T>(work: impl FnOnce(&Context<'_>) -> T) -> T {
    work(&Context::new(&mp_backends::Embedded, Settings::default()))
}

fn scalarized(model: &ProblemBuilder) -> Result<Problem> {
    in_context(|context| mp_multiobjective::scalarize(&model.build()?, &ActiveSet::new(), context))
}

fn solved(model: &ProblemBuilder) -> Solution {
    in_context(|context| ActiveSet::new().solve(&scalarized(model).unwrap(), context)).unwrap()
}

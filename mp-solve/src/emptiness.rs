//! Refusing a parameter set that holds no value, which is a mistake in the model.

use mp_core::{
    Context, Error, Expr, Guarantee, ParametricSolver, PointResult, Problem, Result, Status, Symbol,
};

use crate::choice::Choice;

/// Whether the parameter set is proven empty, as a program whose variables are the parameters.
fn is_proven_empty(problem: &Problem, context: &Context<'_>) -> Result<bool> {
    let mut model = Problem::builder();
    for parameter in problem.parameters() {
        model.variable(parameter.name(), parameter.min()..=parameter.max());
    }
    let as_variable = |symbol| match symbol {
        Symbol::Parameter(j) | Symbol::Variable(j) => Expr::variable(j),
    };
    for constraint in problem.parameter_set() {
        model.subject_to(constraint.map(|side| side.substitute(as_variable)));
    }
    let solution = Choice::default()
        .solve(&model.minimize(0).build()?, &context.nested(context.settings().clone()))?;
    Ok(solution.guarantee() != Guarantee::Estimated
        && solution.evaluate(&[])?.status == Status::Infeasible)
}

/// A set whose emptiness cannot be decided passes.
pub(crate) fn require_parameter_values(problem: &Problem, context: &Context<'_>) -> Result<()> {
    let is_empty = !problem.parameter_set().is_empty()
        && (context.backend().solve_lp(&problem.parameter_program()) == PointResult::Infeasible
            || (!problem.parameter_rows().1.is_empty()
                && is_proven_empty(problem, context) == Ok(true)));
    if is_empty {
        return Err(Error::Model(
            "the parameter set is empty: no value meets both the parameters' bounds and `parameter_set`".into(),
        ));
    }
    Ok(())
}

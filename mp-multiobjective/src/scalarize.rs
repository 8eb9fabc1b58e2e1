//! The general scalarization: min Σ λᵢ fᵢ subject to Σ μᵢʲ fᵢ ≤ εⱼ for each limit j, with the
//! weights and the limits as parameters (Pangia, 2023, program 2.8).

use mp_core::{Context, Error, Expr, ParametricSolver, Problem, ProblemBuilder, Result};

use crate::payoff::PayoffTable;

/// The ordinary problem that the scalarization of `problem` stands for. A problem without one is
/// returned as it is.
///
/// After the model's own parameters come the weights `w_<objective>`, and then for each limit j its
/// weights `mu<j>_<objective>` and `eps<j>`. The last objective of a list takes one minus the other
/// weights. The named objectives stay, so that look-ups report them.
///
/// `solver` fills in the payoff table, if a limit lacks an end of its range. It gets problems
/// without parameters.
pub fn scalarize(
    problem: &Problem,
    solver: &dyn ParametricSolver,
    context: &Context<'_>,
) -> Result<Problem> {
    let Some(scalarization) = problem.scalarization() else { return Ok(problem.clone()) };
    let is_open = scalarization.limits().iter().any(|l| l.min().is_none() || l.max().is_none());
    let table = match is_open {
        true => PayoffTable::new(problem, scalarization, solver, context)?,
        false => PayoffTable::default(),
    };
    let mut scalarized = Scalarized { problem, builder: problem.to_builder() };
    let cost = scalarized.weighted_sum(scalarization.minimized(), "w")?;
    for (j, limit) in (1..).zip(scalarization.limits()) {
        let sum = scalarized.weighted_sum(limit.objectives(), &format!("mu{j}"))?;
        let range = table.range(limit).map_err(|reason| {
            Error::Model(format!("limit {j} of the scalarization needs `min` and `max`: {reason}"))
        })?;
        let epsilon = scalarized.preference(format!("eps{j}"), range)?;
        scalarized.builder.subject_to(sum.at_most(epsilon));
    }
    scalarized.builder.minimize(cost).build()
}

/// The objective with this name, which a built problem is sure to have.
pub(crate) fn objective_named(problem: &Problem, name: &str) -> Expr {
    let found = problem.objectives().iter().find(|(known, _)| known == name);
    found.map_or(f64::NAN.into(), |(_, objective)| objective.clone())
}

struct Scalarized<'a> {
    problem: &'a Problem,
    builder: ProblemBuilder,
}

impl Scalarized<'_> {
    fn preference(&mut self, name: String, (min, max): (f64, f64)) -> Result<Expr> {
        let objectives = self.problem.objectives();
        if self.problem.symbol(&name).is_some() || objectives.iter().any(|(n, _)| *n == name) {
            return Err(Error::Model(format!(
                "the scalarization adds the parameter `{name}`, but the model already uses that name"
            )));
        }
        Ok(self.builder.preference(name, min..=max))
    }

    /// Each term stays `weight*(objective)`, so that its convexity can be read from its form.
    fn weighted_sum(&mut self, names: &[String], prefix: &str) -> Result<Expr> {
        let mut weights = Vec::new();
        for name in names.iter().take(names.len().saturating_sub(1)) {
            weights.push(self.preference(format!("{prefix}_{name}"), (0.0, 1.0))?);
        }
        if weights.len() > 1 {
            self.builder.parameter_set(weights.iter().sum::<Expr>().at_most(1));
        }
        weights.push(weights.iter().fold(Expr::from(1), |rest, weight| rest - weight));
        let term = |(weight, name): (&Expr, &String)| weight * objective_named(self.problem, name);
        Ok(weights.iter().zip(names).map(term).sum())
    }
}

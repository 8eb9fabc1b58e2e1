//! The payoff table: every objective's value where one objective alone is minimised.
//!
//! A column's least and largest entries give the range of that objective's limit. With model
//! parameters there is a table per parameter value, and the range spans those at the corners of the
//! parameter set, on a grid inside it, and where each objective is least of all. No guarantee
//! rests on these samples: they only choose the set for which the problem is then solved.

use mp_core::{
    Context, Error, Expr, ObjectiveLimit, ParametricSolver, Problem, ProblemBuilder, Result,
    Scalarization, Settings, Status, Symbol, Tolerances,
};
use mp_polytope::Polytope;

use crate::grid::spread;
use crate::scalarize::objective_named;

/// The points of the grid over the model's parameters.
const GRID_POINTS: usize = 33;
/// The corners of the parameter set are listed up to this many parameters.
const MOST_PARAMETERS_FOR_CORNERS: usize = 6;
/// The weight of the other objectives, relative to their spread, that breaks a tie.
const TILT: f64 = 1e-6;
/// A tilt moves a unique minimiser by about its own size. A change beyond this shows a tie.
const TIE: f64 = 1e-3;

/// What the rows say of one objective.
struct Column {
    name: String,
    objective: Expr,
    least: f64,
    largest: f64,
    is_unbounded: bool,
}

#[derive(Default)]
pub(crate) struct PayoffTable {
    columns: Vec<Column>,
    /// Why there is no table.
    failure: Option<&'static str>,
}

impl PayoffTable {
    pub(crate) fn new(
        problem: &Problem,
        scalarization: &Scalarization,
        solver: &dyn ParametricSolver,
        context: &Context<'_>,
    ) -> Result<Self> {
        let _span = tracing::info_span!("payoff table").entered();
        let limited = scalarization.limits().iter().flat_map(ObjectiveLimit::objectives);
        let mut table = Self::default();
        for name in scalarization.minimized().iter().chain(limited) {
            if table.columns.iter().all(|column| column.name != *name) {
                table.columns.push(Column {
                    name: name.clone(),
                    objective: objective_named(problem, name),
                    least: f64::INFINITY,
                    largest: f64::NEG_INFINITY,
                    is_unbounded: false,
                });
            }
        }
        let settings = Settings::default().with_tolerance(context.settings().tolerance())?;
        let pointwise = Pointwise { problem, solver, context: context.nested(settings) };
        let Some(mut samples) = parameter_samples(problem)? else {
            table.failure = Some("there is no payoff table for parameters without bounds");
            return Ok(table);
        };
        samples
            .extend(table.columns.iter().filter_map(|c| pointwise.best_parameters(&c.objective)));
        for parameters in &samples {
            table.add_rows(&pointwise, parameters)?;
        }
        Ok(table)
    }

    fn add_rows(&mut self, pointwise: &Pointwise<'_>, parameters: &[f64]) -> Result<()> {
        let objectives: Vec<_> = self.columns.iter().map(|c| c.objective.clone()).collect();
        let row = |x: &[f64]| objectives.iter().map(|f| f.eval(x, parameters)).collect::<Vec<_>>();
        let mut rows = Vec::new();
        for (i, column) in self.columns.iter_mut().enumerate() {
            match pointwise.minimise(&column.objective, parameters)? {
                (Status::Optimal, x) => rows.push((i, row(&x))),
                (Status::Unbounded, _) => column.is_unbounded = true,
                (Status::Infeasible, _) => return Ok(()),
                _ if pointwise.context.interrupted().is_some() => {
                    self.failure =
                        Some("the solve was stopped before the payoff table was complete");
                }
                _ => self.failure = Some("a solve for the payoff table did not finish"),
            }
        }
        let spreads: Vec<_> = (0..objectives.len())
            .map(|j| {
                let entries = rows.iter().map(|(_, row)| row[j]);
                entries.clone().fold(f64::MIN, f64::max) - entries.fold(f64::MAX, f64::min)
            })
            .map(|spread| if spread.is_normal() && spread > 0.0 { spread } else { 1.0 })
            .collect();
        for (i, mut entries) in rows {
            // Among tied minimisers an efficient one counts, or the range would be too wide.
            let weight = |j: usize| if j == i { 1.0 } else { TILT * spreads[i] / spreads[j] };
            let tilted = Expr::dot((0..objectives.len()).map(weight), &objectives);
            if let Ok((Status::Optimal, x)) = pointwise.minimise(&tilted, parameters) {
                let other = row(&x);
                if (0..other.len()).any(|j| other[j] < entries[j] - TIE * spreads[j]) {
                    let own = entries[i];
                    entries = other;
                    entries[i] = own;
                }
            }
            for (column, entry) in self.columns.iter_mut().zip(entries) {
                column.least = column.least.min(entry);
                column.largest = column.largest.max(entry);
            }
        }
        Ok(())
    }

    /// The range of `limit`: its own ends, or else those of its objectives' columns.
    pub(crate) fn range(&self, limit: &ObjectiveLimit) -> Result<(f64, f64), String> {
        if let (Some(min), Some(max)) = (limit.min(), limit.max()) {
            return Ok((min, max));
        }
        if let Some(failure) = self.failure {
            return Err(failure.into());
        }
        let is_limited = |column: &&Column| limit.objectives().contains(&column.name);
        // An objective without a least value also leaves the others without a largest one.
        let mut needed = self.columns.iter().filter(|c| is_limited(c) || limit.max().is_none());
        if let Some(column) = needed.find(|column| column.is_unbounded) {
            return Err(format!("`{}` alone is unbounded", column.name));
        }
        let columns = self.columns.iter().filter(is_limited);
        let least = columns.clone().map(|c| c.least).fold(f64::INFINITY, f64::min);
        let largest = columns.map(|c| c.largest).fold(f64::NEG_INFINITY, f64::max);
        if !(least.is_finite() && largest.is_finite()) {
            return Err("the payoff table is empty, since no feasible point was found".into());
        }
        let size = least.abs().max(largest.abs());
        let min = limit.min().unwrap_or(without_noise(least, size));
        let max = limit.max().unwrap_or(without_noise(largest, size));
        if min > max {
            return Err(format!(
                "the end that it gives lies beyond the payoff table's {least} to {largest}"
            ));
        }
        Ok((min, max))
    }
}

/// `value`, or the short decimal that it misses only by the rounding error of numbers of this `size`.
fn without_noise(value: f64, size: f64) -> f64 {
    const NOISE: f64 = 1e-13;
    let short = format!("{value:.8e}").parse().unwrap_or(value);
    [0.0, short]
        .into_iter()
        .find(|near: &f64| (near - value).abs() <= NOISE * size)
        .unwrap_or(value)
}

/// Points of the parameter set, or `None` if it has no bounds.
fn parameter_samples(problem: &Problem) -> Result<Option<Vec<Vec<f64>>>> {
    if problem.parameters().is_empty() {
        return Ok(Some(vec![Vec::new()]));
    }
    let (rows, curved) = problem.parameter_rows();
    let set = Polytope::from_rows(problem.parameters().len(), rows)?;
    let Some((lower, upper)) = set.bounding_box()? else {
        return Err(Error::Model("the parameter set is empty".into()));
    };
    if !lower.iter().chain(&upper).all(|end| end.is_finite()) {
        return Ok(None);
    }
    let slack = Tolerances::DEFAULT.feasibility;
    let mut samples = spread(&lower.into_iter().zip(upper).collect::<Vec<_>>(), GRID_POINTS);
    samples.retain(|point| set.contains(point, slack));
    samples.extend(set.chebyshev_ball()?.map(|ball| ball.centre().to_vec()));
    if set.dimension() <= MOST_PARAMETERS_FOR_CORNERS {
        samples.extend(set.generators().vertices().map(<[f64]>::to_vec));
    }
    samples.retain(|point| {
        curved.iter().all(|constraint| {
            let residual = constraint.residual().eval(&[], point);
            (if constraint.is_equality() { residual.abs() } else { residual }) <= slack
        })
    });
    samples.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    samples.dedup();
    Ok(Some(samples))
}

/// Solves the model for one objective, with the parameters out of the way.
struct Pointwise<'a> {
    problem: &'a Problem,
    solver: &'a dyn ParametricSolver,
    context: Context<'a>,
}

impl Pointwise<'_> {
    fn variables(&self) -> ProblemBuilder {
        let mut builder = Problem::builder();
        for variable in self.problem.variables() {
            match variable.is_binary() {
                true => builder.binary(variable.name()),
                false => builder.variable(variable.name(), variable.min()..=variable.max()),
            };
        }
        builder
    }

    fn solve(
        &self,
        mut builder: ProblemBuilder,
        cost: &Expr,
        parameters: &[Expr],
    ) -> Result<(Status, Vec<f64>)> {
        for constraint in self.problem.constraints() {
            builder.subject_to(constraint.map(|side| replace(side, parameters)));
        }
        let problem = builder.minimize(replace(cost, parameters)).build()?;
        let answer = self.solver.solve(&problem, &self.context)?.evaluate(&[])?;
        Ok((answer.status, answer.x))
    }

    fn minimise(&self, cost: &Expr, parameters: &[f64]) -> Result<(Status, Vec<f64>)> {
        let values: Vec<_> = parameters.iter().map(|&value| value.into()).collect();
        self.solve(self.variables(), cost, &values)
    }

    /// The parameter value at which `cost` gets least, if the solver can find it.
    fn best_parameters(&self, cost: &Expr) -> Option<Vec<f64>> {
        let mut builder = self.variables();
        let parameters = self.problem.parameters().iter();
        let free: Vec<_> =
            parameters.map(|p| builder.variable(p.name(), p.min()..=p.max())).collect();
        if free.is_empty() {
            return None;
        }
        for constraint in self.problem.parameter_set() {
            builder.subject_to(constraint.map(|side| replace(side, &free)));
        }
        let (status, mut x) = self.solve(builder, cost, &free).ok()?;
        (status == Status::Optimal).then(|| x.split_off(self.problem.variables().len()))
    }
}

fn replace(expr: &Expr, parameters: &[Expr]) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Parameter(j) => parameters[j].clone(),
        Symbol::Variable(_) => symbol.into(),
    })
}

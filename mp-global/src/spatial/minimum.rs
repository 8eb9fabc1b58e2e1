//! The global minimum of one program.

use mp_convexify::Interval;
use mp_core::{AffineLaw, Context, Error, Expr, Optimum, Problem, Restriction, Result, Symbol};

use super::basin::Basin;
use super::goal::Goal;
use super::model::Model;
use super::search::{Search, Step};
use super::{MOST_NUMBERS, is_due};

/// How far an incumbent may violate a nonlinear constraint, unless the settings allow less. A local
/// optimum may use the whole tolerance, which the rounding of a large constraint can need.
const FEASIBLE: f64 = 1e-7;
/// The most boxes that one solve splits.
const MOST_SPLITS: usize = 2_000_000;
/// A gap below this share of the cost is lost in rounding.
const RESOLUTION: f64 = 1e-12;

/// The best point that [`minimise`] found, and what it proved.
#[derive(Clone, Debug, PartialEq)]
pub struct Minimum {
    best: Option<Optimum>,
    lower_bound: f64,
    is_proven: bool,
}

impl Minimum {
    /// The best feasible point. Its objective is the cost, which is negated for a maximum. It has
    /// multipliers if a local solve ended there.
    pub fn best(&self) -> Option<&Optimum> {
        self.best.as_ref()
    }

    /// No feasible point costs less. It is ∞ if there is none.
    pub fn lower_bound(&self) -> f64 {
        self.lower_bound
    }

    /// Whether the best point is within the tolerance of the bound, or nothing is feasible. It is
    /// false if a limit ended the search.
    pub fn is_proven(&self) -> bool {
        self.is_proven
    }
}

/// Minimises the cost of a single-level `problem` at one parameter value, to within the tolerance
/// of `context`, by spatial branch-and-bound. A point where a function is undefined is infeasible.
///
/// A variable whose bounds are needed and cannot be derived gives [`Error::Unsupported`].
pub fn minimise(problem: &Problem, parameters: &[f64], context: &Context<'_>) -> Result<Minimum> {
    problem.require_single("minimise")?;
    if parameters.len() != problem.parameters().len() || !parameters.iter().all(|t| t.is_finite()) {
        let wanted = problem.parameters().len();
        return Err(Error::Setting(format!(
            "a global solve needs {wanted} finite parameter values"
        )));
    }
    let model = Model::new(&at(problem, parameters)?, context.backend())?;
    let middle: Vec<f64> = model.bounds().iter().map(|range| range.midpoint()).collect();
    let mut solve = Solve { model: &model, context, best: None };
    solve.try_point(&middle, true);
    let mut lower_bound = solve.run(&model.problem.cost());
    if lower_bound.is_err() && solve.best.is_none() {
        // Only a feasible point gives a level set, which may bound what the constraints do not.
        lower_bound = match solve.run(&Expr::from(0))? {
            _ if solve.best.is_some() => solve.run(&model.problem.cost()),
            bound => Ok(if bound == f64::INFINITY { bound } else { f64::NEG_INFINITY }),
        };
    }
    let lower_bound = lower_bound?;
    let is_proven = lower_bound >= solve.cutoff();
    let best = solve.best.map(|mut best| {
        best.x.truncate(problem.variables().len());
        best.bound_multipliers.truncate(problem.variables().len());
        best.multipliers.truncate(problem.constraints().len());
        best.objective = problem.cost().eval(&best.x, parameters);
        best
    });
    Ok(Minimum { best, lower_bound, is_proven })
}

/// The problem at one parameter value.
fn at(problem: &Problem, parameters: &[f64]) -> Result<Problem> {
    let fixed = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Parameter(k) => parameters[k].into(),
            variable => variable.into(),
        })
    };
    let mut builder = Problem::builder();
    for variable in problem.variables() {
        match variable.is_binary() {
            true => builder.binary(variable.name()),
            false => builder.variable(variable.name(), variable.min()..=variable.max()),
        };
    }
    for constraint in problem.constraints() {
        builder.subject_to(constraint.map(fixed));
    }
    builder.minimize(fixed(&problem.cost())).build()
}

struct Solve<'a> {
    model: &'a Model,
    context: &'a Context<'a>,
    best: Option<Optimum>,
}

impl Solve<'_> {
    fn allowance(&self) -> f64 {
        let rounding = self.best.as_ref().map_or(0.0, |best| RESOLUTION * best.objective.abs());
        self.context.settings().tolerance().max(rounding)
    }

    fn cutoff(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.objective - self.allowance())
    }

    /// Tries a point, and a local solve from it if that `is_due` or the point is the best so far.
    /// Gives whether the incumbent changed.
    fn try_point(&mut self, point: &[f64], is_due: bool) -> bool {
        let slack = self.context.settings().feasibility_tolerance();
        let known = self.best.as_ref().map_or(f64::INFINITY, |best| best.objective);
        let (x, margin) = (self.model.admissible(point), 1e-3 * self.allowance());
        let cost = self.model.cost_if_feasible(&x, &[], slack.min(FEASIBLE));
        let cost = cost.filter(|&cost| cost < known - margin);
        let local = (is_due || cost.is_some())
            .then(|| self.model.descend(&x, &[], slack, self.context.backend()))
            .flatten()
            .filter(|local| local.objective < cost.unwrap_or(known - 2.0 * margin) + margin);
        let found = local.or(cost.map(|cost| Optimum::new(x, cost)));
        let has_changed = found.is_some();
        self.best = found.or(self.best.take());
        has_changed
    }

    /// Searches until the incumbent is proven, and gives a lower bound on `cost`. A zero cost asks
    /// only for a feasible point.
    fn run(&mut self, cost: &Expr) -> Result<f64> {
        let (model, binaries) = (self.model, self.model.problem.binaries());
        let program = Goal::new(cost, model.problem.constraints(), model.variables, 0);
        let mut search = Search::new(&program, &model.bounds(), &binaries);
        let mut splits = 0;
        'incumbents: loop {
            if cost.is_zero() && self.best.is_some() {
                return Ok(0.0);
            }
            let law = self.best.as_ref().map(constant_law);
            let mut basin = law.as_ref().map(|law| Basin::new(model, law, &[vec![]]));
            // The basin sees the cost with a variable for each `abs`, which may be a little low.
            let cutoff = self.cutoff();
            let allowance = self.best.as_ref().map_or(0.0, |best| cost.eval(&best.x, &[]) - cutoff);
            while splits < MOST_SPLITS
                && search.size() < MOST_NUMBERS
                && self.context.interrupted().is_none()
            {
                let is_settled = |inputs: &[Interval]| {
                    basin.as_mut().is_some_and(|basin| basin.settles(inputs, allowance))
                };
                let point = match search.step(cutoff, is_settled) {
                    Step::Finished => break,
                    Step::NeedsBounds(input) => return Err(model.needs_bounds(input)),
                    Step::Open(point) => point,
                };
                splits += 1;
                if self.try_point(&point, is_due(splits)) {
                    continue 'incumbents;
                }
            }
            return Ok(search.bound().min(cutoff));
        }
    }
}

fn constant_law(optimum: &Optimum) -> AffineLaw {
    let priced = (0..).zip(&optimum.multipliers).filter(|(_, multiplier)| **multiplier != 0.0);
    let (active, multipliers) =
        priced.map(|(i, &value)| (Restriction::Constraint(i), value)).unzip();
    AffineLaw::new(optimum.x.clone()).with_multipliers(active, multipliers)
}

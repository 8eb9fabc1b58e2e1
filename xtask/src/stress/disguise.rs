//! A problem in awkward units, whose answers are judged in its plain ones.
//!
//! The references then see small whole numbers only, so their own rounding decides nothing.

use mp_core::{Expr, Guarantee, Level, Problem, Solution, Status, Symbol};
use rand::Rng;

use crate::Result;
use crate::families::Random;

/// The share of a function's size that rounding, or a reference's own tolerance, may explain.
pub(super) const ROUNDING: f64 = 1e-6;
/// An unbounded parameter is sampled this far.
const REACH: f64 = 6.0;

pub(super) struct Disguise {
    pub(super) plain: Problem,
    /// The power of ten by which each variable, and each parameter, is multiplied.
    variables: Vec<i32>,
    parameters: Vec<i32>,
    /// What is added to the parameters before that.
    offset: f64,
}

/// The product as a user would write it, so that a plain border stays an exact one.
fn shifted(value: f64, decades: i32) -> f64 {
    format!("{value}e{decades}").parse().unwrap_or(value)
}

impl Disguise {
    /// Half of all problems stay as they are, and the others get units over up to twelve decades.
    /// Tolerances are absolute, so the functions are scaled too only if the answer `is_exact`.
    pub(super) fn draw(
        plain: Problem,
        is_exact: bool,
        random: &mut Random,
    ) -> Result<(Self, Problem)> {
        let most = [0, 0, 3, 6][random.random_range(0..4)];
        let offset = if random.random_bool(0.1) { 100.0 } else { 0.0 };
        let mut decades =
            |is_free: bool| if is_free { random.random_range(-most..=most) } else { 0 };
        let variables: Vec<_> = plain.variables().iter().map(|v| decades(!v.is_binary())).collect();
        let parameters: Vec<_> = plain.parameters().iter().map(|_| decades(true)).collect();

        let mut model = Problem::builder();
        for (v, &k) in plain.variables().iter().zip(&variables) {
            match v.is_binary() {
                true => model.binary(v.name()),
                false => model.variable(v.name(), shifted(v.min(), k)..=shifted(v.max(), k)),
            };
        }
        for (t, &k) in plain.parameters().iter().zip(&parameters) {
            model.parameter(t.name(), shifted(t.min() + offset, k)..=shifted(t.max() + offset, k));
        }
        let scaled = |expr: &Expr, factor: i32| {
            shifted(1.0, factor)
                * expr.substitute(|symbol| match symbol {
                    Symbol::Variable(i) => shifted(1.0, -variables[i]) * Expr::variable(i),
                    Symbol::Parameter(j) => {
                        shifted(1.0, -parameters[j]) * Expr::parameter(j) - offset
                    }
                })
        };
        for constraint in plain.parameter_set() {
            model.parameter_set(constraint.map(|side| scaled(side, 0)));
        }
        for level in plain.levels() {
            let objective = scaled(level.objective(), decades(is_exact));
            let mut new =
                Level::new(level.controls().map(Expr::variable), level.sense(), objective);
            for constraint in level.constraints() {
                let factor = decades(is_exact);
                new = new.subject_to(constraint.map(|side| scaled(side, factor)));
            }
            model.level(new);
        }
        Ok((Self { plain, variables, parameters, offset }, model.build()?))
    }

    /// Calls `judge` with plain parameter values, and the status and the plain variables that
    /// `solution` gives there. Every other point lies on a grid of halves, as many borders do.
    pub(super) fn check(
        &self,
        solution: &Solution,
        count: usize,
        random: &mut Random,
        judge: impl Fn(&[f64], Status, &[f64]) -> Result<(), String>,
    ) -> Result<usize, String> {
        let mut compared = 0;
        for k in 0..if self.parameters.is_empty() { 1 } else { count } {
            let coordinate = |t: &mp_core::Parameter| {
                let value = random.random_range(t.min().max(-REACH)..=t.max().min(REACH));
                let rounded = (2.0 * value).round() / 2.0;
                if k % 2 == 0 && (t.min()..=t.max()).contains(&rounded) { rounded } else { value }
            };
            let point: Vec<_> = self.plain.parameters().iter().map(coordinate).collect();
            let given =
                point.iter().zip(&self.parameters).map(|(t, &k)| shifted(t + self.offset, k));
            let answer = solution.evaluate(&Vec::from_iter(given)).map_err(|e| e.to_string())?;
            let is_inside =
                self.plain.parameter_set().iter().all(|c| c.residual().eval(&[], &point) <= 0.0);
            if is_inside && answer.status != Status::Unresolved {
                let x = answer.x.iter().zip(&self.variables).map(|(x, &k)| shifted(*x, -k));
                judge(&point, answer.status, &Vec::from_iter(x))
                    .map_err(|fault| format!("at {point:?} in plain units, {fault}"))?;
                compared += 1;
            }
        }
        Ok(compared)
    }
}

/// The errors that `solution` allows itself, in the objective and in the constraints.
pub(super) fn allowed(solution: &Solution) -> (f64, f64) {
    match solution.guarantee() {
        Guarantee::Exact => (0.0, 0.0),
        Guarantee::Certified => solution.tolerances().unwrap_or_default(),
        Guarantee::Estimated => (f64::INFINITY, f64::INFINITY),
    }
}

/// The largest violation of a constraint of `level`.
pub(super) fn violation(level: &Level, x: &[f64], point: &[f64]) -> f64 {
    let broken = |constraint: &mp_core::Constraint| {
        let residual = constraint.residual().eval(x, point);
        if constraint.is_equality() { residual.abs() } else { residual }
    };
    level.constraints().iter().map(broken).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Fails unless `found` is at most `limit`, but for rounding at the size of `x`.
pub(super) fn at_most(what: &str, found: f64, limit: f64, x: &[f64]) -> Result<(), String> {
    let size = x.iter().fold(1.0 + limit.abs(), |size, x| size.max(x.abs()));
    if found <= limit + ROUNDING * size {
        return Ok(());
    }
    Err(format!("{what} is {found}, where {limit} is the most; the variables are {x:?}"))
}

/// A sum of `terms` with whole weights up to `most`.
pub(super) fn form(random: &mut Random, most: i32, terms: &[Expr]) -> Expr {
    terms.iter().map(|term| random.random_range(-most..=most) * term).sum()
}

//! The proof that a problem's functions are defined wherever a law may go.
//!
//! A law keeps the bounds and the linear constraints exactly, but the others only within a
//! tolerance. So each argument of a root, a logarithm or a division must keep its sign on the
//! former. It may touch a pole there, if that depends on a variable and the cost stays bounded.

use mp_convexify::Interval;
use mp_convexify::internal::Factorable;
use mp_core::{Constraint, Error, Expr, Function, Node, Result};

use super::goal::Goal;
use super::model::{Model, range_of, rewrite};
use super::search::{Search, Step};

/// An argument is zero within this share of its size or of one, and within its rounding.
const EDGE: f64 = 1e-9;
const ROUNDING: f64 = 1e-12;
const MOST_SPLITS: usize = 5000;

/// Refuses a model with a function that is undefined on part of the box `inputs`.
pub(super) fn require_defined(model: &Model, inputs: &[Interval]) -> Result<()> {
    if model.is_defined_on(&inputs[..model.variables], &inputs[model.variables..]) {
        return Ok(());
    }
    let problem = &model.problem;
    let linear = problem.constraints().iter().zip(&model.linear).filter(|(_, row)| row.is_some());
    let mut kept: Vec<Constraint> = linear.map(|(constraint, _)| constraint.clone()).collect();
    let curved = problem.parameter_rows().1;
    kept.extend(problem.parameter_set().iter().filter(|c| !curved.contains(c)).cloned());
    let exceeds = |function: &Expr, level: f64| {
        let program = Goal::new(function, &kept, model.variables, model.parameters);
        let mut search = Search::new(&program, inputs, &[]);
        let mut steps = (0..MOST_SPLITS).map(|_| search.step(level, |_| false));
        let end = steps.find(|step| match step {
            Step::Open(z) => function.eval(&z[..model.variables], &z[model.variables..]) < level,
            _ => true,
        });
        end == Some(Step::Finished) && search.bound() > level
    };
    let falls = cost_may_fall(model, inputs);
    let mut functions = vec![problem.objective().clone()];
    functions.extend(problem.constraints().iter().map(Constraint::residual));
    let mut faults = Expr::fold_all(&functions, |part, operands: &[Option<Expr>]| {
        let inner = operands.iter().flatten().next().cloned();
        let Some((argument, has_pole, is_two_sided)) =
            restriction(part).filter(|_| inner.is_none())
        else {
            return inner;
        };
        let range = range_of(argument, inputs, model.variables);
        let size = if range.is_bounded() { range.magnitude() } else { 1.0 };
        let level = match has_pole && (falls || !argument.has_variables()) {
            true => 0.0,
            false => -EDGE * size.min(1.0) - ROUNDING * size - f64::MIN_POSITIVE,
        };
        let holds = (range.lower() > level && !range.is_empty())
            || exceeds(argument, level)
            || (is_two_sided && exceeds(&-argument, level));
        (!holds).then(|| part.clone())
    });
    faults.retain(Option::is_some);
    match faults.first() {
        Some(Some(part)) => Err(Error::Unsupported(format!(
            "`{}` is undefined on part of the domain, or cannot be shown to be defined: keep its \
             argument in range by bounds or linear constraints",
            problem.text(part)
        ))),
        _ => Ok(()),
    }
}

/// The argument that limits the domain of an operation, whether it has a pole at zero, and whether
/// it takes negative arguments.
pub(super) fn restriction(part: &Expr) -> Option<(&Expr, bool, bool)> {
    match part.node() {
        Node::Call(Function::Log, argument) => Some((argument, true, false)),
        Node::Call(Function::Sqrt, argument) => Some((argument, false, false)),
        Node::Quotient([_, divisor]) => Some((divisor, true, true)),
        Node::Power([base, exponent]) if exponent.has_variables() || exponent.has_parameters() => {
            Some((base, true, false))
        }
        Node::Power([base, exponent]) => match exponent.eval(&[], &[]) {
            k if k.fract() == 0.0 && k >= 0.0 => None,
            k => Some((base, k < 0.0, k.fract() == 0.0)),
        },
        _ => None,
    }
}

/// Whether a pole may take the cost down without end, though the inputs stay bounded.
fn cost_may_fall(model: &Model, inputs: &[Interval]) -> bool {
    let problem = &model.problem;
    let program =
        Factorable::new(&problem.cost(), problem.constraints(), model.variables, model.parameters);
    let near = |range: &Interval| range.intersection(Interval::new(-1e2, 1e2) + range.midpoint());
    let bounded: Vec<_> =
        inputs.iter().map(|r| if r.is_bounded() { *r } else { near(r) }).collect();
    let mut ranges = program.ranges(&bounded);
    program.tighten(&mut ranges, f64::INFINITY) && program.cost_range(&ranges).lower() < -1e100
}

/// `expr` with max(u, 0) for each argument u of a root.
pub(super) fn with_clipped_roots(expr: &Expr) -> Expr {
    let clipped = |u: &Expr| (u + u.abs()) / 2;
    rewrite(expr, |node, operands| match (node, operands) {
        (Node::Call(Function::Sqrt, _), [u]) => Some(clipped(u).sqrt()),
        (Node::Power(_), [u, k]) if k.eval(&[], &[]).fract() != 0.0 => Some(clipped(u).pow(k)),
        _ => None,
    })
}

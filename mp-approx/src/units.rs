//! Units in which the variables are about 1.
//!
//! Pointwise solvers measure their accuracy against 1 at least, and the certificate weighs all
//! directions alike. The sizes come from the formulas first, and then from the first optima.

use mp_convexify::{Along, Domain, Interval};
use mp_core::{Expr, Node, Problem, Result, Symbol};

use crate::point::Vertex;
use crate::setup::Setup;

/// Variables whose sizes all lie in this range keep their units.
const ORDINARY: std::ops::RangeInclusive<f64> = 1e-2..=1e3;

/// Slopes in this range say nothing of a variable's size.
const ORDINARY_SLOPES: std::ops::RangeInclusive<f64> = 1e-3..=1e2;

/// The nearest power of two, by which scaling rounds nothing.
fn unit(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
}

/// Units in which the affine arguments of powers and functions have slopes of about 1, unless those
/// are ordinary already.
pub(crate) fn from_slopes(problem: &Problem, domain: &Domain) -> Option<Vec<f64>> {
    let mut slopes = vec![0.0f64; problem.variables().len()];
    let residuals = problem.constraints().iter().map(|constraint| constraint.residual());
    let functions: Vec<Expr> = residuals.chain([problem.cost()]).collect();
    Expr::fold_all(&functions, |part, _: &[()]| {
        if let Node::Call(_, u) | Node::Power([u, _]) = part.node()
            && u.has_variables()
            && domain.is_affine(u, Along::Variables)
        {
            for symbol in u.symbols() {
                if let Symbol::Variable(j) = symbol {
                    slopes[j] = slopes[j].max(domain.range(&u.derivative(symbol)).magnitude());
                }
            }
        }
    });
    let size = |(slope, side): (&f64, &Interval)| {
        let is_telling = slope.is_normal() && !ORDINARY_SLOPES.contains(slope);
        if is_telling { unit(slope.recip().min(side.magnitude())) } else { 1.0 }
    };
    let units: Vec<f64> = slopes.iter().zip(domain.variables()).map(size).collect();
    units.iter().any(|unit| *unit != 1.0).then_some(units)
}

/// Units in which the optima at `vertices` are about 1, unless their sizes are ordinary already.
pub(crate) fn from_optima(setup: &Setup<'_>, vertices: &[Vertex]) -> Option<Vec<f64>> {
    let mut sizes = vec![0.0f64; setup.units.len()];
    for vertex in vertices {
        let Some(found) = vertex.best.as_ref().or(vertex.closest.as_ref()) else { continue };
        for (j, size) in sizes.iter_mut().enumerate() {
            let new = found.x[j].abs();
            if new > *size && (new >= *ORDINARY.start() || matters(setup, vertex, &found.x, j)) {
                *size = new;
            }
        }
    }
    sizes.iter().any(|size| size.is_normal() && !ORDINARY.contains(size)).then_some(())?;
    Some(sizes.into_iter().map(unit).collect())
}

/// The problem whose variables count these units.
pub(crate) fn rescaled(problem: &Problem, units: &[f64]) -> Result<Problem> {
    let scaled = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Variable(j) => units[j] * Expr::from(symbol),
            other => other.into(),
        })
    };
    let mut model = problem.to_builder();
    for (j, (variable, unit)) in problem.variables().iter().zip(units).enumerate() {
        model.set_variable_range(j, variable.min() / unit..=variable.max() / unit);
    }
    for constraint in model.take_constraints() {
        let residual = scaled(&constraint.residual());
        let is_equality = constraint.is_equality();
        model.subject_to(if is_equality { residual.equal_to(0) } else { residual.at_most(0) });
    }
    model.optimize(problem.sense(), scaled(problem.objective())).build()
}

/// Whether a small variable is more than the noise of a zero: doubling it moves some function by more
/// than its tolerance.
fn matters(setup: &Setup<'_>, vertex: &Vertex, x: &[f64], j: usize) -> bool {
    let (tape, mut doubled) = (setup.compiled.tape(), x.to_vec());
    doubled[j] *= 2.0;
    let [before, after] = [x, &doubled].map(|x| {
        let mut point = tape.point();
        point.set(x, &vertex.parameters);
        point
    });
    (0..tape.outputs().len()).any(|output| {
        let tolerance = if output == 0 { setup.tolerance() } else { setup.feasibility() };
        (after.value(output) - before.value(output)).abs() > tolerance
    })
}

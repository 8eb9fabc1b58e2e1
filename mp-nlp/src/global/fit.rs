//! The affine law with the least mean cost at a cell's vertices and centre, among those that keep
//! the restrictions there.
//!
//! It stands in where the first-order law leaves the feasible set: near a singular edge of that
//! set, and where convex constraints must hold exactly. On a simplex it interpolates local optima.

use mp_core::{AffineLaw, CompiledProblem, Expr, Problem, Symbol};

use super::anchor::{Anchor, Local};
use super::frame::dot;
use super::patch::Patch;

/// The most unknowns times vertices. A larger fit would outlast the cuts that it saves.
const LARGEST: usize = 20_000;

/// Fits a law near `anchor`, which may violate the nonlinear constraints by `allowed`.
pub(super) fn fit(
    local: &Local<'_>,
    patch: &Patch,
    anchor: &Anchor,
    allowed: f64,
) -> Option<AffineLaw> {
    let (problem, p) = (local.problem, patch.centre.len());
    if problem.variables().len() * (p + 1) * patch.vertices.len() > LARGEST {
        return None;
    }
    // Each variable has its change across each width of the cell, then its value at the centre.
    let mut builder = Problem::builder();
    let mut unknowns: Vec<Expr> = Vec::new();
    for (j, variable) in problem.variables().iter().enumerate() {
        unknowns.extend((0..p).map(|k| builder.variable(format!("s{j}_{k}"), ..)));
        unknowns.push(builder.variable(format!("x{j}"), variable.min()..=variable.max()));
    }
    let mut costs = Vec::new();
    for (index, point) in [&patch.centre].into_iter().chain(&patch.vertices).enumerate() {
        let steps = (0..p).map(|k| (point[k] - patch.centre[k]) / patch.widths[k]).chain([1.0]);
        let x: Vec<Expr> =
            unknowns.chunks_exact(p + 1).map(|row| Expr::dot(steps.clone(), row)).collect();
        let here = |expr: &Expr| {
            expr.substitute(|symbol| match symbol {
                Symbol::Variable(j) => x[j].clone(),
                Symbol::Parameter(k) => point[k].into(),
            })
        };
        costs.push(here(&problem.cost()));
        for (i, constraint) in problem.constraints().iter().enumerate() {
            if local.nonlinear.contains(&i) {
                let residual = here(&constraint.residual());
                let allowed = if local.guide.curved.contains(&i) { allowed } else { 0.0 };
                builder.subject_to(residual.at_most(allowed));
                if constraint.is_equality() {
                    builder.subject_to(residual.at_least(-allowed));
                }
            } else if index > 0 {
                builder.subject_to(constraint.map(here));
            }
        }
        for (x, variable) in x.iter().zip(problem.variables()).filter(|_| index > 0) {
            if variable.min().is_finite() {
                builder.subject_to(x.at_least(variable.min()));
            }
            if variable.max().is_finite() {
                builder.subject_to(x.at_most(variable.max()));
            }
        }
    }
    let mean = costs.iter().sum::<Expr>() / costs.len() as f64;
    let compiled = CompiledProblem::new(&builder.minimize(mean).build().ok()?);
    let start: Vec<f64> = anchor.x.iter().flat_map(|&x| [vec![0.0; p], vec![x]].concat()).collect();
    let mut rows = local.backend.solve_nlp(&mut compiled.at(&[]), &start, None).optimum()?.x;
    for row in rows.chunks_exact_mut(p + 1) {
        row.iter_mut().zip(&patch.widths).for_each(|(slope, width)| *slope /= width);
        row[p] -= dot(row, &patch.centre);
    }
    let (active, multipliers) = (anchor.law.active().to_vec(), anchor.law.multipliers().to_vec());
    rows.iter()
        .all(|v| v.is_finite())
        .then(|| AffineLaw::new(rows).with_multipliers(active, multipliers))
}

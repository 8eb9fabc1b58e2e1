//! Refusing an objective that is undefined where the solution has an answer.
//!
//! The exact methods leave out the terms that name only parameters, and so never see their domains.

use mp_core::internal::sampling_box;
use mp_core::{Error, Expr, Node, Polynomial, Result, Solution, Status};
use mp_polytope::Polytope;

/// Corners move this share of the way to the centre, so that rounding takes no root below zero.
const INWARDS: f64 = 1e-6;
/// With more parameters there are too many corners, and only the centre is tried.
const MOST_PARAMETERS: usize = 8;

fn fixed_parts<'a>(expr: &'a Expr, parts: &mut Vec<&'a Expr>) {
    match expr.node() {
        Node::Symbol(_) => {}
        _ if !expr.has_variables() => {
            parts.extend(Polynomial::from_expr(expr, 0, 4).is_none().then_some(expr));
        }
        node => node.operands().iter().for_each(|operand| fixed_parts(operand, parts)),
    }
}

/// Tries the centre and the corners of the parameter set.
pub(crate) fn require_defined(solution: &Solution) -> Result<()> {
    let (problem, mut parts) = (solution.problem(), Vec::new());
    problem.levels().iter().for_each(|level| fixed_parts(level.objective(), &mut parts));
    if parts.is_empty() || problem.parameters().is_empty() {
        return Ok(());
    }
    let (lower, upper): (Vec<f64>, Vec<f64>) = sampling_box(solution).into_iter().unzip();
    let set = Polytope::from_rows(lower.len(), problem.parameter_rows().0)?
        .intersection(&Polytope::from_bounds(&lower, &upper)?);
    let Ok(Some(hull)) = set.affine_hull() else { return Ok(()) };
    let mut points = vec![hull.origin().to_vec()];
    if lower.len() <= MOST_PARAMETERS {
        let inwards = |corner: &[f64]| {
            corner.iter().zip(hull.origin()).map(|(t, centre)| t + INWARDS * (centre - t)).collect()
        };
        points.extend(set.generators().vertices().map(inwards));
    }
    for point in points {
        if let Some(part) = parts.iter().find(|part| part.eval(&[], &point).is_nan())
            && solution.evaluate(&point)?.status == Status::Optimal
        {
            let values = problem.parameters().iter().zip(&point);
            let place: Vec<_> = values.map(|(p, t)| format!("{} = {t:.4}", p.name())).collect();
            return Err(Error::Model(format!(
                "`{}` is undefined at {}: narrow the parameters' ranges",
                problem.text(part),
                place.join(", ")
            )));
        }
    }
    Ok(())
}

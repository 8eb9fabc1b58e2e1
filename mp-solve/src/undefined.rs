//! Refusing an objective that is undefined where the solution has an answer.
//!
//! The exact methods leave out the terms that name only parameters, and so never see their domains.

use mp_core::internal::sampling_box;
use mp_core::{Error, Expr, Node, Polynomial, Result, Solution, Status};
use mp_polytope::Polytope;

/// A term must be undefined this share of the ranges around a point too, or rounding may be to blame.
const NUDGE: f64 = 1e-7;
/// The points tried on the way from the centre to each corner.
const STEPS: u32 = 64;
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

/// Tries points between the centre and the corners of the parameter set.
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
        for corner in set.generators().vertices() {
            let along = |share: f64| {
                corner.iter().zip(hull.origin()).map(|(t, o)| o + share * (t - o)).collect()
            };
            points.extend((1..=STEPS).map(|step| along(f64::from(step) / f64::from(STEPS))));
        }
    }
    let is_undefined = |part: &Expr, point: &[f64]| {
        let mut nudges = (0..point.len()).flat_map(|j| [(j, NUDGE), (j, -NUDGE)]);
        part.eval(&[], point).is_nan()
            && nudges.all(|(j, nudge)| {
                let mut near = point.to_vec();
                near[j] += nudge * (upper[j] - lower[j] + point[j].abs());
                part.eval(&[], &near).is_nan()
            })
    };
    for point in points {
        if let Some(part) = parts.iter().find(|part| is_undefined(part, &point))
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

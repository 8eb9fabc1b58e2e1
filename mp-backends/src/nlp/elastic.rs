//! The way back to feasibility: minimise t ≥ 0 subject to |violationᵢ(x)| ≤ sizeᵢ · t. Its
//! linearisations always have a solution, so the same iteration solves it.

use mp_core::{NonlinearProgram, PointResult};

use super::sqp::{ACCEPTABLE, End, Sqp};
use super::{ROUNDS, usable_point};
use crate::failed;

/// A feasible point near the iteration's, or else the verdict.
pub(super) fn restore(
    sqp: &mut Sqp,
    program: &mut dyn NonlinearProgram,
) -> Result<Vec<f64>, PointResult> {
    let mut x = sqp.point.x.clone();
    let mut least = f64::INFINITY;
    for round in 0..ROUNDS {
        let mut elastic = Elastic::new(program, sqp);
        x.push(elastic.first_excess);
        let start = x.clone();
        let end = sqp.run(&mut elastic, &start, None);
        x.clone_from(&sqp.point.x);
        let downward =
            matches!(end, End::Converged).then(|| sqp.downward_curve(&mut elastic)).flatten();
        let excess = x.pop().unwrap_or(0.0);
        if sqp.point.move_to(program, &x) && sqp.point.is_feasible(program.equalities(), ACCEPTABLE)
        {
            return Ok(x);
        }
        let total: f64 = sqp.point.violations(program.equalities()).sum();
        match (end, downward) {
            (End::Converged, Some(direction)) if total < least => {
                x.iter_mut().zip(direction).for_each(|(x, d)| *x += super::NUDGE * d);
                x = usable_point(program, &x).ok_or(PointResult::Infeasible)?;
                sqp.point.move_to(program, &x);
            }
            // Far from where the sizes were measured, a small t may not be a small violation.
            (End::Converged, _) if excess > 1e-6 * start[x.len()] || round > 1 => {
                return Err(PointResult::Infeasible);
            }
            (End::Converged, _) => {}
            _ => break,
        }
        least = least.min(total);
    }
    Err(failed("no feasible point was found, nor a point of least violation"))
}

struct Elastic<'a> {
    inner: &'a mut dyn NonlinearProgram,
    /// Each row is factor · g ≤ t for a constraint g. An equality has two rows.
    rows: Vec<(usize, f64)>,
    first_excess: f64,
    lower: Vec<f64>,
    upper: Vec<f64>,
    equalities: Vec<bool>,
    per_constraint: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
}

impl<'a> Elastic<'a> {
    fn new(inner: &'a mut dyn NonlinearProgram, sqp: &Sqp) -> Self {
        let (point, mut rows) = (&sqp.point, Vec::new());
        for (i, &is_equality) in inner.equalities().iter().enumerate() {
            // A constraint at a stationary point of its own has no slope to give it a size.
            let size = point.row_sizes[i].max(1e-3 * point.constraints[i].abs());
            let factor = if size > 1e-100 { size.recip() } else { 1.0 };
            rows.push((i, factor));
            rows.extend(is_equality.then_some((i, -factor)));
        }
        let (n, m) = (point.x.len(), point.constraints.len());
        Self {
            first_excess: rows
                .iter()
                .map(|&(i, factor)| factor * point.constraints[i])
                .fold(0.0, f64::max),
            lower: [inner.lower(), &[0.0]].concat(),
            upper: [inner.upper(), &[f64::INFINITY]].concat(),
            equalities: vec![false; rows.len()],
            per_constraint: vec![0.0; m],
            jacobian: vec![0.0; m * n],
            hessian: vec![0.0; n * n],
            rows,
            inner,
        }
    }
}

impl NonlinearProgram for Elastic<'_> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        let n = x.len() - 1;
        let objective = self.inner.values(&x[..n], &mut self.per_constraint);
        for (value, &(i, factor)) in constraints.iter_mut().zip(&self.rows) {
            *value = factor * self.per_constraint[i] - x[n];
        }
        // The iteration could not resume where the objective is undefined.
        if objective.is_finite() { x[n] } else { f64::NAN }
    }

    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        let n = x.len() - 1;
        self.inner.gradients(&x[..n], &mut objective[..n], &mut self.jacobian);
        objective
            .iter_mut()
            .for_each(|slope| *slope = if slope.is_finite() { 0.0 } else { f64::NAN });
        objective[n] = 1.0;
        for (row, &(i, factor)) in jacobian.chunks_exact_mut(n + 1).zip(&self.rows) {
            row.iter_mut().zip(&self.jacobian[i * n..][..n]).for_each(|(own, a)| *own = factor * a);
            row[n] = -1.0;
        }
    }

    fn hessian(&mut self, x: &[f64], _: f64, multipliers: &[f64], hessian: &mut [f64]) {
        let n = x.len() - 1;
        self.per_constraint.fill(0.0);
        for (multiplier, &(i, factor)) in multipliers.iter().zip(&self.rows) {
            self.per_constraint[i] += factor * multiplier;
        }
        self.inner.hessian(&x[..n], 0.0, &self.per_constraint, &mut self.hessian);
        hessian.fill(0.0);
        for (row, inner) in hessian.chunks_exact_mut(n + 1).zip(self.hessian.chunks_exact(n.max(1)))
        {
            row[..n].copy_from_slice(inner);
        }
    }
}

//! The largest f̄(θ) − f(x, θ) over a simplex and the feasible x (Pangia, 2023, program 3.8).
//!
//! Its unknowns are x and the barycentric coordinates β. It is convex if the problem is jointly
//! convex; otherwise the solve is local.

use mp_core::{NonlinearProgram, Respect, TapePoint};
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut};

use crate::point::{Vertex, mean};
use crate::setup::Setup;

struct Joint<'a> {
    point: TapePoint<'a>,
    /// The matrix that takes (x, β) to (x, θ).
    map: DMatrix<f64>,
    optima: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Those of the problem, and then Σβ = 1.
    equalities: Vec<bool>,
}

/// The error and its barycentric coordinates, if the backend finds them.
pub(super) fn largest(setup: &Setup<'_>, vertices: &[&Vertex]) -> Option<(f64, Vec<f64>)> {
    let (sides, count) = (setup.domain.variables(), vertices.len());
    let optima: Vec<_> =
        vertices.iter().map(|vertex| vertex.best.as_ref()).collect::<Option<_>>()?;
    let (variables, parameters) = (sides.len(), vertices[0].parameters.len());
    let entry = |i: usize, j: usize| match (i.checked_sub(variables), j.checked_sub(variables)) {
        (Some(k), Some(corner)) => vertices[corner].parameters[k],
        _ => f64::from(i == j),
    };
    let mut program = Joint {
        point: setup.compiled.tape().point(),
        map: DMatrix::from_fn(variables + parameters, variables + count, entry),
        optima: optima.iter().map(|optimum| optimum.objective).collect(),
        lower: sides.iter().map(|side| side.lower()).chain(vec![0.0; count]).collect(),
        upper: sides.iter().map(|side| side.upper()).chain(vec![1.0; count]).collect(),
        equalities: setup
            .program
            .constraints()
            .iter()
            .map(|c| c.is_equality())
            .chain([true])
            .collect(),
    };
    let mut start = mean(optima.iter().map(|optimum| (&optimum.x[..], 1.0)));
    start.resize(variables + count, 1.0 / count as f64);
    let mut multipliers = mean(optima.iter().map(|optimum| (&optimum.multipliers[..], 1.0)));
    multipliers.push(0.0);
    let found =
        setup.context.backend().solve_nlp(&mut program, &start, Some(&multipliers)).optimum()?;
    Some((0.0f64.max(-found.objective), found.x[variables..].to_vec()))
}

/// The error at the centre alone, for where the backend fails on the whole simplex.
pub(super) fn at_centre(setup: &Setup<'_>, vertices: &[&Vertex]) -> (f64, Vec<f64>) {
    let weight = 1.0 / vertices.len() as f64;
    let around: Vec<_> = vertices.iter().map(|&vertex| (vertex, weight)).collect();
    let centre = setup.vertex(mean(vertices.iter().map(|v| (&v.parameters[..], weight))), &around);
    let interpolated: f64 =
        vertices.iter().flat_map(|v| &v.best).map(|best| weight * best.objective).sum();
    let error = centre
        .ok()
        .and_then(|centre| centre.best)
        .map_or(0.0, |best| interpolated - best.objective);
    (error.abs(), vec![weight; vertices.len()])
}

impl Joint<'_> {
    /// Gives the number of variables.
    fn move_to(&mut self, unknowns: &[f64]) -> usize {
        let inputs = &self.map * DMatrixView::from_slice(unknowns, unknowns.len(), 1);
        let (x, parameters) = inputs.as_slice().split_at(unknowns.len() - self.optima.len());
        self.point.set(x, parameters);
        x.len()
    }

    fn gradient(&mut self, output: usize, slopes: &mut [f64]) {
        let gradient = self.point.gradient(output, Respect::Both);
        for (slope, column) in slopes.iter_mut().zip(self.map.column_iter()) {
            *slope = column.iter().zip(gradient).map(|(a, g)| a * g).sum();
        }
    }
}

impl NonlinearProgram for Joint<'_> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    fn values(&mut self, unknowns: &[f64], constraints: &mut [f64]) -> f64 {
        let weights = &unknowns[self.move_to(unknowns)..];
        for (i, value) in constraints.iter_mut().enumerate() {
            let is_last = i + 1 == self.equalities.len();
            *value =
                if is_last { weights.iter().sum::<f64>() - 1.0 } else { self.point.value(i + 1) };
        }
        self.point.value(0) - weights.iter().zip(&self.optima).map(|(w, f)| w * f).sum::<f64>()
    }

    fn gradients(&mut self, unknowns: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        let variables = self.move_to(unknowns);
        self.gradient(0, objective);
        objective[variables..].iter_mut().zip(&self.optima).for_each(|(slope, f)| *slope -= f);
        for (i, row) in jacobian.chunks_exact_mut(unknowns.len()).enumerate() {
            if i + 1 < self.equalities.len() {
                self.gradient(i + 1, row);
            } else {
                row.iter_mut()
                    .enumerate()
                    .for_each(|(j, slope)| *slope = f64::from(j >= variables));
            }
        }
    }

    fn hessian(
        &mut self,
        unknowns: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) {
        self.move_to(unknowns);
        let mut inner = DMatrix::zeros(self.map.nrows(), self.map.nrows());
        let weights = std::iter::once(objective_weight).chain(multipliers.iter().copied());
        self.point.hessian(weights, Respect::Both, inner.as_mut_slice());
        DMatrixViewMut::from_slice(hessian, unknowns.len(), unknowns.len())
            .copy_from(&self.map.tr_mul(&(inner * &self.map)));
    }
}

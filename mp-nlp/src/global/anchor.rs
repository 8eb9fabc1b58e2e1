//! Local optima with their first-order laws, and how far a law breaks the restrictions.

use std::sync::Arc;

use mp_core::{
    AffineLaw, Backend, CompiledProblem, Context, Expr, Optimum, Polynomial, Problem, Respect,
    Restriction, Result,
};
use mp_global::internal::Guide;
use nalgebra::DMatrix;

use super::frame::dot;
use crate::one_sided_sensitivities;

/// A linear row holds if it is violated by less than this share of its terms. The certificate
/// allows a little more.
const LINEAR_ROUNDING: f64 = 1e-9;
/// A restriction this close to zero, against its terms, is tight.
const TIGHT: f64 = 1e-7;
/// The share of the feasibility tolerance within which a local optimum must be feasible.
const LOCAL_SLACK: f64 = 1e-2;
/// The argument of a root is kept above this share of its terms, so that it is not rounded below zero.
const CLEARANCE: f64 = 8.0 * f64::EPSILON;

/// A point that is locally optimal at one parameter value, and how it moves.
#[derive(Clone, Debug)]
pub(super) struct Anchor {
    pub(super) parameters: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) cost: f64,
    pub(super) law: AffineLaw,
}

/// The values of a law at a parameter value.
pub(super) fn follow(law: &AffineLaw, parameters: &[f64]) -> Vec<f64> {
    let rows = law.rows().chunks_exact(parameters.len() + 1);
    rows.map(|row| dot(row, parameters) + row[parameters.len()]).collect()
}

/// A bound or one side of a linear constraint, as a row over the variables, the parameters and 1.
struct LinearSide(Vec<f64>);

/// The problem, as the search for laws evaluates it. Nothing here is part of a proof.
pub(super) struct Local<'a> {
    pub(super) problem: &'a Problem,
    /// The constraints that are curved, or belong to a curved `abs`.
    pub(super) nonlinear: Vec<usize>,
    sides: Vec<LinearSide>,
    pub(super) guide: &'a Guide,
    smoothed: CompiledProblem,
    /// The least violation of the nonlinear constraints, as a last variable.
    elastic: CompiledProblem,
    pub(super) backend: &'a dyn Backend,
    slack: f64,
}

impl<'a> Local<'a> {
    pub(super) fn new(guide: &'a Guide, context: &Context<'a>) -> Result<Self> {
        let problem = &guide.smoothed;
        let (n, p) = (problem.variables().len(), problem.parameters().len());
        let (mut nonlinear, mut sides) = (Vec::new(), Vec::new());
        let mut elastic = Problem::builder();
        for (j, variable) in problem.variables().iter().enumerate() {
            elastic.variable(format!("x{j}"), variable.min()..=variable.max());
            for (sign, bound) in [(-1.0, variable.min()), (1.0, variable.max())] {
                let mut row = vec![0.0; n + p + 1];
                (row[j], row[n + p]) = (sign, -sign * bound);
                sides.extend(bound.is_finite().then_some(LinearSide(row)));
            }
        }
        (0..p).for_each(|k| _ = elastic.parameter(format!("t{k}"), ..));
        let violation = elastic.variable("violation", 0.0..);
        for (i, constraint) in problem.constraints().iter().enumerate() {
            let residual = constraint.residual();
            let row = Polynomial::from_expr(&residual, n, 1).and_then(|f| f.as_affine(n + p));
            let signs: &[f64] = if constraint.is_equality() { &[1.0, -1.0] } else { &[1.0] };
            if let Some(row) = row.filter(|_| !guide.curved.contains(&i)) {
                sides.extend(signs.iter().map(|s| LinearSide(row.iter().map(|a| s * a).collect())));
                elastic.subject_to(constraint.clone());
            } else {
                nonlinear.push(i);
                if !guide.curved.contains(&i) {
                    elastic.subject_to(constraint.clone());
                    continue;
                }
                for &sign in signs {
                    elastic.subject_to((sign * &residual).at_most(&violation));
                }
            }
        }
        Ok(Self {
            problem,
            nonlinear,
            sides,
            guide,
            smoothed: CompiledProblem::new(problem),
            elastic: CompiledProblem::new(&elastic.minimize(Expr::variable(n)).build()?),
            backend: context.backend(),
            slack: LOCAL_SLACK * context.settings().feasibility_tolerance(),
        })
    }

    fn clipped(&self, x: &[f64]) -> Vec<f64> {
        self.problem.variables().iter().zip(x).map(|(v, x)| x.clamp(v.min(), v.max())).collect()
    }

    /// The cost at a point, and the largest violation of a nonlinear constraint with its index.
    /// What is undefined counts as infinite.
    pub(super) fn assess(&self, x: &[f64], parameters: &[f64]) -> (f64, f64, usize) {
        let mut point = self.guide.tape.point();
        point.set(x, parameters);
        let defined = |value: f64| if value.is_finite() { value } else { f64::INFINITY };
        let violation = |&i: &usize| match defined(point.value(i + 1)) {
            residual if self.problem.constraints()[i].is_equality() => (residual.abs(), i),
            residual => (residual, i),
        };
        let worst = self.guide.curved.iter().map(violation).max_by(|a, b| a.0.total_cmp(&b.0));
        let (violation, constraint) = worst.unwrap_or((f64::NEG_INFINITY, 0));
        (defined(point.value(0)), violation, constraint)
    }

    /// As [`assess`](Self::assess), for a law that is clipped to the bounds.
    pub(super) fn assess_law(&self, law: &AffineLaw, parameters: &[f64]) -> (f64, f64, usize) {
        self.assess(&self.clipped(&follow(law, parameters)), parameters)
    }

    /// An output of the problem along a law that is not clipped: 0 is the cost.
    pub(super) fn along(&self, output: usize, law: &AffineLaw, parameters: &[f64]) -> f64 {
        let mut point = self.guide.tape.point();
        point.set(&follow(law, parameters), parameters);
        point.value(output)
    }

    /// How far the law of `anchor` moves the nonlinear constraints that are within `tight` of
    /// zero there, at a step from it.
    pub(super) fn drift(&self, anchor: &Anchor, tight: f64) -> impl Fn(&[f64]) -> f64 {
        let residuals = |step: &[f64]| -> Vec<f64> {
            let at: Vec<f64> = anchor.parameters.iter().zip(step).map(|(t, d)| t + d).collect();
            let mut point = self.guide.tape.point();
            point.set(&follow(&anchor.law, &at), &at);
            self.guide.curved.iter().map(|i| point.value(i + 1)).collect()
        };
        let before = residuals(&vec![0.0; anchor.parameters.len()]);
        move |step| {
            let pairs = residuals(step).into_iter().zip(&before).filter(|pair| *pair.1 >= -tight);
            pairs.map(|(after, before)| (after - before).abs()).sum()
        }
    }

    /// The bounds and linear constraints that `law` breaks at any of `points`, as rows `[a, c]`
    /// for a·θ + c ≤ 0.
    pub(super) fn broken_rows(&self, law: &AffineLaw, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (n, width) = (self.problem.variables().len(), self.problem.parameters().len() + 1);
        let mut broken = Vec::new();
        for LinearSide(side) in &self.sides {
            let mut row = side[n..].to_vec();
            let mut sizes: Vec<f64> = row.iter().map(|entry| entry.abs()).collect();
            for (j, variable) in
                self.problem.variables().iter().enumerate().filter(|v| side[v.0] != 0.0)
            {
                for (k, entry) in law.rows()[j * width..][..width].iter().enumerate() {
                    row[k] += side[j] * entry;
                    sizes[k] += (side[j] * entry).abs();
                }
                sizes[width - 1] += side[j].abs() * (variable.max() - variable.min()).min(1.0);
            }
            let breaks = |point: &Vec<f64>| {
                let size: f64 = sizes.iter().zip(point).map(|(size, t)| size * t.abs()).sum();
                dot(&row, point) + row[width - 1]
                    > 0.5 * LINEAR_ROUNDING * (size + sizes[width - 1])
            };
            if points.iter().any(breaks) {
                broken.push(row);
            }
        }
        broken
    }

    /// `law`, moved by a rounding error wherever that could take a root's argument below zero at
    /// one of `points`. A look-up rounds with parameters that are larger by their `origins`.
    pub(super) fn clear_of_edges(
        &self,
        law: AffineLaw,
        points: &[Vec<f64>],
        origins: &[f64],
    ) -> AffineLaw {
        let (variables, p) = (self.problem.variables(), origins.len());
        let (n, mut rows) = (variables.len(), law.rows().to_vec());
        for edge in self.guide.edges.iter().cycle().take(3 * self.guide.edges.len()) {
            // A variable that rests on a bound is exact, and a look-up keeps the others within theirs.
            let moves = |&j: &usize| {
                let row = &rows[j * (p + 1)..][..=p];
                let rests = [variables[j].min(), variables[j].max()].contains(&row[p]);
                edge[j] != 0.0 && !(rests && row[..p].iter().all(|slope| *slope == 0.0))
            };
            let moving: Vec<usize> = (0..n).filter(moves).collect();
            let mut along = edge[n..].to_vec();
            let mut sizes: Vec<f64> = along.iter().map(|entry| entry.abs()).collect();
            for (at, entry) in rows.iter().enumerate() {
                along[at % (p + 1)] += edge[at / (p + 1)] * entry;
                sizes[at % (p + 1)] += (edge[at / (p + 1)] * entry).abs();
            }
            let lack = |point: &Vec<f64>| {
                let reach = |k: usize| sizes[k] * (point[k].abs() + 2.0 * origins[k].abs());
                let size = (0..p).map(reach).sum::<f64>() + sizes[p];
                Some(CLEARANCE * size - dot(&along, point) - along[p])
                    .filter(|lack| *lack <= 0.1 * LINEAR_ROUNDING * size)
            };
            let lack = points.iter().filter_map(lack).fold(0.0, f64::max);
            for &j in &moving {
                rows[j * (p + 1) + p] += lack / (edge[j] * moving.len() as f64);
            }
        }
        AffineLaw::new(rows).with_multipliers(law.active().to_vec(), law.multipliers().to_vec())
    }

    /// A local optimum from `start`, with its true cost.
    pub(super) fn descend(&self, start: &[f64], parameters: &[f64]) -> Option<Optimum> {
        let mut program = self.smoothed.at(parameters);
        let mut optimum = self.backend.solve_nlp(&mut program, start, None).optimum()?;
        optimum.x = self.clipped(&optimum.x);
        let (cost, violation, _) = self.assess(&optimum.x, parameters);
        optimum.objective = cost;
        (cost.is_finite() && violation <= self.slack).then_some(optimum)
    }

    /// The least violation of the nonlinear constraints near `start`, with its gradient in the
    /// parameters.
    pub(super) fn shortfall(&self, start: &[f64], parameters: &[f64]) -> Option<(f64, Vec<f64>)> {
        let mut start = self.clipped(start);
        start.push(self.assess(&start, parameters).1.clamp(0.0, 1e6));
        let least =
            self.backend.solve_nlp(&mut self.elastic.at(parameters), &start, None).optimum()?;
        let mut point = self.elastic.tape().point();
        point.set(&least.x, parameters);
        let mut gradient = vec![0.0; parameters.len()];
        for (i, &multiplier) in least.multipliers.iter().enumerate().filter(|m| *m.1 != 0.0) {
            let slopes = &point.gradient(i + 1, Respect::Both)[start.len()..];
            gradient.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += multiplier * slope);
        }
        Some((least.objective, gradient))
    }

    /// Gives a point its law: Fiacco's, if his assumptions hold there.
    pub(super) fn anchor(&self, optimum: Optimum, parameters: &[f64]) -> Arc<Anchor> {
        let is_finite =
            |law: &AffineLaw| law.rows().iter().chain(law.multipliers()).all(|v| v.is_finite());
        let found = one_sided_sensitivities(&self.smoothed, parameters, &optimum);
        let law = found.ok().map(|found| found.law()).filter(is_finite);
        let law = law.unwrap_or_else(|| self.least_move(&optimum, parameters));
        Arc::new(Anchor {
            parameters: parameters.to_vec(),
            cost: optimum.objective,
            x: optimum.x,
            law,
        })
    }

    /// The law that moves least while it keeps every tight restriction tight, to first order. It
    /// serves where the optimum is not unique, or has no multipliers.
    fn least_move(&self, optimum: &Optimum, parameters: &[f64]) -> AffineLaw {
        let (x, n, p) = (&optimum.x, optimum.x.len(), parameters.len());
        let mut point = self.smoothed.tape().point();
        point.set(x, parameters);
        let is_free = |j: usize| {
            let variable = &self.problem.variables()[j];
            let room = (x[j] - variable.min()).min(variable.max() - x[j]);
            room > LINEAR_ROUNDING * (variable.max() - variable.min()).min(1.0)
        };
        let mut tight: Vec<f64> = Vec::new();
        for (i, constraint) in self.problem.constraints().iter().enumerate() {
            let value = point.value(i + 1);
            let gradient = point.gradient(i + 1, Respect::Both);
            let length = dot(gradient, gradient).sqrt();
            if length.is_normal() && (constraint.is_equality() || value >= -TIGHT * length) {
                tight.extend(
                    (0..n + p)
                        .map(|j| if j >= n || is_free(j) { gradient[j] / length } else { 0.0 }),
                );
            }
        }
        let tight = DMatrix::from_row_slice(tight.len() / (n + p), n + p, &tight);
        let slopes = (tight.nrows() > 0)
            .then(|| tight.columns(0, n).svd(true, true).solve(&tight.columns(n, p), 1e-9).ok())
            .flatten()
            .unwrap_or_else(|| DMatrix::zeros(n, p));
        let rows = (0..n).flat_map(|j| {
            let row: Vec<f64> =
                (0..p).map(|k| if is_free(j) { -slopes[(j, k)] } else { 0.0 }).collect();
            let intercept = x[j] - dot(&row, parameters);
            row.into_iter().chain([intercept])
        });
        let priced = optimum.multipliers.iter().enumerate().filter(|m| m.1.is_normal());
        let (active, multipliers): (Vec<_>, Vec<_>) = priced
            .map(|(i, &m)| (Restriction::Constraint(i), [vec![0.0; p], vec![m]].concat()))
            .unzip();
        AffineLaw::new(rows.collect()).with_multipliers(active, multipliers.concat())
    }
}

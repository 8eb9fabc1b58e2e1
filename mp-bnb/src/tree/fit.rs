//! Quadratics that stay within a proven distance of a cost that is no polynomial.
//!
//! The quadratic is a least-squares fit at the vertices and along the edges of a cell's
//! triangulation. Polynomial models of the cost minus the quadratic then bound the distance on each
//! simplex. A cell on which it is too large is halved.

use std::sync::Arc;

use mp_convexify::Interval;
use mp_convexify::internal::SimplexModels;
use mp_core::{AffineLaw, Context, Error, Expr, Function, Node, Polynomial, Problem, Result, Tape};
use mp_polytope::Polytope;
use nalgebra::{DMatrix, DVector};

use super::pieces::{Valued, compose, exceeds, split};
use crate::envelope::{Site, Value};
use crate::geometry::{Space, dot, half_space, linear, opposite, stretched};

/// A region that needs more pieces than this has a cost with a pole, and the rest is unresolved.
const MOST_PIECES: usize = 2000;
/// Singular values below this belong to the directions in which a flat cell has no extent.
const FLAT: f64 = 1e-9;

pub(super) struct Fitter<'a> {
    problem: &'a Problem,
    space: &'a Space,
    accuracy: f64,
    /// The cost minus q, where q = a₀ + Σ uⱼ aⱼ for inputs u and a that follow the variables.
    tape: Tape,
    /// The models of that tape, by the number of vertices.
    models: Vec<Option<SimplexModels>>,
    /// The affine arguments of the cost's functions, and whether each has a kink at zero.
    arguments: Vec<(Polynomial, bool)>,
}

struct Fit {
    site: Site,
    quadratic: Polynomial,
    error: f64,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(cost: &Expr, problem: &'a Problem, accuracy: f64, space: &'a Space) -> Self {
        let (variables, count) = (problem.variables().len(), space.count());
        let input = |k: usize| Expr::variable(variables + k);
        let quadratic =
            (0..count).map(|j| input(j) * input(count + j)).sum::<Expr>() + input(2 * count);
        let mut arguments = Vec::new();
        cost.fold(|part, _: &[()]| {
            if let Node::Call(_, argument) | Node::Power([argument, _]) = part.node() {
                let is_kink = matches!(part.node(), Node::Call(Function::Abs, _));
                arguments
                    .extend(Polynomial::from_expr(argument, variables, 1).map(|a| (a, is_kink)));
            }
        });
        let tape = Tape::new(&[cost - quadratic], variables + 2 * count + 1, count);
        Self { problem, space, accuracy, tape, models: vec![None; count + 2], arguments }
    }

    /// Appends the parts of `site` with their values under `law`.
    pub(super) fn fit(
        &mut self,
        site: Site,
        law: AffineLaw,
        pieces: &mut Vec<Valued>,
        context: &Context<'_>,
    ) -> Result<()> {
        let space = self.space;
        if !site.extent.is_finite() {
            let need = "with binaries, an objective that is no polynomial needs bounded parameters";
            return Err(Error::Unsupported(need.into()));
        }
        let row = |(argument, is_kink): &(Polynomial, bool)| {
            let composed = space.unshifted(&compose(argument, &law, space));
            Some((half_space(&composed, space.count())?, *is_kink))
        };
        let arguments: Vec<_> = self.arguments.iter().filter_map(row).collect();
        let mut sites = vec![site];
        for (kink, _) in arguments.iter().filter(|(_, is_kink)| *is_kink) {
            let sides = |site: Site| {
                let crosses = exceeds(&site, kink, space) && exceeds(&site, &opposite(kink), space);
                let parts = crosses.then(|| split(&site, kink.clone(), space)).flatten();
                parts.map_or(vec![site], Vec::from)
            };
            sites = sites.into_iter().flat_map(sides).collect();
        }
        let mut waiting: Vec<_> = sites.into_iter().map(|site| self.attempt(site, &law)).collect();
        let (shared, limit) = (Arc::new(law.clone().into()), pieces.len() + MOST_PIECES);
        while let Some(fit) = waiting.pop() {
            if fit.error <= self.accuracy {
                let site = fit.site.with_value(Value::Polynomial(fit.quadratic), space);
                pieces.push(Valued { site, law: Some(Arc::clone(&shared)), error: fit.error });
                continue;
            }
            let goes_on = pieces.len() < limit && context.interrupted().is_none();
            match goes_on.then(|| self.halve(&fit, &law, &arguments)).flatten() {
                Some(halves) => waiting.extend(halves),
                None => pieces.push(Valued::lawless(fit.site, Value::Unresolved, space)),
            }
        }
        Ok(())
    }

    /// The halves across the widest axis, or across an argument if that helps more: near the end
    /// of its domain a root needs narrow strips, which no axis may give.
    fn halve(
        &mut self,
        fit: &Fit,
        law: &AffineLaw,
        arguments: &[(Vec<f64>, bool)],
    ) -> Option<[Fit; 2]> {
        let (space, site, count) = (self.space, &fit.site, self.space.count());
        let width =
            |axis: usize| (site.bounds.0[axis][1] - site.bounds.0[axis][0]) / space.scales[axis];
        let widest = (0..count).max_by(|&a, &b| width(a).total_cmp(&width(b)))?;
        let axis: Vec<f64> = (0..count).map(|j| f64::from(j == widest)).collect();
        let normals = arguments.iter().filter(|_| count > 1).map(|(row, _)| &row[..count]);
        let mut best: Option<[Fit; 2]> = None;
        for normal in std::iter::once(&axis[..]).chain(normals) {
            let [low, high] = site.range_along(normal);
            let Some(halves) = split(site, [normal, &[low.midpoint(high)]].concat(), space) else {
                continue;
            };
            let halves = halves.map(|half| self.attempt(half, law));
            let total = |halves: &[Fit; 2]| halves[0].error + halves[1].error;
            if best.as_ref().is_none_or(|best| total(&halves) < total(best)) {
                best = Some(halves);
            }
        }
        best
    }

    fn attempt(&mut self, site: Site, law: &AffineLaw) -> Fit {
        let (quadratic, error) =
            self.enclose(&site, law).unwrap_or((Polynomial::default(), f64::INFINITY));
        Fit { site, quadratic, error }
    }

    /// A quadratic in θ − origin, and its largest distance from the cost on `site`.
    fn enclose(&mut self, site: &Site, law: &AffineLaw) -> Option<(Polynomial, f64)> {
        let (space, count) = (self.space, self.space.count());
        let simplices = simplices(site)?;
        let (centre, radii) = site.bounds.centre_and_radii();
        let local = |point: &[f64]| -> Vec<f64> {
            (0..count).map(|j| (point[j] - centre[j]) / radii[j]).collect()
        };
        // The inputs of the tape at a point, for the quadratic whose aⱼ have the rows `factors`.
        let inputs = |point: &[f64], factors: &[Vec<f64>]| {
            let rows = law.rows().chunks_exact(count + 1).zip(self.problem.variables());
            let x = rows.map(|(row, v)| (dot(row, point) + row[count]).clamp(v.min(), v.max()));
            let u = local(point);
            let a: Vec<f64> = factors.iter().map(|row| dot(row, &u) + row[count]).collect();
            x.chain(u.iter().copied()).chain(a).chain(point.iter().copied()).collect::<Vec<f64>>()
        };

        let mut factors = vec![vec![0.0; count + 1]; count + 1];
        let monomials: Vec<_> =
            (0..=count).flat_map(|j| (j..=count).map(move |k| (j, k))).collect();
        let (mut design, mut values, mut tape) = (Vec::new(), Vec::new(), self.tape.point());
        for point in simplices.iter().flat_map(|simplex| sample_points(simplex)) {
            let at = inputs(&point, &factors);
            tape.set(&at[..at.len() - count], &point);
            values.push(Some(tape.value(0)).filter(|value| value.is_finite())?);
            let u = [local(&point), vec![1.0]].concat();
            design.extend(monomials.iter().map(|&(j, k)| u[j] * u[k]));
        }
        let design = DMatrix::from_row_slice(values.len(), monomials.len(), &design);
        let weights = design.svd(true, true).solve(&DVector::from_vec(values), FLAT).ok()?;
        monomials.iter().zip(&weights).for_each(|(&(j, k), weight)| factors[j][k] = *weight);

        let mut distance = Interval::EMPTY;
        for simplex in &simplices {
            let at: Vec<_> = simplex.iter().map(|vertex| inputs(vertex, &factors)).collect();
            let models = self.models[simplex.len()]
                .get_or_insert_with(|| SimplexModels::new(&self.tape, simplex.len()));
            for input in 0..at[0].len() {
                models.set_input(input, &at.iter().map(|at| at[input]).collect::<Vec<_>>(), 0.0);
            }
            models.run();
            distance = distance.hull(models.output(0).range());
        }
        factors[count][count] += distance.is_bounded().then(|| distance.midpoint())?;
        let unknowns =
            |j: usize, k: usize| [j, k].into_iter().filter(|&i| i < count).map(|i| i as u32);
        let terms =
            monomials.iter().map(|&(j, k)| (factors[j][k], unknowns(j, k).collect::<Vec<_>>()));
        let u = |j: usize| {
            stretched(j as u32, 1.0 / radii[j], (space.origin[j] - centre[j]) / radii[j])
        };
        let quadratic =
            Polynomial::from_terms(terms).compose(&(0..count).map(u).collect::<Vec<_>>());
        Some((quadratic, 0.5 * distance.width()))
    }
}

/// The simplices of a triangulation of `site`, each as its vertices in θ.
fn simplices(site: &Site) -> Option<Vec<Vec<Vec<f64>>>> {
    let point = |u: &[f64]| site.chart.point(u);
    match site.chart.dimension() {
        0 => Some(vec![vec![point(&[])]]),
        1 => Some(vec![
            linear::bounds(&site.rows, 1).0[0].iter().map(|&end| point(&[end])).collect(),
        ]),
        dimension => {
            let mesh =
                Polytope::from_rows(dimension, site.rows.clone()).ok()?.triangulate().ok()?;
            let simplex =
                |corners: &[usize]| corners.iter().map(|&k| point(mesh.vertex(k))).collect();
            Some(mesh.simplices().map(simplex).collect::<Vec<_>>()).filter(|all| !all.is_empty())
        }
    }
}

/// The vertices, and the points a quarter of the way along each edge from either end.
fn sample_points(simplex: &[Vec<f64>]) -> impl Iterator<Item = Vec<f64>> {
    let between = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + 0.25 * (b - a)).collect();
    simplex.iter().flat_map(move |a| simplex.iter().map(move |b| between(a, b)))
}

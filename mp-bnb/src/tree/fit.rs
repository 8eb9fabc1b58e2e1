//! Quadratics that stay within a proven distance of a cost that is no polynomial.
//!
//! The quadratic is a least-squares fit at the vertices and along the edges of a cell's
//! triangulation. Polynomial models of the cost minus the quadratic then bound the distance on each
//! simplex. A cell on which it is too large is halved. Kinks are cut along first, which may leave a
//! polynomial on each side.

use std::sync::Arc;

use mp_convexify::Interval;
use mp_convexify::internal::SimplexModels;
use mp_core::{
    AffineLaw, Cell, Context, Error, Expr, Function, Node, Polynomial, Result, Tape, Variable,
};
use mp_polytope::Polytope;
use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashMap;

use super::pieces::{Valued, compose, exceeds, expanded, split};
use crate::envelope::{Envelope, Site, Value};
use crate::geometry::polygon::Polygon;
use crate::geometry::{Space, dot, half_space, linear, opposite, stretched};

/// A region that needs more pieces than this has a cost with a pole, and the rest is unresolved.
const MOST_PIECES: usize = 4096;
/// This share of the number of samples damps the directions in which a flat cell has no extent.
const RIDGE: f64 = 1e-13;

pub(super) struct Fitter<'a> {
    cost: &'a Expr,
    variables: &'a [Variable],
    space: &'a Space,
    accuracy: f64,
    /// The cost minus q, where q = a₀ + Σ uⱼ aⱼ for inputs u and a that follow the variables.
    tape: Tape,
    /// The models of that tape, by the number of vertices.
    models: Vec<Option<SimplexModels>>,
    /// The affine arguments of the cost's functions, and whether each has a kink at zero.
    arguments: Vec<(Polynomial, bool)>,
    /// For each side of the kinks, the cost if it is a polynomial there.
    branches: FxHashMap<Vec<bool>, Option<Polynomial>>,
}

struct Fit {
    site: Site,
    quadratic: Polynomial,
    error: f64,
}

impl<T: Clone + Send + Sync> Envelope<T> {
    /// Parts of `cell`, each with a polynomial that is within `accuracy` of `function` there, or
    /// with an unresolved value. `function` names only parameters.
    pub fn fitted(
        &self,
        cell: Cell,
        function: &Expr,
        accuracy: f64,
        context: &Context<'_>,
    ) -> Result<Vec<(Cell, Value)>> {
        let (space, mut pieces) = (self.space(), Vec::new());
        if let Some(site) = Site::new(cell, space) {
            let mut fitter = Fitter::new(function, &[], accuracy, space);
            fitter.fit(site, AffineLaw::new(Vec::new()), &mut pieces, context)?;
        }
        let part = |Valued { site, .. }| match site.value {
            Value::Polynomial(value) => (site.cell, Value::Polynomial(space.unshifted(&value))),
            other => (site.cell, other),
        };
        Ok(pieces.into_iter().map(part).collect())
    }
}

impl<'a> Fitter<'a> {
    pub(super) fn new(
        cost: &'a Expr,
        variables: &'a [Variable],
        accuracy: f64,
        space: &'a Space,
    ) -> Self {
        let (given, count) = (variables.len(), space.count());
        let input = |k: usize| Expr::variable(given + k);
        let quadratic =
            (0..count).map(|j| input(j) * input(count + j)).sum::<Expr>() + input(2 * count);
        let mut arguments = Vec::new();
        cost.fold(|part, _: &[()]| {
            if let Node::Call(_, argument) | Node::Power([argument, _]) = part.node() {
                let is_kink = matches!(part.node(), Node::Call(Function::Abs, _));
                arguments.extend(Polynomial::from_expr(argument, given, 1).map(|a| (a, is_kink)));
            }
        });
        let tape = Tape::new(&[cost - quadratic], given + 2 * count + 1, count);
        Self {
            cost,
            branches: FxHashMap::default(),
            variables,
            space,
            accuracy,
            tape,
            models: vec![None; count + 2],
            arguments,
        }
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
        let mut waiting = Vec::new();
        for site in sites {
            if let Some(cost) = self.branch(&site, &law) {
                let value = Value::Polynomial(compose(cost, &law, space));
                pieces.push(Valued::exact(site, value, law.clone().into()));
            } else if site.extent.is_finite() {
                waiting.push(self.attempt(site, &law));
            } else {
                let need =
                    "on an unbounded set, laws can be compared only under a polynomial objective";
                return Err(Error::Unsupported(need.into()));
            }
        }
        let (shared, limit) = (Arc::new(law.clone().into()), pieces.len() + MOST_PIECES);
        while let Some(fit) = waiting.pop() {
            if fit.error <= self.accuracy {
                let site = fit.site.with_value(Value::Polynomial(fit.quadratic));
                pieces.push(Valued { site, law: Some(Arc::clone(&shared)), error: fit.error });
                continue;
            }
            let goes_on = pieces.len() < limit && context.interrupted().is_none();
            match goes_on.then(|| self.halve(&fit, &law, &arguments)).flatten() {
                Some(halves) => waiting.extend(halves),
                None => pieces.push(Valued::lawless(fit.site, Value::Unresolved)),
            }
        }
        Ok(())
    }

    /// The cost on `site`, which no kink crosses, if it is a polynomial there.
    fn branch(&mut self, site: &Site, law: &AffineLaw) -> Option<&Polynomial> {
        let (given, centre) = (self.variables.len(), &site.chart.origin);
        let x = law.rows().chunks_exact(centre.len() + 1).map(|r| dot(r, centre) + r[centre.len()]);
        let point: Vec<_> = x.chain(centre.iter().copied()).collect();
        let is_negative = |argument: &Polynomial| argument.eval(&point) < 0.0;
        let kinks = self.arguments.iter().filter(|(_, is_kink)| *is_kink);
        let sides = kinks.map(|(argument, _)| is_negative(argument)).collect();
        let unkinked = |part: &Expr, operands: &[Expr]| {
            if let Node::Call(Function::Abs, argument) = part.node()
                && let Some(affine) = Polynomial::from_expr(argument, given, 1)
            {
                return if is_negative(&affine) { -argument } else { argument.clone() };
            }
            part.with_operands(operands)
        };
        let branch = self.branches.entry(sides);
        branch.or_insert_with(|| expanded(&self.cost.fold(unkinked), given)).as_ref()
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
            let rows = law.rows().chunks_exact(count + 1).zip(self.variables);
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
        // The distance is bounded afterwards, so the normal equations are accurate enough.
        let design = DMatrix::from_vec(monomials.len(), values.len(), design);
        let mut normal = &design * design.transpose();
        normal.set_diagonal(&normal.diagonal().add_scalar(RIDGE * values.len() as f64));
        let base = *values.first()?;
        let weights =
            normal.cholesky()?.solve(&(design * DVector::from_vec(values).add_scalar(-base)));
        monomials.iter().zip(&weights).for_each(|(&(j, k), weight)| factors[j][k] = *weight);
        factors[count][count] += base;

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
    if let Some(Polygon(corners)) = Polygon::new(&site.rows, &site.extent) {
        let triangle = |k: usize| [0, k - 1, k].map(|k| point(&corners[k])).into();
        return (corners.len() > 2).then(|| (2..corners.len()).map(triangle).collect());
    }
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

//! The certificate of an affine law over a cell, for programs that need not be convex.
//!
//! The gap f(x, θ) − f(x̂(θ), θ) is bounded by branch-and-bound in x and θ together. Infeasibility
//! is the same search without a law, and a constraint's violation the same in θ alone.

use mp_convexify::{Factorable, Interval};
use mp_core::{AffineLaw, Constraint, Context, Error, Expr, Problem, Restriction, Result, Symbol};
use mp_polytope::Polytope;

use super::basin::{Basin, affine};
use super::domain::{require_defined, with_clipped_roots};
use super::model::Model;
use super::search::{Search, Step};
use super::{MOST_NUMBERS, is_due};

/// A point that beats the law by this share of the tolerance ends the search, since closing the
/// rest would cost more than a smaller cell.
const HOPELESS: f64 = 0.9;
/// The share of the feasibility tolerance within which a better point must be feasible.
const WITNESS_SLACK: f64 = 1e-3;
/// A linear row holds if it is violated by less than this share of its terms.
const LINEAR_ROUNDING: f64 = 2e-9;

/// What a [`Certifier`] found on a cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// The claim holds on the whole cell.
    Proven,
    /// A feasible point is better than claimed, by about the tolerance or more.
    Better {
        /// Where in the cell.
        parameters: Vec<f64>,
        /// The point.
        x: Vec<f64>,
    },
    /// The law violates a restriction, or makes a function undefined.
    Violated {
        /// Where in the cell.
        parameters: Vec<f64>,
    },
    /// The boxes allowed ran out, or the solve was interrupted.
    Undecided,
}

/// Proves laws optimal, and cells infeasible, for one continuous problem.
///
/// A claim is proven only where the cell meets the parameter set.
#[derive(Debug)]
pub struct Certifier {
    model: Model,
    /// The constraints, then those of the parameter set.
    constraints: Vec<Constraint>,
}

/// A bounded cell as the search needs it.
struct Shape {
    vertices: Vec<Vec<f64>>,
    ranges: Vec<Interval>,
    /// The rows that the ranges do not imply.
    sides: Vec<Constraint>,
}

impl Certifier {
    /// Prepares for `problem`. A function that is undefined somewhere within the bounds and the
    /// linear constraints gives [`Error::Unsupported`].
    pub fn new(problem: &Problem, context: &Context<'_>) -> Result<Self> {
        problem.require_continuous("the certificate")?;
        let model = Model::new(problem, context.backend())?;
        let mut inputs = model.bounds();
        inputs.extend(problem.parameter_ranges().iter().map(|&(min, max)| Interval::new(min, max)));
        require_defined(&model, &inputs)?;
        let constraints = [model.problem.constraints(), problem.parameter_set()].concat();
        Ok(Self { model, constraints })
    }

    /// The problem whose laws are certified: the given one, with a further variable for each convex
    /// use of `abs`, as [`lift_absolute_values`](mp_core::lift_absolute_values) adds them.
    pub fn problem(&self) -> &Problem {
        &self.model.problem
    }

    /// That problem for local solvers, with its kinks and infinite slopes rounded off very slightly.
    pub fn smoothed(&self) -> &Problem {
        &self.model.smoothed
    }

    /// Proves that on a bounded `cell` the `law` keeps the bounds and linear constraints up to
    /// rounding, and the other constraints and the global optimum within the tolerances of
    /// `context`. Each search splits at most `effort` boxes. Good multipliers make it faster.
    ///
    /// A variable whose bounds are needed and cannot be derived gives [`Error::Unsupported`].
    pub fn certify(
        &self,
        cell: &Polytope,
        law: &AffineLaw,
        effort: usize,
        context: &Context<'_>,
    ) -> Result<Finding> {
        let (model, shape) = (&self.model, self.shape(cell)?);
        let width = model.parameters + 1;
        let is_known =
            |r: &Restriction| !matches!(r, Restriction::Constraint(i) if *i >= model.linear.len());
        if law.rows().len() != model.variables * width
            || !law.rows().iter().chain(law.multipliers()).all(|entry| entry.is_finite())
            || !law.active().iter().all(is_known)
        {
            return Err(Error::Setting(
                "the law is not finite, or does not fit the problem".into(),
            ));
        }
        if let Some(vertex) = shape.vertices.iter().find(|vertex| !self.is_kept_at(law, vertex)) {
            return Ok(Finding::Violated { parameters: vertex.clone() });
        }
        let along = self.substitution(law, &shape);
        for (constraint, row) in self.constraints.iter().zip(&model.linear) {
            if row.is_none() {
                let residual = along(&constraint.residual());
                let sides = [Some(-&residual), constraint.is_equality().then_some(residual)];
                for room in sides.iter().flatten() {
                    match self.bound_violation(&shape, room, effort, context) {
                        Finding::Proven => {}
                        other => return Ok(other),
                    }
                }
            }
        }
        let (cost, mut basin) = (model.problem.cost(), Basin::new(model, law, &shape.vertices));
        self.seek_better(&shape, Some((&along(&cost), &mut basin)), effort, context)
    }

    /// Proves that nothing is feasible on a bounded `cell`, or finds a feasible point.
    pub fn refute(&self, cell: &Polytope, effort: usize, context: &Context<'_>) -> Result<Finding> {
        self.seek_better(&self.shape(cell)?, None, effort, context)
    }

    fn shape(&self, cell: &Polytope) -> Result<Shape> {
        let p = self.model.parameters;
        let generators = cell.generators();
        let mut vertices: Vec<Vec<f64>> = generators.vertices().map(<[f64]>::to_vec).collect();
        if p == 0 {
            vertices = vec![Vec::new()];
        }
        if cell.dimension() != p || !generators.is_bounded() || vertices.is_empty() {
            return Err(Error::Setting("a cell must be a bounded set of parameter values".into()));
        }
        let range = |k: usize| vertices.iter().fold(Interval::EMPTY, |r, v| r.hull(v[k].into()));
        let parameters: Vec<Expr> = (0..p).map(Expr::parameter).collect();
        let oblique = cell.rows().filter(|row| row[..p].iter().filter(|a| **a != 0.0).count() > 1);
        let sides = oblique.map(|row| Expr::dot(row.iter().copied(), &parameters).at_most(row[p]));
        Ok(Shape { ranges: (0..p).map(range).collect(), sides: sides.collect(), vertices })
    }

    /// What turns a function into one of the parameters alone, along `law`.
    ///
    /// Rounding may take the law just outside the domain of a root. The search would skip such
    /// parameter values as infeasible, so there the root is taken of max(u, 0).
    fn substitution(&self, law: &AffineLaw, shape: &Shape) -> impl Fn(&Expr) -> Expr + use<> {
        let p = self.model.parameters;
        let parameters: Vec<Expr> = (0..p).map(Expr::parameter).collect();
        let rows = || law.rows().chunks_exact(p + 1);
        let forms: Vec<Expr> =
            rows().map(|row| Expr::dot(row.iter().copied(), &parameters) + row[p]).collect();
        let reach: Vec<Interval> = rows().map(|row| affine(row, &shape.ranges)).collect();
        let is_inside = self.model.is_defined_on(&reach, &shape.ranges);
        move |expr| {
            let guarded = if is_inside { expr.clone() } else { with_clipped_roots(expr) };
            guarded.substitute(|symbol| match symbol {
                Symbol::Variable(j) => forms[j].clone(),
                parameter => parameter.into(),
            })
        }
    }

    /// Whether the law keeps the bounds and the linear rows at a vertex, and all is defined there.
    fn is_kept_at(&self, law: &AffineLaw, vertex: &[f64]) -> bool {
        let terms = |row: &[f64], values: &[f64]| {
            let terms = row.iter().zip(values.iter().chain(&[1.0])).map(|(a, value)| a * value);
            terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()))
        };
        let (x, sizes): (Vec<f64>, Vec<f64>) =
            law.rows().chunks_exact(vertex.len() + 1).map(|row| terms(row, vertex)).unzip();
        let reaches = self.model.bounds().into_iter().map(|range| range.width().min(1.0));
        let sizes: Vec<f64> = sizes.iter().zip(reaches).map(|(size, reach)| size + reach).collect();
        let clipped = self.model.admissible(&x);
        let is_inside = |j: usize| (x[j] - clipped[j]).abs() <= LINEAR_ROUNDING * sizes[j];
        let holds = |(i, row): (usize, &Option<Vec<f64>>)| {
            let Some(row) = row else { return true };
            let (value, size) =
                (terms(row, &[&x, vertex].concat()).0, terms(row, &[&sizes, vertex].concat()).1);
            (if self.model.is_equality(i) { value.abs() } else { value }) <= LINEAR_ROUNDING * size
        };
        (0..x.len()).all(is_inside)
            && self.model.linear.iter().enumerate().all(holds)
            && self.model.cost_if_feasible(&clipped, vertex, f64::MAX).is_some()
    }

    /// Proves that `room`, a function of the parameters, stays above minus the tolerance.
    fn bound_violation(
        &self,
        shape: &Shape,
        room: &Expr,
        effort: usize,
        context: &Context<'_>,
    ) -> Finding {
        let least = -context.settings().feasibility_tolerance();
        let sides = [&shape.sides, self.model.problem.parameter_set()].concat();
        let program = Factorable::new(room, &sides, 0, self.model.parameters);
        let mut search = Search::new(&program, &shape.ranges, &[]);
        for _ in (0..=effort).take_while(|_| context.interrupted().is_none()) {
            match search.step(least, |_| false) {
                Step::Finished if search.bound() > least => return Finding::Proven,
                Step::Open(parameters) if room.eval(&[], &parameters) < least => {
                    return Finding::Violated { parameters };
                }
                Step::Open(_) => {}
                _ => break,
            }
        }
        Finding::Undecided
    }

    /// Looks for a feasible point that beats a law's cost by the tolerance, or for any at all.
    fn seek_better(
        &self,
        shape: &Shape,
        mut claim: Option<(&Expr, &mut Basin<'_>)>,
        effort: usize,
        context: &Context<'_>,
    ) -> Result<Finding> {
        let (model, tolerance) = (&self.model, context.settings().tolerance());
        let claimed = claim.as_ref().map(|(cost, _)| *cost);
        let (gap, cutoff) = match claimed {
            Some(claimed) => (model.problem.cost() - claimed, -tolerance),
            None => (Expr::from(0), f64::INFINITY),
        };
        let constraints = [&self.constraints[..], &shape.sides].concat();
        let program = Factorable::new(&gap, &constraints, model.variables, model.parameters);
        let inputs = [model.bounds(), shape.ranges.clone()].concat();
        let mut search = Search::new(&program, &inputs, &[]);
        let slack = WITNESS_SLACK * context.settings().feasibility_tolerance();
        for splits in (1..=effort + 1).take_while(|_| context.interrupted().is_none()) {
            let is_settled = |inputs: &[Interval]| {
                claim.as_mut().is_some_and(|(_, basin)| basin.settles(inputs, tolerance))
            };
            let point = match search.step(cutoff, is_settled) {
                Step::Finished if search.bound() >= cutoff => return Ok(Finding::Proven),
                Step::NeedsBounds(input) => return Err(model.needs_bounds(input)),
                Step::Open(point) if search.size() < MOST_NUMBERS => point,
                _ => break,
            };
            let (x, parameters) = (model.admissible(&point), point[model.variables..].to_vec());
            let target = claimed
                .map_or(f64::INFINITY, |cost| cost.eval(&[], &parameters) - HOPELESS * tolerance);
            if model.cost_if_feasible(&x, &parameters, slack).is_some_and(|cost| cost < target) {
                return Ok(Finding::Better { parameters, x });
            }
            if is_due(splits)
                && let Some(local) = model.descend(&x, &parameters, slack, context.backend())
                && local.objective < target
            {
                return Ok(Finding::Better { parameters, x: local.x });
            }
        }
        Ok(Finding::Undecided)
    }
}

//! The certificate of an affine law over a cell, for programs that need not be convex.
//!
//! The gap f(x, θ) − f(x̂(θ), θ) is bounded by branch-and-bound in x and θ together. Infeasibility
//! is the same search without a law, and a constraint's violation the same in θ alone.

use mp_convexify::Interval;
use mp_core::{AffineLaw, Constraint, Context, Error, Expr, Problem, Restriction, Result, Symbol};
use mp_polytope::Polytope;

use super::basin::{Basin, affine};
use super::domain::{require_defined, with_clipped_roots};
use super::goal::Goal;
use super::model::{LINEAR_ROUNDING, Model, declared_box};
use super::search::{Search, Step};
use super::{Guide, MOST_NUMBERS, is_due};

/// A point that beats the law by this share of the tolerance ends the search, since closing the
/// rest would cost more than a smaller cell.
const HOPELESS: f64 = 0.9;
/// The share of the feasibility tolerance within which a better point must be feasible.
const WITNESS_SLACK: f64 = 1e-3;
/// The shares of the tolerance that are tried as a bound on how much a law's variables for `abs`
/// understate its cost.
const UNDERSTATED: [f64; 5] = [0.02, 0.2, 0.4, 0.6, 0.8];

/// What a [`Certifier`] found on a cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// The claim holds on the whole cell.
    Proven,
    /// A feasible point is better than claimed, by half the tolerance or more.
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
    pub(super) guide: Guide,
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
        require_defined(&model, &declared_box(&model.problem))?;
        let constraints = [model.problem.constraints(), problem.parameter_set()].concat();
        Ok(Self { guide: Guide::new(&model), model, constraints })
    }

    /// The problem whose laws are certified: the given one, with a further variable for each convex
    /// use of `abs`, as [`lift_absolute_values`](mp_core::internal::lift_absolute_values) adds them.
    pub fn problem(&self) -> &Problem {
        &self.model.problem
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
        let (settings, functions) = (context.settings(), &self.guide.functions);
        let at_most = |function: &Expr, most| self.bound(&shape, function, most, effort, context);
        for &i in &self.guide.curved {
            let residual = along(&functions[i + 1]);
            for side in model.is_equality(i).then(|| -&residual).iter().chain([&residual]) {
                match at_most(side, settings.feasibility_tolerance()) {
                    Finding::Proven => {}
                    other => return Ok(other),
                }
            }
        }
        let (cost, tolerance) = (along(&functions[0]), settings.tolerance());
        let mut basin = Basin::new(model, law, &shape.vertices);
        let mut seek = |claimed: &Expr, allowance: f64| {
            let is_settled = |inputs: &[Interval]| basin.settles(inputs, allowance);
            self.seek_better(&shape, Some(claimed), is_settled, effort, context)
        };
        if !self.guide.has_curved_kinks {
            return seek(&cost, tolerance);
        }
        // The cost with the law's own variables for `abs` is smooth, and so far easier to bound.
        let smooth = along(&model.problem.cost());
        let mut shares = UNDERSTATED.into_iter().map(|share| share * tolerance);
        if let Some(most) =
            shares.find(|&most| at_most(&(&cost - &smooth), most) == Finding::Proven)
        {
            let is_beaten = |parameters: &[f64], x: &[f64]| {
                model.given.cost().eval(x, parameters)
                    < cost.eval(&[], parameters) - 0.5 * tolerance
            };
            match seek(&(smooth + most), tolerance - most)? {
                Finding::Better { parameters, x } if !is_beaten(&parameters, &x) => {}
                finding => return Ok(finding),
            }
        }
        self.seek_better(&shape, Some(&cost), |_| false, effort, context)
    }

    /// Proves that nothing is feasible on a bounded `cell`, or finds a feasible point.
    pub fn refute(&self, cell: &Polytope, effort: usize, context: &Context<'_>) -> Result<Finding> {
        self.seek_better(&self.shape(cell)?, None, |_| false, effort, context)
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
        let (model, clipped) = (&self.model, self.model.admissible(&x));
        let is_inside = |(j, range): (usize, Interval)| {
            (x[j] - clipped[j]).abs() <= LINEAR_ROUNDING * (sizes[j] + range.width().min(1.0))
        };
        let holds = |(i, row): (usize, &Option<Vec<f64>>)| {
            let Some(row) = row.as_ref().filter(|_| !self.guide.curved.contains(&i)) else {
                return true;
            };
            let value = terms(row, &[&x, vertex].concat()).0;
            (if model.is_equality(i) { value.abs() } else { value })
                <= model.rounding_of(row, &sizes, vertex)
        };
        let mut point = self.guide.tape.point();
        point.set(&clipped, vertex);
        model.bounds().into_iter().enumerate().all(is_inside)
            && model.linear.iter().enumerate().all(holds)
            && point.value(0).is_finite()
            && self.guide.curved.iter().all(|i| point.value(i + 1) < f64::INFINITY)
    }

    /// Proves that a `function` of the parameters stays below `most`.
    fn bound(
        &self,
        shape: &Shape,
        function: &Expr,
        most: f64,
        effort: usize,
        context: &Context<'_>,
    ) -> Finding {
        let sides = [&shape.sides, self.model.problem.parameter_set()].concat();
        let goal = Goal::new(&-function, &sides, 0, self.model.parameters);
        let mut search = Search::new(&goal, &shape.ranges, &[]);
        for _ in (0..=effort).take_while(|_| context.interrupted().is_none()) {
            match search.step(-most, |_| false) {
                Step::Finished if search.bound() > -most => return Finding::Proven,
                Step::Open(parameters) if function.eval(&[], &parameters) > most => {
                    return Finding::Violated { parameters };
                }
                Step::Open(_) => {}
                _ => break,
            }
        }
        Finding::Undecided
    }

    /// Looks for a feasible point that beats the `claimed` cost by the tolerance, or for any at all.
    fn seek_better(
        &self,
        shape: &Shape,
        claimed: Option<&Expr>,
        mut is_settled: impl FnMut(&[Interval]) -> bool,
        effort: usize,
        context: &Context<'_>,
    ) -> Result<Finding> {
        let (model, tolerance) = (&self.model, context.settings().tolerance());
        let (gap, cutoff) = match claimed {
            Some(claimed) => (model.problem.cost() - claimed, -tolerance),
            None => (Expr::from(0), f64::INFINITY),
        };
        let constraints = [&self.constraints[..], &shape.sides].concat();
        let goal = Goal::new(&gap, &constraints, model.variables, model.parameters);
        let inputs = [model.bounds(), shape.ranges.clone()].concat();
        let mut search = Search::new(&goal, &inputs, &[]);
        let slack = WITNESS_SLACK * context.settings().feasibility_tolerance();
        for splits in (1..=effort + 1).take_while(|_| context.interrupted().is_none()) {
            let point = match search.step(cutoff, &mut is_settled) {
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

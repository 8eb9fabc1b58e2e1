//! What is checked and compiled once for a solve.

use std::sync::{Mutex, OnceLock};

use mp_convexify::internal::SimplexModels;
use mp_convexify::{Along, Domain, Structure};
use mp_core::{CompiledProblem, Context, Error, Expr, Optimum, Polynomial, Problem, Result, Tape};
use mp_global::{ConvexCertifier, Corner, Verdict};
use mp_polytope::Polytope;

use crate::defined::Doubts;
use crate::point::Rows;
use crate::rules::Rule;
use crate::smooth::rounded_off;
use crate::space::{LinearRow, Space, vertices_of};

/// A box of more parameters has too many simplices even to start from.
const MOST_PARAMETERS: usize = 9;
/// The share of the tolerance that goes to rounding off norms.
const SMOOTHING: f64 = 0.2;
/// The shares of the two tolerances that refinement may use where the rounding of the laws matters.
/// Loosened constraints need most of the second.
const SHARES_BEFORE_ROUNDING: [f64; 2] = [0.4, 0.75];

pub(crate) struct Setup<'a> {
    pub(crate) context: &'a Context<'a>,
    pub(crate) rule: Rule,
    pub(crate) domain: Domain,
    pub(crate) space: Space,
    /// The smooth problem that is solved at the vertices.
    pub(crate) program: Problem,
    /// What one of each of its original variables is in the units of the solution.
    pub(crate) units: Vec<f64>,
    pub(crate) compiled: CompiledProblem,
    pub(crate) rows: Rows,
    /// The constraints that are linear in the variables and the parameters together.
    pub(crate) linear: Vec<LinearRow>,
    /// The functions that are at most zero on the parameter set, and not affine.
    pub(crate) curves: Vec<Expr>,
    /// Whether a published rule promises a bound, as it does for a jointly convex program.
    pub(crate) is_rule_a_bound: bool,
    /// The tolerance on the gap of `program`.
    tolerance: f64,
    /// Whether every vertex is solved with its curved constraints loosened.
    pub(crate) is_loosened: bool,
    /// Whether refinement leaves part of the tolerances to the rounding of the laws.
    pub(crate) leaves_room: bool,
    /// Whether the constraints are jointly convex, so that feasible vertices make a feasible law.
    is_feasibility_convex: OnceLock<bool>,
    pristine: Scratch,
    idle: Mutex<Vec<Scratch>>,
}

/// The memory of one thread.
#[derive(Clone)]
pub(crate) struct Scratch {
    pub(crate) certifier: ConvexCertifier,
    /// The models of [`Setup::curves`], if there are any.
    pub(crate) curves: Option<SimplexModels>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(
        name: &str,
        rule: Rule,
        problem: &Problem,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        problem.require_continuous(name)?;
        let backend = context.backend();
        let (set, vertices) = parameter_polytope(name, problem)?;
        let domain = Domain::of(problem).with_vertices(&vertices);
        let doubts = Doubts::new(problem, &domain);
        doubts.check_parameters(&vertices)?;
        let prepare = |problem: &Problem| {
            ConvexCertifier::new(problem, &domain, backend).or_else(|refusal| {
                let tightened = with_rows_as_bounds(problem).ok_or(refusal)?;
                ConvexCertifier::new(&tightened, &domain, backend)
            })
        };
        let mut tolerance = context.settings().tolerance();
        let smooth = rounded_off(problem, &domain, SMOOTHING * tolerance).map(|p| prepare(&p));
        if matches!(smooth, Some(Ok(_))) {
            tolerance *= 1.0 - SMOOTHING;
        }
        let certifier = smooth.filter(Result::is_ok).unwrap_or_else(|| prepare(problem));
        let certifier = certifier.map_err(|error| match error {
            Error::Unsupported(reason) => {
                Error::Unsupported(format!("`{name}` needs a convex program, and {reason}"))
            }
            other => other,
        })?;
        doubts.check_variables(&vertices, backend)?;

        let program = certifier.program().clone();
        let domain = domain.with_variables(Domain::of(&program).variables().to_vec());
        let (mut linear, written) = (linear_rows(&program, &domain), problem.constraints());
        // A constraint is linear after lifting only if the rows of its `abs` are too.
        if linear[written.len()..].iter().any(Option::is_none) {
            let kinked = linear.iter_mut().zip(written).filter(|(_, c)| c.residual().has_kinks());
            kinked.for_each(|(row, _)| *row = None);
        }
        // The rows that stand for an `abs` can always hold, and slack in them would add to that of its own.
        let rows = Rows::new(&program, |row| linear[row].is_none() && row < written.len());
        let linear: Vec<_> = linear.into_iter().flatten().collect();
        let space = Space::new(&program, &set, vertices, &linear, backend)?;
        let is_rule_a_bound = matches!(rule, Rule::Underestimate | Rule::Overestimate)
            && Structure::of(&program, &domain) == Structure::JointlyConvex;
        let curves = curves(problem);
        let models = (!curves.is_empty()).then(|| {
            let tape = Tape::new(&curves, 0, problem.parameters().len());
            SimplexModels::new(&tape, space.axes.len() + 1)
        });
        let pristine = Scratch { certifier, curves: models };
        let (compiled, idle) = (CompiledProblem::new(&program), Mutex::default());
        Ok(Self {
            context,
            rule,
            domain,
            space,
            program,
            units: vec![1.0; problem.variables().len()],
            compiled,
            rows,
            linear,
            curves,
            tolerance,
            is_rule_a_bound,
            is_loosened: false,
            leaves_room: false,
            is_feasibility_convex: OnceLock::new(),
            pristine,
            idle,
        })
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The verdict on a law that is interpolated exactly.
    pub(crate) fn certify(&self, corners: &[Corner<'_>], scratch: &mut Scratch) -> Verdict {
        let [gap, violation] = if self.leaves_room { SHARES_BEFORE_ROUNDING } else { [1.0; 2] };
        scratch.certifier.certify(corners, gap * self.tolerance, violation * self.feasibility())
    }

    /// The corner with the smallest multipliers, if another's are far larger. Where the feasible set
    /// has no interior they blow up, and the tame ones then prove more on the whole simplex.
    pub(crate) fn tamest<'o>(&self, optima: &[&'o Optimum]) -> Option<&'o Optimum> {
        const BLOWN_UP: f64 = 8.0;
        let price = |optimum: &Optimum| self.rows.price_of_slack(&optimum.multipliers);
        let tamest = *optima.iter().min_by(|a, b| price(a).total_cmp(&price(b)))?;
        let limit = BLOWN_UP * price(tamest);
        (limit > 0.0 && optima.iter().any(|optimum| price(optimum) > limit)).then_some(tamest)
    }

    pub(crate) fn feasibility(&self) -> f64 {
        self.context.settings().feasibility_tolerance()
    }

    pub(crate) fn is_feasibility_convex(&self) -> bool {
        *self.is_feasibility_convex.get_or_init(|| {
            self.program
                .constraints()
                .iter()
                .all(|c| self.domain.is_convex_constraint(c, Along::Both))
        })
    }

    /// Lends scratch memory, which outlives a wave because its tables take time to build.
    pub(crate) fn with_scratch<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let idle = self.idle.lock().ok().and_then(|mut idle| idle.pop());
        let mut scratch = idle.unwrap_or_else(|| self.pristine.clone());
        let result = work(&mut scratch);
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(scratch);
        }
        result
    }
}

/// The linear part of the parameter set, and its vertices.
fn parameter_polytope(name: &str, problem: &Problem) -> Result<(Polytope, Vec<Vec<f64>>)> {
    let moving = problem.parameter_ranges().iter().filter(|(min, max)| min < max).count();
    if moving > MOST_PARAMETERS {
        return Err(Error::Unsupported(format!(
            "`{name}` takes at most {MOST_PARAMETERS} parameters, and this problem has {moving}"
        )));
    }
    let set = Polytope::from_rows(problem.parameters().len(), problem.parameter_rows().0)?;
    let generators = set.generators();
    if let Some(direction) = generators.rays().chain(generators.lines()).next() {
        let largest = direction
            .iter()
            .zip(problem.parameters())
            .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        return Err(Error::Unsupported(format!(
            "`{name}` needs a bounded parameter set, and `{}` is unbounded: give it a min and a max",
            largest.map_or("?", |(_, parameter)| parameter.name())
        )));
    }
    let vertices = vertices_of(&set);
    Ok((set, vertices))
}

/// Each constraint that is linear in the variables and the parameters together.
fn linear_rows(program: &Problem, domain: &Domain) -> Vec<Option<LinearRow>> {
    let (variables, parameters) = (program.variables().len(), program.parameters().len());
    let row = |constraint: &mp_core::Constraint| {
        let residual = Some(domain.simplified(&constraint.residual()))
            .filter(|r| domain.is_affine(r, Along::Both))?;
        let coefficients =
            Polynomial::from_expr(&residual, variables, 1)?.as_affine(variables + parameters)?;
        Some(LinearRow { coefficients, is_equality: constraint.is_equality() })
    };
    program.constraints().iter().map(row).collect()
}

/// The problem with each constraint such as `2*x >= 1` repeated as a bound, if it has any. A function
/// such as x³ may be convex only within those.
fn with_rows_as_bounds(problem: &Problem) -> Option<Problem> {
    let count = problem.variables().len();
    let mut ranges: Vec<_> = problem.variables().iter().map(|x| (x.min(), x.max())).collect();
    let declared = ranges.clone();
    for row in linear_rows(problem, &Domain::of(problem)).into_iter().flatten() {
        let (constant, slopes) = row.coefficients.split_last()?;
        let mut named = slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        if let (Some((j, slope)), None) = (named.next().filter(|(j, _)| *j < count), named.next()) {
            let (bound, (min, max)) = (-constant / slope + 0.0, &mut ranges[j]);
            if row.is_equality || *slope > 0.0 {
                *max = max.min(bound).max(*min);
            }
            if row.is_equality || *slope < 0.0 {
                *min = min.max(bound).min(*max);
            }
        }
    }
    let mut model = problem.to_builder();
    for (j, &(min, max)) in ranges.iter().enumerate() {
        model.set_variable_range(j, min..=max);
    }
    model.build().ok().filter(|_| ranges != declared)
}

fn curves(problem: &Problem) -> Vec<Expr> {
    let mut residuals = Vec::new();
    for constraint in problem.parameter_rows().1 {
        residuals.push(constraint.residual());
        residuals.extend(constraint.is_equality().then(|| -constraint.residual()));
    }
    residuals
}

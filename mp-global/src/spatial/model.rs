//! A problem made ready for global solves: exact functions for proofs, and smoothed ones for the
//! local solves that only suggest points.

use mp_convexify::internal::TapeBox;
use mp_convexify::{Interval, tighten_bounds};
use mp_core::internal::lift_absolute_values;
use mp_core::{
    Backend, CompiledProblem, Constraint, Error, Expr, Function, Node, Optimum, Polynomial,
    Problem, Result, Tape,
};

/// A linear row holds if it is violated by less than this share of its terms.
pub(super) const LINEAR_ROUNDING: f64 = 2e-9;
/// Within about this distance of zero, a fractional power is straight and a kink is round. Both
/// shrink with an argument that stays below one.
const STRAIGHT: f64 = 1e-10;
const ROUND: f64 = 3e-7;

#[derive(Debug)]
pub(super) struct Model {
    /// The problem as it was given, and its cost and constraints.
    pub(super) given: Problem,
    given_tape: Tape,
    /// The same with a variable for each convex use of `abs`, and its two rows after the others.
    pub(super) problem: Problem,
    pub(super) variables: usize,
    pub(super) parameters: usize,
    /// The cost, then the constraints.
    pub(super) tape: Tape,
    /// The row over the variables, the parameters and 1 of each constraint that is linear.
    pub(super) linear: Vec<Option<Vec<f64>>>,
    pub(super) smoothed: Problem,
    compiled: CompiledProblem,
}

impl Model {
    pub(super) fn new(given: &Problem, backend: &dyn Backend) -> Result<Self> {
        let problem = lifted(given, backend)?;
        let (variables, parameters) = (problem.variables().len(), problem.parameters().len());
        let row = |residual: Expr| {
            Polynomial::from_expr(&residual, variables, 1)?.as_affine(variables + parameters)
        };
        let inputs = declared_box(&problem);
        let smooth = |expr: &Expr| smooth(expr, &inputs, variables);
        let mut builder = problem.to_builder();
        builder.optimize(problem.sense(), smooth(problem.objective()));
        for constraint in builder.take_constraints() {
            builder.subject_to(constraint.map(smooth));
        }
        // Smoothing nests a little deeper, which a model at the limit has no room for.
        let smoothed = builder.build().unwrap_or_else(|_| problem.clone());
        Ok(Self {
            given: given.clone(),
            given_tape: CompiledProblem::new(given).tape().clone(),
            variables,
            parameters,
            tape: CompiledProblem::new(&problem).tape().clone(),
            linear: problem.constraints().iter().map(|c| row(c.residual())).collect(),
            compiled: CompiledProblem::new(&smoothed),
            smoothed,
            problem,
        })
    }

    pub(super) fn is_equality(&self, constraint: usize) -> bool {
        self.problem.constraints()[constraint].is_equality()
    }

    /// Whether intervals show that every function is defined on a box.
    pub(super) fn is_defined_on(&self, x: &[Interval], parameters: &[Interval]) -> bool {
        let mut enclosure = TapeBox::new(&self.tape);
        enclosure.set(x, parameters);
        (0..=self.linear.len()).all(|output| enclosure.is_defined(output))
    }

    /// The declared box of the variables.
    pub(super) fn bounds(&self) -> Vec<Interval> {
        self.problem.variables().iter().map(|v| Interval::new(v.min(), v.max())).collect()
    }

    /// The given cost at a point, if it is finite, the linear constraints hold up to rounding, and no
    /// other is violated by more than `slack`.
    pub(super) fn cost_if_feasible(
        &self,
        x: &[f64],
        parameters: &[f64],
        slack: f64,
    ) -> Option<f64> {
        let mut point = self.given_tape.point();
        point.set(&x[..self.given.variables().len()], parameters);
        let holds = |(i, constraint): (usize, &Constraint)| {
            let allowed = match &self.linear[i] {
                Some(row) if !has_kinks(constraint) => self.rounding_of(row, x, parameters),
                _ => slack,
            };
            let residual = point.value(i + 1);
            (if constraint.is_equality() { residual.abs() } else { residual }) <= allowed
        };
        let mut constraints = self.given.constraints().iter().enumerate();
        Some(point.value(0)).filter(|cost| cost.is_finite() && constraints.all(holds))
    }

    /// How far rounding may take a linear `row` beyond zero, with variables of these `sizes`.
    pub(super) fn rounding_of(&self, row: &[f64], sizes: &[f64], parameters: &[f64]) -> f64 {
        let variables = self.problem.variables().iter().zip(sizes);
        let sizes = variables.map(|(v, size)| size.abs() + (v.max() - v.min()).min(1.0));
        let sizes = sizes.chain(parameters.iter().copied()).chain([1.0]);
        LINEAR_ROUNDING * row.iter().zip(sizes).map(|(a, size)| (a * size).abs()).sum::<f64>()
    }

    /// The nearest point within the bounds whose binaries are 0 or 1.
    pub(super) fn admissible(&self, x: &[f64]) -> Vec<f64> {
        let variables = self.problem.variables().iter().zip(x);
        variables
            .map(|(v, &x)| if v.is_binary() { x.round() } else { x }.clamp(v.min(), v.max()))
            .collect()
    }

    /// A local optimum with the binaries of `start`, feasible within `slack`, with its true cost.
    pub(super) fn descend(
        &self,
        start: &[f64],
        parameters: &[f64],
        slack: f64,
        backend: &dyn Backend,
    ) -> Option<Optimum> {
        let (start, mut program) = (self.admissible(start), self.compiled.at(parameters));
        let variables = self.problem.variables().iter().zip(&start);
        let (lower, upper): (Vec<f64>, Vec<f64>) = variables
            .map(|(v, &x)| if v.is_binary() { (x, x) } else { (v.min(), v.max()) })
            .unzip();
        program.set_bounds(&lower, &upper);
        let mut optimum = backend.solve_nlp(&mut program, &start, None).optimum()?;
        optimum.x = self.admissible(&optimum.x);
        optimum.objective = self.cost_if_feasible(&optimum.x, parameters, slack)?;
        Some(optimum)
    }

    pub(super) fn needs_bounds(&self, input: usize) -> Error {
        let name = match self.problem.variables().get(input) {
            Some(variable) => variable.name(),
            None => self.problem.parameters()[input - self.variables].name(),
        };
        Error::Unsupported(format!(
            "a global solve needs bounds on `{name}`, and none follow from the constraints or the \
             objective: give it a `min` and a `max`"
        ))
    }
}

/// `problem` with its convex uses of `abs` as variables, each at most its argument's largest size.
fn lifted(problem: &Problem, backend: &dyn Backend) -> Result<Problem> {
    let Some(lifted) = lift_absolute_values(problem, backend) else { return Ok(problem.clone()) };
    let Some(known) = tighten_bounds(problem, f64::INFINITY) else { return Ok(problem.clone()) };
    let (own, all) = (problem.variables().len(), lifted.variables().len());
    let compiled = CompiledProblem::new(&lifted);
    let (mut enclosure, mut builder) = (TapeBox::new(compiled.tape()), lifted.to_builder());
    let mut ranges = known[..own].to_vec();
    ranges.resize(all, Interval::NONNEGATIVE);
    // The rows ±u − s ≤ 0 of each new variable s come in pairs, the inner ones last.
    for added in (own..all).rev() {
        ranges[added] = Interval::ZERO;
        enclosure.set(&ranges, &known[own..]);
        let first = 1 + problem.constraints().len() + 2 * (added - own);
        let largest = enclosure.value(first).hull(enclosure.value(first + 1)).magnitude();
        ranges[added] = Interval::new(0.0, largest);
        builder.set_variable_range(added, 0.0..=largest);
    }
    builder.build()
}

pub(super) fn has_kinks(constraint: &Constraint) -> bool {
    constraint.left().has_kinks() || constraint.right().has_kinks()
}

/// The ranges of the variables and then the parameters.
pub(super) fn declared_box(problem: &Problem) -> Vec<Interval> {
    let variables = problem.variables().iter().map(|v| (v.min(), v.max()));
    variables.chain(problem.parameter_ranges()).map(|(min, max)| Interval::new(min, max)).collect()
}

/// The values of `expr` on the box `inputs`, whose first sides belong to so many `variables`.
pub(super) fn range_of(expr: &Expr, inputs: &[Interval], variables: usize) -> Interval {
    let tape = Tape::new(std::slice::from_ref(expr), variables, inputs.len() - variables);
    let mut enclosure = TapeBox::new(&tape);
    enclosure.set(&inputs[..variables], &inputs[variables..]);
    enclosure.value(0)
}

/// `expr` without kinks and without infinite slopes.
fn smooth(expr: &Expr, inputs: &[Interval], variables: usize) -> Expr {
    let range = |u: &Expr| range_of(u, inputs, variables);
    let blurred =
        |u: &Expr, by: f64| u.pow(2) + (by * range(u).magnitude().clamp(1e-99, 1.0)).powi(2);
    // Unlike a shifted root, this has no curvature at zero, where minima tend to lie.
    let root = |u: &Expr, k: &Expr| u * blurred(u, STRAIGHT).pow(0.5 * (k - 1));
    rewrite(expr, |node, operands| match (node, operands) {
        (Node::Call(Function::Abs, _), [u]) => Some(blurred(u, ROUND).sqrt()),
        (Node::Call(Function::Sqrt, _), [u]) => Some(root(u, &0.5.into())),
        (Node::Power(_), [u, k]) => match k.constant() {
            Some(value) => (0.0 < value && value < 2.0 && value != 1.0).then(|| root(u, k)),
            None => (range(u).contains(0.0) && range(k).lower() > 0.0).then(|| root(u, k)),
        },
        _ => None,
    })
}

/// Rebuilds the parts of `expr` that depend on a variable, from the inside out, with what `rule`
/// gives for an operation and its rebuilt operands.
pub(super) fn rewrite(expr: &Expr, rule: impl Fn(&Node, &[Expr]) -> Option<Expr>) -> Expr {
    expr.fold(|part, operands: &[Expr]| match (part.node(), operands) {
        _ if !part.has_variables() => part.clone(),
        (node, _) if let Some(replacement) = rule(node, operands) => replacement,
        (Node::Call(function, _), [u]) => u.call(*function),
        (Node::Power(_), [u, k]) => u.pow(k),
        (Node::Sum(_), _) => operands.iter().sum(),
        (Node::Negation(_), [u]) => -u,
        (Node::Product(_), [u, v]) => u * v,
        (Node::Quotient(_), [u, v]) => u / v,
        _ => part.clone(),
    })
}

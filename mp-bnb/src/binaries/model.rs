//! A problem with binaries, its class, and the continuous problems left when some are fixed.

use mp_core::{
    AffineLaw, Constraint, Error, Expr, Law, Node, Polynomial, Problem, RationalLaw, Restriction,
    Result, Symbol,
};

use super::forms::tightened;
use crate::tree::{moving_part, summands};

/// The highest degree, binaries included, at which the class is still read from an expansion.
pub(super) const MOST_DEGREE: usize = 8;
/// A constraint without a symbol holds if it is violated by less than this share of its terms.
const ROUNDING: f64 = 1e-12;

/// The value of each binary, in the order of their declaration, or `None` while it is free.
pub(super) type Fixings = Vec<Option<bool>>;

/// What is left once all binaries are fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// An LP or QP with constant matrices.
    Constant,
    /// An LP or QP with parameters in its matrices.
    Moving,
    Nonlinear,
}

pub(super) struct Model {
    /// The user's problem, with absolute values lifted if that makes it linear.
    pub(super) problem: Problem,
    pub(super) binaries: Vec<usize>,
    pub(super) class: Class,
    /// The cost without the terms that all answers share.
    pub(super) cost: Expr,
    /// The cost and the residuals, if the class is not nonlinear.
    pub(super) expanded: Vec<Polynomial>,
    /// The constraints of a relaxation.
    tightened: Vec<Constraint>,
}

/// A continuous problem in the variables that are not fixed.
pub(super) struct Restricted {
    pub(super) problem: Problem,
    /// What each of the model's variables became: a variable of this problem, or a number.
    places: Vec<Result<usize, bool>>,
    /// The model's number of each constraint.
    constraints: Vec<usize>,
    /// The variables that are relaxed binaries, each with its place among the binaries.
    pub(super) relaxed: Vec<(usize, usize)>,
}

fn classify(problem: &Problem, cost: &Expr) -> Option<(Class, Vec<Polynomial>)> {
    let variables = problem.variables();
    let functions = problem.constraints().iter().map(Constraint::residual);
    let expand = |function: Expr| Polynomial::from_expr(&function, variables.len(), MOST_DEGREE);
    let expanded: Vec<_> =
        [cost.clone()].into_iter().chain(functions).map(expand).collect::<Option<_>>()?;
    let mut class = Class::Constant;
    for (k, function) in expanded.iter().enumerate() {
        for (_, factors) in function.terms() {
            let kinds = factors.iter().map(|&i| variables.get(i as usize));
            let continuous =
                kinds.clone().flatten().filter(|variable| !variable.is_binary()).count();
            let parameters = kinds.filter(Option::is_none).count();
            let most = if k == 0 { 2 } else { 1 };
            if continuous > most {
                return None;
            } else if continuous + parameters > most && (k > 0 || continuous > 0) {
                class = Class::Moving;
            }
        }
    }
    Some((class, expanded))
}

impl Model {
    /// `lifted` is `problem` without its convex absolute values.
    pub(super) fn new(problem: &Problem, lifted: Option<Problem>) -> Self {
        let linear = lifted.unwrap_or_else(|| problem.clone());
        let (problem, (class, expanded)) = match classify(&linear, &moving_part(&linear.cost())) {
            Some(classified) => (linear, classified),
            None => (problem.clone(), (Class::Nonlinear, Vec::new())),
        };
        let (binaries, cost) = (problem.binaries(), moving_part(&problem.cost()));
        Self { tightened: tightened(&problem), problem, binaries, class, cost, expanded }
    }

    /// The problem under `fixings` with the free binaries relaxed, or `None` if they break a
    /// constraint by themselves.
    pub(super) fn restricted(&self, fixings: &[Option<bool>]) -> Result<Option<Restricted>> {
        let mut builder = Problem::builder();
        let (mut places, mut relaxed, mut kept) = (Vec::new(), Vec::new(), 0);
        let mut binaries = fixings.iter().enumerate();
        for variable in self.problem.variables() {
            match variable.is_binary().then(|| binaries.next()).flatten() {
                Some((_, Some(value))) => places.push(Err(*value)),
                free => {
                    relaxed.extend(free.map(|(binary, _)| (kept, binary)));
                    builder.variable(variable.name(), variable.min()..=variable.max());
                    places.push(Ok(kept));
                    kept += 1;
                }
            }
        }
        if kept == 0 {
            builder.variable(self.problem.variables()[0].name(), 0.0..=0.0);
        }
        for parameter in self.problem.parameters() {
            builder.parameter(parameter.name(), parameter.min()..=parameter.max());
        }
        for constraint in self.problem.parameter_set() {
            builder.parameter_set(constraint.clone());
        }
        let rows = if relaxed.is_empty() { self.problem.constraints() } else { &self.tightened };
        let sides = rows.iter().flat_map(|c| [c.left(), c.right()]);
        let all: Vec<Expr> = [&self.cost].into_iter().chain(sides).cloned().collect();
        let all = Expr::fold_all(&all, |part, operands| substituted(part, operands, &places));
        builder.minimize(&all[0]);
        let mut constraints = Vec::new();
        for (k, (sides, old)) in all[1..].chunks_exact(2).zip(rows).enumerate() {
            let constraint = Constraint::new(&sides[0], old.relation(), &sides[1]);
            if sides.iter().any(|side| side.has_variables() || side.has_parameters()) {
                builder.subject_to(constraint);
                constraints.push(k);
            } else if !holds(&constraint) {
                return Ok(None);
            }
        }
        let problem = builder.build().map_err(|error| self.at(fixings, error))?;
        Ok(Some(Restricted { problem, places, constraints, relaxed }))
    }

    /// `error`, with the binaries at which it arose.
    pub(super) fn at(&self, fixings: &[Option<bool>], error: Error) -> Error {
        let name = |i: usize| self.problem.variables()[i].name();
        let fixed = self
            .binaries
            .iter()
            .zip(fixings)
            .filter_map(|(&i, value)| Some(format!("{} = {}", name(i), u8::from((*value)?))));
        let place = fixed.collect::<Vec<_>>().join(", ");
        match error {
            _ if place.is_empty() => error,
            Error::Model(text) => Error::Model(format!("with {place}: {text}")),
            Error::Unsupported(text) => Error::Unsupported(format!("with {place}: {text}")),
            Error::Numerical(text) => Error::Numerical(format!("with {place}: {text}")),
            other => other,
        }
    }
}

/// One step of a substitution. A sum that becomes zero is written so, which lets a factor such as
/// 1 − y take its whole term with it.
fn substituted(part: &Expr, operands: &[Expr], places: &[Result<usize, bool>]) -> Expr {
    match part.node() {
        _ if !part.has_variables() => part.clone(),
        Node::Symbol(Symbol::Variable(i)) => {
            places[*i].map_or_else(|value| Expr::from(i32::from(value)), Expr::variable)
        }
        Node::Sum(_) => {
            let sum: Expr = operands.iter().cloned().sum();
            if sum.constant() == Some(0.0) { 0.into() } else { sum }
        }
        _ => part.with_operands(operands),
    }
}

fn holds(constraint: &Constraint) -> bool {
    let terms = summands(&constraint.residual());
    let values = terms.iter().map(|term| term.eval(&[], &[]));
    let (total, size) = values.fold((0.0, 0.0), |(total, size), v| (total + v, size + v.abs()));
    let violation: f64 = if constraint.is_equality() { f64::abs(total) } else { total };
    violation <= ROUNDING * size && violation < f64::INFINITY
}

impl Restricted {
    /// A law of this problem as one of the model.
    pub(super) fn lift(&self, law: &Law) -> Law {
        let variable = |i: usize| self.places.iter().position(|place| *place == Ok(i));
        let restriction = |restriction: &Restriction| match *restriction {
            Restriction::Constraint(k) => Some(Restriction::Constraint(self.constraints[k])),
            Restriction::Lower(i) => variable(i).map(Restriction::Lower),
            Restriction::Upper(i) => variable(i).map(Restriction::Upper),
        };
        match law {
            Law::Affine(law) => {
                let width = self.problem.parameters().len() + 1;
                let mut rows = Vec::with_capacity(self.places.len() * width);
                for place in &self.places {
                    match *place {
                        Ok(i) => rows.extend_from_slice(&law.rows()[i * width..][..width]),
                        Err(value) => {
                            rows.extend((1..=width).map(|j| f64::from(value && j == width)))
                        }
                    }
                }
                let pairs = law.active().iter().zip(law.multipliers().chunks_exact(width));
                let (active, multipliers): (_, Vec<_>) =
                    pairs.filter_map(|(active, row)| Some((restriction(active)?, row))).unzip();
                AffineLaw::new(rows).with_multipliers(active, multipliers.concat()).into()
            }
            Law::Rational(law) => {
                let (numerators, below): (Vec<_>, _) =
                    (law.numerators().collect(), law.denominator());
                let numerator = |place: &Result<usize, bool>| match *place {
                    Ok(i) => numerators[i].clone(),
                    Err(true) => below.clone(),
                    Err(false) => 0.into(),
                };
                let multipliers = law.multipliers().iter();
                let multipliers =
                    multipliers.filter_map(|(r, m)| Some((restriction(r)?, m.clone())));
                RationalLaw::new(self.places.iter().map(numerator).collect(), below.clone())
                    .with_multipliers(multipliers.collect())
                    .into()
            }
        }
    }
}

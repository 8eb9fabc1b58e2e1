//! Turning convex uses of `abs` into extra variables and linear rows.
//!
//! Where a function can only grow with |u|, putting s for |u| with s ≥ u and s ≥ −u changes neither
//! the optimal variables nor the optimal value.

use super::{Problem, ProblemBuilder};
use crate::{Expr, Function, LpSolver, Node, PointResult, Polynomial, Tolerances};

/// Every method keeps dense matrices over the variables, which more of them would make enormous.
const MOST_LIFTED: usize = 2_000;

/// An equivalent problem in which each `abs` that the cost or an inequality only grows with is a
/// new variable. Gives `None` if there is no such `abs` or there are thousands, or if the problem
/// has several levels.
///
/// The new variables and constraints come after the problem's own, so that
/// [`SolutionBuilder::restrict_to`](crate::SolutionBuilder::restrict_to) can drop them. The
/// weight of an `abs` may depend on the parameters, if it keeps its sign on the parameter set.
pub fn lift_absolute_values(
    problem: &Problem,
    solver: &(impl LpSolver + ?Sized),
) -> Option<Problem> {
    let has_kinks = problem.objective().has_kinks()
        || problem.constraints().iter().any(|c| c.left().has_kinks() || c.right().has_kinks());
    if !has_kinks || problem.levels().len() > 1 || problem.scalarization().is_some() {
        return None;
    }
    let mut lifter = Lifter { problem, solver, builder: problem.to_builder(), lifted: Vec::new() };
    let objective = lifter.lift(problem.objective(), problem.sense().sign());
    lifter.builder.optimize(problem.sense(), objective);
    for constraint in lifter.builder.take_constraints() {
        let lifted = if constraint.is_equality() {
            constraint
        } else {
            lifter.lift(&constraint.residual(), 1.0).at_most(0)
        };
        lifter.builder.subject_to(lifted);
    }
    // Lifting an argument may add to the list, for an `abs` within an `abs`.
    let mut done = 0;
    while let Some((argument, bound)) = lifter.lifted.get(done).cloned() {
        for side in [argument.clone(), -argument] {
            let side = lifter.lift(&side, 1.0);
            lifter.builder.subject_to(side.at_most(&bound));
        }
        done += 1;
    }
    lifter.builder.build().ok().filter(|_| (1..=MOST_LIFTED).contains(&done))
}

struct Lifter<'a, S: ?Sized> {
    problem: &'a Problem,
    solver: &'a S,
    builder: ProblemBuilder,
    /// Each argument of an `abs`, and the variable that bounds it.
    lifted: Vec<(Expr, Expr)>,
}

impl<S: LpSolver + ?Sized> Lifter<'_, S> {
    /// Rewrites `expr`, with which the whole function grows (`direction` 1) or falls (−1).
    fn lift(&mut self, expr: &Expr, direction: f64) -> Expr {
        if !expr.has_kinks() || !expr.has_variables() || self.lifted.len() > MOST_LIFTED {
            return expr.clone();
        }
        match expr.node() {
            Node::Call(Function::Abs, argument) if direction > 0.0 => self.bound_of(argument),
            Node::Call(Function::Exp, argument) => self.lift(argument, direction).exp(),
            Node::Sum(terms) => terms.iter().map(|term| self.lift(term, direction)).sum(),
            Node::Negation(operand) => -self.lift(operand, -direction),
            Node::Product([weight, term] | [term, weight])
                if let Some(sign) = self.sign(weight) =>
            {
                weight * self.lift(term, direction * sign)
            }
            Node::Quotient([term, divisor]) if let Some(sign) = self.sign(divisor) => {
                self.lift(term, direction * sign) / divisor
            }
            Node::Power([base, exponent])
                if self.sign(exponent) == Some(1.0) && self.sign_of_any(base) == Some(1.0) =>
            {
                self.lift(base, direction).pow(exponent)
            }
            _ => expr.clone(),
        }
    }

    fn bound_of(&mut self, argument: &Expr) -> Expr {
        if let Some((_, bound)) = self.lifted.iter().find(|(known, _)| known == argument) {
            return bound.clone();
        }
        let mut name = format!("abs{}", self.lifted.len() + 1);
        while self.problem.symbol(&name).is_some()
            || self.problem.objectives().iter().any(|(known, _)| *known == name)
        {
            name.push('_');
        }
        let bound = self.builder.variable(name, ..);
        self.lifted.push((argument.clone(), bound.clone()));
        bound
    }

    /// The sign that a function of the parameters alone keeps, zero allowed, on the parameter set.
    fn sign(&self, weight: &Expr) -> Option<f64> {
        if weight.has_variables() { None } else { self.sign_of_any(weight) }
    }

    /// The sign that `expr` keeps at all variables and parameters, where its form shows one.
    fn sign_of_any(&self, expr: &Expr) -> Option<f64> {
        if let Some(value) = expr.constant() {
            return Some(if value < 0.0 { -1.0 } else { 1.0 }).filter(|_| value.is_finite());
        }
        if let Some(affine) = Polynomial::from_expr(expr, 0, 1) {
            let row = affine.as_affine(self.problem.parameters().len())?;
            return [1.0, -1.0].into_iter().find(|&sign| self.is_never_negative(&row, sign));
        }
        match expr.node() {
            Node::Call(Function::Abs | Function::Exp | Function::Sqrt, _) => Some(1.0),
            Node::Negation(operand) => Some(-self.sign_of_any(operand)?),
            Node::Product([a, b]) | Node::Quotient([a, b]) => {
                Some(self.sign_of_any(a)? * self.sign_of_any(b)?)
            }
            Node::Power([_, exponent]) if exponent.constant().is_some_and(|k| k % 2.0 == 0.0) => {
                Some(1.0)
            }
            Node::Power([base, _]) => self.sign_of_any(base).filter(|sign| *sign > 0.0),
            Node::Sum(terms) => {
                let sign = self.sign_of_any(&terms[0])?;
                terms[1..].iter().all(|term| self.sign_of_any(term) == Some(sign)).then_some(sign)
            }
            _ => None,
        }
    }

    fn is_never_negative(&self, affine: &[f64], sign: f64) -> bool {
        let mut program = self.problem.parameter_program();
        program.cost.iter_mut().zip(affine).for_each(|(cost, a)| *cost = sign * a);
        let constant = sign * affine[program.cost.len()];
        matches!(self.solver.solve_lp(&program), PointResult::Optimal(least)
            if least.objective + constant >= -Tolerances::DEFAULT.rank * constant.abs())
    }
}

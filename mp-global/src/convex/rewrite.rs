//! What the form of a convex function tells, and forms that suit a certificate better.

use mp_convexify::{Along, Domain};
use mp_core::{Expr, Function, Node, Problem, Result};

pub(super) fn absolute_values(expr: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    if expr.has_kinks() {
        expr.fold(|part, _: &[()]| {
            if matches!(part.node(), Node::Call(Function::Abs, _)) && part.has_variables() {
                found.push(part.clone());
            }
        });
    }
    found
}

/// The degree of a polynomial in the variables, with any functions of the parameters in it.
pub(super) fn degree(expr: &Expr) -> Option<u32> {
    expr.fold(|part, degrees: &[Option<u32>]| match part.node() {
        _ if !part.has_variables() => Some(0),
        Node::Symbol(_) => Some(1),
        Node::Sum(_) | Node::Negation(_) => {
            degrees.iter().try_fold(0, |most, d| Some((*d)?.max(most)))
        }
        Node::Product(_) => degrees[0]?.checked_add(degrees[1]?),
        Node::Quotient(_) if degrees[1] == Some(0) => degrees[0],
        Node::Power([_, k]) => {
            let k = k.constant().filter(|k| *k >= 0.0 && k.fract() == 0.0)?;
            degrees[0]?.checked_mul(k as u32)
        }
        _ => None,
    })
}

/// The quadratic terms of a convex function if they and the rest are both convex, and otherwise zero.
/// Their Hessian is below the function's, wherever the variables are.
pub(super) fn quadratic_part(function: &Expr, domain: &Domain) -> Expr {
    let (mut pending, mut parts) = (vec![(function, Expr::from(1))], [Vec::new(), Vec::new()]);
    while let Some((term, weight)) = pending.pop() {
        match term.node() {
            _ if degree(term).is_some_and(|degree| degree <= 2) => parts[0].push(weight * term),
            Node::Sum(terms) => pending.extend(terms.iter().map(|term| (term, weight.clone()))),
            Node::Negation(term) => pending.push((term, -weight)),
            Node::Product([factor, term] | [term, factor]) if !factor.has_variables() => {
                pending.push((term, weight * factor))
            }
            _ => parts[1].push(weight * term),
        }
    }
    let [quadratic, rest] = parts.map(|terms| terms.into_iter().sum::<Expr>());
    let is_convex = |part| domain.is_convex(part, Along::Variables);
    let is_floor = degree(&quadratic) == Some(2)
        && (rest.is_zero() || (is_convex(&quadratic) && is_convex(&rest)));
    if is_floor { quadratic } else { 0.into() }
}

/// The problem with ±u for each |u| that keeps its sign. Such a term is convex under a weight of either
/// sign, but its derivative of 0 at u = 0 is then no subgradient.
pub(super) fn without_idle_kinks(problem: &Problem, domain: &Domain) -> Result<Problem> {
    let resolved = |expr: &Expr| {
        expr.fold(|part, operands: &[Expr]| match (part.node(), operands) {
            _ if !(part.has_kinks() && part.has_variables()) => part.clone(),
            (Node::Call(Function::Abs, _), [u]) if domain.range(u).lower() >= 0.0 => u.clone(),
            (Node::Call(Function::Abs, _), [u]) if domain.range(u).upper() <= 0.0 => -u,
            (Node::Call(function, _), [u]) => u.call(*function),
            (Node::Negation(_), [u]) => -u,
            (Node::Product(_), [u, v]) => u * v,
            (Node::Quotient(_), [u, v]) => u / v,
            (Node::Power(_), [u, v]) => u.pow(v),
            (Node::Sum(_), terms) => terms.iter().sum(),
            _ => part.clone(),
        })
    };
    let mut model = problem.to_builder();
    model.optimize(problem.sense(), resolved(&domain.simplified(problem.objective())));
    for constraint in model.take_constraints() {
        let residual = constraint.residual();
        model.subject_to(
            match residual.has_kinks().then(|| resolved(&domain.simplified(&residual))) {
                Some(residual) if constraint.is_equality() => residual.equal_to(0),
                Some(residual) => residual.at_most(0),
                None => constraint,
            },
        );
    }
    model.build()
}

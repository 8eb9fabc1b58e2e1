//! Norms in the cost, rounded off at zero.
//!
//! A norm has no slope at zero, which is often just where the optimum lies. With √(q + ε²) for √q a
//! solver finds it, and the cost moves by no more than ε times the norm's weight.

use mp_convexify::{Along, Domain};
use mp_core::{Expr, Function, Node, Problem};

/// The problem with a cost whose difference from the original varies by at most `budget`, if there
/// is a norm to round off.
pub(crate) fn rounded_off(problem: &Problem, domain: &Domain, budget: f64) -> Option<Problem> {
    let mut norms = 0;
    rewrite(problem.objective(), 1.0, domain, &mut |square, _| {
        norms += 1;
        square.sqrt()
    });
    if norms == 0 {
        return None;
    }
    let objective = rewrite(problem.objective(), 1.0, domain, &mut |square, weight| {
        (square + (budget / (f64::from(norms) * weight)).powi(2)).sqrt()
    });
    problem.to_builder().optimize(problem.sense(), objective).build().ok()
}

/// Replaces each term that is a norm which may vanish, given its square and the size of its weight.
fn rewrite(
    expr: &Expr,
    weight: f64,
    domain: &Domain,
    replacement: &mut dyn FnMut(&Expr, f64) -> Expr,
) -> Expr {
    let size = |factor: Expr| weight * domain.range(&factor).magnitude();
    let square = match expr.node() {
        _ if !expr.has_variables() || !weight.is_normal() => return expr.clone(),
        Node::Sum(terms) => {
            return terms.iter().map(|term| rewrite(term, weight, domain, replacement)).sum();
        }
        Node::Negation(term) => return -rewrite(term, weight, domain, replacement),
        Node::Product([factor, term] | [term, factor]) if !factor.has_variables() => {
            return factor * rewrite(term, size(factor.clone()), domain, replacement);
        }
        Node::Quotient([term, divisor]) if !divisor.has_variables() => {
            return rewrite(term, size(1 / divisor), domain, replacement) / divisor;
        }
        Node::Call(Function::Sqrt, square) => square,
        Node::Power([square, power]) if power.constant() == Some(0.5) => square,
        _ => return expr.clone(),
    };
    let may_vanish = domain.range(square).lower() <= 0.0;
    if may_vanish && domain.is_convex(expr, Along::Variables) {
        replacement(square, weight)
    } else {
        expr.clone()
    }
}

//! Equalities with a root, whose slope is infinite where the curve itself is smooth.

use mp_core::{Expr, Function, Node};

/// For a `residual` that says w = ᵏ√v: the residual wᵏ − v, and w, which must not be negative.
pub(super) fn without_root(residual: &Expr) -> Option<(Expr, Expr)> {
    let mut terms = Vec::new();
    collect_terms(residual, 1.0, &mut terms);
    let mut roots = terms.iter().enumerate().filter_map(|(at, term)| Some((at, as_root(&term.1)?)));
    let (Some((at, (radicand, degree))), None) = (roots.next(), roots.next()) else { return None };
    let (weight, _) = terms.remove(at);
    let root = terms.iter().map(|(factor, term)| -factor / weight * term).sum::<Expr>();
    weight.is_normal().then(|| (root.pow(degree) - radicand, root))
}

fn as_root(term: &Expr) -> Option<(Expr, f64)> {
    let (radicand, degree) = match term.node() {
        Node::Call(Function::Sqrt, radicand) => (radicand, 2.0),
        Node::Power([radicand, exponent]) => (radicand, exponent.constant()?.recip()),
        _ => return None,
    };
    let is_root = degree > 1.5 && (degree - degree.round()).abs() <= 1e-14 * degree;
    (is_root && radicand.has_parameters()).then(|| (radicand.clone(), degree.round()))
}

fn collect_terms(expr: &Expr, weight: f64, terms: &mut Vec<(f64, Expr)>) {
    match expr.node() {
        Node::Sum(parts) => parts.iter().for_each(|part| collect_terms(part, weight, terms)),
        Node::Negation(rest) => collect_terms(rest, -weight, terms),
        Node::Product([factor, rest] | [rest, factor]) if let Some(factor) = factor.constant() => {
            collect_terms(rest, weight * factor, terms);
        }
        Node::Quotient([rest, divisor]) if let Some(divisor) = divisor.constant() => {
            collect_terms(rest, weight / divisor, terms);
        }
        _ => terms.push((weight, expr.clone())),
    }
}

//! Expressions in the coordinates, of which variable i is coordinate i.

use mp_core::{Expr, Function, Node, Polynomial, Symbol};

use super::{Curve, Kind, Row, cleared};

/// Terms up to this degree are expanded, in case they cancel.
pub(super) const MOST_EXPANDED_DEGREE: usize = 4;

/// The first `count` coordinates as expressions.
pub(crate) fn coordinates(count: usize) -> Vec<Expr> {
    (0..count).map(Expr::variable).collect()
}

/// `expr` with `values` for its first unknowns.
pub(crate) fn substitute(expr: &Expr, values: &[Expr]) -> Expr {
    expr.substitute(|symbol| match symbol {
        Symbol::Variable(i) if i < values.len() => values[i].clone(),
        _ => symbol.into(),
    })
}

/// Whether `expr` names a coordinate from `split` on.
pub(crate) fn reaches(expr: &Expr, split: usize) -> bool {
    expr.symbols().last().is_some_and(|symbol| *symbol >= Symbol::Variable(split))
}

pub(crate) fn affine_form(expr: &Expr, count: usize) -> Option<Row> {
    let mut row = Row::fixed(count, 0.0);
    for (value, _, factors) in expand(expr, count, MOST_EXPANDED_DEGREE)? {
        match factors[..] {
            [] => row[count] = value,
            [i] => row[i as usize] = value,
            _ => return None,
        }
    }
    Some(row)
}

/// The terms of a polynomial `expr` that rounding cannot explain: each one's coefficient, the sum
/// of the absolute values that went into that, and its unknowns.
pub(crate) fn expand(
    expr: &Expr,
    count: usize,
    most_degree: usize,
) -> Option<Vec<(f64, f64, Vec<u32>)>> {
    let polynomial = Polynomial::from_expr(expr, count, most_degree)?;
    let unsigned = expr.fold(|part, operands: &[Expr]| match part.node() {
        Node::Sum(_) => operands.iter().sum(),
        Node::Negation(_) => operands[0].clone(),
        Node::Product(_) => &operands[0] * &operands[1],
        Node::Quotient([_, divisor]) => &operands[0] / divisor.constant().map_or(1.0, f64::abs),
        Node::Power([_, exponent]) if part.has_variables() => operands[0].pow(exponent),
        _ => part.constant().map_or_else(|| part.clone(), |value| value.abs().into()),
    });
    let sizes = Polynomial::from_expr(&unsigned, count, most_degree).unwrap_or_default();
    let mut sizes = sizes.terms().peekable();
    let terms = polynomial.terms().filter_map(|(value, factors)| {
        while sizes.next_if(|(_, other)| *other < factors).is_some() {}
        let size = sizes.next_if(|(_, other)| *other == factors).map_or(value.abs(), |(a, _)| a);
        (cleared(value, size) != 0.0).then(|| (value, size, factors.to_vec()))
    });
    Some(terms.collect())
}

/// Conditions of which one holds wherever `expr` is undefined.
pub(crate) fn domain_edges(expr: &Expr) -> Vec<Curve> {
    let mut edges = Vec::new();
    expr.fold(|part, _: &[()]| {
        let (argument, kind) = match part.node() {
            Node::Call(Function::Sqrt, argument) => (argument, Kind::Below),
            Node::Call(Function::Log, argument) => (argument, Kind::AtMost),
            Node::Quotient([_, divisor]) => (divisor, Kind::Equal),
            Node::Power([base, exponent]) => match exponent.constant() {
                Some(power) if power.fract() == 0.0 && power >= 0.0 => return,
                Some(power) if power.fract() == 0.0 => (base, Kind::Equal),
                Some(power) if power > 0.0 => (base, Kind::Below),
                _ => (base, Kind::AtMost),
            },
            _ => return,
        };
        let edge = Curve::new(argument.clone(), kind);
        if argument.has_variables() && !edges.contains(&edge) {
            edges.push(edge);
        }
    });
    edges
}

/// The terms of the outer sums of `expr`, without the pairs that cancel up to rounding.
pub(crate) fn uncancelled_terms(expr: &Expr, count: usize) -> Vec<Expr> {
    let (mut waiting, mut terms) = (vec![(1.0, expr)], Vec::<(f64, &Expr)>::new());
    while let Some((sign, term)) = waiting.pop() {
        match term.node() {
            Node::Sum(parts) => waiting.extend(parts.iter().rev().map(|part| (sign, part))),
            Node::Negation(operand) => waiting.push((-sign, operand)),
            _ => match terms
                .iter()
                .position(|other| other.0 == -sign && are_alike(other.1, term, count))
            {
                Some(opposite) => _ = terms.remove(opposite),
                None => terms.push((sign, term)),
            },
        }
    }
    terms.into_iter().map(|(sign, term)| sign * term).collect()
}

/// Whether two expressions apply the same operations to the same affine functions.
fn are_alike(first: &Expr, second: &Expr, count: usize) -> bool {
    if let (Some(a), Some(b)) = (affine_form(first, count), affine_form(second, count)) {
        return a.plus(-1.0, &b).iter().all(|entry| *entry == 0.0);
    }
    let (left, right) = (first.node().operands(), second.node().operands());
    let is_same_operation = match (first.node(), second.node()) {
        (Node::Call(f, _), Node::Call(g, _)) => f == g,
        (a, b) => !left.is_empty() && std::mem::discriminant(a) == std::mem::discriminant(b),
    };
    is_same_operation
        && left.len() == right.len()
        && left.iter().zip(right).all(|(a, b)| are_alike(a, b, count))
}

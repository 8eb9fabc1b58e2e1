//! A polyhedron narrowed by nonlinear conditions. In an expression, variable i is coordinate i.

use mp_core::{Expr, Node, Polynomial, Symbol};

use super::{Polyhedron, Row, THIN, cleared};
use crate::halt::Step;

/// Terms up to this degree are expanded, in case they cancel.
const MOST_EXPANDED_DEGREE: usize = 4;

/// How an expression compares with zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    AtMost,
    /// Counts as `AtMost` for as long as the expression is not affine.
    Below,
    Equal,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    pub(crate) expr: Expr,
    pub(crate) kind: Kind,
}

impl Curve {
    pub(crate) fn new(expr: Expr, kind: Kind) -> Self {
        Self { expr, kind }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub(crate) set: Polyhedron,
    pub(crate) curves: Vec<Curve>,
    /// The coordinates that must still be made 0 or 1.
    pub(crate) binaries: Vec<usize>,
    /// How many further unknowns in [0, 1] the curves name, numbered after the coordinates.
    pub(crate) weights: usize,
    /// Which of a general follower's programs it is a part of.
    pub(crate) origin: usize,
}

impl From<Polyhedron> for Piece {
    fn from(set: Polyhedron) -> Self {
        Self { set, curves: Vec::new(), binaries: Vec::new(), weights: 0, origin: 0 }
    }
}

impl Piece {
    /// The same set with each curve that is affine on the polyhedron made a part of it, or `None`
    /// if that leaves the polyhedron empty.
    pub(crate) fn settled(mut self) -> Step<Option<Self>> {
        loop {
            let Some(set) = self.set.settled()? else { return Ok(None) };
            self.set = set;
            if self.curves.is_empty() {
                return Ok(Some(self));
            }
            let (count, before) = (self.set.count(), self.curves.len());
            let laws = self.set.expressions(&coordinates(count));
            for curve in std::mem::take(&mut self.curves) {
                let expr = substitute(&curve.expr, &laws);
                let row = match expr.constant() {
                    Some(value) if value.is_nan() => return Ok(None),
                    Some(value) if value.abs() <= THIN => Some(Row::fixed(count, 0.0)),
                    Some(value) if value.is_infinite() => Some(Row::fixed(count, value.signum())),
                    _ => affine_form(&expr, count),
                };
                match (row, curve.kind) {
                    (Some(row), Kind::Equal) => self.set.equate(&row),
                    (Some(row), kind) => self.set.require(&row, kind == Kind::Below),
                    (None, _) => self.curves.push(curve),
                }
            }
            if self.curves.len() == before {
                return Ok(Some(self));
            }
        }
    }
}

impl Polyhedron {
    /// `expr` on this set, in its free coordinates.
    pub(crate) fn substitute(&self, expr: &Expr) -> Expr {
        substitute(expr, &self.expressions(&coordinates(self.count())))
    }
}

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
    for (value, _, factors) in expand(expr, count)? {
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
pub(super) fn expand(expr: &Expr, count: usize) -> Option<Vec<(f64, f64, Vec<u32>)>> {
    let polynomial = Polynomial::from_expr(expr, count, MOST_EXPANDED_DEGREE)?;
    let unsigned = expr.fold(|part, operands: &[Expr]| match part.node() {
        Node::Sum(_) => operands.iter().sum(),
        Node::Negation(_) => operands[0].clone(),
        Node::Product(_) => &operands[0] * &operands[1],
        Node::Quotient([_, divisor]) => &operands[0] / divisor.constant().map_or(1.0, f64::abs),
        Node::Power([_, exponent]) if part.has_variables() => operands[0].pow(exponent),
        _ => part.constant().map_or_else(|| part.clone(), |value| value.abs().into()),
    });
    let sizes = Polynomial::from_expr(&unsigned, count, MOST_EXPANDED_DEGREE).unwrap_or_default();
    let mut sizes = sizes.terms().peekable();
    let terms = polynomial.terms().filter_map(|(value, factors)| {
        while sizes.next_if(|(_, other)| *other < factors).is_some() {}
        let size = sizes.next_if(|(_, other)| *other == factors).map_or(value.abs(), |(a, _)| a);
        (cleared(value, size) != 0.0).then(|| (value, size, factors.to_vec()))
    });
    Some(terms.collect())
}

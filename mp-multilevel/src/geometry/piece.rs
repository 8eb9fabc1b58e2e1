//! A polyhedron narrowed by nonlinear conditions.

use mp_core::Expr;

use super::{Polyhedron, Row, THIN, affine_form, coordinates, substitute};
use crate::halt::Step;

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

//! Expressions made from expressions: substitution and symbolic derivatives.

use std::sync::Arc;

use super::{Expr, Function, Node, Symbol};

impl Expr {
    /// Replaces each symbol by what `replacement` gives for it.
    pub fn substitute(&self, mut replacement: impl FnMut(Symbol) -> Expr) -> Expr {
        self.fold(|part, operands| match part.node() {
            Node::Symbol(symbol) => replacement(*symbol),
            _ => part.with_operands(operands),
        })
    }

    /// The same outermost operation on other operands.
    #[doc(hidden)]
    pub fn with_operands(&self, operands: &[Expr]) -> Expr {
        match self.node() {
            Node::Number(_) | Node::Symbol(_) => self.clone(),
            Node::Sum(_) => operands.iter().sum(),
            Node::Negation(_) => -&operands[0],
            Node::Product(_) => &operands[0] * &operands[1],
            Node::Quotient(_) => &operands[0] / &operands[1],
            Node::Power(_) => operands[0].pow(&operands[1]),
            Node::Call(function, _) => operands[0].call(*function),
        }
    }

    /// The partial derivative with respect to `symbol`.
    ///
    /// The derivative of `abs(u)` is `sign(u)`, and that of `sign(u)` is `0/u`: zero away from the
    /// kink and undefined on it, so that no bound on curvature can overlook the kink.
    pub fn derivative(&self, symbol: Symbol) -> Expr {
        self.fold(|part, slopes: &[Expr]| match part.node() {
            Node::Symbol(found) => i32::from(*found == symbol).into(),
            _ if slopes.iter().all(Expr::is_zero) => 0.into(),
            Node::Number(_) | Node::Sum(_) => slopes.iter().sum(),
            Node::Negation(_) => -&slopes[0],
            Node::Product([u, v]) => &slopes[0] * v + u * &slopes[1],
            Node::Quotient([_, v]) if slopes[1].is_zero() => &slopes[0] / v,
            Node::Quotient([u, v]) if slopes[0].is_zero() => -(u * &slopes[1]) / v.pow(2),
            Node::Quotient([u, v]) => &slopes[0] / v - u * &slopes[1] / v.pow(2),
            Node::Power([u, v]) => v * u.pow(v - 1) * &slopes[0] + part * u.log() * &slopes[1],
            Node::Call(function, u) => match function {
                Function::Exp => part * &slopes[0],
                Function::Log => &slopes[0] / u,
                Function::Sqrt => &slopes[0] / (2 * part),
                Function::Sin => u.cos() * &slopes[0],
                Function::Cos => -(u.sin() * &slopes[0]),
                Function::Abs => u.call(Function::Sign) * &slopes[0],
                Function::Sign => Expr::from(0) / u,
            },
        })
    }
}

/// `expr` with each root and fractional power taken of max(u, 0) in place of u.
///
/// An optimum often lies where such an argument is zero, as for `sqrt(x - t)` with x ≥ t. A law that
/// is exact up to rounding then makes it −10⁻¹⁷, and the plain value NaN. Use this for values
/// only: it has kinks.
pub fn clamp_roots(expr: &Expr) -> Expr {
    let clamped = |u: &Expr| 0.5 * (u + u.abs());
    expr.fold(|part, operands: &[Expr]| match (part.node(), operands) {
        (Node::Call(Function::Sqrt, _), [u]) => clamped(u).sqrt(),
        (Node::Power(_), [u, k]) if k.constant().is_some_and(|k| k > 0.0 && k.fract() != 0.0) => {
            clamped(u).pow(k)
        }
        (node, _) if node.operands().iter().zip(operands).all(|(a, b)| Arc::ptr_eq(&a.0, &b.0)) => {
            part.clone()
        }
        _ => part.with_operands(operands),
    })
}

//! A follower that is not linear or quadratic, directly below the leader.
//!
//! The leader optimises over [`conditions`] that every optimal reply meets, so its value is a bound.
//! An [`audit`] then seeks a better reply at the leader's choice. If there is one, a [`cut`] that no
//! optimal reply breaks removes that choice, as in Mitsos, Lemonidis and Barton (2008).

mod audit;
mod conditions;
mod cut;

pub(crate) use audit::{Witness, better_reply};
pub(crate) use conditions::stationary_pieces;
pub(crate) use cut::cut;
use mp_core::{Expr, Function, Node};

use crate::geometry::{Curve, Kind};

/// Conditions of which one holds wherever `expr` is undefined.
fn domain_edges(expr: &Expr) -> Vec<Curve> {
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

//! Expressions as exact fractions of polynomials in the parameters.

use mp_algebra::{Poly, RationalFunction};
use mp_core::{Expr, Node, Symbol};

/// The expansion of a higher degree would be slow, and no use to a reader.
const MOST_DEGREE: u32 = 200;

/// `expr` with `x` in the place of the variables, unless that is no fraction of polynomials.
pub(super) fn fraction(expr: &Expr, x: &[RationalFunction]) -> Option<RationalFunction> {
    expr.fold(|part, operands: &[Option<RationalFunction>]| {
        let operands: Vec<_> = operands.iter().map(Option::as_ref).collect::<Option<_>>()?;
        match part.node() {
            Node::Number(number) => Some(Poly::constant(number.exact()?).into()),
            Node::Symbol(Symbol::Variable(i)) => x.get(*i).cloned(),
            Node::Symbol(Symbol::Parameter(j)) => Some(Poly::variable(*j).into()),
            Node::Sum(_) => {
                Some(operands.into_iter().fold(Default::default(), |sum, term| &sum + term))
            }
            Node::Negation(_) => Some(-operands[0]),
            Node::Product(_) => Some(operands[0] * operands[1]),
            Node::Quotient(_) => Some(operands[0] * &operands[1].reciprocal()?),
            Node::Power([_, exponent]) => power(operands[0], exponent.constant()?),
            Node::Call(..) => None,
        }
    })
}

fn power(base: &RationalFunction, exponent: f64) -> Option<RationalFunction> {
    let (above, below, count) = (base.numerator(), base.denominator(), exponent.abs() as u32);
    let degree = above.degree().max(below.degree()).max(1).saturating_mul(count);
    if exponent.fract() != 0.0 || degree > MOST_DEGREE {
        return None;
    }
    let power = RationalFunction::new(&above.pow(count), &below.pow(count))?;
    if exponent < 0.0 { power.reciprocal() } else { Some(power) }
}

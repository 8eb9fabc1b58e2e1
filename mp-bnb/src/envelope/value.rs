//! The value of a piece, and the cost under a law.

use mp_algebra::{Poly, Rational, RationalFunction};
use mp_core::{Expr, Node, Polynomial, RationalLaw, Symbol};

/// The highest power that is expanded.
const MOST_DEGREE: usize = 16;

/// What a piecewise function is on one cell. An envelope prefers unbounded to all else, and
/// unresolved to any finite value.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A polynomial in the parameters, with rounded coefficients.
    Polynomial(Polynomial),
    /// An exact fraction, whose denominator is not zero in the cell.
    Rational(RationalFunction),
    /// Minus infinity.
    Unbounded,
    /// Not known.
    Unresolved,
}

/// `cost` with the variables that `law` gives, unless it is no fraction of polynomials.
pub(crate) fn fraction(cost: &Expr, law: &RationalLaw) -> Option<RationalFunction> {
    let whole = |numerator: &Poly| RationalFunction::new(numerator, &Poly::from(1));
    let variables: Vec<_> =
        law.numerators().map(|above| RationalFunction::new(above, law.denominator())).collect();
    cost.fold(|part, operands: &[Option<RationalFunction>]| {
        let operand = |i: usize| operands[i].as_ref();
        match part.node() {
            Node::Number(number) => whole(&Poly::constant(number.exact()?)),
            Node::Symbol(Symbol::Variable(i)) => variables.get(*i)?.clone(),
            Node::Symbol(Symbol::Parameter(j)) => whole(&Poly::variable(*j)),
            Node::Sum(_) => operands
                .iter()
                .try_fold(whole(&Poly::from(0))?, |sum, term| Some(&sum + term.as_ref()?)),
            Node::Negation(_) => Some(&whole(&Poly::from(0))? - operand(0)?),
            Node::Product(_) => Some(operand(0)? * operand(1)?),
            Node::Quotient(_) => Some(operand(0)? * &operand(1)?.reciprocal()?),
            Node::Power([_, exponent]) => {
                let exponent = exponent.constant()?;
                let whole = exponent.fract() == 0.0 && exponent.abs() <= MOST_DEGREE as f64;
                let (base, count) = (operand(0)?, whole.then_some(exponent.abs() as u32)?);
                let (above, below) = (base.numerator().pow(count), base.denominator().pow(count));
                let power = RationalFunction::new(&above, &below)?;
                if exponent < 0.0 { power.reciprocal() } else { Some(power) }
            }
            Node::Call(..) => {
                let value: Rational = mp_algebra::decimal(part.constant()?)?;
                whole(&Poly::constant(value))
            }
        }
    })
}

//! Expressions as exact fractions of polynomials in the parameters.

use mp_algebra::{Poly, RationalFunction};
use mp_core::{Expr, Node, Symbol};

/// An expansion past these would be slow, and no use to a reader: its degree, the pairs of terms in
/// one product, and the bytes of a term.
const MOST_DEGREE: u32 = 200;
const MOST_PAIRS: usize = 1 << 20;
const MOST_TERM_BYTES: usize = 4096;

/// `expr` with `x` in the place of the variables, unless that is no fraction of polynomials or
/// a huge one.
pub(super) fn fraction(expr: &Expr, x: &[RationalFunction]) -> Option<RationalFunction> {
    expr.fold(|part, operands: &[Option<RationalFunction>]| {
        let operands: Vec<_> = operands.iter().map(Option::as_ref).collect::<Option<_>>()?;
        match part.node() {
            Node::Number(number) => Some(Poly::constant(number.exact()?).into()),
            Node::Symbol(Symbol::Variable(i)) => x.get(*i).cloned(),
            Node::Symbol(Symbol::Parameter(j)) => Some(Poly::variable(*j).into()),
            Node::Sum(_) => operands.into_iter().try_fold(Default::default(), |sum, term| {
                can_combine(&sum, term).then(|| &sum + term)
            }),
            Node::Negation(_) => Some(-operands[0]),
            Node::Product(_) => product(operands[0], operands[1]),
            Node::Quotient(_) => product(operands[0], &operands[1].reciprocal()?),
            Node::Power([_, exponent]) => power(operands[0], exponent.constant()?),
            Node::Call(..) => None,
        }
    })
}

fn can_multiply(a: &Poly, b: &Poly) -> bool {
    let is_short = |poly: &Poly| poly.bytes() <= MOST_TERM_BYTES * poly.term_count().max(1);
    a.term_count().saturating_mul(b.term_count()) <= MOST_PAIRS && is_short(a) && is_short(b)
}

fn can_combine(a: &RationalFunction, b: &RationalFunction) -> bool {
    can_multiply(a.numerator(), b.denominator())
        && can_multiply(b.numerator(), a.denominator())
        && can_multiply(a.denominator(), b.denominator())
}

fn product(a: &RationalFunction, b: &RationalFunction) -> Option<RationalFunction> {
    (can_combine(a, b) && can_multiply(a.numerator(), b.numerator())).then(|| a * b)
}

fn power(base: &RationalFunction, exponent: f64) -> Option<RationalFunction> {
    let (above, below, count) = (base.numerator(), base.denominator(), exponent.abs() as u32);
    let degree = above.degree().max(below.degree()).max(1).saturating_mul(count);
    if exponent.fract() != 0.0 || degree > MOST_DEGREE {
        return None;
    }
    let raised = |base: &Poly| {
        let one = Poly::constant(1.into());
        (0..count).try_fold(one, |power, _| can_multiply(&power, base).then(|| &power * base))
    };
    let power = RationalFunction::new(&raised(above)?, &raised(below)?)?;
    if exponent < 0.0 { power.reciprocal() } else { Some(power) }
}

//! Convexity by the rules of composition, with the Hessian as the last resort.
//!
//! A `sign` of 1 asks for convexity, and one of −1 for concavity.

use mp_core::{Expr, Function, Node};

use super::{Along, Domain, hessian};

/// Any degree above two, or no polynomial at all.
const NONLINEAR: u32 = 3;

/// The degree as written, in the unknowns that move.
pub(super) fn degree(expr: &Expr, along: Along) -> u32 {
    if !along.moves(expr) {
        return 0;
    }
    NONLINEAR.min(match expr.node() {
        Node::Symbol(_) => 1,
        Node::Sum(terms) => terms.iter().map(|term| degree(term, along)).max().unwrap_or(0),
        Node::Negation(operand) => degree(operand, along),
        Node::Product([a, b]) => degree(a, along) + degree(b, along),
        Node::Quotient([a, b]) if !along.moves(b) => degree(a, along),
        Node::Power([base, power]) if power.constant() == Some(2.0) => 2 * degree(base, along),
        _ => NONLINEAR,
    })
}

/// The terms of nested sums and negations, each with its sign.
fn push_terms<'a>(expr: &'a Expr, sign: f64, terms: &mut Vec<(&'a Expr, f64)>) {
    match expr.node() {
        Node::Sum(parts) => parts.iter().for_each(|part| push_terms(part, sign, terms)),
        Node::Negation(operand) => push_terms(operand, -sign, terms),
        _ => terms.push((expr, sign)),
    }
}

/// A product as a weight that does not move, times moving factors, over moving divisors.
struct Factors<'a> {
    weight: Expr,
    above: Vec<&'a Expr>,
    below: Vec<&'a Expr>,
}

pub(super) struct Prover<'a> {
    pub(super) domain: &'a Domain,
    pub(super) along: Along,
}

impl Prover<'_> {
    /// Whether `sign` times `expr` is convex.
    pub(super) fn bends(&self, expr: &Expr, sign: f64) -> bool {
        let mut terms = Vec::new();
        push_terms(expr, sign, &mut terms);
        let (proven, open): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|&(term, sign)| self.term_bends(term, sign));
        if open.is_empty() {
            return true;
        }
        // The open terms may need the curvature of others, as x·y needs x² + y². Terms that are not
        // quadratic come in last, since they make the Hessian harder to bound.
        let (quadratic, other): (Vec<_>, Vec<_>) =
            proven.into_iter().partition(|(term, _)| degree(term, self.along) <= 2);
        let total = |groups: &[&Vec<(&Expr, f64)>]| -> Expr {
            groups.iter().copied().flatten().map(|&(term, sign)| sign * term).sum()
        };
        let holds = |expr: Expr| hessian::is_semidefinite(&expr, self.domain, self.along);
        holds(total(&[&open, &quadratic]))
            || (!other.is_empty() && holds(total(&[&open, &quadratic, &other])))
    }

    fn is_affine(&self, expr: &Expr) -> bool {
        degree(expr, self.along) <= 1
    }

    /// The sign that `expr` keeps, zero allowed.
    fn sign(&self, expr: &Expr) -> Option<f64> {
        let range = self.domain.range(expr);
        (range.lower() >= 0.0).then_some(1.0).or((range.upper() <= 0.0).then_some(-1.0))
    }

    fn factors<'e>(&self, expr: &'e Expr) -> Factors<'e> {
        let mut factors = Factors { weight: 1.into(), above: Vec::new(), below: Vec::new() };
        let mut pending = vec![(expr, true)];
        while let Some((part, is_above)) = pending.pop() {
            match part.node() {
                _ if !self.along.moves(part) && is_above => factors.weight = factors.weight * part,
                _ if !self.along.moves(part) => factors.weight = factors.weight / part,
                Node::Product([a, b]) => pending.extend([(b, is_above), (a, is_above)]),
                Node::Quotient([a, b]) => pending.extend([(b, !is_above), (a, is_above)]),
                Node::Negation(operand) => {
                    factors.weight = -factors.weight;
                    pending.push((operand, is_above));
                }
                _ if is_above => factors.above.push(part),
                _ => factors.below.push(part),
            }
        }
        factors
    }

    fn term_bends(&self, term: &Expr, sign: f64) -> bool {
        match term.node() {
            _ if self.is_affine(term) => true,
            Node::Product(_) | Node::Quotient(_) => self.product_bends(term, sign),
            Node::Power([base, power]) => match power.constant() {
                Some(k) => self.power_bends(base, k, sign),
                None if self.along.moves(base) => false,
                None => sign > 0.0 && self.bends(&(power * base.log()), 1.0),
            },
            Node::Call(Function::Exp, u) => sign > 0.0 && self.bends(u, 1.0),
            Node::Call(Function::Sqrt, u) => self.power_bends(u, 0.5, sign),
            Node::Call(Function::Log, u) if sign < 0.0 => self.bends(u, -1.0),
            Node::Call(Function::Log, u) => self.is_sum_of(
                u,
                |part| matches!(part.node(), Node::Call(Function::Exp, v) if self.bends(v, 1.0)),
            ),
            Node::Call(Function::Abs, u) => match self.sign(u) {
                Some(side) => self.bends(u, sign * side),
                None => sign > 0.0 && self.is_affine(u),
            },
            _ => false,
        }
    }

    fn product_bends(&self, product: &Expr, sign: f64) -> bool {
        let Factors { weight, above, below } = self.factors(product);
        let Some(sign) = self.sign(&weight).map(|side| side * sign) else { return false };
        // u·log(cu), and u·log(cu/v) for a positive concave v.
        let is_entropy = |u: &Expr, other: &Expr| {
            let Node::Call(Function::Log, argument) = other.node() else { return false };
            let Factors { weight, above, below } = self.factors(argument);
            self.is_affine(u)
                && above == [u]
                && self.sign(&weight) == Some(1.0)
                && below.len() <= 1
                && below.iter().all(|v| self.is_positive_concave(v))
        };
        match (&above[..], &below[..]) {
            ([u], []) => self.bends(u, sign),
            ([], [v]) => self.power_bends(v, -1.0, sign),
            ([u, v], []) if u == v => self.power_bends(u, 2.0, sign),
            ([u, v], []) if sign > 0.0 && (is_entropy(u, v) || is_entropy(v, u)) => true,
            ([u], [v]) if self.is_affine(u) && self.is_affine(v) => self.ratio_bends(u, v, sign),
            ([u], [v])
                if sign > 0.0
                    && self.is_positive_concave(v)
                    && self.is_sum_of(u, |u| self.is_square(u)) =>
            {
                true
            }
            _ => self.monomial_bends(&above, &below, sign),
        }
    }

    /// A ratio u/v of affine functions of one unknown has the second derivative
    /// 2v′(uv′ − u′v)/v³, in which the bracket is constant.
    fn ratio_bends(&self, u: &Expr, v: &Expr, sign: f64) -> bool {
        let mut moving = (u / v).symbols().into_iter().filter(|&s| self.along.moves(&s.into()));
        let (Some(unknown), None) = (moving.next(), moving.next()) else { return false };
        let at_zero = |f: &Expr| f.substitute(|s| if s == unknown { 0.into() } else { s.into() });
        let (rise, fall) = (u.derivative(unknown), v.derivative(unknown));
        let bracket = at_zero(u) * &fall - rise * at_zero(v);
        [&fall, &bracket, v].map(|f| self.sign(f)).into_iter().product::<Option<f64>>()
            == Some(sign)
    }

    /// A product of powers of positive concave functions is concave if the exponents are positive
    /// and add up to at most 1, and convex if they are negative.
    fn monomial_bends(&self, above: &[&Expr], below: &[&Expr], sign: f64) -> bool {
        let factors = above.iter().map(|f| (f, 1.0)).chain(below.iter().map(|f| (f, -1.0)));
        let exponent = |(&factor, side): (&&Expr, f64)| {
            let (base, k) = match factor.node() {
                Node::Power([base, k]) => (base, k.constant()?),
                Node::Call(Function::Sqrt, base) => (base, 0.5),
                _ => (factor, 1.0),
            };
            (side * k * sign < 0.0 && self.is_positive_concave(base)).then_some(side * k)
        };
        factors.map(exponent).sum::<Option<f64>>().is_some_and(|total| total <= 1.0)
    }

    fn is_positive_concave(&self, expr: &Expr) -> bool {
        self.sign(expr) == Some(1.0) && self.bends(expr, -1.0)
    }

    fn is_square(&self, expr: &Expr) -> bool {
        matches!(expr.node(), Node::Power([u, k]) if k.constant() == Some(2.0) && self.is_affine(u))
    }

    /// Whether every term is a nonnegative weight, alone or times a part of the given kind.
    fn is_sum_of(&self, expr: &Expr, is_kind: impl Fn(&Expr) -> bool) -> bool {
        let mut terms = Vec::new();
        push_terms(expr, 1.0, &mut terms);
        terms.into_iter().all(|(term, sign)| {
            let Factors { weight, above, below } = self.factors(term);
            let fits = match above[..] {
                [] => true,
                [part] => is_kind(part),
                [u, v] => u == v && is_kind(&u.pow(2)),
                _ => false,
            };
            fits && below.is_empty() && self.sign(&weight) == Some(sign)
        })
    }

    fn power_bends(&self, base: &Expr, k: f64, sign: f64) -> bool {
        let is_whole = k.fract() == 0.0;
        if k == 0.0 || k == 1.0 {
            return k == 0.0 || self.bends(base, sign);
        }
        if k > 1.0 && (k % 2.0 == 0.0 || !is_whole) && self.is_affine(base) {
            return sign > 0.0;
        }
        if 0.0 < k && k < 1.0 {
            return if sign > 0.0 {
                k >= 0.5 && self.is_sum_of(base, |part| self.is_square(part))
            } else {
                self.bends(base, -1.0) || (k <= 0.5 && self.is_product_of_two_concave(base))
            };
        }
        // On either side of zero the power is ±|u|ᵏ, which is convex and monotone in |u|.
        let side = if k < 0.0 && !is_whole { Some(1.0) } else { self.sign(base) };
        side.is_some_and(|side| {
            side.powf(k) * sign > 0.0 && self.bends(base, if k > 0.0 { side } else { -side })
        })
    }

    fn is_product_of_two_concave(&self, expr: &Expr) -> bool {
        let Factors { weight, above, below } = self.factors(expr);
        above.len() == 2
            && below.is_empty()
            && self.sign(&weight) == Some(1.0)
            && above.iter().all(|factor| self.is_positive_concave(factor))
    }
}

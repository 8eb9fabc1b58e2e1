//! Real roots of polynomials in one variable, isolated by Descartes' rule of signs.

use std::cmp::Ordering;
use std::ops::Bound;

use crate::internal::SignTest;
use crate::{Condition, Integer, Interval, Poly, Rational, Signs, to_f64};

/// The relative width below which both ends of an interval round to neighbouring floats.
const FLOAT_BITS: usize = 60;

/// The only root of `poly`, in its last variable, between two numbers at which it is not zero.
/// A rational root that has been found has equal ends.
#[derive(Clone, Debug)]
pub(super) struct Root {
    pub(super) poly: Poly,
    pub(super) side: Interval,
    /// The sign of `poly` below the root.
    pub(super) below: Signs,
}

impl Root {
    pub(super) fn rational(value: Rational) -> Self {
        Self { poly: Poly::default(), side: Interval::point(value), below: Signs::ZERO }
    }

    pub(super) fn value(&self) -> Option<&Rational> {
        self.side.is_point().then(|| self.side.middle())
    }

    pub(super) fn ends(&self) -> (&Rational, &Rational) {
        self.side.lower().zip(self.side.upper()).expect("an isolating interval is bounded")
    }

    /// Halves the interval, given the sign of `poly` at its middle.
    pub(super) fn narrow(&mut self, sign: Signs) {
        let (middle, (lower, upper)) = (self.side.middle().clone(), self.ends());
        self.side = match sign {
            Signs::ZERO => Interval::point(middle),
            _ if sign == self.below => Interval::between(Some(middle), Some(upper.clone())),
            _ => Interval::between(Some(lower.clone()), Some(middle)),
        };
    }

    /// The order of two roots, if their intervals show it.
    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        let (mine, theirs) = (self.ends(), other.ends());
        if mine.1 < theirs.0 {
            Some(Ordering::Less)
        } else if theirs.1 < mine.0 {
            Some(Ordering::Greater)
        } else {
            self.value().and(other.value()).map(|_| Ordering::Equal)
        }
    }
}

/// The roots in `range` of a square-free polynomial in `variable` alone, in increasing order.
pub(super) fn isolate(poly: &Poly, variable: usize, range: &Interval) -> Vec<Root> {
    let mut test = SignTest::new(poly.renamed(&[variable]));
    let mut roots = Vec::new();
    // Dividing out a root at the end of an interval keeps every later end off the roots.
    let mut deflate = |test: &mut SignTest, value: &Rational| {
        let point = Interval::point(value.clone());
        if test.at_middle(std::slice::from_ref(&point)) == Signs::ZERO {
            let factor = &Poly::variable(0) - &Poly::constant(value.clone());
            *test = SignTest::new(test.poly().cancel(&factor).primitive());
            roots.push(Root::rational(value.clone()));
        }
    };
    range.lower().into_iter().chain(range.upper()).for_each(|end| deflate(&mut test, end));
    let (mut pending, mut isolating) = (vec![range.clone()], Vec::new());
    while let Some(side) = pending.pop() {
        match if side.is_whole() { 2 } else { test.root_bound(&side) } {
            0 => {}
            1 if side.is_bounded() => isolating.push(side),
            _ => {
                deflate(&mut test, side.middle());
                pending.extend(side.halves());
            }
        }
    }
    let poly = test.poly().substitute(0, &Poly::variable(variable));
    for side in isolating {
        let below = Signs::of(&test.poly().eval(&[side.chart().0]));
        roots.push(Root { poly: poly.clone(), side, below });
    }
    roots.sort_by(|a, b| a.ends().cmp(&b.ends()));
    roots
}

/// A real root of a polynomial in one variable.
#[derive(Clone, Debug)]
pub struct RealRoot(Root);

impl RealRoot {
    /// The root, if it is rational.
    pub fn as_rational(&self) -> Option<&Rational> {
        self.0.value()
    }

    /// A square-free polynomial in variable 0 that has this root. It is linear for a rational one.
    pub fn polynomial(&self) -> &Poly {
        &self.0.poly
    }

    /// The root, to the last digit or so.
    pub fn to_f64(&self) -> f64 {
        to_f64(self.0.side.middle())
    }

    fn halve(&mut self) {
        self.0.narrow(Signs::of(&self.0.poly.eval(std::slice::from_ref(self.0.side.middle()))));
    }

    /// Narrows the root to a float's precision, and finds out whether it is rational.
    fn sharpen(root: Root) -> Self {
        let mut root = Self(root);
        let lead = root.0.poly.integer_terms().next_back().map_or(Integer::ONE, |t| t.1.clone());
        let precision = Rational::from(Integer::ONE << FLOAT_BITS);
        // A rational root is a multiple of 1/lead, so a short enough interval has one candidate.
        let is_short = |root: &Root| {
            let (width, middle) = (root.side.chart().1, root.side.middle());
            (&width * &lead).pow(2) < Rational::ONE && (width * &precision).pow(2) <= middle.pow(2)
        };
        if root.0.ends().0 < &Rational::ZERO && root.0.ends().1 > &Rational::ZERO {
            root.try_value(Rational::ZERO);
        }
        while root.as_rational().is_none() && !is_short(&root.0) {
            root.halve();
        }
        let (lower, upper) = root.0.ends();
        let nearest = ((lower + upper) * &lead / Rational::from(2)).round();
        root.try_value(Rational::from_parts_signed(nearest, lead));
        if let Some(value) = root.as_rational() {
            root.0.poly = (&Poly::variable(0) - &Poly::constant(value.clone())).primitive();
        }
        root
    }

    fn try_value(&mut self, value: Rational) {
        let (lower, upper) = self.0.ends();
        let inside = *lower < value && value < *upper;
        if inside && self.0.poly.eval(std::slice::from_ref(&value)).is_zero() {
            self.0.side = Interval::point(value);
        }
    }

    /// The sign of `poly` here, if each of its roots is one of a list that this root is from.
    fn sign_of(&self, poly: &Poly) -> Signs {
        let at = |poly: &Poly, x: &Rational| Signs::of(&poly.eval(std::slice::from_ref(x)));
        let ((lower, upper), shared) = (self.0.ends(), poly.gcd(&self.0.poly));
        if at(&shared, lower) == at(&shared, upper) { at(poly, lower) } else { Signs::ZERO }
    }
}

/// The distinct real roots of polynomials in variable 0, in increasing order and with disjoint
/// intervals.
fn roots_of_all<'a>(polys: impl Iterator<Item = &'a Poly>) -> Vec<RealRoot> {
    let mut factors: Vec<Poly> = Vec::new();
    for (factor, _) in polys.flat_map(Poly::square_free_factors) {
        factors
            .push(factors.iter().fold(factor, |new, old| new.cancel(&new.gcd(old))).normalised());
    }
    let mut roots = Vec::new();
    for factor in factors.iter().filter(|factor| !factor.is_constant()) {
        let found = isolate(factor, 0, &Interval::whole());
        let mut found: Vec<_> = found.into_iter().map(RealRoot::sharpen).collect();
        let rational = found.iter().filter(|root| root.as_rational().is_some());
        let rest = rational.fold(factor.clone(), |rest, root| rest.cancel(root.polynomial()));
        for root in found.iter_mut().filter(|root| root.as_rational().is_none()) {
            root.0.poly = rest.normalised();
            root.0.below = Signs::of(&root.0.poly.eval(std::slice::from_ref(root.0.ends().0)));
        }
        roots.extend(found);
    }
    loop {
        roots.sort_by(|a, b| a.0.ends().cmp(&b.0.ends()));
        let Some(k) = (1..roots.len()).find(|&k| roots[k - 1].0.order(&roots[k].0).is_none())
        else {
            return roots;
        };
        roots[k - 1..=k].iter_mut().for_each(RealRoot::halve);
    }
}

impl Poly {
    /// The distinct real roots, in increasing order.
    ///
    /// Returns `None` for the zero polynomial, and if any variable but 0 occurs.
    pub fn real_roots(&self) -> Option<Vec<RealRoot>> {
        (!self.is_zero() && self.variable_count() <= 1).then(|| roots_of_all([self].into_iter()))
    }
}

/// The values of variable 0 that meet all conditions, as maximal intervals in increasing order.
/// A single value is an interval with equal ends. Returns `None` if another variable occurs.
pub fn intervals(conditions: &[Condition]) -> Option<Vec<(Bound<RealRoot>, Bound<RealRoot>)>> {
    conditions.iter().all(|c| c.poly().variable_count() <= 1).then_some(())?;
    let roots = roots_of_all(conditions.iter().map(Condition::poly));
    let holds_between = |k: usize| {
        let lower = k.checked_sub(1).map(|k| roots[k].0.ends().1.clone());
        let gap = Interval::between(lower, roots.get(k).map(|root| root.0.ends().0.clone()));
        conditions.iter().all(|condition| condition.holds_at(std::slice::from_ref(gap.middle())))
    };
    let mut found = Vec::new();
    let mut start = holds_between(0).then_some(Bound::Unbounded);
    for (k, root) in roots.iter().enumerate() {
        let here = conditions.iter().all(|c| c.signs().meets(root.sign_of(c.poly())));
        let after = holds_between(k + 1);
        let end =
            || if here { Bound::Included(root.clone()) } else { Bound::Excluded(root.clone()) };
        if here {
            start.get_or_insert_with(end);
        }
        if !(here && after) {
            found.extend(start.take().map(|start| (start, end())));
            start = after.then(end);
        }
    }
    found.extend(start.map(|start| (start, Bound::Unbounded)));
    Some(found)
}

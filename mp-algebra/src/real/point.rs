//! Points with real algebraic coordinates, and exact signs at them.
//!
//! Coordinate k is a simple root of a polynomial in the variables up to k, with the earlier ones at
//! their coordinates. A sign that intervals leave open is tested for zero by a gcd with that
//! polynomial, whose coefficients are in turn tested at the earlier coordinates.

use std::cmp::Ordering;

use super::root::{Root, isolate};
use crate::budget::{Budget, Exhausted};
use crate::gcd::gcd;
use crate::internal::SignTest;
use crate::resultant::pseudo_divide;
use crate::{Interval, Poly, Rational, Signs};

type Result<T> = std::result::Result<T, Exhausted>;

/// Halving an interval this often is cheaper than a test for zero.
const HALVINGS_BEFORE_ZERO_TEST: usize = 3;
/// The work of the rational arithmetic that makes an interval.
const INTERVAL_COST: usize = 1000;

pub(super) struct Point<'a> {
    pub(super) coordinates: Vec<Root>,
    pub(super) budget: &'a mut Budget,
}

impl Point<'_> {
    /// The sign of a polynomial in the coordinates so far.
    pub(super) fn sign(&mut self, poly: &Poly) -> Result<Signs> {
        let needed = self.coordinates[..poly.variable_count()].iter();
        if let Some(point) = needed.map(|root| root.value().cloned()).collect::<Option<Vec<_>>>() {
            let digits: usize = point.iter().map(|x| Poly::constant(x.clone()).bytes()).sum();
            self.budget.spend(poly.bytes() * (1 + digits * poly.degree() as usize / 64))?;
            return Ok(Signs::of(&poly.eval(&point)));
        }
        for round in 0.. {
            let poly = self.without_rationals(poly)?;
            if let Some(value) = poly.as_constant() {
                return Ok(Signs::of(&value));
            }
            let test = SignTest::new(poly.clone());
            let bounds: Vec<_> = self.coordinates.iter().map(|root| root.side.clone()).collect();
            self.budget
                .spend(test.cost() * (8 + (poly.bits() + round * poly.degree() as usize) / 32))?;
            let signs = test.over(&bounds);
            if signs.is_single() {
                return Ok(signs);
            }
            if round == HALVINGS_BEFORE_ZERO_TEST && self.vanishes(&poly)? {
                break;
            }
            for variable in (0..poly.variable_count()).filter(|&v| poly.degree_in(v) > 0) {
                let mut root = self.coordinates[variable].clone();
                self.halve(&mut root, variable)?;
                self.coordinates[variable] = root;
            }
        }
        Ok(Signs::ZERO)
    }

    /// Whether `poly` is zero for all values of the variables from `free` on.
    pub(super) fn vanishes_beyond(&mut self, poly: &Poly, free: usize) -> Result<bool> {
        if poly.variable_count() <= free {
            return Ok(self.sign(poly)? == Signs::ZERO);
        }
        for coefficient in poly.coefficients_in(poly.variable_count() - 1) {
            if !self.vanishes_beyond(&coefficient, free)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The roots of `poly` in the next variable within `range`. It must not vanish for all values.
    pub(super) fn roots(&mut self, poly: &Poly, range: &Interval) -> Result<Vec<Root>> {
        let variable = self.coordinates.len();
        let poly = self.simplified(poly, variable)?;
        let degree = poly.degree_in(variable) as usize;
        if degree == 0 {
            return Ok(Vec::new());
        }
        if (0..variable).any(|v| poly.degree_in(v) > 0) {
            return self.isolate_by_sturm(poly, range);
        }
        if let [constant, slope] = &poly.coefficients_in(variable)[..] {
            let root = Root::rational(-constant.eval(&[]) / slope.eval(&[]));
            return Ok(range.intersection(&root.side).map(|_| root).into_iter().collect());
        }
        self.budget.spend(10 * (INTERVAL_COST + degree.pow(2) * (40 + poly.bits() / 16)))?;
        let repeated = gcd(&poly, &poly.derivative(variable), self.budget)?;
        Ok(isolate(&poly.cancel(&repeated), variable, range))
    }

    /// The order of two values of the next variable. Unless they are equal, it parts their intervals.
    pub(super) fn compare(&mut self, a: &mut Root, b: &mut Root) -> Result<Ordering> {
        let variable = self.coordinates.len();
        let mut is_root_of_b = false;
        for round in 0.. {
            if let Some(order) = a.order(b) {
                return Ok(order);
            }
            if b.value().is_some() {
                return Ok(self.compare(b, a)?.reverse());
            }
            if round == HALVINGS_BEFORE_ZERO_TEST {
                self.coordinates.push(a.clone());
                is_root_of_b = self.sign(&b.poly)? == Signs::ZERO;
                self.coordinates.pop();
            }
            if !is_root_of_b {
                self.halve(b, variable)?;
            } else if b.ends().0 <= a.ends().0 && a.ends().1 <= b.ends().1 {
                break;
            }
            self.halve(a, variable)?;
        }
        Ok(Ordering::Equal)
    }

    fn halve(&mut self, root: &mut Root, variable: usize) -> Result<()> {
        if root.value().is_none() {
            self.budget.spend(INTERVAL_COST)?;
            let sign = self.sign_at(&root.poly, variable, root.side.middle())?;
            root.narrow(sign);
        }
        Ok(())
    }

    fn sign_at(&mut self, poly: &Poly, variable: usize, value: &Rational) -> Result<Signs> {
        let poly = self.specialise(poly, variable, value)?;
        self.sign(&poly)
    }

    fn specialise(&mut self, poly: &Poly, variable: usize, value: &Rational) -> Result<Poly> {
        let digits = Poly::constant(value.clone()).bytes() * poly.degree_in(variable) as usize / 32;
        self.budget.spend(poly.bytes() * (1 + digits))?;
        Ok(poly.specialise(variable, value))
    }

    fn without_rationals(&mut self, poly: &Poly) -> Result<Poly> {
        let mut poly = poly.clone();
        for variable in 0..self.coordinates.len().min(poly.variable_count()) {
            if let Some(value) = self.coordinates[variable].value().cloned() {
                poly = self.specialise(&poly, variable, &value)?;
            }
        }
        Ok(poly)
    }

    /// Whether `poly`, whose last variable has an irrational coordinate as far as is known, is zero.
    fn vanishes(&mut self, poly: &Poly) -> Result<bool> {
        let variable = poly.variable_count() - 1;
        let root = self.coordinates[variable].clone();
        // The variable is free while the gcd is taken.
        let later = self.coordinates.split_off(variable);
        let shared = self.common_factor(&root.poly, poly);
        self.coordinates.extend(later);
        let (shared, (lower, upper)) = (shared?, root.ends());
        let below = self.sign_at(&shared, variable, lower)?;
        let vanishes = below != self.sign_at(&shared, variable, upper)?;
        if vanishes {
            self.coordinates[variable] = Root { poly: shared, below, ..root };
        }
        Ok(vanishes)
    }

    /// The gcd in the next variable.
    fn common_factor(&mut self, a: &Poly, b: &Poly) -> Result<Poly> {
        let variable = self.coordinates.len();
        let (a, b) = (self.simplified(a, variable)?, self.simplified(b, variable)?);
        if (0..variable).all(|v| a.degree_in(v) == 0 && b.degree_in(v) == 0) {
            return gcd(&a, &b, self.budget);
        }
        Ok(self.sturm_chain(a, b)?.pop().unwrap_or_default())
    }

    /// `a`, `b`, and each negated remainder of the two before, up to positive factors.
    fn sturm_chain(&mut self, a: Poly, mut b: Poly) -> Result<Vec<Poly>> {
        let variable = self.coordinates.len();
        let mut chain = vec![a];
        while !b.is_zero() {
            let remainder = self.remainder(&chain[chain.len() - 1], &b, variable)?;
            chain.push(std::mem::replace(&mut b, -&self.simplified(&remainder, variable)?));
        }
        Ok(chain)
    }

    /// A positive multiple of the remainder in `variable`.
    fn remainder(&mut self, a: &Poly, b: &Poly, variable: usize) -> Result<Poly> {
        let (a, b) = (a.coefficients_in(variable), b.coefficients_in(variable));
        let (_, remainder) = pseudo_divide(&a, &b, self.budget)?;
        let remainder = Poly::horner(&remainder, &Poly::variable(variable)).primitive();
        let odd_power = (a.len() + 1).saturating_sub(b.len()) % 2 == 1;
        let flipped = odd_power && self.sign(&b[b.len() - 1])? == Signs::NEGATIVE;
        Ok(if flipped { -&remainder } else { remainder })
    }

    /// A positive multiple at this point, of low degree in the coordinates, whose leading
    /// coefficient in `variable` is not zero here.
    fn simplified(&mut self, poly: &Poly, variable: usize) -> Result<Poly> {
        let mut poly = self.without_rationals(poly)?;
        for earlier in (0..variable).rev() {
            let root = &self.coordinates[earlier];
            if root.value().is_none() && poly.degree_in(earlier) >= root.poly.degree_in(earlier) {
                poly = self.remainder(&poly, &root.poly.clone(), earlier)?;
            }
        }
        let mut coefficients = poly.coefficients_in(variable);
        while let Some(top) = coefficients.last() {
            if self.sign(top)? != Signs::ZERO {
                break;
            }
            coefficients.pop();
        }
        Ok(Poly::horner(&coefficients, &Poly::variable(variable)).primitive())
    }

    fn isolate_by_sturm(&mut self, poly: Poly, range: &Interval) -> Result<Vec<Root>> {
        let variable = self.coordinates.len();
        let chain = self.sturm_chain(poly.clone(), poly.derivative(variable))?;
        let repeated = chain[chain.len() - 1].coefficients_in(variable);
        if repeated.len() > 1 {
            let (simple, _) =
                pseudo_divide(&poly.coefficients_in(variable), &repeated, self.budget)?;
            return self.roots(&Poly::horner(&simple, &Poly::variable(variable)), range);
        }
        let mut roots = Vec::new();
        let mut pending = vec![range.clone()];
        if let Some(lower) = range.lower()
            && self.sign_at(&poly, variable, lower)? == Signs::ZERO
        {
            roots.push(Root::rational(lower.clone()));
        }
        while let Some(side) = pending.pop() {
            self.budget.spend(INTERVAL_COST)?;
            let (below, changes_below) =
                self.sign_changes(&chain, side.lower(), Signs::NEGATIVE)?;
            let (above, changes_above) =
                self.sign_changes(&chain, side.upper(), Signs::POSITIVE)?;
            // Sturm's count includes the upper end, and leaves out the lower.
            match changes_below - changes_above {
                0 => {}
                1 if above == Signs::ZERO => {
                    roots.extend(side.upper().cloned().map(Root::rational))
                }
                1 if side.is_bounded() && below != Signs::ZERO => {
                    roots.push(Root { poly: poly.clone(), side, below });
                }
                _ => pending.extend(side.halves()),
            }
        }
        Ok(roots)
    }

    /// The chain's first sign and its changes of sign, at `value` or else at the infinity `towards`.
    fn sign_changes(
        &mut self,
        chain: &[Poly],
        value: Option<&Rational>,
        towards: Signs,
    ) -> Result<(Signs, usize)> {
        let variable = self.coordinates.len();
        let mut signs = Vec::new();
        for poly in chain {
            signs.push(match value {
                Some(value) => self.sign_at(poly, variable, value)?,
                None => {
                    let lead =
                        self.sign(&poly.coefficients_in(variable).pop().unwrap_or_default())?;
                    if poly.degree_in(variable) % 2 == 1 { lead * towards } else { lead }
                }
            });
        }
        let first = signs[0];
        signs.retain(|sign| *sign != Signs::ZERO);
        Ok((first, signs.windows(2).filter(|pair| pair[0] != pair[1]).count()))
    }
}

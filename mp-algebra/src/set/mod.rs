//! Sets given by sign conditions on polynomials, and exact decisions about them.

pub(crate) mod formula;
mod paving;
mod tangents;

use std::cmp::Reverse;

use self::formula::Formula;
use self::paving::Paving;
use crate::{Interval, Poly, Rational, Signs};

/// The signs allowed to a polynomial.
///
/// The polynomial is scaled to coprime integer coefficients and a positive first term, so that
/// multiples of one condition are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    poly: Poly,
    signs: Signs,
}

impl Condition {
    /// The condition that `poly` has one of `signs`.
    pub fn new(poly: Poly, signs: Signs) -> Self {
        Self { signs: if poly.leads_negative() { -signs } else { signs }, poly: poly.normalised() }
    }

    /// The polynomial.
    pub fn poly(&self) -> &Poly {
        &self.poly
    }

    /// The signs allowed.
    pub fn signs(&self) -> Signs {
        self.signs
    }

    /// Whether the condition holds at `point`.
    ///
    /// # Panics
    /// If `point` has no entry for a variable that occurs.
    pub fn holds_at(&self, point: &[Rational]) -> bool {
        self.signs.meets(Signs::of(&self.poly.eval(point)))
    }
}

/// The points of a box that meet a list of conditions.
///
/// Every answer is a proof. A decision that needs more than the [`work`](Self::with_work) allowed
/// gives `None`; the work is counted, not timed, so the result is the same on every machine. With
/// enough of it every question is decided, but the need grows so fast with the number of variables
/// that beyond three, only sets with no touching borders are in reach.
#[derive(Clone, Debug)]
pub struct SemialgebraicSet {
    bounds: Vec<Interval>,
    conditions: Vec<Condition>,
    work: u64,
}

impl SemialgebraicSet {
    /// The box with one interval per variable. Variables beyond it are unbounded.
    pub fn new(bounds: Vec<Interval>) -> Self {
        Self { bounds, conditions: Vec::new(), work: 20_000_000 }
    }

    /// Adds conditions.
    pub fn with_conditions(mut self, conditions: impl IntoIterator<Item = Condition>) -> Self {
        self.conditions.extend(conditions);
        self
    }

    /// Sets the work allowed for one decision, in units of a few nanoseconds. The default is
    /// 20 million.
    pub fn with_work(self, work: u64) -> Self {
        Self { work, ..self }
    }

    /// Whether no point is in the set.
    pub fn is_empty(&self) -> Option<bool> {
        self.is_covered_by([])
    }

    /// Whether the set holds an open part of the box. Variables that the box fixes do not count.
    pub fn has_interior(&self) -> Option<bool> {
        let (mut paving, formula) = self.formula();
        paving.is_satisfiable(&Formula { generic: true, ..formula }, self.work)
    }

    /// Whether every point meets all the conditions of at least one of `others`.
    pub fn is_covered_by<'a>(
        &self,
        others: impl IntoIterator<Item = &'a [Condition]>,
    ) -> Option<bool> {
        let (mut paving, mut formula) = self.formula();
        for other in others {
            formula.outside.push(other.iter().map(|condition| paving.literal(condition)).collect());
        }
        paving.is_satisfiable(&formula, self.work).map(|escapes| !escapes)
    }

    /// Those of `conditions` that are needed to cut the same part out of this set as all of them.
    /// Of equivalent ones the simplest stays, and so does one that is not decided.
    pub fn essential(&self, conditions: Vec<Condition>) -> Vec<Condition> {
        let mut conditions = merged(conditions);
        conditions.sort_by_key(|c| Reverse((c.poly.degree(), c.poly.term_count())));
        let (mut paving, given) = self.formula();
        let literals: Vec<_> = conditions.iter().map(|c| paving.literal(c)).collect();
        let mut needed = vec![true; literals.len()];
        for (k, &(index, allowed)) in literals.iter().enumerate() {
            needed[k] = false;
            let others = literals.iter().zip(&needed).filter(|(_, needed)| **needed).rev();
            let mut broken = given.clone();
            broken.inside.insert(0, (index, !allowed));
            broken.inside.extend(others.map(|(literal, _)| *literal));
            needed[k] = paving.is_satisfiable(&broken, self.work) != Some(false);
        }
        let kept = conditions.into_iter().zip(needed).filter(|(_, needed)| *needed);
        kept.rev().map(|(condition, _)| condition).collect()
    }

    fn formula(&self) -> (Paving, Formula) {
        let mut paving = Paving::new(&self.bounds);
        let inside = self.conditions.iter().map(|condition| paving.literal(condition)).collect();
        (paving, Formula { inside, ..Formula::default() })
    }
}

/// The same conditions, with one for each polynomial.
fn merged(conditions: Vec<Condition>) -> Vec<Condition> {
    let mut merged: Vec<Condition> = Vec::new();
    for condition in conditions {
        match merged.iter_mut().find(|earlier| earlier.poly == condition.poly) {
            Some(earlier) => earlier.signs = earlier.signs & condition.signs,
            None => merged.push(condition),
        }
    }
    merged
}

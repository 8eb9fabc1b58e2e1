//! A part of the parameter set, and what is known there of the signs of a tableau's entries.

use mp_algebra::internal::SignTest;
use mp_algebra::{Condition, Interval, Signs};
use rustc_hash::FxHashMap;

use super::tableau::{Entry, Tableau};

/// The points of a box that meet some conditions.
#[derive(Clone)]
pub(super) struct Patch {
    pub(super) bounds: Vec<Interval>,
    pub(super) conditions: Vec<Condition>,
}

/// Remembers the signs found on one patch.
pub(super) struct Survey<'a> {
    pub(super) patch: &'a Patch,
    over: FxHashMap<usize, Signs>,
    at_middle: FxHashMap<usize, Signs>,
    /// The polynomials whose sign was asked for and is not one, in the order of asking.
    pub(super) unsettled: Vec<usize>,
}

impl<'a> Survey<'a> {
    pub(super) fn new(patch: &'a Patch) -> Self {
        Self {
            patch,
            over: FxHashMap::default(),
            at_middle: FxHashMap::default(),
            unsettled: Vec::new(),
        }
    }

    /// A set that holds every sign that `entry` takes on the patch.
    pub(super) fn over(&mut self, tableau: &Tableau<'_>, entry: Entry) -> Signs {
        let signs = *self.over.entry(entry.atom()).or_insert_with(|| {
            let signs = self.patch.signs(tableau.test(entry.atom()));
            self.unsettled.extend((!signs.is_single()).then_some(entry.atom()));
            signs
        });
        if entry.negated { -signs } else { signs }
    }

    /// The sign of `entry` at the middle of the box.
    pub(super) fn at_middle(&mut self, tableau: &Tableau<'_>, entry: Entry) -> Signs {
        let test = tableau.test(entry.atom());
        let sign = *self
            .at_middle
            .entry(entry.atom())
            .or_insert_with(|| test.at_middle(&self.patch.bounds));
        if entry.negated { -sign } else { sign }
    }

    /// Roughly the size of `entry` at the middle of the box.
    pub(super) fn size(&self, tableau: &Tableau<'_>, entry: Entry) -> f64 {
        tableau.test(entry.atom()).estimate(&self.patch.bounds).abs()
    }
}

impl Patch {
    /// The same patch without the conditions that hold on the whole box, or `None` if one fails on it.
    pub(super) fn tidied(self) -> Option<Self> {
        let mut conditions = Vec::new();
        for condition in self.conditions {
            let signs = SignTest::new(condition.poly().clone()).over(&self.bounds);
            signs.meets(condition.signs()).then_some(())?;
            if !signs.implies(condition.signs()) {
                conditions
                    .push(Condition::new(condition.poly().clone(), signs & condition.signs()));
            }
        }
        Some(Self { conditions, ..self })
    }

    /// Whether every condition holds around the middle of the box.
    pub(super) fn surrounds_middle(&self) -> bool {
        self.conditions.iter().all(|condition| {
            let sign = SignTest::new(condition.poly().clone()).at_middle(&self.bounds);
            sign.meets(condition.signs() & Signs::NONZERO)
        })
    }

    /// The signs on the box, narrowed by those of any factors that the conditions are about.
    fn signs(&self, test: &SignTest) -> Signs {
        let on_box = test.over(&self.bounds);
        if on_box.is_single() || self.conditions.is_empty() {
            return on_box;
        }
        let (mut rest, mut of_factors) = (None, Signs::POSITIVE);
        // Later conditions are the narrower ones.
        for condition in self.conditions.iter().rev().filter(|c| !c.poly().is_constant()) {
            let mut odd = false;
            while let Some(quotient) =
                rest.as_ref().unwrap_or(test.poly()).divided_by(condition.poly())
            {
                (rest, odd) = (Some(quotient), !odd);
                of_factors = of_factors * ((condition.signs() & Signs::ZERO) | Signs::POSITIVE);
                if condition.signs() == Signs::ZERO {
                    return Signs::ZERO;
                }
            }
            if odd {
                of_factors = of_factors * condition.signs();
            }
        }
        rest.map_or(on_box, |rest| on_box & (of_factors * SignTest::new(rest).over(&self.bounds)))
    }
}

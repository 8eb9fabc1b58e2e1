//! The least-index criss-cross method, run for all parameter values of a patch at once.
//!
//! At one parameter value the method takes the first pair r whose value is negative. It pivots on
//! r alone if r's slope in itself is positive, and else with the first pair in which r's slope is
//! positive; if there is none, there is no optimum.
//!
//! For a positive semidefinite M this ends, from any basis and in any order of the pairs. In a cycle,
//! the last pair t that changes would change both ways. If it is r both times, the two basic solutions
//! have (z − z')ᵀ(w − w') < 0. If it is the partner of some r once, then r's row has a negative value
//! and its only positive slope up to t is in t. Put into that row, the other pivot's solution (or its
//! ray, if t is a partner there too) is negative at t alone, and so would be negative at r as well.
//!
//! The rule reads only signs. So following every pivot that the signs on a patch leave possible
//! reaches the last basis of every run in the patch, at a point where a determinant vanishes as at
//! any other. That is the proof that the bases found cover the patch.

use mp_algebra::Signs;
use mp_core::Stop;
use rustc_hash::FxHashSet;

use super::bases::{Bases, Signed};
use super::patch::Survey;
use super::tableau::Entry;

/// Pivots per pair that a walk may take by the greedy rule, which can cycle, and in all.
const GREEDY_PIVOTS: usize = 2;
const MOST_PIVOTS: usize = 20;

/// How the runs in a patch may end.
#[derive(Default)]
pub(super) struct Endings {
    pub(super) optimal: Vec<Signed>,
    /// Whether a run may find a ray of descent, so that the program is unbounded if it is feasible.
    pub(super) descends: bool,
    /// Whether a run may find that there is no optimum, by such a ray or by Farkas' lemma.
    pub(super) fails: bool,
}

/// A basis and a pair whose value is negative and cannot be raised, which proves that there is no
/// optimum.
pub(super) type DeadEnd = (Signed, usize);

/// Where a walk at the middle of a patch led.
pub(super) struct Walk {
    /// The last basis on the way whose determinant is nowhere zero on the patch.
    pub(super) start: Signed,
    /// The optimal basis, if it is optimal all around the middle.
    pub(super) witnessed: Option<Signed>,
    pub(super) dead_end: Option<DeadEnd>,
}

pub(super) struct CrissCross<'a, 'b, 'c> {
    pub(super) bases: &'a mut Bases<'b>,
    pub(super) survey: Survey<'c>,
}

impl CrissCross<'_, '_, '_> {
    /// Every ending of the runs from `start`, or `None` if they pass more than `budget` bases.
    pub(super) fn explore(
        &mut self,
        start: Signed,
        budget: usize,
    ) -> Result<Option<Endings>, Stop> {
        let Some(order) = self.order(start, budget)? else { return Ok(None) };
        let (mut pending, mut seen) = (vec![start], FxHashSet::from_iter([start]));
        let mut endings = Endings::default();
        while let Some(at) = pending.pop() {
            let (negative, may_be_optimal) = self.first_negatives(at, &order)?;
            endings.optimal.extend(may_be_optimal.then_some(at));
            for pair in negative {
                let (partners, may_have_none) = self.first_partners(at, pair, &order)?;
                endings.fails |= may_have_none;
                endings.descends |= may_have_none && self.bases.is_dual(at.basis, pair);
                for other in partners {
                    pending.extend(
                        self.bases.pivot(at, pair, other)?.filter(|next| seen.insert(*next)),
                    );
                    if seen.len() > budget {
                        return Ok(None);
                    }
                }
            }
        }
        Ok(Some(endings))
    }

    /// The endings of the whole patch, if `dead_end` holds throughout it.
    pub(super) fn rule_out(&mut self, (at, pair): DeadEnd) -> Result<Option<Endings>, Stop> {
        let (determinant, value) =
            (self.bases.determinant(at.basis), self.bases.value(at.basis, pair)?);
        let holds = self.survey.over(&self.bases.tableau, determinant) == at.sign
            && self.over(at, value) == Signs::NEGATIVE;
        if !holds {
            return Ok(None);
        }
        for other in self.bases.live.clone() {
            let slope = self.bases.slope(at.basis, pair, other)?;
            if self.over(at, slope).meets(Signs::POSITIVE) {
                return Ok(None);
            }
        }
        let descends = self.bases.is_dual(at.basis, pair);
        Ok(Some(Endings { optimal: Vec::new(), descends, fails: true }))
    }

    /// The pairs that may be the first with a negative value, and whether there may be none.
    fn first_negatives(&mut self, at: Signed, order: &[usize]) -> Result<(Vec<usize>, bool), Stop> {
        let (mut negative, mut found, mut always_optimal) = (Vec::new(), false, true);
        for &pair in order {
            let leading = self.bases.leading_value(at.basis, pair)?;
            always_optimal &= self.over(at, leading).implies(Signs::NONNEGATIVE);
            if !found {
                let signs = self.perturbed_signs(at, pair)?;
                negative.extend(signs.meets(Signs::NEGATIVE).then_some(pair));
                found = signs == Signs::NEGATIVE;
            }
            if found && !always_optimal {
                return Ok((negative, false));
            }
        }
        // A region is closed, so no run needs to follow the perturbation off its border.
        Ok((if always_optimal { Vec::new() } else { negative }, true))
    }

    /// The pairs that `pair` may pivot with, and whether there may be none.
    fn first_partners(
        &mut self,
        at: Signed,
        pair: usize,
        order: &[usize],
    ) -> Result<(Vec<usize>, bool), Stop> {
        let mut partners = Vec::new();
        for &other in [pair].iter().chain(order.iter().filter(|&&other| other != pair)) {
            let slope = self.bases.slope(at.basis, pair, other)?;
            let signs = self.over(at, slope);
            partners.extend(signs.meets(Signs::POSITIVE).then_some(other));
            // A slope in itself is negative only outside the parameter set.
            if signs.implies(if other == pair { Signs::NONZERO } else { Signs::POSITIVE }) {
                return Ok((partners, false));
            }
        }
        let value = self.bases.value(at.basis, pair)?;
        Ok((partners, self.over(at, value).meets(Signs::NEGATIVE)))
    }

    /// An order that keeps the runs near `start`: the pairs that may be negative, and then their
    /// partners by the ratio test. Gives `None` if so many may be negative that `budget` is hopeless.
    fn order(&mut self, start: Signed, budget: usize) -> Result<Option<Vec<usize>>, Stop> {
        let mut order = self.bases.live.clone();
        let mut doubtful = Vec::new();
        for &pair in &order {
            let leading = self.bases.leading_value(start.basis, pair)?;
            doubtful.extend(self.over(start, leading).meets(Signs::NEGATIVE).then_some(pair));
        }
        // Each doubt may double the bases, unless the program has few in all.
        if doubtful.len() > budget.ilog2() as usize && budget < self.bases.count() {
            return Ok(None);
        }
        let mut ranks = vec![f64::INFINITY; self.bases.pairs.len()];
        for &pair in &doubtful {
            let ratios = self.ratios(start, pair)?;
            // A pair that nothing can mend ends a run at once.
            ranks[pair] = if ratios.is_empty() { -2.0 } else { -1.0 };
            for &(other, ratio) in &ratios {
                ranks[other] = ranks[other]
                    .min((ratio + f64::MIN_POSITIVE) / (ratios[0].1 + f64::MIN_POSITIVE));
            }
        }
        order.sort_by(|&a, &b| ranks[a].total_cmp(&ranks[b]));
        Ok(Some(order))
    }

    /// Solves at the middle of the patch, to find a good start. No proof rests on this.
    pub(super) fn walk(&mut self, from: Signed) -> Result<Walk, Stop> {
        let (mut at, mut walk) = (from, Walk { start: from, witnessed: None, dead_end: None });
        let live = self.bases.live.clone();
        for step in 0..=MOST_PIVOTS * live.len() {
            let determinant = self.bases.determinant(at.basis);
            if self.at_middle(at, determinant) != Signs::POSITIVE {
                break;
            }
            if self.survey.over(&self.bases.tableau, determinant) == at.sign {
                walk.start = at;
            }
            let (mut negative, mut strictly_inside) = (Vec::new(), true);
            for &pair in &live {
                let leading = self.bases.leading_value(at.basis, pair)?;
                strictly_inside &= self.at_middle(at, leading) == Signs::POSITIVE;
                if self.at_middle(at, leading) == Signs::NEGATIVE {
                    let value = self.bases.value(at.basis, pair)?;
                    negative.push((pair, self.survey.size(&self.bases.tableau, value)));
                }
            }
            walk.witnessed = strictly_inside.then_some(at);
            let greedy = step < GREEDY_PIVOTS * live.len();
            if greedy {
                negative.sort_by(|a, b| b.1.total_cmp(&a.1));
            }
            let Some(&(pair, _)) = negative.first() else { break };
            let partners = self.ratios(at, pair)?.into_iter().map(|(other, _)| other);
            let preference = |&other: &usize| (other != pair, if greedy { 0 } else { other });
            let Some(other) = partners.min_by_key(preference) else {
                walk.dead_end = Some((at, pair));
                break;
            };
            let Some(next) = self.bases.pivot(at, pair, other)? else { break };
            at = next;
        }
        Ok(walk)
    }

    /// The pairs in which the slope of `pair` is positive at the middle, by increasing ratio of
    /// their value to that slope.
    fn ratios(&mut self, at: Signed, pair: usize) -> Result<Vec<(usize, f64)>, Stop> {
        let mut ratios = Vec::new();
        for other in self.bases.live.clone() {
            let slope = self.bases.slope(at.basis, pair, other)?;
            if self.at_middle(at, slope) == Signs::POSITIVE {
                let value = self.bases.value(at.basis, other)?;
                let [value, slope] =
                    [value, slope].map(|entry| self.survey.size(&self.bases.tableau, entry));
                ratios.push((other, value / slope));
            }
        }
        ratios.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(ratios)
    }

    /// The signs that the perturbed value of `pair` may have, which do not include zero.
    fn perturbed_signs(&mut self, at: Signed, pair: usize) -> Result<Signs, Stop> {
        let mut all = Signs::NONE;
        for order in 0..=self.bases.live.len() {
            let term = self.bases.perturbed_value(at.basis, pair, order)?;
            let signs = self.over(at, term);
            all = all | (signs & Signs::NONZERO);
            if !signs.meets(Signs::ZERO) || all == Signs::NONZERO {
                break;
            }
        }
        Ok(all)
    }

    /// The signs on the patch of `numerator` over the determinant.
    fn over(&mut self, at: Signed, numerator: Entry) -> Signs {
        match self.bases.determinant(at.basis) {
            determinant if numerator == determinant => Signs::POSITIVE,
            determinant if numerator == -determinant => Signs::NEGATIVE,
            _ => self.survey.over(&self.bases.tableau, numerator) * at.sign,
        }
    }

    fn at_middle(&mut self, at: Signed, numerator: Entry) -> Signs {
        self.survey.at_middle(&self.bases.tableau, numerator) * at.sign
    }
}

//! Finds bases that cover the parameter set, by dividing it until few signs are in doubt.
//!
//! Dividing is only for speed: the criss-cross method covers any patch, given enough bases. A patch
//! that needs more than its budget is halved, or split by the sign of a factor that many of its
//! polynomials share, since no halving separates those. The budget grows until every patch fits.

use std::collections::VecDeque;

use mp_algebra::internal::SignTest;
use mp_algebra::{Condition, Interval, Poly, Signs};
use mp_core::Stop;
use rustc_hash::FxHashMap;

use super::bases::{Bases, Signed};
use super::criss_cross::{CrissCross, DeadEnd, Endings};
use super::patch::{Patch, Survey};
use super::piece::{Extent, Piece};

/// The bases that a patch may pass at first, for each corner of its box.
const BUDGET_PER_CORNER: usize = 2;
/// It may pass one more for so many patches that wait.
const WAITING_PER_BASIS: usize = 32;
/// Past this many halvings of each axis, every further one doubles the budget.
const ORDINARY_HALVINGS: usize = 12;
const MOST_DOUBLINGS: usize = 20;
/// From this depth on, this many of the polynomials in doubt are searched for a shared factor.
const FACTOR_DEPTH: usize = 3;
const FACTOR_SAMPLE: usize = 8;
const DEAD_ENDS: usize = 64;

struct Task {
    patch: Patch,
    start: Signed,
    depth: usize,
}

/// The bases found for one program.
#[derive(Default)]
pub(super) struct Cover {
    pub(super) pieces: Vec<Piece>,
    /// A box around the parameter values without an optimum, if there may be any.
    pub(super) failing: Extent,
    /// Whether the program may be unbounded somewhere.
    pub(super) descends: bool,
    by_basis: FxHashMap<Signed, usize>,
    /// The latest proofs that there is no optimum. They overlap, so one often settles a whole patch.
    dead_ends: Vec<DeadEnd>,
    witnessed: usize,
}

impl Cover {
    /// Covers `whole`. What was found before a stop stays valid. `checkpoint` is told the number
    /// of regions known and of patches waiting.
    pub(super) fn extend(
        &mut self,
        bases: &mut Bases<'_>,
        whole: Patch,
        checkpoint: impl Fn(usize, usize) -> Option<Stop>,
    ) -> Result<(), Stop> {
        let first = whole.tidied().map(|patch| Task { patch, start: bases.root, depth: 0 });
        let mut tasks = VecDeque::from_iter(first);
        while let Some(Task { patch, start, depth }) = tasks.pop_front() {
            checkpoint(self.witnessed, tasks.len() + 1).map_or(Ok(()), Err)?;
            let mut method = CrissCross { bases, survey: Survey::new(&patch) };
            let walk = method.walk(start)?;
            if let Some(basis) = walk.witnessed.filter(|_| patch.surrounds_middle()) {
                self.record(method.bases, basis, &patch.bounds, true)?;
            }
            let mut endings = self.rule_out(&mut method, walk.dead_end)?;
            if endings.is_none() {
                method.survey = Survey::new(&patch);
                endings = method.explore(walk.start, budget(&patch.bounds, depth, tasks.len()))?;
            }
            let Some(endings) = endings else {
                let unsettled = method.survey.unsettled;
                let tests: Vec<_> =
                    unsettled.iter().map(|&atom| bases.tableau.test(atom)).collect();
                let parts = divide(&patch, &tests, depth).into_iter().filter_map(Patch::tidied);
                tasks.extend(parts.map(|patch| Task {
                    patch,
                    start: walk.start,
                    depth: depth + 1,
                }));
                bases.tableau.reserve(size_of_val(&patch.bounds[..]))?;
                continue;
            };
            for basis in endings.optimal {
                self.record(bases, basis, &patch.bounds, false)?;
            }
            if endings.fails {
                self.failing.include(&patch.bounds);
                self.descends |= endings.descends;
            }
        }
        Ok(())
    }

    /// Tries the dead end at the middle of a patch, if there is one, and then the earlier ones.
    fn rule_out(
        &mut self,
        method: &mut CrissCross<'_, '_, '_>,
        at_middle: Option<DeadEnd>,
    ) -> Result<Option<Endings>, Stop> {
        let Some(at_middle) = at_middle else { return Ok(None) };
        if !self.dead_ends.contains(&at_middle) {
            self.dead_ends.truncate(DEAD_ENDS - 1);
            self.dead_ends.push(at_middle);
        }
        for k in 0..self.dead_ends.len() {
            if let Some(endings) = method.rule_out(self.dead_ends[k])? {
                self.dead_ends[..=k].rotate_right(1);
                return Ok(Some(endings));
            }
        }
        Ok(None)
    }

    fn record(
        &mut self,
        bases: &mut Bases<'_>,
        basis: Signed,
        bounds: &[Interval],
        witnessed: bool,
    ) -> Result<(), Stop> {
        if !self.by_basis.contains_key(&basis) {
            self.pieces.push(Piece::new(bases, basis)?);
            self.by_basis.insert(basis, self.pieces.len() - 1);
        }
        let piece = &mut self.pieces[self.by_basis[&basis]];
        if !witnessed {
            piece.extent.include(bounds);
        } else if !std::mem::replace(&mut piece.extent.witnessed, true) {
            self.witnessed += 1;
        }
        Ok(())
    }
}

/// The bases that a patch may pass. Growing with the number of patches `waiting` balances the two
/// kinds of work where halving does not help along a whole curve.
fn budget(bounds: &[Interval], depth: usize, waiting: usize) -> usize {
    let axes = bounds.iter().filter(|side| !side.is_point()).count();
    let doublings = axes.min(10) + depth.saturating_sub(ORDINARY_HALVINGS * axes.min(2));
    if doublings > MOST_DOUBLINGS {
        usize::MAX
    } else {
        (BUDGET_PER_CORNER << doublings) + waiting / WAITING_PER_BASIS
    }
}

/// Parts that make up `patch`, on which fewer of `unsettled` are in doubt.
fn divide(patch: &Patch, unsettled: &[&SignTest], depth: usize) -> Vec<Patch> {
    if let Some(factor) = (depth >= FACTOR_DEPTH).then(|| shared_factor(patch, unsettled)).flatten()
    {
        let case = |sign| {
            let mut case = patch.clone();
            case.conditions.push(Condition::new(factor.clone(), sign));
            case
        };
        return [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE].map(case).into();
    }
    let Some(axis) = SignTest::best_axis(unsettled.iter().copied(), &patch.bounds) else {
        return vec![patch.clone()];
    };
    let half = |side| {
        let mut half = patch.clone();
        half.bounds[axis] = side;
        half
    };
    patch.bounds[axis].halves().map(half).into()
}

/// A factor of open sign that divides at least half of a sample of the polynomials, and three.
fn shared_factor(patch: &Patch, unsettled: &[&SignTest]) -> Option<Poly> {
    let step = (unsettled.len() / FACTOR_SAMPLE).max(1);
    let sample: Vec<_> = unsettled.iter().step_by(step).map(|test| test.poly()).collect();
    let shared = sample.windows(2).flat_map(|pair| pair[0].gcd(pair[1]).square_free_factors());
    shared.map(|(factor, _)| factor).find(|factor| {
        let is_settled =
            |c: &Condition| c.signs().is_single() && !c.poly().gcd(factor).is_constant();
        let multiples = sample.iter().filter(|poly| poly.divided_by(factor).is_some()).count();
        multiples >= sample.len().div_ceil(2).max(3)
            && !patch.conditions.iter().any(is_settled)
            && !SignTest::new(factor.clone()).over(&patch.bounds).is_single()
    })
}

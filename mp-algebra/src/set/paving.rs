//! Decides formulas over one list of polynomials: by halving boxes, and then by decomposition.
//!
//! Halving settles sets that are clearly empty or clearly not. It never ends where a set is thin or
//! where borders touch; the boxes left there are small, and few polynomials vanish in them, which
//! is what makes their decomposition cheap. All formulas share one tree of boxes and its signs.

use std::collections::VecDeque;

use super::Condition;
use super::formula::{Formula, Literal};
use super::tangents::{Hint, hint};
use crate::budget::{Budget, Exhausted};
use crate::internal::SignTest;
use crate::real::decomposition;
use crate::{Interval, Poly, Signs};

/// The work of halving a box, and of looking at one whose signs are known.
const HALVING_COST: usize = 2000;
const VISIT_COST: usize = 300;
/// The work of the tangents, for each polynomial and axis.
const TANGENT_COST: usize = 200;
/// Each round of halving and decomposing may take this many times the work of the one before.
const GROWTH: u64 = 6;
const FIRST_ROUND: u64 = 20_000;
const DECOMPOSITION_SHARE: u64 = 10;
/// Halving each axis more often than this only lengthens the numbers of the decomposition.
const HALVINGS_PER_AXIS: usize = 24;

struct Tile {
    bounds: Vec<Interval>,
    /// For each polynomial, once it is asked for.
    signs: Vec<Option<Signs>>,
    at_middle: Vec<Option<Signs>>,
    first_half: Option<usize>,
    depth: usize,
}

impl Tile {
    fn new(bounds: Vec<Interval>, signs: Vec<Option<Signs>>) -> Self {
        Self { bounds, signs, at_middle: Vec::new(), first_half: None, depth: 0 }
    }
}

pub(super) struct Paving {
    tests: Vec<SignTest>,
    tiles: Vec<Tile>,
}

impl Paving {
    pub(super) fn new(bounds: &[Interval]) -> Self {
        Self { tests: Vec::new(), tiles: vec![Tile::new(bounds.to_vec(), Vec::new())] }
    }

    /// Registers the polynomial of `condition`. All are registered before the first decision.
    pub(super) fn literal(&mut self, condition: &Condition) -> Literal {
        let bounds = &mut self.tiles[0].bounds;
        bounds.resize(bounds.len().max(condition.poly().variable_count()), Interval::whole());
        // With fixed variables gone, only the zero polynomial vanishes on an open part of the box.
        let fixed = bounds.iter().enumerate().filter(|(_, side)| side.is_point());
        let poly =
            fixed.fold(condition.poly().clone(), |p, (v, side)| p.specialise(v, side.middle()));
        let Condition { poly, signs } = Condition::new(poly, condition.signs());
        let known = self.tests.iter().position(|test| *test.poly() == poly);
        let index = known.unwrap_or_else(|| {
            self.tests.push(SignTest::new(poly));
            self.tests.len() - 1
        });
        (index, signs)
    }

    /// Whether some point satisfies `formula`, or `None` if that takes more than `work`.
    pub(super) fn is_satisfiable(&mut self, formula: &Formula, work: u64) -> Option<bool> {
        let mut pending = VecDeque::from([0]);
        let mut allowance = FIRST_ROUND.min(work);
        loop {
            // Decomposing gets most of the early rounds, which is all that small questions need.
            let share = allowance.saturating_mul(DECOMPOSITION_SHARE).min(work);
            let decided = self
                .halve(formula, &mut pending, &mut Budget(allowance))
                .or_else(|Exhausted| self.decompose(formula, &pending, &mut Budget(share)));
            if decided.is_ok() || allowance == work {
                return decided.ok();
            }
            allowance = allowance.saturating_mul(GROWTH).min(work);
        }
    }

    /// Works through `pending`, largest boxes first. It keeps those that are not yet excluded.
    fn halve(
        &mut self,
        formula: &Formula,
        pending: &mut VecDeque<usize>,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        while let Some(&index) = pending.front() {
            budget.spend(VISIT_COST)?;
            let signs = signs_on(&self.tests, &mut self.tiles[index], formula, budget)?;
            let verdict = match formula.verdict(&signs) {
                None => self.guess(index, formula, &signs, budget)?,
                verdict => verdict,
            };
            match verdict {
                Some(true) => return Ok(true),
                Some(false) => {}
                None => {
                    let first = self.halves(index, &formula.open_polynomials(&signs), budget)?;
                    pending.extend([first, first + 1]);
                }
            }
            pending.pop_front();
        }
        Ok(false)
    }

    /// Whether the formula holds somewhere on a tile, if its middle or its tangents show that.
    fn guess(
        &mut self,
        index: usize,
        formula: &Formula,
        signs: &[Signs],
        budget: &mut Budget,
    ) -> Result<Option<bool>, Exhausted> {
        let (tile, tests) = (&mut self.tiles[index], &self.tests);
        tile.at_middle.resize(tests.len(), None);
        let at_middle =
            |k: usize| *tile.at_middle[k].get_or_insert_with(|| tests[k].at_middle(&tile.bounds));
        if formula.holds_at(signs, at_middle) {
            return Ok(Some(true));
        }
        // With few variables, the tangents pay only in the search for an interior.
        if !formula.generic && tile.bounds.len() <= 3 {
            return Ok(None);
        }
        let open = formula.inside.iter().filter(|(k, allowed)| !signs[*k].implies(*allowed));
        let open: Vec<_> = open.map(|&(k, allowed)| (&tests[k], allowed)).collect();
        budget.spend(TANGENT_COST * open.len() * tile.bounds.len())?;
        Ok(match hint(&open, &tile.bounds, formula.generic) {
            Some(Hint::Empty) => Some(false),
            Some(Hint::Try(point)) => {
                formula.holds_at(signs, |k| tests[k].at_middle(&point)).then_some(true)
            }
            None => None,
        })
    }

    fn halves(
        &mut self,
        index: usize,
        open: &[usize],
        budget: &mut Budget,
    ) -> Result<usize, Exhausted> {
        let tile = &self.tiles[index];
        if let Some(first) = tile.first_half {
            return Ok(first);
        }
        if tile.depth >= HALVINGS_PER_AXIS * tile.bounds.len() {
            return Err(Exhausted);
        }
        let open = open.iter().map(|&k| &self.tests[k]);
        budget.spend(HALVING_COST + open.clone().map(SignTest::cost).sum::<usize>())?;
        let axis = SignTest::best_axis(open, &tile.bounds).ok_or(Exhausted)?;
        let halves = tile.bounds[axis].halves().map(|half| {
            let mut bounds = tile.bounds.clone();
            bounds[axis] = half;
            let settled = tile.signs.iter().map(|signs| signs.filter(|signs| signs.is_single()));
            Tile { depth: tile.depth + 1, ..Tile::new(bounds, settled.collect()) }
        });
        let first = self.tiles.len();
        self.tiles.extend(halves);
        self.tiles[index].first_half = Some(first);
        Ok(first)
    }

    /// Decomposes the smallest box around the pending ones.
    fn decompose(
        &self,
        formula: &Formula,
        pending: &VecDeque<usize>,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let side = |axis: usize| {
            let sides = pending.iter().map(|&index| &self.tiles[index].bounds[axis]);
            let lower = sides.clone().map(Interval::lower).min().flatten();
            let upper =
                sides.map(Interval::upper).max_by_key(|end| (end.is_none(), *end)).flatten();
            Interval::between(lower.cloned(), upper.cloned())
        };
        let mut hull = Tile::new((0..self.tiles[0].bounds.len()).map(side).collect(), Vec::new());
        let signs = signs_on(&self.tests, &mut hull, formula, budget)?;
        let mut polys: Vec<Option<&Poly>> = vec![None; self.tests.len()];
        formula
            .open_polynomials(&signs)
            .into_iter()
            .for_each(|k| polys[k] = Some(self.tests[k].poly()));
        match formula.verdict(&signs) {
            Some(verdict) => Ok(verdict),
            None => decomposition::is_satisfiable(formula, &polys, &signs, &hull.bounds, budget),
        }
    }
}

/// The signs of the polynomials on a tile, as far as the formula needs them.
fn signs_on(
    tests: &[SignTest],
    tile: &mut Tile,
    formula: &Formula,
    budget: &mut Budget,
) -> Result<Vec<Signs>, Exhausted> {
    tile.signs.resize(tests.len(), None);
    let mut signs = vec![Signs::ANY; tests.len()];
    let mut may_hold = |literals: &[Literal]| {
        for &(k, allowed) in literals {
            if tile.signs[k].is_none() {
                budget.spend(tests[k].cost())?;
            }
            signs[k] = *tile.signs[k].get_or_insert_with(|| tests[k].over(&tile.bounds));
            if formula.generic && !tests[k].poly().is_zero() {
                signs[k] = signs[k] & Signs::NONZERO;
            }
            if !signs[k].meets(allowed) {
                return Ok(false);
            }
        }
        Ok(true)
    };
    if may_hold(&formula.inside)? {
        formula.outside.iter().try_for_each(|set| may_hold(set).map(drop))?;
    }
    Ok(signs)
}

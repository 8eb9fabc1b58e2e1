//! The optimal active set at one parameter value, with ties broken by the perturbation.
//!
//! The method follows the optimum along a straight line in (θ, ε), from a place where a known set
//! is optimal to the target, where ε = 0. The perturbation is generic, so margins run out one at a
//! time and no ties need comparing, and the last set is the one that small ε selects.

use mp_core::Context;
use rustc_hash::FxHashSet;

use super::kkt::{Basis, Pivot};
use super::reduced::{Reduced, RowSet};
use super::table::{largest, length, reach, value_at};

/// A margin at the target is negative if it is so by more than this distance.
const VIOLATED: f64 = 1e-13;
/// A point this far inside a region shows that the region has an interior.
const INSIDE: f64 = 1e-11;
/// A position so near the target that the perturbation decides only among margins that are zero.
const JUST_BEFORE: f64 = 1e-100;

/// A half-space outside which no optimum exists. Its normal has unit length, or is zero.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub(super) row: Vec<f64>,
    /// Whether the program is unbounded outside, where it is feasible. Otherwise it is infeasible.
    pub(super) unbounded: bool,
}

impl Cut {
    pub(super) fn from_function(function: &[f64], unbounded: bool) -> Self {
        let sizes = [length(&function[..function.len() - 1]), largest(function), 1.0];
        let size = sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        Self { row: function.iter().map(|entry| entry / size).collect(), unbounded }
    }

    /// The cuts that make `function` vanish. There are none if it always does.
    pub(super) fn both_sides(function: &[f64], unbounded: bool) -> impl Iterator<Item = Self> {
        let cut = Self::from_function(function, unbounded);
        let opposite = Self { row: cut.row.iter().map(|entry| -entry).collect(), unbounded };
        [cut, opposite].into_iter().filter(|cut| largest(&cut.row) > 0.0)
    }

    /// The cut of a row that has no partner for its exchange.
    pub(super) fn new(program: &Reduced, basis: &Basis, set: &RowSet, row: usize) -> Self {
        Self::from_function(&basis.margins[row][..=program.parameters()], set.contains(row))
    }
}

pub(super) enum Arrival {
    /// This set is optimal around the target, and the basis holds its laws.
    Optimal(RowSet),
    /// The target violates this cut.
    Beyond(Cut),
}

/// A straight line from (`origin`, `epsilon`) to (`target`, 0). Positions on it count from the
/// target, where they need the most digits.
struct Line<'a> {
    program: &'a Reduced,
    context: &'a Context<'a>,
    origin: &'a [f64],
    epsilon: f64,
    target: &'a [f64],
}

/// Solves at `target`, starting from a set and a point inside its region, or else from the
/// reference set. Fails if rounding derails the path, if the target lies on a border, or on an
/// interrupt.
pub(super) fn follow(
    program: &Reduced,
    basis: &mut Basis,
    start: Option<(&RowSet, &[f64])>,
    target: &[f64],
    context: &Context<'_>,
) -> Option<Arrival> {
    let (m, p) = (program.constraints(), program.parameters());
    let (set, origin) = start.unwrap_or((&program.reference, target));
    basis.evaluate(program, set)?;
    let ratios = basis.margins.rows().map(|row| (value_at(row, origin), row[p + 1]));
    let epsilon = match start {
        Some(_) => {
            let limiting = ratios.filter(|&(value, shift)| value > 0.0 && shift < 0.0);
            limiting.map(|(value, shift)| -0.5 * value / shift).fold(1.0, f64::min)
        }
        None => ratios.map(|(value, shift)| -2.0 * value / shift).fold(1.0, f64::max),
    };
    let line = Line { program, context, origin, epsilon, target };
    let set = match line.walk(basis, set.clone(), false)? {
        Arrival::Optimal(set) if (0..m).any(|row| basis.loses_tie(row, p)) => set,
        arrival => return Some(arrival),
    };
    // Rounding took two pivots in the wrong order. The set is optimal, but would overlap others.
    match line.walk(basis, set.clone(), true) {
        Some(Arrival::Optimal(better)) => Some(Arrival::Optimal(better)),
        _ => basis.evaluate(program, &set).map(|()| Arrival::Optimal(set)),
    }
}

impl Line<'_> {
    /// Pivots from `set`, whose laws `basis` holds, until the target is reached. With `mend_ties`,
    /// it goes on until no tie is lost.
    fn walk(&self, basis: &mut Basis, mut set: RowSet, mend_ties: bool) -> Option<Arrival> {
        let Self { program, context, target, .. } = *self;
        let (m, p) = (program.constraints(), program.parameters());
        let mut partners = Vec::new();
        let mut visited = FxHashSet::default();
        while context.interrupted().is_none() && visited.len() < 100 + 100 * m {
            let lost_tie = || (0..m).find(|&row| mend_ties && basis.loses_tie(row, p));
            let next = self.first_to_run_out(basis).or_else(|| Some((lost_tie()?, JUST_BEFORE)));
            let Some((row, position)) = next else {
                let is_inside = |(margin, steepness): (&[f64], &f64)| {
                    value_at(margin, target) >= INSIDE * reach(target) * steepness
                };
                let inside = basis.margins.rows().zip(&basis.steepness).all(is_inside);
                return inside.then_some(Arrival::Optimal(set));
            };
            let partner = match basis.pivot(program, &set, row, &mut partners)? {
                Pivot::Single => row,
                Pivot::Exchange => {
                    let ratio = |&(partner, rate): &(usize, f64)| {
                        let (last, initial) = self.ends(&basis.margins[partner]);
                        (last + position * (initial - last)) / rate
                    };
                    match partners.iter().min_by(|a, b| ratio(a).total_cmp(&ratio(b))) {
                        Some(&(partner, _)) => partner,
                        None => return Some(Arrival::Beyond(Cut::new(program, basis, &set, row))),
                    }
                }
            };
            set = set.pivoted(row, partner);
            // A line meets each region once, so a set that comes back means a cycle.
            visited.insert(set.clone()).then_some(())?;
            basis.evaluate(program, &set)?;
        }
        None
    }

    /// A margin's values at the target and at the start.
    fn ends(&self, margin: &[f64]) -> (f64, f64) {
        let shift = self.epsilon * margin[self.target.len() + 1];
        (value_at(margin, self.target), value_at(margin, self.origin) + shift)
    }

    /// Of the margins that are negative at the target, the first to turn so, and where it does.
    fn first_to_run_out(&self, basis: &Basis) -> Option<(usize, f64)> {
        let tolerance = VIOLATED * reach(self.target);
        let positions = basis.margins.rows().enumerate().filter_map(|(row, margin)| {
            let (last, initial) = self.ends(margin);
            let position = if initial > 0.0 { last / (last - initial) } else { 1.0 };
            (last < -tolerance * basis.steepness[row]).then_some((row, position))
        });
        positions.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

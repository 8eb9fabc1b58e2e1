//! The optimal active set at one parameter value, with ties broken by the perturbation.
//!
//! The method follows the optimum along a straight line in (θ, ε), from a place where a known set
//! is optimal to the target, where ε = 0. The perturbation is generic, so margins run out one at a
//! time and no ties need comparing, and the last set is the one that small ε selects.

use mp_core::Context;

use super::kkt::{Basis, Pivot};
use super::reduced::{Reduced, RowSet};
use super::table::{largest, length, reach, value_at};

/// A margin at the target is negative if it is so by more than this distance.
const VIOLATED: f64 = 1e-13;
/// A point this far inside a region shows that the region has an interior.
const INSIDE: f64 = 1e-11;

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
    let mut set = set.clone();
    basis.evaluate(program, &set)?;
    let ratios = basis.margins.rows().map(|row| (value_at(row, origin), row[p + 1]));
    let epsilon = match start {
        Some(_) => {
            let limiting = ratios.filter(|&(value, shift)| value > 0.0 && shift < 0.0);
            limiting.map(|(value, shift)| -0.5 * value / shift).fold(1.0, f64::min)
        }
        None => ratios.map(|(value, shift)| -2.0 * value / shift).fold(1.0, f64::max),
    };
    let mut partners = Vec::new();
    let distance = reach(target);
    for _ in 0..100 + 20 * (m + program.variables()) {
        context.interrupted().is_none().then_some(())?;
        // Positions on the line count from the target, where they need the most digits.
        let ends = |basis: &Basis, row: usize| {
            let margin = &basis.margins[row];
            (value_at(margin, target), value_at(margin, origin) + epsilon * margin[p + 1])
        };
        let mut first: Option<(usize, f64)> = None;
        let mut inside = true;
        for row in 0..m {
            let (last, initial) = ends(basis, row);
            let unit = basis.steepness[row] * distance;
            inside &= last >= INSIDE * unit;
            if last < -VIOLATED * unit {
                let position = if initial > 0.0 { last / (last - initial) } else { 1.0 };
                if first.is_none_or(|(_, earliest)| position > earliest) {
                    first = Some((row, position));
                }
            }
        }
        let Some((row, position)) = first else {
            return inside.then_some(Arrival::Optimal(set));
        };
        let partner = match basis.pivot(program, &set, row, &mut partners)? {
            Pivot::Single => row,
            Pivot::Exchange => {
                let ratio = |&(partner, rate): &(usize, f64)| {
                    let (last, initial) = ends(basis, partner);
                    (last + position * (initial - last)) / rate
                };
                match partners.iter().min_by(|a, b| ratio(a).total_cmp(&ratio(b))) {
                    Some(&(partner, _)) => partner,
                    None => return Some(Arrival::Beyond(Cut::new(program, basis, &set, row))),
                }
            }
        };
        set = set.pivoted(row, partner);
        basis.evaluate(program, &set)?;
    }
    None
}

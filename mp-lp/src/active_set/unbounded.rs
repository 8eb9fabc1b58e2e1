//! The parameter values at which the program is feasible but has no optimum.
//!
//! The search over the optimal regions leaves cuts beyond which a ray of descent exists. A second
//! search, for the shortest feasible point, gives the sides of the feasible set. What is feasible
//! and beyond one of those cuts is unbounded.

use mp_core::{Cell, Context, Outcome, Region};

use super::geometry::{RESOLUTION, coincide, push_half_space};
use super::path::Cut;
use super::presolve::Presolved;
use super::region::Scratch;
use super::table::Table;
use super::{Exploration, explore};

/// The unbounded regions beside the complete exploration `optimal`, which is marked if they
/// cannot be finished.
pub(super) fn parts(
    presolved: &Presolved,
    optimal: &mut Exploration,
    scratch: &mut Scratch,
    context: &Context<'_>,
) -> Vec<Region> {
    let Presolved { program, cuts, recovery } = presolved;
    let known: Vec<Cut> = cuts.iter().filter(|cut| !cut.unbounded).cloned().collect();
    let feasible = explore(program.feasibility(), &known, None, scratch, context);
    (optimal.map.stop, optimal.map.failed) = (feasible.map.stop, feasible.map.failed);
    if !feasible.is_complete() || feasible.map.regions.is_empty() {
        return Vec::new();
    }
    let all: Vec<usize> = (0..program.parameters()).collect();
    let origin = vec![0.0; all.len()];
    let mut sides = program.domain.clone();
    for cut in &feasible.map.cuts {
        if !sides.rows().any(|side| coincide(side, 1.0, &cut.row)) {
            push_half_space(&mut sides, &cut.row, 0.0);
        }
    }
    let region = |closed: &Table, strict: &Table| {
        let cell = Cell::new(recovery.half_spaces(closed.clone(), &all));
        let cell = cell.with_strict_rows(&recovery.half_spaces(strict.clone(), &all));
        Region::new(cell, Outcome::Unbounded).with_thin(feasible.thin)
    };
    let mut beyond = Table::empty(sides.width());
    if optimal.map.candidates == 0 {
        return vec![region(&sides, &beyond)];
    }

    // Each cut takes what the earlier ones left, so the parts do not overlap.
    let mut parts = Vec::new();
    for cut in optimal.map.cuts.iter().filter(|cut| cut.unbounded) {
        if sides.rows().any(|side| coincide(side, 1.0, &cut.row)) {
            continue;
        }
        match scratch.geometry.violator(&cut.row, sides.rows(), &origin, RESOLUTION) {
            Some(Some(_)) => {
                beyond.clear(sides.width());
                beyond.push_scaled(-1.0, &cut.row);
                parts.push(region(&sides, &beyond));
                sides.push_row(&cut.row);
            }
            Some(None) => {}
            None => optimal.map.failed = true,
        }
    }
    parts
}

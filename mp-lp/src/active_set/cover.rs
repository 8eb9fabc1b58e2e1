//! Covering a facet whose neighbours pivoting did not confirm.
//!
//! This happens where several margins vanish on the same facet, or where rounding blurs a tie. The
//! facet is then covered piece by piece: solve just beyond the centre of a piece, take away what
//! the region or cut found there covers, and go on with the rest until nothing with an area is
//! left. Nothing here rests on a decision about a tie, so a wrong one cannot leave a hole.

use mp_core::Context;

use super::geometry::{Ball, RESOLUTION, SAME_BORDER, along, coincide, push_half_space};
use super::path::{Arrival, Cut, follow};
use super::reduced::{Reduced, RowSet};
use super::region::{Scratch, Shape};
use super::table::{Table, add_scaled, reach, scale, value_at};

/// How far beyond the facet to solve, whether to start from its own region, and the gap accepted
/// between the facet and what is found. A long step is the most reliable, but may jump over a thin
/// region. A step shorter than the gap jumps over nothing that matters.
const ATTEMPTS: [(f64, bool, f64); 10] = [
    (1e-5, true, SAME_BORDER),
    (1e-7, true, SAME_BORDER),
    (2.0 * RESOLUTION, true, SAME_BORDER),
    (0.9 * SAME_BORDER, true, SAME_BORDER),
    (0.9 * RESOLUTION, true, RESOLUTION),
    (0.8 * RESOLUTION, false, RESOLUTION),
    (1e-6, false, RESOLUTION),
    (0.7 * RESOLUTION, true, RESOLUTION),
    (0.6 * RESOLUTION, false, RESOLUTION),
    (0.5 * RESOLUTION, true, RESOLUTION),
];
const MOST_PIECES: usize = 5_000_000;
/// On a facet with more neighbours, the thinnest regions are stepped over: they would shatter it.
const FEW_NEIGHBOURS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Cover {
    /// Sets whose regions lie across the facet, each with a point inside.
    pub(super) neighbours: Vec<(RowSet, Vec<f64>)>,
    pub(super) cuts: Vec<Cut>,
    /// The widest gap seen between the facet and those regions, relative to where it was seen.
    gap: f64,
    /// The reach of the part of the facet that is nearest to the origin.
    reach: Option<f64>,
    /// Whether some part of the facet stayed uncovered.
    pub(super) failed: bool,
}

impl Cover {
    /// How far to move the facet to close the gaps. Those far away are wider, but closing them would
    /// push the near part of the facet into its neighbours.
    pub(super) fn shift(&self) -> f64 {
        self.gap * self.reach.unwrap_or(1.0)
    }
}

struct Coverer<'a> {
    program: &'a Reduced,
    context: &'a Context<'a>,
    shape: &'a Shape,
    plane: &'a [f64],
    scratch: &'a mut Scratch,
    /// Regions that are stored or will be, and reach beyond the facet.
    known: Vec<Table>,
    found: Cover,
}

/// Covers a facet of `shape`, where it can with the stored regions `nearby`.
pub(super) fn cover<'a>(
    program: &Reduced,
    shape: &Shape,
    facet: usize,
    nearby: impl Iterator<Item = &'a Shape>,
    scratch: &mut Scratch,
    context: &Context<'_>,
) -> Cover {
    let plane = &shape.facets[facet];
    let mut whole = Table::empty(plane.len());
    for other in (0..shape.facets.height()).filter(|&other| other != facet) {
        push_half_space(&mut whole, &along(plane, &shape.facets[other]), RESOLUTION);
    }
    let beyond = nearby.filter(|other| value_at(plane, &other.inside) < 0.0);
    let known = beyond.map(|other| other.facets.clone()).collect();
    let mut coverer =
        Coverer { known, program, context, shape, plane, scratch, found: Cover::default() };
    let mut pieces = vec![whole];
    for _ in 0..MOST_PIECES {
        let Some(piece) = pieces.pop() else { break };
        if context.interrupted().is_some() {
            coverer.found.failed = true;
            break;
        }
        coverer.found.failed |= coverer.shrink(piece, &mut pieces).is_none();
    }
    coverer.found.failed |= !pieces.is_empty();
    coverer.found
}

impl Coverer<'_> {
    /// Covers the middle of `piece`, and adds the rest of it to `pieces`.
    fn shrink(&mut self, mut piece: Table, pieces: &mut Vec<Table>) -> Option<()> {
        let ball = self.scratch.geometry.ball(&piece, Some(self.plane))?;
        if ball.relative_radius() <= RESOLUTION {
            return Some(());
        }
        self.found.reach.get_or_insert(reach(&ball.centre));
        let point = self.point_in(&ball, 0);
        let holds = |region: &&Table| gap(region, &point) <= SAME_BORDER * reach(&point);
        let covered = match self.known.iter().find(holds) {
            Some(region) => region.clone(),
            None => {
                let mut longest = f64::INFINITY;
                let attempt = |attempt| self.look_beyond(&ball, attempt, &mut longest);
                (0..ATTEMPTS.len()).find_map(attempt)?
            }
        };

        let (p, tolerance) = (point.len(), RESOLUTION * reach(&ball.centre));
        let (mut sides, mut side) = (Table::empty(p + 1), Table::empty(p + 1));
        for function in covered.rows().map(|row| along(self.plane, row)) {
            side.clear(p + 1);
            push_half_space(&mut side, &function, RESOLUTION);
            if !side.rows().all(|side| piece.rows().any(|own| coincide(own, 1.0, side))) {
                sides.push_row(&function);
            }
        }
        for side in self.scratch.geometry.falling_below(&sides, -tolerance, &piece, &ball.centre) {
            sides[side][p] += tolerance;
            push_half_space(&mut piece, &sides[side], 0.0);
            let mut rest = piece.clone();
            scale(&mut rest[piece.height() - 1], -1.0);
            pieces.push(rest);
        }
        Some(())
    }

    fn point_in(&self, ball: &Ball, attempt: usize) -> Vec<f64> {
        let mut point = ball.generic_point(attempt);
        let height = value_at(self.plane, &point);
        add_scaled(&mut point, -height, self.plane);
        point
    }

    /// The half-spaces of a set that is accounted for, reaches beyond the facet, and touches it
    /// within `ball`. Steps beyond `longest` are known to jump over something.
    fn look_beyond(&mut self, ball: &Ball, attempt: usize, longest: &mut f64) -> Option<Table> {
        let (step, warm, tolerance) = ATTEMPTS[attempt];
        let is_too_fine = step < SAME_BORDER && self.known.len() > FEW_NEIGHBOURS;
        if is_too_fine || step > *longest && step > tolerance {
            return None;
        }
        let point = self.point_in(ball, attempt);
        let mut target = point.clone();
        add_scaled(&mut target, -step * reach(&point), self.plane);
        let tolerance = tolerance * reach(&point);
        let outside = |row: &[f64]| {
            let mut other_side = Table::empty(row.len());
            other_side.push_scaled(-1.0, row);
            (value_at(row, &point) <= tolerance).then_some(other_side)
        };
        if let Some(side) = self.program.domain.rows().find(|side| value_at(side, &target) < 0.0) {
            return outside(side);
        }
        let start = warm.then_some((&self.shape.set, &self.shape.inside[..]));
        match follow(self.program, &mut self.scratch.basis, start, &target, self.context)? {
            Arrival::Beyond(cut) => {
                // The region has optima, so a cut through it can only come from rounding.
                let covered =
                    outside(&cut.row).filter(|_| value_at(&cut.row, &self.shape.inside) > 0.0)?;
                self.found.cuts.push(cut);
                Some(covered)
            }
            Arrival::Optimal(set) => {
                self.scratch.collect_half_spaces(self.program);
                let gap = gap(&self.scratch.rows, &point);
                if gap > tolerance {
                    *longest = gap / reach(&point);
                    return None;
                }
                let inside = self.scratch.find_facets(&target, true)?;
                self.found.gap = self.found.gap.max(gap / reach(&point));
                self.found.neighbours.push((set, inside));
                self.known.push(self.scratch.rows.select(&self.scratch.facets));
                self.known.last().cloned()
            }
        }
    }
}

/// How far `point` lies beyond the half-spaces `rows`.
fn gap(rows: &Table, point: &[f64]) -> f64 {
    rows.rows().map(|row| -value_at(row, point)).fold(0.0, f64::max)
}

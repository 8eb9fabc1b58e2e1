//! Covering a facet whose neighbours pivoting did not confirm.
//!
//! This happens where several margins vanish on the same facet, or where rounding blurs a tie. The
//! facet is then covered piece by piece: solve just beyond the centre of a piece, take away what
//! the region or cut found there covers, and go on with the rest until nothing with an area is
//! left. Nothing here rests on a decision about a tie, so a wrong one cannot leave a hole.

use mp_core::Context;

use super::atlas::Atlas;
use super::geometry::{Ball, RESOLUTION, SAME_BORDER, along, gap, push_half_space};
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
/// How far beyond the facet a stored region is looked for. It may fall short by half of that.
const BEYOND: f64 = 0.4 * RESOLUTION;
const MOST_PIECES: usize = 5_000_000;
/// On a facet with more neighbours, the thinnest regions are stepped over: they would shatter it.
const FEW_NEIGHBOURS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Cover {
    /// Sets whose regions lie across the facet, each with a point inside.
    pub(super) neighbours: Vec<(RowSet, Vec<f64>)>,
    pub(super) cuts: Vec<Cut>,
    /// Whether some part of the facet stayed uncovered.
    pub(super) failed: bool,
}

struct Coverer<'a> {
    program: &'a Reduced,
    context: &'a Context<'a>,
    shape: &'a Shape,
    plane: &'a [f64],
    scratch: &'a mut Scratch,
    atlas: &'a Atlas,
    /// Stored regions to start a look-up from.
    nearby: Vec<usize>,
    /// Regions that are stored or will be, and reach beyond the facet.
    known: Vec<Table>,
    found: Cover,
}

/// Covers a facet of a stored region, where it can with other stored ones.
pub(super) fn cover(
    program: &Reduced,
    atlas: &Atlas,
    region: usize,
    facet: usize,
    scratch: &mut Scratch,
    context: &Context<'_>,
) -> Cover {
    let shape = atlas.shape(region);
    let plane = &shape.facets[facet];
    let mut whole = Table::empty(plane.len());
    for other in (0..shape.facets.height()).filter(|&other| other != facet) {
        push_half_space(&mut whole, &along(plane, &shape.facets[other]), RESOLUTION);
    }
    let across = atlas.across(region, facet).map(|other| atlas.shape(other));
    let beyond = across.filter(|other| value_at(plane, &other.inside) < 0.0);
    let known = beyond.map(|other| other.facets.clone()).collect();
    let mut coverer = Coverer {
        known,
        atlas,
        nearby: vec![region],
        program,
        context,
        shape,
        plane,
        scratch,
        found: Cover::default(),
    };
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
        let point = self.point_in(&ball, 0);
        let holds = |region: &&Table| gap(region, &point) <= SAME_BORDER * reach(&point);
        let known = self.known.iter().find(holds).cloned();
        let covered = known.or_else(|| self.look_up(&point)).or_else(|| {
            let mut longest = f64::INFINITY;
            (0..ATTEMPTS.len()).find_map(|attempt| self.look_beyond(&ball, attempt, &mut longest))
        })?;

        let p = point.len();
        let mut sides = Table::with_capacity(covered.height() + piece.height() + 2, p + 1);
        for row in covered.rows() {
            let mut function = along(self.plane, row);
            function[p] += RESOLUTION * reach(&ball.centre);
            push_half_space(&mut sides, &function, 0.0);
        }
        for side in self.cutting(&mut sides, &piece, &point) {
            piece.push_row(&sides[side]);
            let mut rest = piece.clone();
            scale(&mut rest[piece.height() - 1], -1.0);
            pieces.push(rest);
        }
        Some(())
    }

    /// The positions of enough `sides` to cut from `piece` what all of them do. `point` is in both.
    fn cutting(&mut self, sides: &mut Table, piece: &Table, point: &[f64]) -> Vec<usize> {
        let (count, p) = (sides.height(), point.len());
        piece.rows().for_each(|row| sides.push_row(row));
        // Nothing changes across the facet, and these two rows give that prism vertices.
        for sign in [1.0, -1.0] {
            sides.push((0..=p).map(|k| sign * self.plane[k] + f64::from(k == p)));
        }
        match self.scratch.walk.leading_facets(sides, point, count) {
            Ok(is_facet) => (0..count).filter(|&side| is_facet[side]).collect(),
            Err(_) => self.scratch.geometry.falling_below(sides.rows().take(count), piece, point),
        }
    }

    /// The half-spaces of a stored region that lies just beyond `point` of the facet.
    fn look_up(&mut self, point: &[f64]) -> Option<Table> {
        let (step, mut target) = (BEYOND * reach(point), point.to_vec());
        add_scaled(&mut target, -step, self.plane);
        let region = self.atlas.locate(&self.nearby, &target, 0.5 * step)?;
        if !self.nearby.contains(&region) {
            self.nearby.push(region);
        }
        Some(self.atlas.shape(region).facets.clone())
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
                self.found.neighbours.push((set, inside));
                self.known.push(self.scratch.rows.select(&self.scratch.facets));
                self.known.last().cloned()
            }
        }
    }
}

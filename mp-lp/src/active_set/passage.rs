//! Passing through a region that is too thin to keep.
//!
//! A line that enters such a region leaves it through one of its broad sides, and then lies in the
//! region of a set that one pivot on that side gives. So it is enough to try all those sets, and
//! that is far quicker than covering a facet with many neighbours. Every test here errs towards
//! trying too many. If one of the sets cannot be judged, both faces of the region are covered.

use super::geometry::{Ball, RESOLUTION, along, coincide, push_half_space};
use super::kkt::Pivot;
use super::path::Cut;
use super::reduced::{Reduced, RowSet};
use super::region::{Crossing, Finding, Scratch, Shape};
use super::table::{Table, length, reach};

/// A side that leans more than this against a thin region is only its rim.
const BROAD: f64 = 0.5;
/// The largest radius of a region that the tolerance of a look-up bridges.
const WIDEST: f64 = 0.4 * RESOLUTION;
/// How far each side is moved outwards, so that rounding does not empty a flat region.
const GRAZING: f64 = 1e-12;
/// With k sides in one hyperplane there may be 2ᵏ thin regions. Past this many, covering is quicker.
const MOST_TIED: usize = 5;

impl Scratch {
    /// What to make of the set last evaluated, whose largest ball is `ball`.
    pub(super) fn pass_through(
        &mut self,
        program: &Reduced,
        set: &RowSet,
        ball: Ball,
    ) -> Option<Finding> {
        if ball.relative_radius() < -GRAZING {
            return Some(Finding::Nothing);
        }
        // Far from the origin, a thin region can be wider than a look-up's tolerance.
        if ball.radius > WIDEST || program.radius.is_infinite() {
            return None;
        }
        let (p, tolerance) = (program.parameters(), 2.0 * GRAZING * reach(&ball.centre));
        let plane = self.rows[ball.tightest?].to_vec();
        let (mut footprint, mut broad, mut labels) =
            (Table::empty(p + 1), Table::empty(p + 1), Vec::new());
        for (position, row) in self.rows.rows().enumerate() {
            let mut function = along(&plane, row);
            function[p] += tolerance + 2.0 * ball.radius.abs();
            push_half_space(&mut footprint, &function, RESOLUTION);
            if let Some(&label) =
                self.labels.get(position).filter(|_| length(&function[..p]) < BROAD)
            {
                broad.push_row(row);
                labels.push(label);
            }
        }
        let middle = self.geometry.ball(&footprint, Some(&plane))?;
        if middle.relative_radius() <= RESOLUTION {
            return Some(Finding::Nothing);
        }
        let mut facets = Table::empty(p + 1);
        [1.0, -1.0].into_iter().for_each(|sign| facets.push_scaled(sign, &plane));
        if self.walk.facets(&footprint, &mut middle.centre.clone(), &mut self.facets).is_some() {
            footprint = footprint.select(&self.facets);
        }
        footprint.rows().for_each(|row| facets.push_row(row));
        let mut shape = Shape::new(set, facets, ball.centre);

        let is_tied = |row: &&[f64]| coincide(row, 1.0, &plane) || coincide(row, -1.0, &plane);
        let is_followed = broad.rows().filter(is_tied).count() <= MOST_TIED && {
            (0..self.rows.height()).for_each(|i| self.rows[i][p] += tolerance);
            let touching =
                self.geometry.falling_below(&broad, tolerance, &self.rows, &shape.inside);
            touching.into_iter().all(|side| self.leave(program, &mut shape, labels[side]).is_some())
        };
        if !is_followed {
            shape.crossings.clear();
            shape.unclear.push(0);
        }
        Some(Finding::Passage(shape))
    }

    /// Notes every set that a pivot on `row` could give.
    fn leave(&mut self, program: &Reduced, shape: &mut Shape, row: usize) -> Option<()> {
        match self.basis.pivot(program, &shape.set, row, &mut self.partners)? {
            Pivot::Single => self.partners.push((row, 0.0)),
            Pivot::Exchange if self.partners.is_empty() => {
                shape.cuts.push(Cut::new(program, &self.basis, &shape.set, row));
            }
            Pivot::Exchange => {}
        }
        shape
            .crossings
            .extend(self.partners.iter().map(|&(partner, _)| Crossing::new(0, row, partner)));
        Some(())
    }
}

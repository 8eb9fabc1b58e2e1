//! The region of one active set: its facets, and the sets that should lie across them.

use super::geometry::{Geometry, Setback, Walk, push_half_space};
use super::kkt::{Basis, Pivot};
use super::path::Cut;
use super::reduced::{Reduced, RowSet};
use super::table::{
    Table, add_scaled, larger, largest, position_of_largest, reach, scale, value_at,
};

/// A region with a smaller relative radius is built only when covering a facet calls for it.
const THIN: f64 = 1e-10;
/// The relative difference up to which two partners run out together.
const TIED: f64 = 1e-10;

/// Beyond this slope, a slack that is redundant up to rounding can still be visibly negative.
const STEEP: f64 = 1e6;

/// One thread's memory.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    pub(super) basis: Basis,
    pub(super) geometry: Geometry,
    pub(super) walk: Walk,
    /// The half-spaces of the set last evaluated, and the constraint behind each of the first.
    pub(super) rows: Table,
    labels: Vec<usize>,
    /// The positions of the facets among `rows`.
    pub(super) facets: Vec<usize>,
    partners: Vec<(usize, f64)>,
    ratios: Table,
    envelope: Table,

    point: Vec<f64>,
}

pub(super) const UNSEEN: u32 = u32::MAX;

/// A pivot across a facet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    facet: u32,
    row: u32,
    partner: u32,
    /// The search's number for the set that it leads to, or [`UNSEEN`].
    pub(super) candidate: u32,
}

impl Crossing {
    fn new(facet: usize, row: usize, partner: usize) -> Self {
        Self { facet: facet as u32, row: row as u32, partner: partner as u32, candidate: UNSEEN }
    }

    pub(super) fn facet(self) -> usize {
        self.facet as usize
    }

    pub(super) fn apply(self, set: &RowSet) -> RowSet {
        set.pivoted(self.row as usize, self.partner as usize)
    }
}

#[derive(Debug)]
pub(super) struct Shape {
    pub(super) set: RowSet,
    pub(super) facets: Table,
    pub(super) inside: Vec<f64>,
    /// The sets that together should cover each facet from the other side, facet by facet.
    pub(super) crossings: Vec<Crossing>,
    /// The facets for which those sets could not be told.
    pub(super) unclear: Vec<usize>,
    /// The facets beyond which no optimum exists.
    pub(super) cuts: Vec<Cut>,
}

impl Scratch {
    /// Builds the region of `set`, unless it is empty, thin, or loses a tie. `start` is a point
    /// nearby. If `is_inside`, that point is known to lie inside, and the region is always built.
    pub(super) fn build(
        &mut self,
        program: &Reduced,
        set: &RowSet,
        start: &[f64],
        is_inside: bool,
    ) -> Option<Shape> {
        self.basis.evaluate(program, set)?;
        if !self.collect_half_spaces(program) && !is_inside {
            return None;
        }
        let inside = self.find_facets(start, is_inside)?;
        let mut shape = Shape {
            set: set.clone(),
            facets: self.rows.select(&self.facets),
            inside,
            crossings: Vec::with_capacity(self.facets.len() + 4),
            unclear: Vec::new(),
            cuts: Vec::new(),
        };
        for facet in 0..self.facets.len() {
            if let Some(&row) = self.labels.get(self.facets[facet])
                && self.cross(program, &mut shape, facet, row).is_none()
            {
                shape.unclear.push(facet);
            }
        }
        Some(shape)
    }

    /// The half-spaces of the steep slacks that are no facets of the region last built.
    pub(super) fn steep_sides(&self, set: &RowSet) -> Table {
        let is_steep = |&side: &usize| {
            let row = self.labels[side];
            self.basis.steepness[row] > STEEP && !set.contains(row) && !self.facets.contains(&side)
        };
        self.rows.select(&(0..self.labels.len()).filter(is_steep).collect::<Vec<_>>())
    }

    /// Fills `rows` from the domain and the margins that can vanish in it. Returns whether all
    /// constant margins are positive, the perturbation deciding for those that are zero.
    pub(super) fn collect_half_spaces(&mut self, program: &Reduced) -> bool {
        let p = program.parameters();
        let Self { basis, rows, labels, .. } = self;
        labels.clear();
        let mut holds = true;
        for (row, &steepness) in basis.steepness.iter().enumerate() {
            let constant = basis.margins[row][p];
            if steepness == 0.0 {
                holds &= constant >= 0.0 && !basis.loses_tie(row, p);
            } else if constant <= steepness * program.radius {
                labels.push(row);
            }
        }
        rows.reshape(labels.len() + program.domain.height(), p + 1);
        let (margins, domain) = rows.entries_mut().split_at_mut(labels.len() * (p + 1));
        for (half_space, &row) in margins.chunks_exact_mut(p + 1).zip(&*labels) {
            let factor = basis.steepness[row].recip();
            half_space
                .iter_mut()
                .zip(&basis.margins[row])
                .for_each(|(target, entry)| *target = factor * entry);
        }
        domain.copy_from_slice(program.domain.entries());
        holds
    }

    /// Fills `facets`, and returns a point inside.
    pub(super) fn find_facets(&mut self, start: &[f64], is_inside: bool) -> Option<Vec<f64>> {
        let mut inside = start.to_vec();
        let outcome = self.walk.facets(&self.rows, &mut inside, &mut self.facets);
        let least = THIN * reach(&inside);
        match outcome {
            Ok(()) if self.facets.iter().all(|&row| value_at(&self.rows[row], &inside) > least) => {
                return Some(inside);
            }
            Err(Setback::Empty) if !is_inside => return None,
            _ => {}
        }
        let ball =
            self.geometry.ball(&self.rows, None).filter(|ball| ball.relative_radius() > THIN);
        // Only in a polyhedron with an interior are the rows that the walk keeps its facets.
        let is_decided = outcome.is_ok() && ball.is_some();
        let inside = ball.map(|ball| ball.centre).or_else(|| is_inside.then(|| start.to_vec()))?;
        if !is_decided {
            self.geometry.facets(&self.rows, &inside, &mut self.facets);
        }
        Some(inside)
    }

    fn cross(
        &mut self,
        program: &Reduced,
        shape: &mut Shape,
        facet: usize,
        row: usize,
    ) -> Option<()> {
        let pivot = self.basis.pivot(program, &shape.set, row, &mut self.partners)?;
        if pivot == Pivot::Single {
            shape.crossings.push(Crossing::new(facet, row, row));
        } else if self.partners.is_empty() {
            shape.cuts.push(Cut::new(program, &self.basis, &shape.set, row));
        } else {
            if self.partners.len() > 1 {
                self.keep_first_to_run_out(shape, facet, row)?;
            }
            let crossing = |&(partner, _): &(usize, f64)| Crossing::new(facet, row, partner);
            shape.crossings.extend(self.partners.iter().map(crossing));
        }
        Some(())
    }

    /// The ratio test on a whole facet. Each partner's ratio is an affine function there, and the
    /// partners that matter are the facets of the polyhedron beneath all those functions.
    fn keep_first_to_run_out(&mut self, shape: &Shape, facet: usize, row: usize) -> Option<()> {
        let p = shape.inside.len();
        let plane = &shape.facets[facet];
        let axis = position_of_largest(&plane[..p]);
        self.tabulate_ratios(row, axis, p);
        let sizes = self.ratios.rows().map(|ratio| largest(&ratio[..=p]));
        let unit = sizes.fold(f64::INFINITY, f64::min);
        if unit == 0.0 || self.ratios.rows().all(|ratio| largest(&ratio[..p]) == 0.0) {
            let key = |k: usize| {
                if unit == 0.0 { largest(&self.ratios[k][..=p]) } else { self.ratios[k][p] }
            };
            let first = (0..self.partners.len()).min_by(|&a, &b| key(a).total_cmp(&key(b)))?;
            self.partners.swap(0, first);
            self.partners.truncate(1);
            return Some(());
        }

        // The coordinate `axis` is free on the facet, and now stands for the ratio.
        self.envelope.clear(p + 1);
        for ratio in self.ratios.rows() {
            self.point.clear();
            self.point.extend_from_slice(&ratio[..=p]);
            self.point[axis] = -unit;
            push_half_space(&mut self.envelope, &self.point, 0.0);
        }
        for other in (0..shape.facets.height()).filter(|&other| other != facet) {
            self.point.clear();
            self.point.extend_from_slice(&shape.facets[other]);
            add_scaled(&mut self.point, -shape.facets[other][axis] / plane[axis], plane);
            self.point[axis] = 0.0;
            push_half_space(&mut self.envelope, &self.point, TIED);
        }
        self.envelope.push((0..=p).map(|k| f64::from(k == axis || k == p)));
        self.point.clone_from(&shape.inside);
        self.point[axis] = 0.0;
        let lowest = self.walk.leading_facets(&self.envelope, &self.point, self.partners.len());
        let mut lowest = lowest.ok()?.iter();
        self.partners.retain(|_| lowest.next() == Some(&true));
        (!self.partners.is_empty()).then_some(())
    }

    /// Writes each partner's ratio where the margin of `row` vanishes, without the coordinate
    /// `axis`. Of partners with the same ratio, only the one that the perturbation favours stays.
    fn tabulate_ratios(&mut self, row: usize, axis: usize, p: usize) {
        let plane = &self.basis.margins[row];
        self.ratios.clear(p + 2);
        let mut kept = 0;
        for position in 0..self.partners.len() {
            let (partner, rate) = self.partners[position];
            let ratio = &mut self.point;
            ratio.clear();
            ratio.extend_from_slice(&self.basis.margins[partner][..p + 2]);
            scale(ratio, rate.recip());
            let (noise, factor) = (TIED * largest(&ratio[..=p]), ratio[axis] / plane[axis]);
            add_scaled(ratio, -factor, plane);
            ratio[axis] = 0.0;
            if largest(&ratio[..=p]) <= noise {
                ratio[..=p].fill(0.0);
            }
            let ties = |other: &[f64]| {
                (0..=p).all(|k| (other[k] - ratio[k]).abs() <= larger(noise, TIED * other[k].abs()))
            };
            let tie = self.ratios.rows().position(ties);
            match tie {
                Some(k) if ratio[p + 1] < self.ratios[k][p + 1] => {
                    self.ratios[k].copy_from_slice(ratio);
                    self.partners[k] = (partner, rate);
                }
                Some(_) => {}
                None => {
                    self.ratios.push_row(ratio);
                    self.partners[kept] = (partner, rate);
                    kept += 1;
                }
            }
        }
        self.partners.truncate(kept);
    }
}

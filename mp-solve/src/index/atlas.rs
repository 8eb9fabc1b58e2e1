//! The regions of a solution as polyhedra in scaled parameters, and likely look-ups among them.

use std::hash::BuildHasher;

use mp_core::internal::{Walk, sampling_box};
use mp_core::{Cell, Region, Sign, Solution, Tolerances};
use mp_polytope::internal::kernel::{Program, Status, Workspace};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::grow::Sample;
use super::piece::{Piece, Row};

/// Regions or samples that one task takes.
const TASK: usize = 1024;

/// The linear conditions of a cell as closed rows. The polyhedron holds the cell.
fn linear_rows(cell: &Cell, scales: &[f64]) -> Vec<f64> {
    let mut rows = [cell.rows(), cell.strict_rows()].concat();
    for condition in cell.signs().iter().filter(|condition| condition.sign() != Sign::NonZero) {
        let mut row = vec![0.0; scales.len() + 1];
        let linear = condition.polynomial().terms().all(|(coefficient, exponents)| {
            let coefficient = mp_algebra::to_f64(&coefficient);
            match exponents.iter().position(|&exponent| exponent > 0) {
                Some(j) => row[j] = -coefficient,
                None => row[scales.len()] = coefficient,
            }
            exponents.iter().sum::<u32>() <= 1
        });
        let size = row.iter().zip(scales).map(|(a, scale)| (a * scale).abs()).fold(0.0, f64::max);
        if linear && size.is_normal() && row.iter().all(|a| (a / size).is_finite()) {
            rows.extend(row.iter().map(|a| a / size));
        }
    }
    rows
}

/// A number that nearly always agrees for rows that differ by rounding or by a positive factor.
fn fingerprint<const P: usize>(row: &Row<P>) -> u64 {
    // An odd grain keeps round coefficients away from the steps of the rounding.
    let grain = 98_765.432_1 / row.normal.iter().map(|a| a.abs()).sum::<f64>();
    FxBuildHasher.hash_one((row.normal.map(|a| (a * grain) as i64), (row.offset * grain) as i64))
}

pub(super) struct Atlas<const P: usize> {
    /// Every region's rows, one region after another.
    rows: Vec<Row<P>>,
    /// For each row, whether no region has it the other way round. Empty until it is needed.
    is_outer: Vec<bool>,
    starts: Vec<usize>,
    /// The parameter set's linear rows.
    domain: Vec<Row<P>>,
    pub(super) centre: Vec<f64>,
    pub(super) scales: Vec<f64>,
    /// The half-widths of the box that samples come from.
    half_widths: Vec<f64>,
    /// The half-widths of the parameters' ranges.
    pub(super) extent: [f64; P],
}

impl<const P: usize> Atlas<P> {
    pub(super) fn new(solution: &Solution) -> Self {
        let (scales, ranges) = (solution.scales(), sampling_box(solution));
        let mut atlas = Self {
            rows: Vec::new(),
            is_outer: Vec::new(),
            starts: vec![0],
            domain: Vec::new(),
            centre: ranges.iter().map(|(min, max)| min.midpoint(*max)).collect(),
            scales: scales.to_vec(),
            extent: [0.0; P],
            half_widths: ranges
                .iter()
                .zip(scales)
                .map(|((min, max), scale)| 0.5 * (max - min) / scale)
                .collect(),
        };
        for (j, (min, max)) in solution.problem().parameter_ranges().into_iter().enumerate() {
            atlas.extent[j] = 0.5 * (max - min) / scales[j];
        }
        atlas.domain = atlas.scaled(&solution.problem().parameter_rows().0).collect();
        let part = |regions: &[Region]| {
            let (mut rows, mut ends) = (Vec::new(), Vec::new());
            for region in regions {
                rows.extend(atlas.scaled(&linear_rows(region.cell(), scales)));
                ends.push(rows.len());
            }
            (rows, ends)
        };
        let parts: Vec<_> = solution.regions().par_chunks(TASK).map(part).collect();
        atlas.rows.reserve_exact(parts.iter().map(|(rows, _)| rows.len()).sum());
        for (rows, ends) in parts {
            atlas.starts.extend(ends.iter().map(|end| atlas.rows.len() + end));
            atlas.rows.extend(rows);
        }
        atlas
    }

    /// Lets the tree fence off empty space with the regions' own rows.
    pub(super) fn find_outer_rows(&mut self) {
        let known: FxHashSet<u64> = self.rows.iter().map(fingerprint).collect();
        let is_outer = |row: &Row<P>| !known.contains(&fingerprint(&row.reversed()));
        self.is_outer = self.rows.par_iter().with_min_len(16 * TASK).map(is_outer).collect();
    }

    fn scaled<'a>(&'a self, rows: &'a [f64]) -> impl Iterator<Item = Row<P>> + 'a {
        let p = self.scales.len();
        let scale = move |row: &[f64]| Row {
            normal: std::array::from_fn(|j| if j < p { row[j] * self.scales[j] } else { 0.0 }),
            offset: row
                .iter()
                .zip(&self.centre)
                .fold(row[p], |offset, (a, centre)| offset - a * centre),
        };
        rows.chunks_exact(p + 1).map(scale)
    }

    /// A row in the model's units.
    pub(super) fn unscaled(&self, row: &Row<P>) -> Vec<f64> {
        let mut slopes: Vec<f64> =
            row.normal.iter().zip(&self.scales).map(|(a, scale)| a / scale).collect();
        slopes.push(
            slopes
                .iter()
                .zip(&self.centre)
                .fold(row.offset, |offset, (a, centre)| offset + a * centre),
        );
        slopes
    }

    pub(super) fn rows_of(&self, region: u32) -> &[Row<P>] {
        &self.rows[self.starts[region as usize]..self.starts[region as usize + 1]]
    }

    /// The rows of a region that probably have no region beyond them.
    pub(super) fn outer_rows_of(&self, region: u32) -> impl Iterator<Item = &Row<P>> {
        let flags = self.is_outer.get(self.starts[region as usize]..).unwrap_or_default();
        self.rows_of(region).iter().zip(flags).filter_map(|(row, is_outer)| is_outer.then_some(row))
    }

    pub(super) fn holds(&self, region: u32, point: &[f64; P]) -> bool {
        self.rows_of(region).iter().all(|row| row.excess(point) <= 0.0)
    }

    /// Each region as one piece, from its point nearest to the centre.
    pub(super) fn pieces(&self) -> Vec<Piece<P>> {
        let p = self.scales.len();
        let scratch = || (Workspace::new(), Vec::new(), Vec::new());
        let regions = (0..self.starts.len() as u32 - 1).into_par_iter();
        let pieces = regions.map_init(scratch, |(workspace, normals, offsets), region| {
            normals.clear();
            offsets.clear();
            for row in self.rows_of(region) {
                normals.extend_from_slice(&row.normal[..p]);
                offsets.push(row.offset + 0.1 * Tolerances::DEFAULT.border);
            }
            // A walk from a point outside the region is slower, but as sound.
            let mut point = [0.0; P];
            if workspace.solve(&Program::nearest(&[0.0; P][..p]).rows(normals, offsets))
                == Status::Optimal
            {
                point[..p].copy_from_slice(workspace.x());
            }
            Piece::new(region, point)
        });
        pieces.collect()
    }

    /// Up to `count` points spread evenly over the parameter set. A walk finds their homes.
    pub(super) fn samples(&self, count: usize, walk: Option<&Walk>) -> Vec<Sample<P>> {
        let task = |task: usize| {
            let (mut random, mut finder) =
                (ChaCha8Rng::seed_from_u64(task as u64), walk.map(Walk::finder));
            let mut draw = || {
                std::array::from_fn(|j| {
                    self.half_widths
                        .get(j)
                        .map_or(0.0, |half| half * (2.0 * random.random::<f64>() - 1.0))
                })
            };
            let inside = |point: &[f64; P]| self.domain.iter().all(|row| row.excess(point) <= 0.0);
            let sample = |point: [f64; P]| {
                let p = self.scales.len();
                let mut unscaled = point;
                (0..p).for_each(|j| unscaled[j] = self.centre[j] + point[j] * self.scales[j]);
                let home = finder.as_mut().and_then(|find| find(&unscaled[..p]));
                Sample { point, home: home.map(|region| Some(region as u32)) }
            };
            let wanted = TASK.min(count - task * TASK);
            (0..4 * wanted).map(|_| draw()).filter(inside).take(wanted).map(sample).collect()
        };
        (0..count.div_ceil(TASK)).into_par_iter().map(task).collect::<Vec<Vec<_>>>().concat()
    }
}

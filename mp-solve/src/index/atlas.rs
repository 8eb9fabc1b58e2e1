//! The regions of a solution as polyhedra in scaled parameters, and likely look-ups among them.

use std::hash::BuildHasher;

use mp_core::{Cell, Sign, Solution, Tolerances};
use mp_polytope::kernel::{Program, Status, Workspace};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::grow::Sample;
use super::piece::{Piece, Row};
use crate::sampling::sampling_box;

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
    /// For each row, whether no region has it the other way round.
    is_outer: Vec<bool>,
    starts: Vec<usize>,
    /// The parameter set's linear rows.
    domain: Vec<Row<P>>,
    centre: Vec<f64>,
    scales: Vec<f64>,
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
        atlas.domain = atlas.scaled(&solution.problem().parameter_rows().0);
        for region in solution.regions() {
            atlas.rows.extend(atlas.scaled(&linear_rows(region.cell(), scales)));
            atlas.starts.push(atlas.rows.len());
        }
        let known: FxHashSet<u64> = atlas.rows.iter().map(fingerprint).collect();
        atlas.is_outer =
            atlas.rows.iter().map(|row| !known.contains(&fingerprint(&row.reversed()))).collect();
        atlas
    }

    fn scaled(&self, rows: &[f64]) -> Vec<Row<P>> {
        let p = self.scales.len();
        let scale = |row: &[f64]| Row {
            normal: std::array::from_fn(|j| if j < p { row[j] * self.scales[j] } else { 0.0 }),
            offset: row
                .iter()
                .zip(&self.centre)
                .fold(row[p], |offset, (a, centre)| offset - a * centre),
        };
        rows.chunks_exact(p + 1).map(scale).collect()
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
        let flags = &self.is_outer[self.starts[region as usize]..];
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

    /// Up to `count` points spread evenly over the parameter set.
    pub(super) fn samples(&self, count: usize) -> Vec<Sample<P>> {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut draw = || {
            std::array::from_fn(|j| {
                self.half_widths
                    .get(j)
                    .map_or(0.0, |half| half * (2.0 * random.random::<f64>() - 1.0))
            })
        };
        let inside = |point: &[f64; P]| self.domain.iter().all(|row| row.excess(point) <= 0.0);
        (0..4 * count)
            .map(|_| draw())
            .filter(inside)
            .take(count)
            .map(|point| Sample { point, home: None })
            .collect()
    }
}

//! Point location by walking from region to region, which settles nearly every look-up in a
//! polyhedral solution before the search tree is needed.
//!
//! A [`grid`] names a region near the point. While the point violates a row of the present region,
//! the walk crosses the most violated one to the region that [`links`] found beyond it. In many
//! dimensions that takes a few steps, where a leaf of the tree may list hundreds of regions.
//!
//! Rows are held in single precision, four to a vector. They only steer: a walk claims a region, or
//! a fence, where the margin exceeds all rounding, and leaves every other point to the tree.

mod grid;
mod links;

use rayon::prelude::*;
use wide::f32x4;

use super::{Region, Solution, sampling_box};
use grid::Grid;

const LANES: usize = 4;

/// The lowest bits of a row's excess are replaced by the row's number, so that one maximum gives
/// both. That changes the excess by less than a part in a thousand, and never its sign.
const TAG: u32 = (1 << 12) - 1;

/// No walk starts farther out than this many scales, so that rows with offsets beyond `FAR` may be
/// cut short and nothing overflows.
const REACH: f64 = 1e6;
const FAR: f64 = 1e30;

/// Regions that one task packs.
const TASK: usize = 1024;

/// The fences that are tried before a walk. They take as long as one step.
const FRONT_FENCES: usize = 32;

/// A walk that is still going after this many steps is slower than the tree.
const MOST_STEPS: u32 = 128;

/// The coordinates u = (θ − centre)/scale, and the box that θ is clipped to.
#[derive(Clone, Debug)]
struct Axis {
    centre: f64,
    scale: f64,
    inverse: f64,
    half_width: f64,
}

/// Writes `row` in those coordinates with a normal of unit length, and says whether some point of
/// the box violates it by more than rounding.
fn unit_row(axes: &[Axis], row: &[f64], unit: &mut [f64]) -> bool {
    let (mut square, mut offset, mut highest) = (0.0, row[axes.len()], 0.0);
    for ((axis, &a), entry) in axes.iter().zip(row).zip(&mut *unit) {
        *entry = a * axis.scale;
        square += *entry * *entry;
        offset -= a * axis.centre;
        highest += if a == 0.0 { 0.0 } else { entry.abs() * axis.half_width };
    }
    unit[axes.len()] = offset;
    // A row has a slope of 1 at least, unless it could not be normalised.
    if !((0.99..FAR).contains(&square) && offset.is_finite()) {
        unit.fill(0.0);
        unit[axes.len()] = -FAR;
        return !(square == 0.0 && offset >= 0.0);
    }
    let factor = square.sqrt().recip();
    unit.iter_mut().for_each(|entry| *entry *= factor);
    highest - offset > 1e-15
}

/// Rows in blocks of four: a vector for each coordinate, and one for the negated offsets.
fn push_blocks<'a>(blocks: &mut Vec<f32x4>, width: usize, rows: impl Iterator<Item = &'a [f64]>) {
    for (k, row) in rows.enumerate() {
        if k % LANES == 0 {
            blocks.resize(blocks.len() + width - 1, f32x4::ZERO);
            blocks.push(f32x4::splat(-FAR as f32));
        }
        let start = blocks.len() - width;
        for (j, (vector, &entry)) in blocks[start..].iter_mut().zip(row).enumerate() {
            let entry = if j + 1 == width { -entry.clamp(-FAR, FAR) } else { entry };
            vector.as_array_mut()[k % LANES] = entry as f32;
        }
    }
}

/// The largest excess of the rows in `blocks` at `u`, with the row's number in its lowest bits.
#[inline(always)]
fn worst(blocks: &[f32x4], u: &[f32x4]) -> f32 {
    let bits = |bits: u32| f32x4::splat(f32::from_bits(bits));
    let lanes = f32x4::new([0, 1, 2, 3].map(f32::from_bits));
    let (mut most, mut first) = (f32x4::splat(f32::MIN), 0);
    for block in blocks.chunks_exact(u.len() + 1) {
        let excess = block.iter().zip(u).fold(block[u.len()], |sum, (&a, &u)| sum + a * u);
        most = most.fast_max((excess & bits(!TAG)) | lanes | bits(first));
        first += LANES as u32;
    }
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    let [a, b, c, d] = most.to_array();
    larger(larger(a, b), larger(c, d))
}

/// Regions' rows, without those that the parameters' ranges imply.
#[derive(Clone, Debug, Default)]
struct Packed {
    blocks: Vec<f32x4>,
    /// The region beyond each row that has one.
    beyond: Vec<u32>,
    /// Where each region's blocks start, where its rows without a neighbour do, and where they end.
    spans: Vec<[u32; 3]>,
}

impl Packed {
    fn new(axes: &[Axis], regions: &[Region], mut links: &[u32]) -> Self {
        let (mut packed, mut units, width) = (Self::default(), Vec::new(), axes.len() + 1);
        for region in regions {
            let own;
            (own, links) = links.split_at(region.cell().half_spaces(width).count());
            units.resize(own.len() * width, 0.0);
            for ((row, unit), &link) in
                region.cell().half_spaces(width).zip(units.chunks_exact_mut(width)).zip(own)
            {
                if link != links::IMPLIED {
                    unit_row(axes, row, unit);
                }
            }
            let mut span = [(packed.beyond.len() / LANES) as u32; 3];
            for (end, wanted) in [(1, 0..links::NONE), (2, links::NONE..links::IMPLIED)] {
                let rows = units.chunks_exact(width).zip(own).filter(|(_, k)| wanted.contains(k));
                push_blocks(&mut packed.blocks, width, rows.clone().map(|(unit, _)| unit));
                packed.beyond.extend(rows.map(|(_, link)| link));
                packed.beyond.resize(packed.beyond.len().next_multiple_of(LANES), links::NONE);
                span[end] = (packed.beyond.len() / LANES) as u32;
            }
            packed.spans.push(span);
        }
        packed
    }

    fn joined(parts: Vec<Self>) -> Self {
        let mut whole = Self::default();
        whole.blocks.reserve_exact(parts.iter().map(|part| part.blocks.len()).sum());
        for part in parts {
            let shift = (whole.beyond.len() / LANES) as u32;
            whole.spans.extend(part.spans.iter().map(|span| span.map(|block| block + shift)));
            whole.blocks.extend(part.blocks);
            whole.beyond.extend(part.beyond);
        }
        whole
    }

    /// Walks from `region` to one with no neighbour towards `u`, and gives it with its excess there.
    /// A walk that goes round in a circle gives the region where it was found out.
    #[inline(always)]
    fn walk(&self, mut region: u32, u: &[f32x4]) -> Result<(u32, f32), u32> {
        let blocks = |from: u32, to: u32| {
            &self.blocks[from as usize * (u.len() + 1)..to as usize * (u.len() + 1)]
        };
        let mut milestone = region;
        for step in 1..MOST_STEPS {
            let [start, middle, end] = self.spans[region as usize];
            let excess = worst(blocks(start, middle), u);
            if excess <= 0.0 {
                return Ok((region, excess.max(worst(blocks(middle, end), u))));
            }
            region = self.beyond[start as usize * LANES + (excess.to_bits() & TAG) as usize];
            // Brent's (1980) test for a cycle.
            if region == milestone {
                break;
            }
            milestone = if step.is_power_of_two() { region } else { milestone };
        }
        Err(region)
    }
}

/// Where a walk ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// In this region, and away from its borders.
    Inside(usize),
    /// Too near the border of this region for single precision to tell.
    Near(usize),
    /// Beyond a fence.
    Fenced,
    /// Beyond a side that has no neighbour, or nowhere in particular.
    Lost,
}

/// What walks through one solution need. It follows from the regions, and is never saved.
#[derive(Clone, Debug)]
pub struct Walk {
    axes: Vec<Axis>,
    fences: Vec<f32x4>,
    packed: Packed,
    grid: Grid,
}

impl Walk {
    /// Gives `None` where a region is not told by its half-spaces alone, or walks rarely arrive.
    pub fn new(solution: &Solution) -> Option<Self> {
        let (regions, width) = (solution.regions(), solution.scales().len() + 1);
        let count = |region: &Region| region.cell().half_spaces(width).count();
        let suits = |region: &Region| {
            !region.is_thin() && region.cell().is_polyhedral() && count(region) <= TAG as usize
        };
        if width == 1 || regions.len() < 2 || !regions.iter().all(suits) {
            return None;
        }
        let mut starts = vec![0];
        for region in regions {
            starts.push(starts[starts.len() - 1] + count(region));
        }
        if starts[regions.len()].max(regions.len()) > links::MOST_ROWS {
            return None;
        }
        let (sampled, ranges) = (sampling_box(solution), solution.problem().parameter_ranges());
        let axis = |j: usize| {
            let (centre, scale) = (sampled[j].0.midpoint(sampled[j].1), solution.scales()[j]);
            let half_width = (ranges[j].1 - centre).max(centre - ranges[j].0) / scale;
            Axis { centre, scale, inverse: scale.recip(), half_width }
        };
        let axes: Vec<_> = (0..width - 1).map(axis).collect();
        let links = links::find(&axes, regions, &starts);
        let tasks = regions.par_chunks(TASK).enumerate();
        let parts = tasks.map(|(k, part)| Packed::new(&axes, part, &links[starts[k * TASK]..]));
        let packed = Packed::joined(parts.collect());
        let half_widths = sampled.iter().zip(&axes).map(|((_, max), a)| (max - a.centre) / a.scale);
        let grid = Grid::new(&packed, half_widths.collect())?;
        Some(Self { axes, fences: Vec::new(), packed, grid })
    }

    /// Takes the first of `fences`, which are normalised rows.
    pub(super) fn with_fences(mut self, fences: &[f64]) -> Self {
        let width = self.axes.len() + 1;
        let (mut units, mut unit) = (Vec::new(), vec![0.0; width]);
        for row in fences.chunks_exact(width).take(FRONT_FENCES) {
            if unit_row(&self.axes, row, &mut unit) && unit[width - 1] > -FAR {
                units.extend_from_slice(&unit);
            }
        }
        self.fences.clear();
        push_blocks(&mut self.fences, width, units.chunks_exact(width));
        self
    }

    /// Walks to `point`, which is within the parameters' ranges. `u` is scratch of the same length.
    #[inline(always)]
    pub(super) fn locate(&self, point: &[f64], band: f64, u: &mut [f32x4]) -> End {
        let mut size = 0.0;
        for ((u, t), axis) in u.iter_mut().zip(point).zip(&self.axes[..point.len()]) {
            let scaled = (t - axis.centre) * axis.inverse;
            size += scaled.abs();
            *u = f32x4::splat(scaled as f32);
        }
        if size.is_nan() || size > REACH {
            return End::Lost;
        }
        // Where a row's excess is near zero, its terms and its offset are each at most `size` in
        // all, and each is rounded at most p + 3 times. An open side ends 1.5 bands early.
        let margin =
            (3.0 * band + (point.len() + 4) as f64 * f64::from(f32::EPSILON) * size) as f32;
        if worst(&self.fences, u) > margin {
            return End::Fenced;
        }
        match self.packed.walk(self.grid.start(u), u) {
            Ok((region, excess)) if excess < -margin => End::Inside(region as usize),
            Ok((region, excess)) if excess <= margin => End::Near(region as usize),
            _ => End::Lost,
        }
    }

    /// A function that gives the region that probably holds a point, if a walk finds one.
    pub fn finder(&self) -> impl FnMut(&[f64]) -> Option<usize> {
        let mut u = vec![f32x4::ZERO; self.axes.len()];
        move |point| match self.locate(point, 0.0, &mut u) {
            End::Inside(region) | End::Near(region) => Some(region),
            End::Fenced | End::Lost => None,
        }
    }
}

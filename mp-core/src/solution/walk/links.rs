//! Which region lies beyond each row: one that has the same row the other way round.
//!
//! Links only steer a walk, so a wrong or a missing one costs time and never an answer.

use rayon::prelude::*;

use super::{Axis, TASK, unit_row};
use crate::{Law, Region, Restriction};

/// In the place of a region: none was found, or the parameters' ranges imply the row.
pub(super) const NONE: u32 = u32::MAX - 1;
pub(super) const IMPLIED: u32 = u32::MAX;

/// Rows and padded blocks of rows are counted in 31 bits.
pub(super) const MOST_ROWS: usize = 1 << 28;

/// Where many regions share a plane, this many of those nearest in the list are compared.
const MOST_COMPARED: usize = 32;

/// One row. In this order, rows on one plane come together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    /// The plane's number in the upper half, and the row's in the lower, over a bit for its way.
    key: u64,
    region: u32,
}

impl Side {
    /// The plane's number is a combination of the unit row's entries with unrelated weights, which
    /// only changes sign when the row is turned round.
    fn new(unit: &[f64], row: usize, region: usize) -> Self {
        let mut weight = 0.754_877_666;
        let sum: f64 = (unit.iter().rev())
            .map(|entry| {
                weight = 3.99 * weight * (1.0 - weight);
                entry * (0.5 + weight)
            })
            .sum();
        let plane = (sum.abs() / (1.0 + sum.abs()) * f64::from(u32::MAX)) as u64;
        Self { key: plane << 32 | (row as u64) << 1 | u64::from(sum > 0.0), region: region as u32 }
    }

    fn plane(self) -> u64 {
        self.key >> 32
    }

    fn row(self) -> usize {
        (self.key as u32 >> 1) as usize
    }

    fn way(self) -> usize {
        (self.key & 1) as usize
    }
}

fn active_set(region: &Region) -> &[Restriction] {
    match region.law() {
        Some(Law::Affine(law)) => law.active(),
        _ => &[],
    }
}

/// A set of bits in which neighbours differ little: the active set, or failing that the planes.
fn signature(active: Option<&[Restriction]>, sides: &[Side]) -> u128 {
    let bit = |number: usize| 1u128 << (number % 128);
    match active {
        Some(active) => active.iter().fold(0, |bits, restriction| match *restriction {
            Restriction::Constraint(i) => bits ^ bit(i),
            Restriction::Lower(i) => bits ^ bit(127 - 2 * (i % 64)),
            Restriction::Upper(i) => bits ^ bit(126 - 2 * (i % 64)),
        }),
        None => sides.iter().fold(0, |bits, side| bits | bit((side.plane() >> 8) as usize)),
    }
}

/// The region beyond each row. `starts` says where each region's rows begin among all.
pub(super) fn find(axes: &[Axis], regions: &[Region], starts: &[usize]) -> Vec<u32> {
    let width = axes.len() + 1;
    let has_active_sets = regions.iter().any(|region| !active_set(region).is_empty());
    let mut signatures = vec![0; regions.len()];
    let tasks = signatures.par_chunks_mut(TASK).enumerate().map(|(task, signatures)| {
        let (mut sides, mut unit) = (Vec::new(), vec![0.0; width]);
        for (index, bits) in (task * TASK..).zip(signatures) {
            let first = sides.len();
            let cell = regions[index].cell();
            let first_open = starts[index] + cell.rows().len() / width;
            for (number, row) in (starts[index]..).zip(cell.half_spaces(width)) {
                // An open side excludes its border, even where that is an edge of the box.
                if unit_row(axes, row, &mut unit) || number >= first_open {
                    sides.push(Side::new(&unit, number, index));
                }
            }
            *bits =
                signature(has_active_sets.then(|| active_set(&regions[index])), &sides[first..]);
        }
        sides
    });
    let mut sides = tasks.collect::<Vec<_>>().concat();
    sides.par_sort_unstable_by_key(|side| side.key);

    let (mut links, mut ways) = (vec![IMPLIED; starts[regions.len()]], [Vec::new(), Vec::new()]);
    // Rounding may put the two rows of one plane a step apart.
    for plane in sides.chunk_by_mut(|a, b| b.plane() - a.plane() <= 1) {
        if let [a, b] = *plane
            && a.way() != b.way()
        {
            (links[a.row()], links[b.row()]) = (b.region, a.region);
            continue;
        }
        plane.sort_unstable_by_key(|side| side.region);
        ways.iter_mut().for_each(Vec::clear);
        plane.iter().for_each(|side| ways[side.way()].push(side.region));
        for side in plane {
            let others = &ways[1 - side.way()];
            let place = others.partition_point(|&other| other < side.region);
            let nearby = others[place.saturating_sub(MOST_COMPARED / 2)..].iter();
            let own = signatures[side.region as usize];
            let distance = |&&other: &&u32| {
                ((own ^ signatures[other as usize]).count_ones(), other.abs_diff(side.region))
            };
            links[side.row()] = *nearby.take(MOST_COMPARED).min_by_key(distance).unwrap_or(&NONE);
        }
    }
    links
}

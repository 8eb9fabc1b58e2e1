//! Merging neighbouring regions that say the same.
//!
//! Regions are grouped by their outcome, up to rounding. Within a group, [`union`] joins those that
//! share a hyperplane wherever the result is convex, and [`signs`] those with sign conditions. Where
//! the value may jump, [`order`] first frees the laws from the variables that were dropped.

mod order;
mod signs;
mod union;

use mp_core::{AffineLaw, Borders, Cell, Law, Outcome, Region, Result, Solution};
use rayon::prelude::*;

use self::order::Order;
use crate::geometry::chart::Chart;
use crate::geometry::{Space, dot, linear};

/// Laws that differ by less than this share of each variable's size are the same.
const SAME_LAW: f64 = 1e-9;
/// A variable this small beside the largest is rounding error.
const NEGLIGIBLE: f64 = 1e-6;

/// Merges neighbouring regions whose laws agree up to rounding, wherever their union is convex: in
/// pairs, and as whole connected groups. Regions of one status without a law are merged too.
///
/// A merged region keeps its multipliers only if all its parts had the same. Thin regions stay as
/// they are. The result has no search tree.
///
/// If variables were dropped and the better side counts on borders, the regions are put in an order
/// that tells that side, where there is one. The laws then lose those variables too.
pub fn merge_regions(mut solution: Solution) -> Result<Solution> {
    let _span = tracing::debug_span!("merge").entered();
    let mut space = Space::new(solution.problem())?;
    space.scales = solution.scales().to_vec();
    let order = Order::of(&solution, &space);
    if order.is_some() && solution.borders() == Borders::BetterSide {
        solution = solution.into_builder().ranked().build()?;
    }
    let regions = match order {
        Some(order) => order.merged(solution.regions(), unions(solution.regions(), &space)),
        None if solution.borders() == Borders::EarlierRegion => solution.regions().to_vec(),
        None if solution.has_whole_laws() => merged(solution.regions(), &space),
        None => signs::merged(merged(solution.regions(), &space), &space),
    };
    solution.into_builder().regions(regions).build()
}

/// Regions that make one, and its closed half-spaces.
type Union = (Vec<usize>, Vec<f64>);

pub(crate) fn merged(regions: &[Region], space: &Space) -> Vec<Region> {
    joined(regions, unions(regions, space)).into_iter().flatten().collect()
}

fn unions(regions: &[Region], space: &Space) -> Vec<Union> {
    let Some(chart) = Chart::of(&space.rows, space) else { return Vec::new() };
    let centre = |region: &Region| {
        let rows = chart.rows(&[region.cell().rows(), &space.rows].concat(), space)?;
        linear::interior_point(&rows, chart.dimension()).filter(|_| !region.is_thin())
    };
    let centres: Vec<_> = regions.par_iter().map(centre).collect();
    let points: Vec<_> = centres.iter().map(|centre| Some(chart.point(centre.as_ref()?))).collect();
    let join = |group: Vec<usize>| {
        let members =
            group.iter().filter_map(|&k| Some((k, regions[k].cell(), centres[k].clone()?)));
        union::join(members.collect(), &chart, space)
    };
    groups(regions, &points, space).into_par_iter().flat_map_iter(join).collect()
}

/// The regions, with each union in the place of its first member.
fn joined(regions: &[Region], unions: Vec<Union>) -> Vec<Option<Region>> {
    let mut result: Vec<_> = regions.iter().cloned().map(Some).collect();
    for (members, rows) in unions {
        let first = &regions[members[0]];
        let agree = members.iter().all(|&k| regions[k].outcome() == first.outcome());
        let outcome = match first.law() {
            Some(Law::Affine(law)) if !agree => {
                Outcome::Optimal(AffineLaw::new(law.rows().to_vec()).into())
            }
            _ => first.outcome().clone(),
        };
        members.iter().for_each(|&k| result[k] = None);
        let cell = Cell::new(rows).intersection(&without_rows(first.cell()));
        result[members[0]] = Some(Region::new(cell, outcome));
    }
    result
}

/// All conditions but the closed half-spaces. Only regions that share them are merged.
fn without_rows(cell: &Cell) -> Cell {
    let strict = Cell::default().with_strict_rows(cell.strict_rows());
    let curved = cell.curves().iter().cloned().fold(strict, Cell::with_curve);
    cell.signs().iter().fold(curved, |cell, c| cell.with_sign(c.polynomial().clone(), c.sign()))
}

/// The sets of two or more regions, among those with a point, that differ only in their rows.
fn groups(regions: &[Region], points: &[Option<Vec<f64>>], space: &Space) -> Vec<Vec<usize>> {
    let width = space.count() + 1;
    let affine = |k: usize| match regions[k].law() {
        Some(Law::Affine(law)) => law.rows(),
        _ => &[],
    };
    let candidates: Vec<usize> = (0..regions.len())
        .filter(|&k| points[k].is_some() && !regions[k].cell().rows().is_empty())
        .collect();
    let mut sizes: Vec<f64> = Vec::new();
    for (&k, point) in candidates.iter().filter_map(|k| Some((k, points[*k].as_ref()?))) {
        sizes.resize(sizes.len().max(affine(k).len() / width), f64::MIN_POSITIVE);
        for (size, row) in sizes.iter_mut().zip(affine(k).chunks_exact(width)) {
            *size = size.max((dot(row, point) + row[width - 1]).abs());
        }
    }
    let floor = NEGLIGIBLE * sizes.iter().copied().fold(0.0, f64::max);
    let features = |&k: &usize| {
        let mut features = Vec::with_capacity(affine(k).len());
        for (row, size) in affine(k).chunks_exact(width).zip(&sizes) {
            let slopes = row.iter().zip(&space.scales).map(|(a, scale)| a * scale);
            let value = dot(row, &space.origin) + row[width - 1];
            features.extend(slopes.chain([value]).map(|feature| feature / size.max(floor)));
        }
        features
    };
    let features: Vec<Vec<f64>> = candidates.iter().map(features).collect();
    let same = |a: usize, b: usize| {
        let (a, b) = (&regions[candidates[a]], &regions[candidates[b]]);
        let same_outcome = match (a.law(), b.law()) {
            (Some(Law::Affine(_)), Some(Law::Affine(_))) => true,
            _ => a.outcome() == b.outcome(),
        };
        let (a, b) = (a.cell(), b.cell());
        same_outcome
            && (a.strict_rows(), a.curves(), a.signs()) == (b.strict_rows(), b.curves(), b.signs())
    };
    let classes = classes(&features, SAME_LAW, same).into_iter().filter(|class| class.len() > 1);
    classes.map(|class| class.into_iter().map(|k| candidates[k]).collect()).collect()
}

/// Sorts vectors into classes, each ascending, whose entries are within `tolerance` of those of one
/// member. A projection brings close vectors together, so only neighbours in it are compared.
fn classes(
    vectors: &[Vec<f64>],
    tolerance: f64,
    same: impl Fn(usize, usize) -> bool,
) -> Vec<Vec<usize>> {
    let weight = |j: usize| 0.5 + 0.5 * (j as f64 * std::f64::consts::SQRT_2).sin().abs();
    let weights: Vec<f64> =
        (1..=vectors.iter().map(Vec::len).max().unwrap_or(0)).map(weight).collect();
    let mut order: Vec<(f64, usize)> = vectors.iter().map(|v| dot(v, &weights)).zip(0..).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let window = tolerance * weights.len() as f64;
    let mut classes: Vec<(f64, Vec<usize>)> = Vec::new();
    for (place, k) in order {
        let is_close = |first: usize| {
            let (a, b) = (&vectors[first], &vectors[k]);
            a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance)
                && same(first, k)
        };
        let mut near = classes.iter_mut().rev().take_while(|(start, _)| place - start <= window);
        match near.find(|(_, class)| is_close(class[0])) {
            Some((_, class)) => class.push(k),
            None => classes.push((place, vec![k])),
        }
    }
    classes.iter_mut().for_each(|(_, class)| class.sort_unstable());
    classes.into_iter().map(|(_, class)| class).collect()
}

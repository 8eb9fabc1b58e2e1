//! An order of the regions that tells the better side of every border.
//!
//! Where the value may jump, a look-up on a border compares the objectives, for which it needs every
//! variable. But one region is usually the better on all that it shares with another. If that relation
//! has no cycle, the order of the regions can stand in for the comparison.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use mp_core::{Borders, Cell, Law, Polynomial, Region, Solution};
use rayon::prelude::*;

use super::{Union, joined};
use crate::envelope::{Rule, Site, Value, carve};
use crate::geometry::curves::MARGIN;
use crate::geometry::index::BoxIndex;
use crate::geometry::{Space, THIN, size};
use crate::tree::{compose, expanded, moving_part};

/// Each merge is tested against the whole order, which is too slow for more regions.
const MOST_REGIONS: usize = 20_000;
/// Values on a border are equal if they differ by less than this share of their terms, and by less
/// than the second number.
const TIE: (f64, f64) = (1e-9, 1e-6);

/// For each region, those that must come after it.
pub(super) struct Order(Vec<Vec<usize>>);

impl Order {
    /// The order that `solution` has, or one that would let its laws lose the dropped variables.
    pub(super) fn of(solution: &Solution, space: &Space) -> Option<Self> {
        let (problem, regions) = (solution.problem(), solution.regions());
        let has_dropped = solution.outputs().len() < problem.variables().len();
        let cost = match solution.borders() {
            _ if regions.len() > MOST_REGIONS => return None,
            Borders::BetterSide if has_dropped => {
                Some(expanded(&moving_part(&problem.cost()), problem.variables().len())?)
            }
            Borders::EarlierRegion => None,
            _ => return None,
        };
        let mut sites = Vec::new();
        for (index, region) in regions.iter().enumerate() {
            let Some(law) = region.law() else { continue };
            let Law::Affine(law) = law else { return None };
            region.cell().signs().is_empty().then_some(())?;
            let value = cost.as_ref().map(|cost| Value::Polynomial(compose(cost, law, space)));
            let site = Site::new(region.cell().clone(), space)?;
            sites.push((index, site.with_value(value.unwrap_or(Value::Unresolved))));
        }
        let boxes = BoxIndex::new(sites.iter().map(|(_, site)| site.bounds.clone()), &space.scales);
        let beaten = |(index, site): &(usize, Site)| {
            let near = boxes.meeting(&site.bounds).into_iter().map(|k| &sites[k]);
            // A thin region overrules the others, wherever it stands.
            let near = near.filter(|(k, _)| !regions[*index].is_thin() || regions[*k].is_thin());
            let later = near.filter(|(other, rival)| match cost {
                None if regions[*other].is_thin() != regions[*index].is_thin() => false,
                Some(_) => other != index && is_better_on_border(site, rival, space),
                None => other > index && contact(site, rival, space).0.is_some(),
            });
            (*index, later.map(|(other, _)| *other).collect())
        };
        let mut order = Self(vec![Vec::new(); regions.len()]);
        for (index, later) in sites.par_iter().map(beaten).collect::<Vec<_>>() {
            let beats_thin = |later: &Vec<usize>| later.iter().any(|&k| regions[k].is_thin());
            (regions[index].is_thin() || !beats_thin(&later)).then_some(())?;
            order.0[index] = later;
        }
        order.sorted(&Vec::from_iter(0..regions.len())).map(|_| order)
    }

    /// The regions in this order, with those of `unions` that leave it without a cycle.
    pub(super) fn merged(&self, regions: &[Region], mut unions: Vec<Union>) -> Vec<Region> {
        let mut heads: Vec<usize> = (0..regions.len()).collect();
        unions.retain(|(members, _)| {
            members.iter().for_each(|&k| heads[k] = members[0]);
            let is_acyclic = self.sorted(&heads).is_some();
            members.iter().filter(|_| !is_acyclic).for_each(|&k| heads[k] = k);
            is_acyclic
        });
        let mut regions = joined(regions, unions);
        self.sorted(&heads).into_iter().flatten().filter_map(|k| regions[k].take()).collect()
    }

    /// The regions in order, and otherwise as they were, if each is one with its entry of `heads`.
    fn sorted(&self, heads: &[usize]) -> Option<Vec<usize>> {
        let (mut later, mut earlier) = (vec![Vec::new(); heads.len()], vec![0usize; heads.len()]);
        for (&head, beaten) in heads.iter().zip(&self.0) {
            for other in beaten.iter().map(|&k| heads[k]).filter(|other| *other != head) {
                later[head].push(other);
                earlier[other] += 1;
            }
        }
        let mut free: BinaryHeap<_> =
            (0..heads.len()).filter(|&k| earlier[k] == 0).map(Reverse).collect();
        let mut sorted = Vec::new();
        while let Some(Reverse(next)) = free.pop() {
            sorted.push(next);
            for &other in &later[next] {
                earlier[other] -= 1;
                free.extend((earlier[other] == 0).then_some(Reverse(other)));
            }
        }
        (sorted.len() == heads.len()).then_some(sorted)
    }
}

/// What two cells share, and the most by which a curve was raised. Each gives way by a few times the
/// width of a flat set, so that a curved border has an interior, and so has a single point of it.
fn contact(site: &Site, rival: &Site, space: &Space) -> (Option<Site>, f64) {
    let (both, reach) = (site.cell.intersection(&rival.cell), site.reach(rival, space));
    let beyond: Vec<_> = reach.iter().zip(&space.scales).map(|(r, s)| r + 4.0 * THIN * s).collect();
    let mut cell = Cell::new(both.rows().to_vec()).with_strict_rows(both.strict_rows());
    let mut most = 0.0f64;
    for curve in both.curves() {
        let shifted = space.shifted(curve);
        let room = size(&shifted, &beyond) * (1.0 + 10.0 * MARGIN) - size(&shifted, &reach);
        (cell, most) = (cell.with_curve(curve - &Polynomial::constant(room)), most.max(room));
    }
    (Site::new(cell, space), most)
}

/// Whether `site` may be lower than `rival` somewhere that both hold.
fn is_better_on_border(site: &Site, rival: &Site, space: &Space) -> bool {
    let (Value::Polynomial(own), Value::Polynomial(other)) = (&site.value, &rival.value) else {
        return true;
    };
    // The rival's cell may say outright that it is no worse.
    let lead = space.unshifted(&(other - own));
    if rival.cell.curves().contains(&lead) {
        return false;
    }
    let ((shared, room), reach) = (contact(site, rival, space), site.reach(rival, space));
    let tie = (TIE.0 * (size(own, &reach) + size(other, &reach))).max(10.0 * room).min(TIE.1);
    shared.zip(Site::new(Cell::default(), space)).is_some_and(|(shared, whole)| {
        let (shared, whole) =
            (shared.with_value(site.value.clone()), whole.with_value(rival.value.clone()));
        carve(&shared, &[&whole], Rule::Within(tie), space, &mut |_| ControlFlow::Break(()))
            .is_break()
    })
}

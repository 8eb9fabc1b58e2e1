//! Inclusion, difference and sections of settled polyhedra, with their open sides respected,
//! and the way to and from cells.

use mp_core::Cell;

use super::{Polyhedron, Row, Side};
use crate::halt::Step;

impl Polyhedron {
    /// Half-spaces whose intersection it is: two per equality, then the open sides, then the rest.
    /// In this order, a difference leaves the fewest open sides.
    fn conditions(&self) -> Vec<Side> {
        let equalities = self.equalities().flat_map(|row| [row.times(-1.0), row]);
        let mut sides = self.sides().to_vec();
        sides.sort_by_key(|side| !side.is_strict);
        equalities.map(|row| Side { row, is_strict: false }).chain(sides).collect()
    }

    /// A set of the first coordinates as a cell, in which those are multiplied by `units`.
    pub(crate) fn to_cell(&self, units: &[f64]) -> Cell {
        let (mut closed, mut open) = (Vec::new(), Vec::new());
        for Side { row, is_strict } in self.conditions() {
            let rows = if is_strict { &mut open } else { &mut closed };
            rows.extend(row.per_unit(units).chain([0.0 - row.constant()]));
        }
        Cell::new(closed).with_strict_rows(&open)
    }

    /// The set narrowed by the half-spaces of `cell`, whose parameters are the coordinates `outer`.
    pub(crate) fn within(mut self, cell: &Cell, outer: &[usize]) -> Self {
        let count = self.count();
        for (rows, is_strict) in [(cell.rows(), false), (cell.strict_rows(), true)] {
            for entries in rows.chunks_exact(outer.len() + 1) {
                let mut row = Row::widened(entries, outer, count);
                row[count] *= -1.0;
                self.require(&row, is_strict);
            }
        }
        self
    }

    fn is_subset_of(&self, other: &Self) -> Step<bool> {
        let (centre, noise) = (self.centre(), 10.0 * self.noise());
        let is_near =
            |i: usize| other.law(i).is_none_or(|law| (law.at(centre) - centre[i]).abs() <= noise);
        if other.sides().iter().any(|side| side.row.at(centre) > noise)
            || !(0..self.count()).all(is_near)
        {
            return Ok(false);
        }
        for side in other.conditions() {
            if self.with(&side.complement()).settled()?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The same union, without the sets that lie within another.
    pub(crate) fn maximal(mut sets: Vec<Self>) -> Step<Vec<Self>> {
        sets.sort_by_key(|set| std::cmp::Reverse(set.dimension()));
        let mut kept: Vec<Self> = Vec::new();
        'sets: for set in sets {
            for larger in &kept {
                if set.is_subset_of(larger)? {
                    continue 'sets;
                }
            }
            kept.push(set);
        }
        Ok(kept)
    }

    /// Disjoint sets that together are this one without `other`.
    pub(crate) fn difference(&self, other: &Self) -> Step<Vec<Self>> {
        let Some(common) = self.intersection(other).settled()? else {
            return Ok(vec![self.clone()]);
        };
        let (mut parts, mut rest) = (Vec::new(), self.clone());
        for side in common.pruned()?.conditions() {
            if !rest.sides().contains(&side)
                && let Some(part) = rest.with(&side.complement()).settled()?
            {
                parts.push(part.pruned()?);
                rest.require(&side.row, side.is_strict);
            }
        }
        Ok(parts)
    }

    /// Laws for the inner coordinates that stay in the set, and whose regions together are exactly
    /// its shadow on the outer coordinates.
    ///
    /// One coordinate after another is put halfway between its tightest lower and upper limit. That
    /// point keeps off the open sides wherever any point does.
    pub(crate) fn sections(&self, split: usize) -> Step<Vec<Self>> {
        let (outer, inner) = self.free(split);
        let Some(&last) = inner.last() else { return Ok(vec![self.clone()]) };
        if outer.is_empty() {
            let mut point = self.without_inner_sides(split);
            point.pin(inner, self.centre());
            return Ok(point.settled()?.into_iter().collect());
        }
        let set = self.clone().pruned()?;
        let limits = |sign: f64| {
            let sides = set.sides().iter().filter(|side| sign * side.row[last] > 0.0);
            let limit = |side: &Side| {
                let mut limit = side.row.times(-1.0 / side.row[last]);
                limit[last] = 0.0;
                Some(limit)
            };
            let limits: Vec<_> = sides.map(limit).collect();
            if limits.is_empty() { vec![None] } else { limits }
        };
        let (lowers, uppers) = (limits(-1.0), limits(1.0));
        let one = Row::fixed(self.count(), 1.0);
        let mut sections = Vec::new();
        for (lower, upper) in lowers.iter().flat_map(|l| uppers.iter().map(move |u| (l, u))) {
            let mut part = set.clone();
            for (tightest, all, sign) in [(lower, &lowers, 1.0), (upper, &uppers, -1.0)] {
                for (other, tightest) in all.iter().flatten().zip(tightest.iter().cycle()) {
                    part.require(&other.plus(-1.0, tightest).times(sign), false);
                }
            }
            let law = match (lower, upper) {
                (Some(lower), Some(upper)) => lower.plus(1.0, upper).times(0.5),
                (Some(lower), None) => lower.plus(1.0, &one),
                (None, Some(upper)) => upper.plus(-1.0, &one),
                (None, None) => one.times(0.0),
            };
            part.define(last, &law);
            if let Some(part) = part.settled()? {
                sections.extend(part.sections(split)?);
            }
        }
        Ok(sections)
    }
}

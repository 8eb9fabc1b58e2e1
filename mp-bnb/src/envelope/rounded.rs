//! The parts of one piece that no rival takes, in floating point.
//!
//! A rival takes a set with a few sides: those of its cell, and the one where its value is lower.
//! Region reversal along the sides that matter leaves fragments, which meet the other rivals in
//! turn. The next rival is always the best one at a point that is being taken, so that pieces
//! which win nowhere cut nothing.
//!
//! Fragments are closed, and flat ones are dropped: a piece that is best at a point is best next to
//! it too, as long as its rivals are closed. So only an open side leaves a flat fragment behind.

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use mp_core::{Cell, Polynomial};

use super::lead::{Reach, difference};
use super::site::{Rule, Site, Takes};
use super::zoom::{self, is_wide};
use super::{Part, Value, Visit};
use crate::geometry::chart::Seen;
use crate::geometry::curves::{Curve, Curved, MARGIN};
use crate::geometry::{Bounds, Space, THIN, half_space, linear, opposite, size};

/// One condition of a fragment, as the cell will state it and as the chart sees it.
enum Side {
    Row {
        stated: Vec<f64>,
        strict: bool,
        local: Vec<f64>,
    },
    /// The stated curve is in θ minus the origin of the space.
    Curve {
        stated: Polynomial,
        local: Curve,
    },
}

impl Side {
    /// The other side, closed unless `open` and this one is a closed row.
    fn reversed(&self, open: bool) -> Rc<Self> {
        Rc::new(match self {
            Self::Row { stated, strict, local } => Self::Row {
                stated: opposite(stated),
                strict: open && !strict,
                local: opposite(local),
            },
            Self::Curve { stated, local } => Self::Curve {
                stated: -stated,
                local: Curve { polynomial: -&local.polynomial, ..*local },
            },
        })
    }

    fn is_open(&self) -> bool {
        matches!(self, Self::Row { strict: true, .. })
    }
}

type Sides = Vec<Rc<Side>>;

struct Fragment {
    sides: Sides,
    /// A point inside, in the chart.
    point: Vec<f64>,
    /// The rivals that can take nothing more from it.
    settled: Vec<bool>,
}

struct Carver<'a> {
    site: &'a Site,
    space: &'a Space,
    rivals: &'a [&'a Site],
    rule: Rule,
    /// The sides of what each rival takes, or `None` if it takes nothing.
    taken: Vec<OnceCell<Option<Sides>>>,
}

/// A fragment that has met all its rivals.
pub(crate) struct Remnant<'a> {
    carver: &'a Carver<'a>,
    sides: &'a [Rc<Side>],
    point: &'a [f64],
}

/// Visits the parts of `site` that none of `rivals` takes.
pub(super) fn carve(
    site: &Site,
    rivals: &[&Site],
    rule: Rule,
    space: &Space,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let taken = rivals.iter().map(|_| OnceCell::new()).collect();
    let carver = Carver { site, space, rivals, rule, taken };
    let mut sides = Sides::new();
    if !site.cell.curves().iter().all(|curve| carver.add_curve(&mut sides, space.shifted(curve))) {
        return ControlFlow::Continue(());
    }
    if linear::interior_point_within(&site.rows, &site.extent).is_none() {
        return visit(Part::Sliver(site));
    }
    let settled = vec![false; rivals.len()];
    let mut waiting: Vec<_> = carver
        .point(&sides, &[])
        .map(|point| Fragment { sides, point, settled })
        .into_iter()
        .collect();
    while let Some(mut fragment) = waiting.pop() {
        let Some(cuts) = carver.next_loss(&mut fragment) else {
            let (sides, point) = (&fragment.sides[..], &fragment.point[..]);
            visit(Part::Rounded(Remnant { carver: &carver, sides, point }))?;
            continue;
        };
        for (side, point) in carver.needed(&fragment.sides, cuts) {
            let mut sides = fragment.sides.clone();
            sides.push(side.reversed(rule == Rule::Defined));
            if let Some(point) = point.or_else(|| carver.point(&sides, &[])) {
                waiting.push(Fragment { sides, point, settled: fragment.settled.clone() });
            } else if let Some(flat) = side.is_open().then(|| carver.flat_site(&sides)).flatten() {
                carve(&flat, rivals, rule, space, visit)?;
            }
            fragment.sides.push(side);
        }
    }
    ControlFlow::Continue(())
}

impl Carver<'_> {
    /// The sides of a set that some rival takes from `fragment`. That rival is then settled.
    fn next_loss(&self, fragment: &mut Fragment) -> Option<Sides> {
        let mut rival = self.best_at(&fragment.point, &fragment.settled);
        if rival.is_none() {
            let bounds = match fragment.sides.is_empty() {
                true => self.site.bounds.clone(),
                false => {
                    self.site.chart.bounds(&self.polyhedral_extent(&fragment.sides), self.space)
                }
            };
            for k in 0..self.rivals.len() {
                if fragment.settled[k] || !self.rivals[k].bounds.meets(&bounds) {
                    continue;
                }
                if let Some(point) = self.taken(k).and_then(|t| self.point(&fragment.sides, t)) {
                    rival = self.best_at(&point, &fragment.settled).or(Some(k));
                    break;
                }
                fragment.settled[k] = true;
            }
        }
        fragment.settled[rival?] = true;
        self.taken(rival?).cloned()
    }

    /// The lowest unsettled rival at `point`, if it takes that point.
    fn best_at(&self, point: &[f64], settled: &[bool]) -> Option<usize> {
        let parameters = self.site.chart.point(point);
        let offset = self.space.offset(&parameters);
        let present = (0..self.rivals.len())
            .filter(|&k| !settled[k] && self.rivals[k].holds(&parameters))
            .map(|k| (self.rivals[k].rounded_value(&offset), k));
        let (_, best) = present.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let inside = |side: &Rc<Side>| match &**side {
            Side::Row { local, .. } => crate::geometry::excess(local, point) < -THIN,
            Side::Curve { local, .. } => local.polynomial.eval(point) < -MARGIN,
        };
        self.taken(best)?.iter().all(inside).then_some(best)
    }

    fn taken(&self, rival: usize) -> Option<&Sides> {
        self.taken[rival].get_or_init(|| self.sides_taken_by(self.rivals[rival])).as_ref()
    }

    /// The side where the rival's value wins comes last, so that a curve stays within its cell.
    fn sides_taken_by(&self, rival: &Site) -> Option<Sides> {
        let takes = self.site.loses_to(rival, self.rule, self.space);
        if matches!(takes, Takes::Nothing) {
            return None;
        }
        let (mut sides, width) = (Sides::new(), self.space.count() + 1);
        let closed = rival.cell.rows().chunks_exact(width).map(|row| (row, false));
        let open = rival.cell.strict_rows().chunks_exact(width).map(|row| (row, true));
        let mut curves = rival.cell.curves().iter();
        let shared = closed.chain(open).all(|(row, strict)| self.add_row(&mut sides, row, strict))
            && curves.all(|curve| self.add_curve(&mut sides, self.space.shifted(curve)));
        (shared && (matches!(takes, Takes::All) || self.add_lower(&mut sides, rival)))
            .then_some(sides)
    }

    /// Adds the side where the value of `rival` wins. This and the next two give `false` if the
    /// side plainly holds nowhere in the piece, and add nothing if it plainly holds everywhere.
    fn add_lower(&self, sides: &mut Sides, rival: &Site) -> bool {
        let (Value::Polynomial(own), Value::Polynomial(other)) = (&self.site.value, &rival.value)
        else {
            return false;
        };
        let (mut lead, noise) = difference(own, other, &Reach::new(self.site, rival, self.space));
        let chart = &self.site.chart;
        if chart.dimension() < self.space.count() {
            let reach: Vec<f64> = self.local_reach();
            if size(&chart.polynomial(&lead, self.space), &reach) <= 8.0 * noise {
                lead = Polynomial::default();
            }
        }
        match self.rule {
            Rule::Within(slack) => lead = &lead - &Polynomial::constant(slack + noise),
            _ if lead.terms().len() == 0 => return !self.site.outranks(rival),
            _ => {}
        }
        self.add_curve(sides, lead)
    }

    fn add_row(&self, sides: &mut Sides, row: &[f64], strict: bool) -> bool {
        match self.site.chart.row(row, strict, self.space) {
            Seen::Nowhere => false,
            Seen::Everywhere => true,
            Seen::Row(local) => {
                let (extent, limit) = (&self.site.extent, local[local.len() - 1]);
                if -extent.support(&opposite(&local)) >= limit - THIN {
                    return false;
                }
                if extent.support(&local) > limit + if strict { -THIN } else { THIN } {
                    sides.push(Rc::new(Side::Row { stated: row.to_vec(), strict, local }));
                }
                true
            }
        }
    }

    fn add_curve(&self, sides: &mut Sides, stated: Polynomial) -> bool {
        if stated.degree() <= 1 {
            let row = half_space(&self.space.unshifted(&stated), self.space.count());
            return row.is_some_and(|row| self.add_row(sides, &row, false));
        }
        let whole = size(&stated, &self.site.reach(self.site, self.space)).max(f64::MIN_POSITIVE);
        let local = &self.site.chart.polynomial(&stated, self.space) * (1.0 / whole);
        let (reach, middle) =
            (self.local_reach(), local.eval(&vec![0.0; self.site.extent.0.len()]));
        let variation = size(&local, &reach) - middle.abs();
        let margin = if is_wide(whole) { -MARGIN } else { MARGIN };
        if self.site.extent.is_finite()
            && (middle + variation <= margin || middle - variation >= -margin)
        {
            return middle + variation <= margin;
        }
        sides
            .push(Rc::new(Side::Curve { stated, local: Curve { polynomial: local, unit: whole } }));
        true
    }

    /// How far the piece reaches in its chart, with 1 standing in for an infinite end.
    fn local_reach(&self) -> Vec<f64> {
        let finite = |end: f64| if end.is_finite() { end.abs() } else { 1.0 };
        self.site.extent.0.iter().map(|&[low, high]| finite(low).max(finite(high))).collect()
    }

    /// Calls `ask` with the piece cut by two lists of sides.
    fn with_set<T>(&self, sides: [&[Rc<Side>]; 2], ask: impl FnOnce(Curved<'_>) -> T) -> T {
        let (mut rows, mut curves) = (self.site.rows.clone(), Vec::new());
        for side in sides.into_iter().flatten() {
            match &**side {
                Side::Row { local, .. } => rows.extend_from_slice(local),
                Side::Curve { local, .. } => curves.push(local),
            }
        }
        ask(Curved {
            rows: &rows,
            curves: &curves,
            dimension: self.site.chart.dimension(),
            outer: &self.site.extent,
        })
    }

    /// A point inside all the sides, unless they are proven to leave no interior.
    fn point(&self, sides: &[Rc<Side>], further: &[Rc<Side>]) -> Option<Vec<f64>> {
        self.with_set([sides, further], |set| {
            set.point().or_else(|| {
                let is_doubtful = |curve: &&Curve| is_wide(curve.unit) || !set.outer.is_finite();
                set.curves.iter().any(is_doubtful).then_some(())?;
                let centre = linear::interior_point_within(set.rows, set.outer)?;
                self.stated(sides.iter().chain(further)).has_hidden_point().then_some(centre)
            })
        })
    }

    fn stated<'s>(&'s self, sides: impl Iterator<Item = &'s Rc<Side>>) -> zoom::Set<'s> {
        let (mut rows, mut curves) = (Vec::new(), Vec::new());
        for side in sides {
            match &**side {
                Side::Row { stated, .. } => rows.extend_from_slice(stated),
                Side::Curve { stated, .. } => curves.push(stated),
            }
        }
        zoom::Set { site: self.site, space: self.space, rows, curves }
    }

    fn polyhedral_extent(&self, sides: &[Rc<Side>]) -> Bounds {
        self.with_set([sides, &[]], |set| linear::bounds_within(set.rows, set.outer))
    }

    /// Those of `cuts` that are needed to take the same part from within `sides`, each with a point
    /// that it alone keeps out. An open side is always kept, for the sake of its border.
    fn needed(&self, sides: &[Rc<Side>], mut cuts: Sides) -> Vec<(Rc<Side>, Option<Vec<f64>>)> {
        let mut needed = Vec::new();
        for k in (0..cuts.len()).rev() {
            let reversed = cuts[k].reversed(false);
            let side = std::mem::replace(&mut cuts[k], reversed);
            let point = self.point(sides, &cuts);
            if point.is_some() || side.is_open() {
                cuts[k] = Rc::clone(&side);
                needed.insert(0, (side, point));
            } else {
                cuts.remove(k);
            }
        }
        needed
    }

    fn cell(&self, sides: &[Rc<Side>]) -> Cell {
        let mut rows = self.site.cell.rows().to_vec();
        let mut rest = Cell::default().with_strict_rows(self.site.cell.strict_rows());
        for side in sides {
            match &**side {
                Side::Row { stated, strict: false, .. } => rows.extend_from_slice(stated),
                Side::Row { stated, .. } => rest = rest.with_strict_rows(stated),
                Side::Curve { stated, .. } => rest = rest.with_curve(self.space.unshifted(stated)),
            }
        }
        // An affine curve of the piece's own is among its sides, as a row.
        Cell::new(rows).intersection(&rest)
    }

    /// The fragment with these sides as a piece of its own, if it is flat and not empty.
    fn flat_site(&self, sides: &[Rc<Side>]) -> Option<Site> {
        let flat = Site::new(self.cell(sides), self.space)?;
        let mut flat = flat.with_value(self.site.value.clone());
        (flat.function, flat.dimension) = (self.site.function, self.site.dimension);
        (flat.chart.dimension() < self.site.chart.dimension()).then_some(flat)
    }
}

impl Remnant<'_> {
    /// The cell, without the curves that it does not need.
    pub(super) fn cell(&self) -> Cell {
        let is_row = |side: &Rc<Side>| matches!(**side, Side::Row { .. });
        let (mut sides, curves): (Sides, Sides) = self.sides.iter().cloned().partition(is_row);
        let needed = self.carver.needed(&sides, curves);
        sides.extend(needed.into_iter().map(|(curve, _)| curve));
        self.carver.cell(&sides)
    }

    pub(super) fn is_thin(&self) -> bool {
        self.carver.site.chart.dimension() < self.carver.space.dimension
    }

    pub(super) fn point(&self) -> Vec<f64> {
        self.carver.site.chart.point(self.point)
    }

    pub(super) fn bounds(&self) -> Bounds {
        let Carver { site, space, .. } = self.carver;
        if self.sides.is_empty() {
            return site.bounds.clone();
        }
        let extent = self.carver.with_set([self.sides, &[]], |set| {
            match set.curves.iter().any(|curve| is_wide(curve.unit)) {
                true => linear::bounds_within(set.rows, set.outer),
                false => set.bounds(),
            }
        });
        site.chart.bounds(&extent, space)
    }
}

//! The facets of a polyhedron, from one walk over its vertices.
//!
//! Rows that meet in a simple vertex are facets, and a row that no edge lowers is redundant, so
//! each pivot decides rows that it was not made for. Most rows never need a pivot: they miss the
//! skewed box that the first vertex's slacks span over the polyhedron.
//!
//! This is the quick way. It gives up when rounding has moved its vertices off the data.

use super::dictionary::{Dictionary, ENDLESS, FREE, NOISE, TOUCHING};
use crate::active_set::lanes::{LANES, Lanes, ZERO, each, plus, with_wide_vectors};
use crate::active_set::table::{
    Table, add_scaled, largest, position_of_largest, reach, smaller, value_at,
};

/// After a coefficient or a step larger than this, every vertex is checked against the data.
const GROWTH: f64 = 1e4;
/// How far a slack in the dictionary may drift from the one that the data give.
const DRIFT: f64 = 1e-10;
/// At a vertex further out than this, rounding hides the differences between rows near the origin.
const REMOTE: f64 = 1e5;
/// A violated row is met by moving one coordinate only if it has at least this slope in it.
const DIRECT: f64 = 0.2;

/// Why the walk gave no facets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::active_set) enum Setback {
    Empty,
    Unsure,
}

#[derive(Debug, Default)]
pub(in crate::active_set) struct Walk {
    here: Dictionary,
    /// The dictionary at the first vertex. From then on, the leading rows of `here` are its slacks.
    home: Dictionary,
    is_facet: Vec<bool>,
    is_redundant: Vec<bool>,
    pivots_left: usize,
    /// The largest value of each of the first vertex's slacks, and their values at a point inside.
    extents: Vec<f64>,
    mean: Vec<f64>,
    vertex: Vec<f64>,
    sums: Vec<(Lanes, Lanes)>,
    kept: Vec<usize>,
}

impl Walk {
    /// Finds the `facets` among half-spaces with unit normals. `point` is a start nearby, and
    /// becomes a point that is well inside, unless the polyhedron is thin or very degenerate.
    pub(in crate::active_set) fn facets(
        &mut self,
        rows: &Table,
        point: &mut [f64],
        facets: &mut Vec<usize>,
    ) -> Result<(), Setback> {
        self.decide_rows(rows, point, None)?;
        locate(&self.home, &self.mean, point);
        facets.clear();
        let labels = self.here.row_labels[self.here.first..].iter().chain(&self.here.column_labels);
        facets.extend(labels.filter(|&&label| label != FREE));
        facets.sort_unstable();
        Ok(())
    }

    /// Which of the first `count` rows are facets. This is quicker than finding all.
    pub(in crate::active_set) fn leading_facets(
        &mut self,
        rows: &Table,
        start: &[f64],
        count: usize,
    ) -> Result<&[bool], Setback> {
        self.decide_rows(rows, start, Some(count))?;
        Ok(&self.is_facet[..count])
    }

    fn decide_rows(
        &mut self,
        rows: &Table,
        start: &[f64],
        only: Option<usize>,
    ) -> Result<(), Setback> {
        self.pivots_left = 20 * (rows.height() + start.len());
        self.is_facet.clear();
        self.is_facet.resize(only.unwrap_or(rows.height()), false);
        self.is_facet.resize(rows.height(), true);
        with_wide_vectors(
            #[inline(always)]
            || {
                self.here.load(rows, start);
                self.reach_a_vertex();
                self.become_feasible()?;
                self.home.copy_from(&self.here);
                self.here.follow_columns();
                self.arrive(rows)?;
                if only.is_none() {
                    self.measure_extents(rows)?;
                    self.drop_rows_that_miss_the_box();
                }
                self.decide_open_rows(rows)
            },
        )
    }

    #[inline(always)]
    fn count_pivot(&mut self) -> Result<(), Setback> {
        self.pivots_left = self.pivots_left.checked_sub(1).ok_or(Setback::Unsure)?;
        Ok(())
    }

    /// Trades each coordinate for a slack. One that no row involves stays, with a zero column.
    #[inline(always)]
    fn reach_a_vertex(&mut self) {
        let here = &mut self.here;
        for column in 0..here.dimension {
            let mut row = here.most_violated().filter(|&row| here.at(row, column).abs() > DIRECT);
            for (sign, longest) in [(1.0, GROWTH), (-1.0, f64::INFINITY)] {
                if row.is_none() {
                    row = here
                        .satisfied_blocking_row(column, sign)
                        .filter(|found| found.1 < longest)
                        .map(|found| found.0);
                }
            }
            let entries = &here.column(column)[here.first..];
            match row.or_else(|| {
                (largest(entries) > NOISE).then(|| here.first + position_of_largest(entries))
            }) {
                Some(row) => {
                    here.pivot(row, column);
                    here.remove(row);
                }
                None => (here.first..here.end).for_each(|row| here.set(row, column, 0.0)),
            }
        }
    }

    /// Raises one violated row after another, and keeps the satisfied ones so.
    #[inline(always)]
    fn become_feasible(&mut self) -> Result<(), Setback> {
        while let Some(row) = self.here.most_violated() {
            while self.here.values()[row] < -TOUCHING {
                self.count_pivot()?;
                let here = &mut self.here;
                let column = here.steepest_column(row, 1.0).ok_or(Setback::Empty)?;
                let needed = -here.values()[row] / here.at(row, column);
                match here.satisfied_blocking_row(column, 1.0) {
                    Some((other, step)) if step < needed => here.step_to(other, column),
                    _ => here.pivot(row, column),
                }
            }
        }
        Ok(())
    }

    /// Maximises each slack of the first vertex. The mean of those vertices lies inside.
    #[inline(always)]
    fn measure_extents(&mut self, rows: &Table) -> Result<(), Setback> {
        let d = self.here.dimension;
        self.extents.clear();
        self.mean.clear();
        self.mean.resize(d, 0.0);
        let share = 1.0 / (d + 1) as f64;
        for slack in 0..d {
            let extent = loop {
                let Some(column) = self.here.steepest_column(slack, 1.0) else {
                    break self.here.values()[slack];
                };
                let Some((row, _)) = self.here.blocking_row(column) else {
                    let ray = &self.here.column(column)[..d];
                    add_scaled(&mut self.mean, share / largest(ray), ray);
                    break ENDLESS;
                };
                self.here.step_to(row, column);
                self.arrive(rows)?;
            };
            self.extents.push(extent);
            add_scaled(&mut self.mean, share, self.here.values());
        }
        Ok(())
    }

    #[inline(always)]
    fn drop_rows_that_miss_the_box(&mut self) {
        let home = &self.home;
        self.sums.clear();
        self.sums.extend(home.blocks(home.dimension).iter().map(|&values| (values, ZERO)));
        for (j, &extent) in self.extents.iter().enumerate() {
            for ((lowest, _), &entries) in self.sums.iter_mut().zip(home.blocks(j)) {
                *lowest = plus(*lowest, extent, each(entries, |entry| smaller(entry, 0.0)));
            }
        }
        self.is_redundant.clear();
        self.is_redundant.resize(self.is_facet.len(), false);
        for (k, &label) in home.row_labels[home.first..].iter().enumerate() {
            self.is_redundant[label] = self.sums[k / LANES].0[k % LANES] > 10.0 * DRIFT;
        }
        self.here.retain(&mut self.kept, |label| !self.is_redundant[label]);
    }

    /// Takes in a new vertex.
    #[inline(always)]
    fn arrive(&mut self, rows: &Table) -> Result<(), Setback> {
        self.count_pivot()?;
        let least = self.here.least_slack();
        let is_simple = least > TOUCHING;
        for (column, &label) in self.here.column_labels.iter().enumerate() {
            if label != FREE
                && (is_simple || !self.is_facet[label] && self.touching_row(column).is_none())
            {
                self.is_facet[label] = true;
            }
        }
        let is_steady = self.here.growth <= GROWTH && least >= -DRIFT;
        if is_steady || self.is_true_to(rows) { Ok(()) } else { Err(Setback::Unsure) }
    }

    /// The row that keeps the slack of `column` from turning negative at this very vertex.
    fn touching_row(&self, column: usize) -> Option<usize> {
        let here = &self.here;
        let (mut found, mut most) = (None, 1000.0 * NOISE);
        for row in here.first..here.end {
            if here.values()[row] <= TOUCHING && here.at(row, column) > most {
                (found, most) = (Some(row), here.at(row, column));
            }
        }
        found
    }

    #[inline(always)]
    fn decide_open_rows(&mut self, rows: &Table) -> Result<(), Setback> {
        loop {
            let row = match self.drop_rows_at_their_minimum() {
                Some(row) => row,
                None => {
                    // Only rows through a degenerate vertex can be left. Swap one out to lower it.
                    let is_open = |&label: &usize| label != FREE && !self.is_facet[label];
                    let Some(column) = self.here.column_labels.iter().position(is_open) else {
                        return Ok(());
                    };
                    let Some(row) = self.touching_row(column) else {
                        self.is_facet[self.here.column_labels[column]] = true;
                        continue;
                    };
                    self.here.set(row, self.here.dimension, 0.0);
                    self.here.pivot(row, column);
                    self.arrive(rows)?;
                    row
                }
            };
            self.decide(rows, row)?;
        }
    }

    /// Drops the rows that no edge lowers, and returns the undecided row nearest to its minimum.
    #[inline(always)]
    fn drop_rows_at_their_minimum(&mut self) -> Option<usize> {
        let here = &mut self.here;
        self.sums.clear();
        self.sums.resize(here.blocks(0).len(), (ZERO, ZERO));
        for j in 0..here.dimension {
            for ((fall, total), &entries) in self.sums.iter_mut().zip(here.blocks(j)) {
                *fall = plus(*fall, -1.0, each(entries, |entry| smaller(entry, 0.0)));
                *total = plus(*total, 1.0, each(entries, f64::abs));
            }
        }
        let (mut found, mut best) = (FREE, f64::INFINITY);
        for row in (here.first..here.end).rev() {
            let (block, lane) = ((row - here.first) / LANES, row % LANES);
            let (fall, total) = (self.sums[block].0[lane], self.sums[block].1[lane]);
            let is_open = !self.is_facet[here.row_labels[row]];
            if is_open & (fall <= NOISE) {
                here.remove(row);
                found = if found == here.end { row } else { found };
            } else {
                let share = fall / total;
                (found, best) = std::hint::select_unpredictable(
                    is_open & (share < best),
                    (row, share),
                    (found, best),
                );
            }
        }
        (found != FREE).then_some(found)
    }

    /// Lowers `row` over the other rows until it turns negative or can fall no further.
    #[inline(always)]
    fn decide(&mut self, rows: &Table, row: usize) -> Result<(), Setback> {
        while let Some(column) = self.here.steepest_column(row, -1.0) {
            let here = &mut self.here;
            let value = here.values()[row];
            here.set(row, here.dimension, ENDLESS);
            let blocking = here.blocking_row(column).filter(|&(other, _)| other != row);
            here.set(row, here.dimension, value);
            match blocking {
                Some((other, step)) if value + step * here.at(row, column) >= -TOUCHING => {
                    here.step_to(other, column);
                    self.arrive(rows)?;
                }
                _ => {
                    self.is_facet[here.row_labels[row]] = true;
                    return Ok(());
                }
            }
        }
        self.here.remove(row);
        Ok(())
    }

    /// Whether the vertex is near enough, is feasible, and has the slacks that the data give it.
    fn is_true_to(&mut self, rows: &Table) -> bool {
        let Self { here, home, vertex, .. } = self;
        vertex.resize(here.dimension, 0.0);
        locate(home, &here.values()[..here.dimension], vertex);
        let allowed = DRIFT * reach(vertex);
        let agrees = |(&label, &slack): (&usize, &f64)| {
            label == FREE
                || (value_at(&rows[label], vertex) - slack).abs() <= allowed + DRIFT * slack
        };
        largest(vertex) <= REMOTE
            && here.least_slack() >= -allowed
            && here.column_labels.iter().all(|label| agrees((label, &0.0)))
            && here.row_labels.iter().zip(here.values()).all(agrees)
    }
}

/// The point at which the slacks of the vertex `home` have the given values.
fn locate(home: &Dictionary, slacks: &[f64], point: &mut [f64]) {
    point.copy_from_slice(&home.values()[..home.dimension]);
    for (j, &slack) in slacks.iter().enumerate() {
        add_scaled(point, slack, home.column(j));
    }
}

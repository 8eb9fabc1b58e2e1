//! The facets of a polyhedron, from one walk over its vertices.
//!
//! A simplex dictionary gives every row's slack as an affine function of the slacks that vanish at
//! the current vertex. Rows that meet in a simple vertex are facets, and a row that no edge lowers
//! is redundant, so each pivot decides rows that it was not made for. Most rows never need a
//! pivot: they miss the skewed box that the first vertex's slacks span over the polyhedron.
//!
//! This is the quick way. It gives up on anything thin or ill-conditioned.

use crate::active_set::table::{
    Table, add_scaled, larger, largest, position_of_largest, reach, scale, smaller, value_at,
};

/// A slack within this of zero vanishes.
const TOUCHING: f64 = 1e-11;
/// A coefficient below this is rounding noise.
const NOISE: f64 = 1e-12;
/// After a coefficient or a step larger than this, every vertex is checked against the data.
const GROWTH: f64 = 1e4;
/// How far a slack in the dictionary may drift from the one that the data give.
const DRIFT: f64 = 1e-10;
/// Stands in for an infinite extent, and can be multiplied by zero.
const ENDLESS: f64 = 1e100;
/// The label of a column that is a coordinate, not a slack.
const FREE: usize = usize::MAX;

/// Why the walk gave no facets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::active_set) enum Setback {
    Empty,
    Unsure,
}

#[derive(Debug, Default)]
pub(in crate::active_set) struct Dictionary {
    dimension: usize,
    /// Rows in use. The first `dimension` are not constraints, and only follow the pivots.
    height: usize,
    stride: usize,
    /// One column per vanishing slack, then the values at the vertex.
    columns: Vec<f64>,
    row_labels: Vec<usize>,
    column_labels: Vec<usize>,
    is_facet: Vec<bool>,
    pivots_left: usize,
    is_shaky: bool,
    /// The dictionary at the first vertex, and its row labels.
    first: Vec<f64>,
    first_labels: Vec<usize>,
    extents: Vec<f64>,
    mean: Vec<f64>,
    vertex: Vec<f64>,
    work: Vec<f64>,
    is_dropped: Vec<bool>,
}

impl Dictionary {
    /// Finds the `facets` among half-spaces with unit normals. `point` is a start nearby, and
    /// becomes a point that is well inside, unless the polyhedron is thin or very degenerate.
    pub(in crate::active_set) fn facets(
        &mut self,
        rows: &Table,

        point: &mut [f64],
        facets: &mut Vec<usize>,
    ) -> Result<(), Setback> {
        self.load(rows, point);
        self.reach_a_vertex()?;
        self.become_feasible()?;
        self.measure_extents(rows)?;
        self.locate(&self.mean, point);
        self.drop_rows_that_miss_the_box();
        self.decide_all_rows(rows)?;
        facets.clear();
        facets.extend((0..rows.height()).filter(|&row| self.is_facet[row]));
        Ok(())
    }

    fn load(&mut self, rows: &Table, start: &[f64]) {
        let d = start.len();
        let height = d + rows.height();
        (self.dimension, self.height, self.stride) = (d, height, height);
        (self.pivots_left, self.is_shaky) = (20 * height, false);
        self.columns.resize((d + 1) * height, 0.0);
        self.work.resize(height, 0.0);
        self.follow_columns();
        for (j, column) in self.columns.chunks_exact_mut(height.max(1)).enumerate() {
            let entries = rows.entries().chunks_exact(d + 1).map(|row| row[j]);
            column[d..].iter_mut().zip(entries).for_each(|(target, entry)| *target = entry);
        }
        let (slopes, values) = self.columns.split_at_mut(d * height);
        for (j, &coordinate) in start.iter().enumerate() {
            add_scaled(values, coordinate, &slopes[j * height..]);
        }
        self.row_labels.clear();
        self.row_labels.extend(std::iter::repeat_n(FREE, d).chain(0..rows.height()));
        self.column_labels.clear();
        self.column_labels.resize(d, FREE);
        self.is_facet.clear();
        self.is_facet.resize(rows.height(), false);
    }

    /// Makes the leading rows follow what the columns now stand for.
    fn follow_columns(&mut self) {
        for j in 0..=self.dimension {
            for i in 0..self.dimension {
                self.columns[j * self.stride + i] = if i == j { 1.0 } else { 0.0 };
            }
        }
    }

    #[inline]
    fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * self.stride..][..self.height]
    }

    #[inline]
    fn values(&self) -> &[f64] {
        self.column(self.dimension)
    }

    #[inline]
    fn at(&self, row: usize, column: usize) -> f64 {
        self.columns[column * self.stride + row]
    }

    /// Makes the slack of `row` vanish in place of that of `column`.
    fn pivot(&mut self, row: usize, column: usize) -> Result<(), Setback> {
        let height = self.height;
        let inverse = self.at(row, column).recip();
        let entering = &mut self.work[..height];
        let own = &mut self.columns[column * self.stride..][..height];
        own[row] = 1.0;
        scale(own, inverse);
        entering.copy_from_slice(own);
        let mut growth = inverse.abs();
        for (j, other) in self.columns.chunks_exact_mut(self.stride).enumerate() {
            if j != column {
                let entry = std::mem::take(&mut other[row]);
                add_scaled(&mut other[..height], -entry, entering);
                growth = larger(other[row].abs(), growth);
            }
        }
        std::mem::swap(&mut self.row_labels[row], &mut self.column_labels[column]);
        self.pivots_left = self.pivots_left.checked_sub(1).ok_or(Setback::Unsure)?;
        self.is_shaky |= growth > GROWTH;
        Ok(())
    }

    /// The satisfied row that first runs out as `column` moves with `sign`, and the step to it.
    /// Each slack gets a trifle extra, which among ties favours the largest pivot.
    #[inline]
    fn blocking_row(&self, column: usize, sign: f64) -> Option<(usize, f64)> {
        let d = self.dimension;
        let (mut found, mut room, mut rate) = (usize::MAX, 1.0, 0.0);
        let entries = self.column(column)[d..].iter().zip(&self.values()[d..]);
        for (row, (&entry, &value)) in entries.enumerate() {
            let (fall, slack) = (-sign * entry, larger(value, 0.0) + 0.01 * TOUCHING);
            if slack * rate < room * fall && fall > NOISE && value >= -TOUCHING {
                (found, room, rate) = (row, slack, fall);
            }
        }
        (found != usize::MAX).then(|| (d + found, larger(self.values()[d + found], 0.0) / rate))
    }

    /// Pivots on a satisfied row, without stepping backwards if rounding left it a little short.
    fn step_to(&mut self, row: usize, column: usize) -> Result<(), Setback> {
        let value = &mut self.columns[self.dimension * self.stride + row];
        *value = larger(*value, 0.0);
        self.pivot(row, column)
    }

    /// The column that moves `row` fastest in the direction `sign`.
    #[inline]
    fn steepest_column(&self, row: usize, sign: f64) -> Option<usize> {
        let (mut found, mut most) = (None, NOISE);
        for j in 0..self.dimension {
            if sign * self.at(row, j) > most {
                (found, most) = (Some(j), sign * self.at(row, j));
            }
        }
        found
    }

    fn most_violated(&self) -> Option<usize> {
        let (mut found, mut least) = (None, -TOUCHING);
        for (row, &value) in self.values().iter().enumerate().skip(self.dimension) {
            if value < least {
                (found, least) = (Some(row), value);
            }
        }
        found
    }

    fn remove(&mut self, row: usize) {
        self.height -= 1;
        for column in self.columns.chunks_exact_mut(self.stride) {
            column[row] = column[self.height];
        }
        self.row_labels.swap_remove(row);
    }

    /// Trades each coordinate for a slack. One that no row involves stays, with a zero column.
    fn reach_a_vertex(&mut self) -> Result<(), Setback> {
        let d = self.dimension;
        for column in 0..d {
            let violated = self.most_violated().filter(|&row| self.at(row, column).abs() > 0.2);
            let row = violated.or_else(|| {
                let ahead = self.blocking_row(column, 1.0).filter(|&(_, step)| step < GROWTH);
                ahead.or_else(|| self.blocking_row(column, -1.0)).map(|(row, _)| row)
            });
            let entries = &self.column(column)[d..];
            match row
                .or_else(|| (largest(entries) > NOISE).then(|| d + position_of_largest(entries)))
            {
                Some(row) => {
                    self.pivot(row, column)?;
                    self.remove(row);
                }
                None => self.columns[column * self.stride..][d..self.height].fill(0.0),
            }
        }
        Ok(())
    }

    fn become_feasible(&mut self) -> Result<(), Setback> {
        while let Some(row) = self.most_violated() {
            while self.values()[row] < -TOUCHING {
                let column = self.steepest_column(row, 1.0).ok_or(Setback::Empty)?;
                let needed = -self.values()[row] / self.at(row, column);
                match self.blocking_row(column, 1.0) {
                    Some((other, step)) if step < needed => self.step_to(other, column)?,
                    _ => self.pivot(row, column)?,
                }
            }
        }
        Ok(())
    }

    /// Maximises each slack of the first vertex. The mean of the vertices met lies inside.
    fn measure_extents(&mut self, rows: &Table) -> Result<(), Setback> {
        let d = self.dimension;
        self.first.clone_from(&self.columns);
        self.first_labels.clone_from(&self.row_labels);
        self.follow_columns();
        self.arrive(rows)?;
        self.extents.clear();
        self.mean.clear();
        self.mean.resize(d, 0.0);
        let share = 1.0 / (d + 1) as f64;
        for slack in 0..d {
            let extent = loop {
                let Some(column) = self.steepest_column(slack, 1.0) else {
                    break self.values()[slack];
                };
                let Some((row, _)) = self.blocking_row(column, 1.0) else {
                    let ray = &self.columns[column * self.stride..][..d];
                    add_scaled(&mut self.mean, share / largest(ray), ray);
                    break ENDLESS;
                };
                self.step_to(row, column)?;
                self.arrive(rows)?;
            };
            self.extents.push(extent);
            add_scaled(&mut self.mean, share, &self.columns[d * self.stride..][..d]);
        }
        Ok(())
    }

    /// The point at which the first vertex's slacks have the given values.
    fn locate(&self, slacks: &[f64], point: &mut [f64]) {
        point.copy_from_slice(&self.first[self.dimension * self.stride..][..self.dimension]);
        for (j, &slack) in slacks.iter().enumerate() {
            add_scaled(point, slack, &self.first[j * self.stride..]);
        }
    }

    fn drop_rows_that_miss_the_box(&mut self) {
        let (d, height) = (self.dimension, self.height);
        let lowest = &mut self.work[..height];
        lowest.copy_from_slice(&self.first[d * self.stride..][..height]);
        for (j, &extent) in self.extents.iter().enumerate() {
            for (low, &entry) in lowest.iter_mut().zip(&self.first[j * self.stride..]) {
                *low += smaller(entry, 0.0) * extent;
            }
        }
        self.is_dropped.clear();
        self.is_dropped.resize(self.is_facet.len(), false);
        for (&label, &low) in self.first_labels.iter().zip(&*lowest).skip(d) {
            self.is_dropped[label] = low > 100.0 * TOUCHING;
        }
        for row in (d..height).rev() {
            if self.is_dropped[self.row_labels[row]] {
                self.remove(row);
            }
        }
    }

    /// The row that keeps the slack of `column` from turning negative at this very vertex.
    fn touching_row(&self, column: usize) -> Option<usize> {
        let (mut found, mut most) = (None, 1000.0 * NOISE);
        for row in self.dimension..self.height {
            if self.values()[row] <= TOUCHING && self.at(row, column) > most {
                (found, most) = (Some(row), self.at(row, column));
            }
        }
        found
    }

    #[inline]
    fn is_undecided(&self, label: usize) -> bool {
        label != FREE && !self.is_facet[label]
    }

    /// Takes in a new vertex.
    fn arrive(&mut self, rows: &Table) -> Result<(), Setback> {
        self.note_facets();
        if self.is_shaky && !self.is_true_to(rows) { Err(Setback::Unsure) } else { Ok(()) }
    }

    fn note_facets(&mut self) {
        for column in 0..self.dimension {
            let label = self.column_labels[column];
            if self.is_undecided(label) && self.touching_row(column).is_none() {
                self.is_facet[label] = true;
            }
        }
    }

    fn decide_all_rows(&mut self, rows: &Table) -> Result<(), Setback> {
        loop {
            self.note_facets();
            if let Some(row) = self.drop_rows_at_their_minimum() {
                self.decide(rows, row)?;
                continue;
            }
            // Only rows through a degenerate vertex can be left. Swap one out to minimise it.
            let mut columns = 0..self.dimension;
            let Some(column) = columns.find(|&j| self.is_undecided(self.column_labels[j])) else {
                return Ok(());
            };
            if let Some(row) = self.touching_row(column) {
                self.columns[self.dimension * self.stride + row] = 0.0;
                self.pivot(row, column)?;
                self.arrive(rows)?;
                self.decide(rows, row)?;
            }
        }
    }

    /// Drops the rows that no edge lowers, and returns the undecided row nearest to its minimum.
    fn drop_rows_at_their_minimum(&mut self) -> Option<usize> {
        let (mut found, mut best) = (None, f64::INFINITY);
        for row in (self.dimension..self.height).rev() {
            if self.is_facet[self.row_labels[row]] {
                continue;
            }
            let (mut fall, mut total) = (0.0, 0.0);
            for j in 0..self.dimension {
                fall -= smaller(self.at(row, j), 0.0);
                total += self.at(row, j).abs();
            }
            if fall <= NOISE {
                self.remove(row);
                found = found.map(|other| if other == self.height { row } else { other });
            } else if fall < best * total {
                (found, best) = (Some(row), fall / total);
            }
        }
        found
    }

    /// Lowers `row` over the other rows until it turns negative or can fall no further.
    fn decide(&mut self, rows: &Table, row: usize) -> Result<(), Setback> {
        let place = self.dimension * self.stride + row;
        while let Some(column) = self.steepest_column(row, -1.0) {
            let value = std::mem::replace(&mut self.columns[place], ENDLESS);
            let blocking = self.blocking_row(column, 1.0).filter(|&(other, _)| other != row);
            self.columns[place] = value;
            match blocking {
                Some((other, step)) if value + step * self.at(row, column) >= -TOUCHING => {
                    self.step_to(other, column)?;
                    self.arrive(rows)?;
                }
                _ => {
                    self.is_facet[self.row_labels[row]] = true;
                    return Ok(());
                }
            }
        }
        self.remove(row);
        Ok(())
    }

    /// Whether the vertex still has the slacks that the data give it.
    fn is_true_to(&mut self, rows: &Table) -> bool {
        let d = self.dimension;
        let mut vertex = std::mem::take(&mut self.vertex);
        vertex.resize(d, 0.0);
        self.locate(&self.values()[..d], &mut vertex);
        let allowed = DRIFT * reach(&vertex);
        let agrees = |label: usize, slack: f64| {
            label == FREE || (value_at(&rows[label], &vertex) - slack).abs() <= allowed
        };
        let true_to_data = self.column_labels.iter().all(|&label| agrees(label, 0.0))
            && self
                .row_labels
                .iter()
                .zip(self.values())
                .all(|(&label, &slack)| agrees(label, slack));
        self.vertex = vertex;
        true_to_data
    }
}

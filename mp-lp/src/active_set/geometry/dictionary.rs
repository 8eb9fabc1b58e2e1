//! A simplex dictionary: at a vertex of a polyhedron, every row's slack as an affine function of
//! the slacks that vanish there.
//!
//! It is stored by columns, in whole blocks of rows, so that a pivot and a ratio test are short
//! vector loops without a remainder. Unused places hold rows that can never block.

use crate::active_set::lanes::{LANES, Lanes, ZERO, each, plus, times};
use crate::active_set::table::{Table, larger, smaller};

/// A slack within this of zero vanishes.
pub(super) const TOUCHING: f64 = 1e-11;
/// A coefficient below this is rounding noise.
pub(super) const NOISE: f64 = 1e-12;
/// Stands in for infinity, and can be multiplied by zero.
pub(super) const ENDLESS: f64 = 1e100;
/// The label of a column that is a coordinate, not a slack.
pub(super) const FREE: usize = usize::MAX;

#[derive(Debug, Default)]
pub(super) struct Dictionary {
    pub(super) dimension: usize,
    /// The rows that are constraints. Before them come `dimension` rows that only follow the pivots.
    pub(super) first: usize,
    pub(super) end: usize,
    /// Blocks per column.
    stride: usize,
    /// One column per vanishing slack, then the values at the vertex.
    columns: Vec<Lanes>,
    pub(super) row_labels: Vec<usize>,
    pub(super) column_labels: Vec<usize>,
    /// The largest coefficient or step that a pivot has made.
    pub(super) growth: f64,
    work: Vec<Lanes>,
}

impl Dictionary {
    /// The half-spaces `rows` around `start`, with the coordinates as columns and as leading rows.
    #[inline(always)]
    pub(super) fn load(&mut self, rows: &Table, start: &[f64]) {
        let d = start.len();
        (self.dimension, self.growth) = (d, 0.0);
        self.first = d.next_multiple_of(LANES);
        self.end = self.first + rows.height();
        self.stride = self.end.div_ceil(LANES).max(1);
        self.columns.clear();
        self.columns.resize((d + 1) * self.stride, ZERO);
        self.work.resize(self.stride, ZERO);
        let (slopes, values) = self.columns.split_at_mut(d * self.stride);
        let entries = |j: usize| rows.entries().chunks_exact(d + 1).map(move |row| row[j]);
        let (constants, unused) =
            values.as_flattened_mut()[self.first..].split_at_mut(rows.height());
        constants.iter_mut().zip(entries(d)).for_each(|(target, entry)| *target = entry);
        unused.fill(ENDLESS);
        for (j, column) in slopes.chunks_exact_mut(self.stride).enumerate() {
            let targets = column.as_flattened_mut()[self.first..].iter_mut();
            targets.zip(entries(j)).for_each(|(target, entry)| *target = entry);
            column.as_flattened_mut()[j] = 1.0;
            values
                .iter_mut()
                .zip(column)
                .for_each(|(value, slope)| *value = plus(*value, start[j], *slope));
        }
        self.row_labels.clear();
        self.row_labels.resize(self.first, FREE);
        self.row_labels.extend(0..rows.height());
        self.column_labels.clear();
        self.column_labels.resize(d, FREE);
    }

    /// Copies everything but the column labels.
    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.dimension, self.stride) = (other.dimension, other.stride);
        (self.first, self.end) = (other.first, other.end);
        self.columns.clone_from(&other.columns);
        self.row_labels.clone_from(&other.row_labels);
    }

    /// Makes the leading rows follow the slacks that the columns now stand for.
    pub(super) fn follow_columns(&mut self) {
        for j in 0..=self.dimension {
            for i in 0..self.dimension {
                self.set(i, j, f64::from(i == j));
            }
        }
    }

    #[inline(always)]
    pub(super) fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * self.stride..].as_flattened()[..self.end]
    }

    #[inline(always)]
    pub(super) fn values(&self) -> &[f64] {
        self.column(self.dimension)
    }

    /// The blocks of a column that hold constraints.
    #[inline(always)]
    pub(super) fn blocks(&self, j: usize) -> &[Lanes] {
        &self.columns[j * self.stride..][self.first / LANES..self.end.div_ceil(LANES)]
    }

    #[inline(always)]
    pub(super) fn at(&self, row: usize, column: usize) -> f64 {
        self.columns.as_flattened()[column * self.stride * LANES + row]
    }

    #[inline(always)]
    pub(super) fn set(&mut self, row: usize, column: usize, entry: f64) {
        self.columns.as_flattened_mut()[column * self.stride * LANES + row] = entry;
    }

    /// Makes the slack of `row` vanish in place of that of `column`.
    #[inline(always)]
    pub(super) fn pivot(&mut self, row: usize, column: usize) {
        let (blocks, block, lane) = (self.end.div_ceil(LANES), row / LANES, row % LANES);
        let inverse = self.at(row, column).recip();
        // Changing one lane by arithmetic spares the stall that a narrow store before a wide load costs.
        let is_pivot: Lanes = std::array::from_fn(|k| f64::from(k == lane));
        let is_other = each(is_pivot, |one| 1.0 - one);
        let without_pivot =
            |block: Lanes| -> Lanes { std::array::from_fn(|k| block[k] * is_other[k]) };
        let entering = &mut self.work[..blocks];
        let own = &mut self.columns[column * self.stride..][..blocks];
        own[block] = plus(without_pivot(own[block]), 1.0, is_pivot);
        for (copy, entry) in entering.iter_mut().zip(own) {
            *entry = times(inverse, *entry);
            *copy = *entry;
        }
        let mut most = 1.0;
        for j in (0..=self.dimension).filter(|&j| j != column) {
            let other = &mut self.columns[j * self.stride..][..blocks];
            let factor = other[block][lane];
            other[block] = without_pivot(other[block]);
            for (entry, &term) in other.iter_mut().zip(&*entering) {
                *entry = plus(*entry, -factor, term);
            }
            most = larger(factor.abs(), most);
        }
        self.growth = larger(most * inverse.abs(), self.growth);
        std::mem::swap(&mut self.row_labels[row], &mut self.column_labels[column]);
    }

    /// Pivots on a satisfied row, without stepping backwards if rounding left it a little short.
    #[inline(always)]
    pub(super) fn step_to(&mut self, row: usize, column: usize) {
        if self.values()[row] < 0.0 {
            self.set(row, self.dimension, 0.0);
        }
        self.pivot(row, column);
    }

    /// The row that first runs out as `column` rises, and the step to it. At a feasible vertex, a
    /// slack that rounding left negative must still block.
    #[inline(always)]
    pub(super) fn blocking_row(&self, column: usize) -> Option<(usize, f64)> {
        self.ratio_test(column, 1.0, f64::NEG_INFINITY)
    }

    /// The same among the satisfied rows, as `column` moves with `sign`.
    #[inline(always)]
    pub(super) fn satisfied_blocking_row(&self, column: usize, sign: f64) -> Option<(usize, f64)> {
        self.ratio_test(column, sign, -TOUCHING)
    }

    /// Each slack gets a trifle extra, which among ties favours the largest pivot.
    #[inline(always)]
    fn ratio_test(&self, column: usize, sign: f64, lowest: f64) -> Option<(usize, f64)> {
        let pace = |entry: f64, value: f64| {
            let pace = -sign * entry / (larger(value, 0.0) + 0.01 * TOUCHING);
            if (-sign * entry > NOISE) & (value >= lowest) { pace } else { 0.0 }
        };
        let blocks = self.blocks(column).iter().zip(self.blocks(self.dimension));
        let row =
            self.best_row(blocks.map(|(a, b)| std::array::from_fn(|k| pace(a[k], b[k]))), 0.0)?;
        Some((row, larger(self.values()[row], 0.0) / (-sign * self.at(row, column))))
    }

    #[inline(always)]
    pub(super) fn most_violated(&self) -> Option<usize> {
        self.best_row(
            self.blocks(self.dimension).iter().map(|&values| times(-1.0, values)),
            TOUCHING,
        )
    }

    /// The least slack at the vertex, besides the columns'.
    #[inline(always)]
    pub(super) fn least_slack(&self) -> f64 {
        let least = |a: Lanes, b: &Lanes| std::array::from_fn(|k| smaller(a[k], b[k]));
        let least = self.blocks(self.dimension).iter().fold([ENDLESS; LANES], least);
        least.into_iter().fold(ENDLESS, smaller)
    }

    /// The row with the highest score above `floor`, found without branches.
    #[inline(always)]
    fn best_row(&self, scores: impl Iterator<Item = Lanes>, floor: f64) -> Option<usize> {
        let (mut best, mut rows) = ([floor; LANES], ZERO);
        let mut here: Lanes = std::array::from_fn(|k| (k + 1) as f64);
        for score in scores {
            rows = std::array::from_fn(|k| {
                larger(if score[k] > best[k] { here[k] } else { 0.0 }, rows[k])
            });
            best = std::array::from_fn(|k| larger(score[k], best[k]));
            here = each(here, |row| row + LANES as f64);
        }
        let top = best.into_iter().fold(floor, larger);
        let row = (0..LANES).map(|k| if best[k] == top { rows[k] } else { 0.0 }).fold(0.0, larger);
        (top > floor).then(|| self.first + row as usize - 1)
    }

    /// The column that moves `row` fastest in the direction `sign`.
    #[inline(always)]
    pub(super) fn steepest_column(&self, row: usize, sign: f64) -> Option<usize> {
        let (mut found, mut most) = (FREE, NOISE);
        for j in 0..self.dimension {
            let rate = sign * self.at(row, j);
            found = std::hint::select_unpredictable(rate > most, j, found);
            most = larger(rate, most);
        }
        (found != FREE).then_some(found)
    }

    /// Removes a row, and moves the last one to its place.
    #[inline(always)]
    pub(super) fn remove(&mut self, row: usize) {
        self.end -= 1;
        for column in self.columns.as_flattened_mut().chunks_exact_mut(self.stride * LANES) {
            column[row] = column[self.end];
            column[self.end] = 0.0;
        }
        self.set(self.end, self.dimension, ENDLESS);
        self.row_labels.swap_remove(row);
    }

    /// Keeps the rows whose labels pass, in order. `kept` is scratch memory.
    #[inline(always)]
    pub(super) fn retain(&mut self, kept: &mut Vec<usize>, passes: impl Fn(usize) -> bool) {
        kept.resize(self.end, 0);
        let mut end = self.first;
        for row in self.first..self.end {
            let label = self.row_labels[row];
            (kept[end], self.row_labels[end]) = (row, label);
            end += usize::from(passes(label));
        }
        self.row_labels.truncate(end);
        for (j, column) in self.columns.chunks_exact_mut(self.stride).enumerate() {
            let column = column.as_flattened_mut();
            (self.first..end).for_each(|row| column[row] = column[kept[row]]);
            let unused = if j == self.dimension { ENDLESS } else { 0.0 };
            column[end..end.next_multiple_of(LANES)].fill(unused);
        }
        self.end = end;
    }
}

//! Gaussian and Cholesky elimination that tell a true zero from a small number.
//!
//! Beside each entry goes the size of the largest term that went into it. An entry that is tiny
//! against that size is what rounding left of a cancellation, and becomes exactly zero.

use crate::active_set::table::{Table, add_scaled, larger, largest, position_of_largest, scale};

/// What cancellation may leave of a sum, as a share of its largest term.
const CANCELLED: f64 = 1e-12;
/// The same for a pivot of the Hessian, which sets the worst condition that counts as definite.
const NO_CURVATURE: f64 = 1e-13;
/// What a semidefinite Hessian may have left once its pivots are used up.
const INDEFINITE: f64 = 1e-10;

#[derive(Clone, Debug)]
pub(super) struct Tracked {
    pub(super) values: Table,
    sizes: Table,
}

impl Tracked {
    pub(super) fn new(values: Table) -> Self {
        Self { sizes: values.magnitudes(), values }
    }

    pub(super) fn push(&mut self, row: &[f64]) {
        self.values.push_row(row);
        self.sizes.push(row.iter().map(|entry| entry.abs()));
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        Self { values: self.values.times(&other.values), sizes: self.sizes.times(&other.sizes) }
    }

    pub(super) fn transposed(&self) -> Self {
        Self { values: self.values.transposed(), sizes: self.sizes.transposed() }
    }

    pub(super) fn append(&mut self, other: &Self) {
        other.values.rows().for_each(|row| self.values.push_row(row));
        other.sizes.rows().for_each(|row| self.sizes.push_row(row));
    }

    pub(super) fn add(&mut self, other: &Table) {
        let entries = self.values.entries_mut().iter_mut().zip(self.sizes.entries_mut());
        for ((value, size), more) in entries.zip(other.entries()) {
            (*value, *size) = (*value + more, *size + more.abs());
        }
    }

    /// Turns what cancellation left into zeros.
    pub(super) fn settle(mut self) -> Self {
        for (value, size) in self.values.entries_mut().iter_mut().zip(self.sizes.entries()) {
            *value = settled(*value, *size);
        }
        self
    }

    /// Scales the first `count` rows so that their largest entries are 1.
    pub(super) fn normalise(&mut self, count: usize) {
        for i in 0..count {
            let factor = largest(&self.values[i]).recip();
            scale(&mut self.values[i], factor);
            scale(&mut self.sizes[i], factor);
        }
    }

    /// Eliminates with complete pivoting among the `candidates` and the first `columns` columns.
    /// Returns the pivots as (row, column), and leaves the other candidates in the list.
    pub(super) fn eliminate(
        &mut self,
        candidates: &mut Vec<usize>,
        columns: usize,
    ) -> Vec<(usize, usize)> {
        let mut pivots = Vec::new();
        loop {
            let (mut best, mut most) = (None, 0.0);
            for (position, &row) in candidates.iter().enumerate() {
                let size = largest(&self.values[row][..columns]);
                if size > most {
                    (best, most) = (Some(position), size);
                }
            }
            let Some(row) = best.map(|position| candidates.remove(position)) else {
                return pivots;
            };
            let column = position_of_largest(&self.values[row][..columns]);
            self.clear_column(row, column);
            pivots.push((row, column));
        }
    }

    /// Subtracts multiples of `row` from all rows, itself included.
    fn clear_column(&mut self, row: usize, column: usize) {
        let pivot = self.values[row][column];
        let terms: Vec<_> = (self.values[row].iter().zip(&self.sizes[row]))
            .map(|(value, size)| (value / pivot, size / pivot.abs()))
            .collect();
        for i in 0..self.values.height() {
            let (factor, factor_size) = (self.values[i][column], self.sizes[i][column]);
            if factor == 0.0 {
                continue;
            }
            let entries = self.values[i].iter_mut().zip(&mut self.sizes[i]);
            for ((value, size), &(term, term_size)) in entries.zip(&terms) {
                if term != 0.0 {
                    *size =
                        larger(*size, larger(factor.abs() * term_size, factor_size * term.abs()));
                    *value = settled(*value - factor * term, *size);
                }
            }
        }
    }

    /// A matrix L with independent rows such that this symmetric one is LᵀL, if it is positive
    /// semidefinite. Pivots are compared after scaling the diagonal, so units do not matter.
    pub(super) fn root(mut self) -> Option<Self> {
        let n = self.values.width();
        let sizes: Vec<f64> = self.sizes.rows().enumerate().map(|(j, row)| row[j]).collect();
        let mut root = Self::new(Table::empty(n));
        let mut left: Vec<usize> = (0..sizes.len()).collect();
        loop {
            let share = |j: usize| if sizes[j] > 0.0 { self.values[j][j] / sizes[j] } else { 0.0 };
            let best = left.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b)));
            let Some(p) = best.filter(|&p| share(p) > NO_CURVATURE) else { break };
            left.retain(|&j| j != p);
            let pivot = self.values[p][p].sqrt();
            root.values.push(self.values[p].iter().map(|entry| entry / pivot));
            root.sizes.push(self.sizes[p].iter().map(|size| size / pivot));
            let row = &root.values[root.values.height() - 1];
            for &i in left.iter().filter(|&&i| row[i] != 0.0) {
                for &j in &left {
                    self.values[i][j] -= row[i] * row[j];
                    self.sizes[i][j] = larger(self.sizes[i][j], (row[i] * row[j]).abs());
                }
                self.values[i][p] = 0.0;
            }
        }
        let vanishes = |i: usize, j: usize| {
            let size = larger((sizes[i] * sizes[j]).sqrt(), self.sizes[i][j]);
            self.values[i][j].abs() <= INDEFINITE * size
        };
        left.iter().all(|&i| left.iter().all(|&j| vanishes(i, j))).then_some(root)
    }
}

/// The inverse of a square matrix, by Gauss–Jordan elimination. It skips zeros, which saves a sparse
/// Hessian of a thousand variables several seconds over a library's dense factors.
pub(super) fn inverse(matrix: &Table) -> Option<Table> {
    let n = matrix.height();
    let entry = |i: usize, j: usize| if j < n { matrix[i][j] } else { f64::from(j - n == i) };
    let mut both = Table::from_fn(n, 2 * n, entry);
    let (mut left, mut order): (Vec<usize>, Vec<usize>) = ((0..n).collect(), Vec::new());
    for j in 0..n {
        let size = |&position: &usize| both[left[position]][j].abs();
        let row = left.swap_remove((0..left.len()).max_by(|a, b| size(a).total_cmp(&size(b)))?);
        let pivot = Some(both[row][j]).filter(|pivot| *pivot != 0.0)?;
        both[row].iter_mut().for_each(|entry| *entry /= pivot);
        let source = both[row].to_vec();
        for i in (0..n).filter(|&i| i != row) {
            let factor = both[i][j];
            if factor != 0.0 {
                add_scaled(&mut both[i], -factor, &source);
            }
        }
        order.push(row);
    }
    Some(Table::from_fn(n, n, |i, j| both[order[i]][n + j]))
}

fn settled(value: f64, size: f64) -> f64 {
    if value.abs() <= CANCELLED * size { 0.0 } else { value }
}

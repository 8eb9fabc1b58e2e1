//! Updated factors of the active rows.
//!
//! With the active rows as the columns of N, they are J and an upper triangular R such that
//! JᵀHJ = I and JᵀN = [R; 0]. The last columns of J span the directions that keep every active
//! row as it is. Updates are orthogonal, so errors do not grow with the condition of N.

use super::{DEPENDENCE, add_scaled, dot, reset};

#[derive(Clone, Debug, Default)]
pub(super) struct Factors {
    n: usize,
    rank: usize,
    /// The columns of J, one after the other.
    basis: Vec<f64>,
    /// The columns of R, each with room for `n` entries.
    triangle: Vec<f64>,
    /// Jᵀv for the vector v last projected.
    coordinates: Vec<f64>,
    /// J₂J₂ᵀv, the part of v that the active rows do not span.
    pub(super) remainder: Vec<f64>,
    /// The weights with which the active rows make up the rest of v.
    pub(super) weights: Vec<f64>,
}

impl Factors {
    /// No active rows, and H = I.
    pub(super) fn start(&mut self, n: usize) {
        (self.n, self.rank) = (n, 0);
        reset(&mut self.basis, n * n, 0.0);
        self.basis.iter_mut().step_by(n + 1).for_each(|one| *one = 1.0);
        self.triangle.resize(n * n, 0.0);
        self.coordinates.resize(n, 0.0);
        self.remainder.resize(n, 0.0);
        self.weights.resize(n, 0.0);
    }

    /// No active rows, and J = L⁻ᵀ for H = LLᵀ. Fails if a pivot is not above `smallest_pivot`.
    pub(super) fn start_with(&mut self, n: usize, hessian: &[f64], smallest_pivot: f64) -> bool {
        self.start(n);
        for i in 0..n {
            let (done, rest) = self.basis.split_at_mut(i * n);
            let column = &mut rest[..=i];
            let mut pivot = hessian[i * n + i];
            for (k, earlier) in done.chunks_exact(n).enumerate() {
                let entry = dot(&earlier[..=k], &hessian[i * n..]);
                add_scaled(column, -entry, &earlier[..=k]);
                pivot -= entry * entry;
            }
            // 1/‖column‖² estimates the least eigenvalue, which the pivot alone can far exceed.
            if pivot <= smallest_pivot * dot(column, column) {
                return false;
            }
            let scale = pivot.sqrt().recip();
            column.iter_mut().for_each(|entry| *entry *= scale);
        }
        true
    }

    /// The directions along which all active rows stay active.
    pub(super) fn free_directions(&self) -> &[f64] {
        &self.basis[self.rank * self.n..]
    }

    /// Splits `vector` into weights and a remainder. Returns the squared lengths of the remainder
    /// and of the whole.
    pub(super) fn project(&mut self, vector: &[f64]) -> (f64, f64) {
        let (n, rank) = (self.n, self.rank);
        self.remainder.fill(0.0);
        for (k, column) in self.basis.chunks_exact(n.max(1)).enumerate() {
            let coordinate = dot(column, vector);
            self.coordinates[k] = coordinate;
            if k >= rank {
                add_scaled(&mut self.remainder, coordinate, column);
            }
        }
        let (spanned, free) = self.coordinates.split_at(rank);
        self.weights[..rank].copy_from_slice(spanned);
        for k in (0..rank).rev() {
            let column = &self.triangle[k * n..=k * n + k];
            let weight = self.weights[k] / column[k];
            self.weights[k] = weight;
            add_scaled(&mut self.weights[..k], -weight, column);
        }
        let outside = dot(free, free);
        (outside, outside + dot(spanned, spanned))
    }

    /// Projects `row`, and returns the squared length of its remainder unless that is only noise.
    pub(super) fn independent_part(&mut self, row: &[f64]) -> Option<f64> {
        let (outside, whole) = self.project(row);
        (outside > DEPENDENCE * DEPENDENCE * whole).then_some(outside)
    }

    /// Appends the row last projected, by one Householder reflection of the free directions.
    pub(super) fn push(&mut self) {
        let (n, rank) = (self.n, self.rank);
        let free = &mut self.coordinates[rank..];
        let length = dot(free, free).sqrt().copysign(free[0]);
        free[0] += length;
        let scale = (length * free[0]).recip();
        let columns = &mut self.basis[rank * n..];
        add_scaled(&mut self.remainder, length, &columns[..n]);
        for (column, entry) in columns.chunks_exact_mut(n).zip(free.iter()) {
            add_scaled(column, -scale * entry, &self.remainder);
        }
        self.coordinates[rank] = -length;
        self.triangle[rank * n..=rank * n + rank].copy_from_slice(&self.coordinates[..=rank]);
        self.rank += 1;
    }

    /// Removes the active row at `position`, and restores the triangle by Givens rotations.
    pub(super) fn remove(&mut self, position: usize) {
        let n = self.n;
        self.triangle.copy_within((position + 1) * n..self.rank * n, position * n);
        self.rank -= 1;
        for k in position..self.rank {
            let (a, b) = (self.triangle[k * n + k], self.triangle[k * n + k + 1]);
            let scale = (a * a + b * b).sqrt().recip();
            let (cos, sin) = (a * scale, b * scale);
            let rotate = |u: f64, v: f64| (cos * u + sin * v, cos * v - sin * u);
            for column in self.triangle[k * n..self.rank * n].chunks_exact_mut(n) {
                (column[k], column[k + 1]) = rotate(column[k], column[k + 1]);
            }
            let (first, second) = self.basis[k * n..(k + 2) * n].split_at_mut(n);
            for (u, v) in first.iter_mut().zip(second) {
                (*u, *v) = rotate(*u, *v);
            }
        }
    }

    /// Adds to `point` the shortest step that raises the k-th active row by `change(k, point)`.
    pub(super) fn correct(&mut self, point: &mut [f64], change: impl Fn(usize, &[f64]) -> f64) {
        let n = self.n;
        for k in 0..self.rank {
            let column = &self.triangle[k * n..=k * n + k];
            self.weights[k] = (change(k, point) - dot(&column[..k], &self.weights)) / column[k];
        }
        for k in 0..self.rank {
            add_scaled(point, self.weights[k], &self.basis[k * n..(k + 1) * n]);
        }
    }
}

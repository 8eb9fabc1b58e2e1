//! Row-major matrices, and the small vector operations that the method is made of.
//!
//! An affine function of the parameters is a row `[slopes.., constant]`. A half-space is the set
//! where such a function is not negative.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    height: usize,
    width: usize,
    entries: Vec<f64>,
}

impl Table {
    pub(super) fn zeros(height: usize, width: usize) -> Self {
        Self { height, width, entries: vec![0.0; height * width] }
    }

    pub(super) fn empty(width: usize) -> Self {
        Self::zeros(0, width)
    }

    pub(super) fn with_capacity(height: usize, width: usize) -> Self {
        Self { height: 0, width, entries: Vec::with_capacity(height * width) }
    }

    pub(super) fn from_fn(
        height: usize,
        width: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut entries = Vec::with_capacity(height * width);
        for i in 0..height {
            entries.extend((0..width).map(|j| entry(i, j)));
        }
        Self { height, width, entries }
    }

    pub(super) fn height(&self) -> usize {
        self.height
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub(super) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    pub(super) fn into_entries(self) -> Vec<f64> {
        self.entries
    }

    /// Removes all rows, and keeps the memory.
    pub(super) fn clear(&mut self, width: usize) {
        (self.height, self.width) = (0, width);
        self.entries.clear();
    }

    /// Changes the shape, for a caller that then writes every entry.
    pub(super) fn reshape(&mut self, height: usize, width: usize) {
        (self.height, self.width) = (height, width);
        self.entries.resize(height * width, 0.0);
    }

    #[inline]
    pub(super) fn push(&mut self, row: impl IntoIterator<Item = f64>) {
        self.entries.extend(row);
        self.height += 1;
        debug_assert_eq!(self.entries.len(), self.height * self.width);
    }

    pub(super) fn push_row(&mut self, row: &[f64]) {
        self.push(row.iter().copied());
    }

    pub(super) fn push_scaled(&mut self, factor: f64, row: &[f64]) {
        self.push(row.iter().map(|entry| factor * entry));
    }

    pub(super) fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        (0..self.height).map(|i| &self[i])
    }

    /// The given rows, in the given order.
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * self.width);
        rows.iter().for_each(|&i| entries.extend_from_slice(&self[i]));
        Self { height: rows.len(), width: self.width, entries }
    }

    pub(super) fn transposed(&self) -> Self {
        Self::from_fn(self.width, self.height, |i, j| self[j][i])
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.height, other.width);
        for (i, row) in self.rows().enumerate() {
            for (&factor, source) in row.iter().zip(other.rows()) {
                if factor != 0.0 {
                    add_scaled(&mut product[i], factor, source);
                }
            }
        }
        product
    }

    pub(super) fn magnitudes(&self) -> Self {
        Self { entries: self.entries.iter().map(|entry| entry.abs()).collect(), ..*self }
    }
}

impl Index<usize> for Table {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..(row + 1) * self.width]
    }
}

impl IndexMut<usize> for Table {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.width..(row + 1) * self.width]
    }
}

#[inline]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
pub(super) fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

#[inline]
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += factor * s;
    }
}

#[inline]
pub(super) fn scale(vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|entry| *entry *= factor);
}

/// The larger of two numbers, in one instruction, since it need not care for NaN.
#[inline]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub(super) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
pub(super) fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, entry| larger(entry.abs(), most))
}

/// The position of the first entry of largest magnitude.
#[inline]
pub(super) fn position_of_largest(vector: &[f64]) -> usize {
    let (mut position, mut most) = (0, 0.0);
    for (k, entry) in vector.iter().enumerate() {
        if entry.abs() > most {
            (position, most) = (k, entry.abs());
        }
    }
    position
}

/// The position of the only entry that is not zero.
pub(super) fn only_entry(row: &[f64]) -> Option<usize> {
    let mut named = (0..row.len()).filter(|&j| row[j] != 0.0);
    named.next().filter(|_| named.next().is_none())
}

/// The value of an affine function.
#[inline]
pub(super) fn value_at(function: &[f64], point: &[f64]) -> f64 {
    dot(function, point) + function[point.len()]
}

/// What distances near `point` are measured against. Rounding grows away from the origin, but the
/// tolerances have room for some of that, and a look-up bridges only gaps as narrow as they are.
#[inline]
pub(super) fn reach(point: &[f64]) -> f64 {
    1.0 + largest(point) / 256.0
}

/// A number in [0, 1) that looks random but depends only on `seed` (SplitMix64's mixing).
pub(super) fn scatter(seed: usize) -> f64 {
    let mut bits = (seed as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

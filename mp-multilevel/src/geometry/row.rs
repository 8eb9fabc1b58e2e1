//! Affine functions of the coordinates.

use std::ops::{Deref, DerefMut};

use mp_core::Expr;

use super::cleared;

/// The slopes, and then the constant.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row(pub(crate) Vec<f64>);

impl Deref for Row {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Row {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Row {
    /// The constant function of `count` coordinates.
    pub(crate) fn fixed(count: usize, value: f64) -> Self {
        let mut row = vec![0.0; count + 1];
        row[count] = value;
        Self(row)
    }

    /// Coordinate `index` minus `value`.
    pub(crate) fn offset(count: usize, index: usize, value: f64) -> Self {
        let mut row = Self::fixed(count, -value);
        row[index] = 1.0;
        row
    }

    /// A weighted sum of rows in `count` coordinates.
    pub(crate) fn sum<'a>(count: usize, terms: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sums = vec![(0.0, 0.0); count + 1];
        for (weight, row) in terms.into_iter().filter(|(weight, _)| *weight != 0.0) {
            for ((total, size), entry) in sums.iter_mut().zip(row.iter()) {
                *total += weight * entry;
                *size += (weight * entry).abs();
            }
        }
        Self(sums.into_iter().map(|(total, size)| cleared(total, size)).collect())
    }

    pub(crate) fn plus(&self, weight: f64, other: &Self) -> Self {
        let entry = |(a, b): (&f64, &f64)| cleared(a + weight * b, a.abs() + (weight * b).abs());
        Self(self.iter().zip(other.iter()).map(entry).collect())
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        Self(self.iter().map(|entry| entry * factor).collect())
    }

    pub(crate) fn slopes(&self) -> &[f64] {
        &self[..self.len() - 1]
    }

    pub(crate) fn constant(&self) -> f64 {
        self[self.len() - 1]
    }

    /// The slopes in the first coordinates, if those are multiplied by `units`.
    pub(crate) fn per_unit(&self, units: &[f64]) -> impl Iterator<Item = f64> {
        self.iter().zip(units).map(|(slope, unit)| slope / unit + 0.0)
    }

    /// The function with these slopes in the coordinates `outer`, and then this constant.
    pub(crate) fn widened(entries: &[f64], outer: &[usize], count: usize) -> Self {
        let mut row = Self::fixed(count, entries[outer.len()]);
        outer.iter().zip(entries).for_each(|(&i, entry)| row[i] = *entry);
        row
    }

    /// The length of the slopes.
    pub(crate) fn steepness(&self) -> f64 {
        self.slopes().iter().map(|a| a * a).sum::<f64>().sqrt()
    }

    /// Whether it depends on a coordinate from `split` on.
    pub(crate) fn reaches(&self, split: usize) -> bool {
        self.slopes()[split..].iter().any(|a| *a != 0.0)
    }

    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        self.iter().zip(point).fold(self.constant(), |sum, (a, z)| sum + a * z)
    }

    /// The function as an expression, with `symbols` for the coordinates.
    pub(crate) fn to_expr(&self, symbols: &[Expr]) -> Expr {
        Expr::dot(self.slopes().iter().copied(), symbols) + self.constant()
    }
}

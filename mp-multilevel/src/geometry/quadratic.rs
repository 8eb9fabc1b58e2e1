//! Quadratic functions of the coordinates, which remember how large their rounding errors may be.

use mp_core::{Expr, Polynomial};

use super::formula::{MOST_EXPANDED_DEGREE, expand};
use super::{Polyhedron, Row, cleared, cleared_cost};

/// The function ẑᵀMẑ of ẑ = (z, 1), for a symmetric M.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quadratic {
    width: usize,
    /// Each entry of M, and the sum of the absolute values that it was added up from.
    entries: Vec<(f64, f64)>,
}

/// A function as the sum of some squares minus the sum of others, of independent affine functions.
#[derive(Default)]
pub(crate) struct Squares {
    pub(crate) added: Vec<Row>,
    pub(crate) taken: Vec<Row>,
}

impl Quadratic {
    pub(crate) fn zero(count: usize) -> Self {
        Self { width: count + 1, entries: vec![(0.0, 0.0); (count + 1).pow(2)] }
    }

    /// The expansion of `expr` in `count` coordinates, if its degree is at most two.
    pub(crate) fn of(expr: &Expr, count: usize) -> Option<Self> {
        let mut quadratic = Self::zero(count);
        for (value, size, factors) in expand(expr, count, MOST_EXPANDED_DEGREE)? {
            let factor = |k: usize| factors.get(k).map_or(count, |&i| i as usize);
            if factors.len() > 2 {
                return None;
            }
            quadratic.add_term(factor(0), factor(1), value, size);
        }
        Some(quadratic)
    }

    fn add_term(&mut self, i: usize, j: usize, value: f64, size: f64) {
        for place in [i * self.width + j, j * self.width + i] {
            self.entries[place].0 += 0.5 * value;
            self.entries[place].1 += 0.5 * size;
        }
    }

    /// Adds `weight` times the product of two affine functions.
    pub(crate) fn add_product(&mut self, weight: f64, left: &Row, right: &Row) {
        for (i, a) in left.iter().enumerate().filter(|(_, a)| **a != 0.0) {
            for (j, b) in right.iter().enumerate().filter(|(_, b)| **b != 0.0) {
                self.add_term(i, j, weight * a * b, (weight * a * b).abs());
            }
        }
        self.clear();
    }

    fn clear(&mut self) {
        if let Some(((constant, size), others)) = self.entries.split_last_mut() {
            others.iter_mut().for_each(|(value, size)| *value = cleared(*value, *size));
            *constant = cleared_cost(*constant, *size);
        }
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        self.entries[i * self.width + j].0
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        let entry = |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0, a.1 + b.1);
        let entries = self.entries.iter().zip(&other.entries).map(entry).collect();
        let mut difference = Self { width: self.width, entries };
        difference.clear();
        difference
    }

    pub(crate) fn negated(&self) -> Self {
        Self::zero(self.width - 1).minus(self)
    }

    /// The same function on `set`, in its free coordinates.
    pub(crate) fn on(&self, set: &Polyhedron) -> Self {
        let (mut result, width) = (self.clone(), self.width);
        for (i, law) in (0..width - 1).filter_map(|i| Some((i, set.law(i)?))) {
            // First the rows of M, then its columns.
            for (across, along) in [(width, 1), (1, width)] {
                for k in 0..width {
                    let (value, size) = std::mem::take(&mut result.entries[i * across + k * along]);
                    for (j, weight) in law.iter().enumerate().filter(|_| size != 0.0) {
                        let entry = &mut result.entries[j * across + k * along];
                        *entry = (entry.0 + weight * value, entry.1 + weight.abs() * size);
                    }
                }
            }
        }
        result.clear();
        result
    }

    /// Only the terms of degree two in the coordinates from `split` on.
    pub(crate) fn curvature(&self, split: usize) -> Self {
        let inner = split..self.width - 1;
        let mut result = Self::zero(self.width - 1);
        for place in inner.clone().flat_map(|i| inner.clone().map(move |j| i * self.width + j)) {
            result.entries[place] = self.entries[place];
        }
        result
    }

    /// The derivative along coordinate `index`.
    pub(crate) fn slope(&self, index: usize) -> Row {
        Row((0..self.width).map(|j| 2.0 * self.entry(index, j)).collect())
    }

    /// The function as a row, if it is affine.
    pub(crate) fn as_affine(&self) -> Option<Row> {
        let count = self.width - 1;
        let mut row = self.slope(count);
        row[count] *= 0.5;
        (0..count).all(|i| (0..count).all(|j| self.entry(i, j) == 0.0)).then_some(row)
    }

    /// The value at `point`, which is zero if rounding could explain it.
    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        let coordinate = |i: usize| point.get(i).copied().unwrap_or(1.0);
        let (mut total, mut magnitude) = (0.0, 0.0);
        for (place, (value, size)) in self.entries.iter().enumerate().filter(|(_, e)| e.1 != 0.0) {
            let term = coordinate(place / self.width) * coordinate(place % self.width);
            total += value * term;
            magnitude += size * term.abs();
        }
        cleared_cost(total, magnitude)
    }

    fn to_polynomial(&self) -> Polynomial {
        let count = self.width - 1;
        let term = |(place, (value, _)): (usize, &(f64, f64))| {
            let factors = [place / self.width, place % self.width].into_iter();
            (*value, factors.filter(|&i| i < count).map(|i| i as u32).collect::<Vec<_>>())
        };
        Polynomial::from_terms(
            self.entries.iter().enumerate().filter(|(_, e)| e.0 != 0.0).map(term),
        )
    }

    pub(crate) fn to_expr(&self) -> Expr {
        self.to_polynomial().to_expr(self.width - 1)
    }

    /// Lagrange's reduction to squares, or `None` if a linear term is left over.
    ///
    /// Taking (Mw)(Mw)ᵀ / wᵀMw from M lowers its rank by one. The direction w is an axis, or where
    /// the diagonal is too small for that to be stable, the sum of two.
    pub(crate) fn squares(&self) -> Option<Squares> {
        let (count, mut rest, mut squares) = (self.width - 1, self.clone(), Squares::default());
        for _ in 0..count {
            let merit =
                |&(i, j): &(usize, usize)| rest.entry(i, j).abs() * if i == j { 2.0 } else { 1.0 };
            let pairs = (0..count).flat_map(|i| (0..=i).map(move |j| (i, j)));
            let best = pairs.max_by(|a, b| merit(a).total_cmp(&merit(b)));
            let Some((i, j)) = best.filter(|pair| merit(pair) > 0.0) else { break };
            let mut row = rest.slope(i).times(0.5);
            if i != j {
                row = row.plus(0.5, &rest.slope(j));
            }
            let pivot = if i == j { row[i] } else { row[i] + row[j] };
            rest.add_product(-1.0 / pivot, &row, &row);
            let list = if pivot > 0.0 { &mut squares.added } else { &mut squares.taken };
            list.push(row.times(1.0 / pivot.abs().sqrt()));
        }
        let constant = rest.as_affine().filter(|row| !row.reaches(0))?.constant();
        if constant != 0.0 {
            let list = if constant > 0.0 { &mut squares.added } else { &mut squares.taken };
            list.push(Row::fixed(count, constant.abs().sqrt()));
        }
        Some(squares)
    }

    /// The rank of its Hessian in the coordinates from `split` on, if it is convex in them.
    pub(crate) fn convex_rank(&self, split: usize) -> Option<usize> {
        let squares = self.curvature(split).squares()?;
        squares.taken.is_empty().then_some(squares.added.len())
    }
}

//! A polyhedron as a list of inequalities, and the operations that only rewrite that list.

use mp_core::Result;

use crate::invalid;
use crate::vector::{dot, norm};

/// The set of all x with a·x ≤ b for every row `[a₁, …, aₚ, b]`.
///
/// It may be empty, flat or unbounded, and rows may repeat or be redundant. An equality is two
/// rows. Methods that take a vector or another polytope panic if its dimension differs.
#[derive(Clone, Debug, PartialEq)]
pub struct Polytope {
    dimension: usize,
    rows: Vec<f64>,
}

impl Polytope {
    /// The whole space, which has no rows.
    pub fn whole(dimension: usize) -> Self {
        Self::unchecked(dimension, Vec::new())
    }

    /// The empty set, as the one row 0 ≤ −1.
    pub fn empty(dimension: usize) -> Self {
        let mut row = vec![0.0; dimension];
        row.push(-1.0);
        Self::unchecked(dimension, row)
    }

    /// The polytope of these rows, one after another. Fails unless they are whole and finite.
    pub fn from_rows(dimension: usize, rows: Vec<f64>) -> Result<Self> {
        let width = dimension + 1;
        if !rows.len().is_multiple_of(width) {
            let count = rows.len();
            return Err(invalid(format!("{count} numbers do not make rows of {width}")));
        }
        let polytope = Self::unchecked(dimension, rows);
        polytope.require_finite()?;
        Ok(polytope)
    }

    /// The box lower ≤ x ≤ upper. An infinite bound gives no row.
    pub fn from_bounds(lower: &[f64], upper: &[f64]) -> Result<Self> {
        let dimension = lower.len();
        if upper.len() != dimension {
            let count = upper.len();
            return Err(invalid(format!("a box has {dimension} lower and {count} upper bounds")));
        }
        let mut polytope = Self::whole(dimension);
        let mut normal = vec![0.0; dimension];
        for axis in 0..dimension {
            for (sign, bound) in [(-1.0, lower[axis]), (1.0, upper[axis])] {
                normal[axis] = sign;
                polytope.push(&normal, sign * bound);
            }
            normal[axis] = 0.0;
        }
        polytope.require_finite()?;
        Ok(polytope)
    }

    pub(crate) fn unchecked(dimension: usize, rows: Vec<f64>) -> Self {
        Self { dimension, rows }
    }

    /// Adds the row normal·x ≤ offset. An offset of +∞ adds nothing, and −∞ leaves the empty set.
    /// Any other number that is not finite makes later computations fail.
    pub fn push(&mut self, normal: &[f64], offset: f64) {
        assert_eq!(normal.len(), self.dimension, "the normal's dimension");
        if offset == f64::NEG_INFINITY {
            self.rows.append(&mut Self::empty(self.dimension).rows);
        } else if offset != f64::INFINITY {
            self.rows.extend_from_slice(normal);
            self.rows.push(offset);
        }
    }

    /// The dimension of the surrounding space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The rows, each `[a₁, …, aₚ, b]`.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.rows.chunks_exact(self.dimension + 1)
    }

    /// All rows, one after another.
    pub fn as_flat(&self) -> &[f64] {
        &self.rows
    }

    /// Whether `point` is no further than `tolerance` outside any row. With a negative tolerance
    /// it must be that far inside.
    pub fn contains(&self, point: &[f64], tolerance: f64) -> bool {
        assert_eq!(point.len(), self.dimension, "the point's dimension");
        self.rows().all(|row| {
            let (normal, offset) = (&row[..self.dimension], row[self.dimension]);
            let excess = dot(normal, point) - offset;
            (excess <= 0.0 && tolerance >= 0.0) || excess <= tolerance * norm(normal)
        })
    }

    /// The common part: these rows, then those of `other`.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        assert_eq!(other.dimension, self.dimension, "the other dimension");
        Self::unchecked(self.dimension, [&self.rows[..], &other.rows].concat())
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        &self.rows[index * (self.dimension + 1)..][..=self.dimension]
    }

    pub(crate) fn push_row(&mut self, row: impl IntoIterator<Item = f64>) {
        self.rows.extend(row);
    }

    pub(crate) fn require_finite(&self) -> Result<()> {
        match self.rows.iter().position(|v| !v.is_finite()) {
            None => Ok(()),
            Some(at) => Err(invalid(format!(
                "row {} of a polytope holds {}",
                at / (self.dimension + 1),
                self.rows[at]
            ))),
        }
    }
}

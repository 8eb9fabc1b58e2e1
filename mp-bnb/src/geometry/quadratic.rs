//! Whether a quadratic, convex or not, is negative somewhere on a polytope.
//!
//! It has a minimiser that is the only stationary point of some face, on which it is strictly
//! convex. So it is enough to look at those points. Each face is searched in its own coordinates.

use mp_core::Polynomial;

use super::{THIN, dot, excess};

/// A row that keeps a shorter normal on a face is parallel to that face.
const PARALLEL: f64 = 1e-11;

/// The function (u, 1)ᵀ M (u, 1) on the polytope of `rows`.
struct Face {
    dimension: usize,
    matrix: Vec<f64>,
    rows: Vec<f64>,
}

/// A point of the polytope at which `quadratic` is below `level`, if there is one.
pub(crate) fn point_below(
    quadratic: &Polynomial,
    level: f64,
    rows: &[f64],
    dimension: usize,
) -> Option<Vec<f64>> {
    let order = dimension + 1;
    let mut matrix = vec![0.0; order * order];
    for (a, factors) in quadratic.terms() {
        let [i, j] = [0, 1].map(|k| factors.get(k).map_or(dimension, |&i| i as usize));
        matrix[i * order + j] += 0.5 * a;
        matrix[j * order + i] += 0.5 * a;
    }
    matrix[order * order - 1] -= level;
    Face { dimension, matrix, rows: rows.to_vec() }.negative_point(0)
}

impl Face {
    /// Searches this face, and those on which rows from `first` on hold with equality.
    fn negative_point(&self, first: usize) -> Option<Vec<f64>> {
        let width = self.dimension + 1;
        if self.dimension == 1 {
            return self.negative_point_of_segment();
        }
        if let Some((point, least)) = self.minimiser() {
            let is_inside = self.rows.chunks_exact(width).all(|row| excess(row, &point) <= THIN);
            if least >= 0.0 || is_inside {
                return (least < 0.0).then_some(point);
            }
        }
        self.rows.chunks_exact(width).enumerate().skip(first).find_map(|(k, row)| {
            let pivot =
                (0..self.dimension).max_by(|&i, &j| row[i].abs().total_cmp(&row[j].abs()))?;
            (row[pivot].abs() > PARALLEL).then_some(())?;
            // On the facet, the pivot's coordinate is this row times the others and 1.
            let mut solved: Vec<f64> = row.iter().map(|a| -a / row[pivot]).collect();
            solved[self.dimension] *= -1.0;
            solved.remove(pivot);
            let mut point = self.facet(pivot, &solved)?.negative_point(k + 1)?;
            point.insert(pivot, dot(&solved, &point) + solved[point.len()]);
            Some(point)
        })
    }

    fn negative_point_of_segment(&self) -> Option<Vec<f64>> {
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for row in self.rows.chunks_exact(2).filter(|row| row[0].abs() > PARALLEL) {
            let end = row[1] / row[0];
            if row[0] > 0.0 { high = high.min(end) } else { low = low.max(end) }
        }
        let [square, half_slope, constant] = [0, 1, 3].map(|k| self.matrix[k]);
        let stationary = if square > 0.0 { (-half_slope / square).max(low).min(high) } else { low };
        let is_negative = |u: &f64| (square * u + 2.0 * half_slope) * u + constant < 0.0;
        let found = [stationary, low, high].into_iter().find(is_negative);
        found.filter(|_| low <= high + THIN).map(|u| vec![u])
    }

    /// The minimiser without the rows and its value, if the function is strictly convex.
    fn minimiser(&self) -> Option<(Vec<f64>, f64)> {
        let (order, mut matrix) = (self.dimension + 1, self.matrix.clone());
        for k in 0..self.dimension {
            let pivot = Some(matrix[k * order + k]).filter(|pivot| *pivot > 0.0)?;
            for i in k + 1..order {
                let factor = matrix[i * order + k] / pivot;
                (k..order).for_each(|j| matrix[i * order + j] -= factor * matrix[k * order + j]);
            }
        }
        let mut point = vec![1.0; order];
        for k in (0..self.dimension).rev() {
            let row = &matrix[k * order..][..order];
            point[k] = -dot(&row[k + 1..], &point[k + 1..]) / row[k];
        }
        point.pop();
        Some((point, matrix[order * order - 1]))
    }

    /// The face on which coordinate `pivot` is `solved`·(u, 1), unless a parallel row cuts it off.
    fn facet(&self, pivot: usize, solved: &[f64]) -> Option<Self> {
        let (order, dimension) = (self.dimension + 1, self.dimension - 1);
        let old = |i: usize| i + usize::from(i >= pivot);
        let mut rows = Vec::with_capacity(self.rows.len());
        for row in self.rows.chunks_exact(order) {
            let start = rows.len();
            rows.extend((0..dimension).map(|i| row[old(i)] + row[pivot] * solved[i]));
            let limit = row[self.dimension] - row[pivot] * solved[dimension];
            if limit < -THIN && rows[start..].iter().all(|a| a.abs() <= PARALLEL) {
                return None;
            }
            rows.push(limit);
        }
        let at = |i: usize, j: usize| self.matrix[i * order + j];
        let mut matrix = Vec::with_capacity(solved.len() * solved.len());
        for (i, s) in solved.iter().enumerate() {
            matrix.extend(solved.iter().enumerate().map(|(j, t)| {
                at(old(i), old(j))
                    + s * at(pivot, old(j))
                    + t * (at(old(i), pivot) + s * at(pivot, pivot))
            }));
        }
        Some(Self { dimension, matrix, rows })
    }
}

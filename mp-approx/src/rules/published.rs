//! The error estimates of Bemporad and Filippi (2006) and of Pangia (2023, section 3.1.2).
//!
//! They measure the interpolated optimal value f̄ against the optimum f*.

use nalgebra::{DMatrix, DVector};

use super::{Rule, Split, furthest, underestimate};
use crate::point::Vertex;
use crate::setup::Setup;

/// A new vertex closer to a face than this, in barycentric coordinates, goes onto it. Otherwise the
/// simplices flatten without the error on that face ever falling.
const NEAR_FACE: f64 = 0.05;

pub(super) struct Estimate {
    pub(super) error: f64,
    /// Where to split, if the error is too large.
    pub(super) split: Option<Split>,
}

/// The estimate of a published rule, for vertices that all have an optimum.
pub(super) fn estimate(setup: &Setup<'_>, vertices: &[&Vertex]) -> Option<Estimate> {
    let count = vertices.len();
    let squared = |a: usize, b: usize| -> f64 {
        vertices[a]
            .parameters
            .iter()
            .zip(&vertices[b].parameters)
            .map(|(a, b)| (a - b).powi(2))
            .sum()
    };
    let longest = Split::halving(furthest(count, squared));
    let (error, split) = match setup.rule {
        Rule::Certificate | Rule::Ascent => return None,
        Rule::LongestEdge(hessian_bound) => {
            // The smallest enclosing ball has R² = max ½ Σ βᵢ βⱼ ‖θᵢ − θⱼ‖², and the error is R² M / 2.
            let (twice, _) = maximum_on_simplex(&DMatrix::from_fn(count, count, squared));
            (0.25 * twice * hessian_bound, longest)
        }
        Rule::Underestimate | Rule::Overestimate => {
            let mut worst = underestimate::largest(setup, vertices)
                .unwrap_or_else(|| underestimate::at_centre(setup, vertices));
            if setup.rule == Rule::Overestimate {
                worst = Some(overestimate(setup, vertices)?)
                    .filter(|over| over.0 > worst.0)
                    .unwrap_or(worst);
            }
            (worst.0, split_at(worst.1).unwrap_or(longest))
        }
    };
    Some(Estimate { error, split: (error > setup.tolerance()).then_some(split) })
}

/// The largest w(β) = Σ βᵢ βⱼ f(xᵢ, θⱼ) − f̄, which is above f* − f̄ if f is biconvex and the
/// interpolated variables are feasible.
fn overestimate(setup: &Setup<'_>, vertices: &[&Vertex]) -> Option<(f64, Vec<f64>)> {
    let mut point = setup.compiled.tape().point();
    let mut costs = DMatrix::zeros(vertices.len(), vertices.len());
    for (i, vertex) in vertices.iter().enumerate() {
        let best = vertex.best.as_ref()?;
        for (j, other) in vertices.iter().enumerate() {
            point.set(&best.x, &other.parameters);
            costs[(i, j)] = point.value(0) - best.objective;
        }
    }
    Some(maximum_on_simplex(&(0.5 * (&costs + costs.transpose()))))
}

/// The largest βᵀKβ with β ≥ 0 and Σβ = 1, for a symmetric K with a zero diagonal, and its β.
///
/// On the face where it lies, Kβ has equal entries. A face whose K is singular can be left out, since
/// its stationary values are zero or reached on its border too.
fn maximum_on_simplex(matrix: &DMatrix<f64>) -> (f64, Vec<f64>) {
    let count = matrix.nrows();
    let mut best = (0.0, vec![1.0 / count as f64; count]);
    for face in (3..1usize << count).filter(|face| face.count_ones() > 1) {
        let corners: Vec<_> = (0..count).filter(|corner| face >> corner & 1 == 1).collect();
        let part = matrix.select_rows(&corners).select_columns(&corners);
        let Some(weights) = part.lu().solve(&DVector::repeat(corners.len(), 1.0)) else { continue };
        let value = 1.0 / weights.sum();
        if value > best.0 && value.is_finite() && weights.iter().all(|weight| *weight >= 0.0) {
            best = (value, vec![0.0; count]);
            corners
                .iter()
                .zip(&weights)
                .for_each(|(&corner, weight)| best.1[corner] = weight * value);
        }
    }
    best
}

fn split_at(mut weights: Vec<f64>) -> Option<Split> {
    weights.iter_mut().filter(|weight| **weight < NEAR_FACE).for_each(|weight| *weight = 0.0);
    (weights.iter().filter(|weight| **weight > 0.0).count() > 1).then_some(Split::Point(weights))
}

//! Where to halve a cell.
//!
//! A model's error grows with the distance from its centre in x and θ together. So lengths are
//! measured on the graph of the law, and a cut is square to the longest edge there. Where the law is
//! steep, as along a curved edge of the feasible set, this gives thin cells that follow the edge.

use mp_core::nalgebra::{DMatrix, DVector};
use mp_polytope::Generators;

/// A cell no wider than this share of the parameter set, across the cut, is not cut.
const NARROWEST: f64 = 1e-8;
/// The edge that a proof blames is cut only if it has this share of the cell's diameter, which must
/// shrink too.
const SHORTEST: f64 = 0.25;

/// What a failed proof knows of the error. Both parts may be empty.
#[derive(Default)]
pub(super) struct Doubt {
    edge: Vec<f64>,
    /// The law's rows, each divided by its variable's size.
    law: Vec<f64>,
}

impl Doubt {
    pub(super) fn new(edge: Vec<f64>, law: &[f64], sizes: &[f64]) -> Self {
        let rows = law.chunks_exact(edge.len() + 1).zip(sizes).filter(|_| !edge.is_empty());
        Self { law: rows.flat_map(|(row, size)| row.iter().map(move |k| k / size)).collect(), edge }
    }
}

/// The mean of the vertices.
pub(super) fn centre(cell: &Generators) -> Option<Vec<f64>> {
    let sum = cell.vertices().map(DVector::from_column_slice).reduce(|sum, vertex| sum + vertex)?;
    Some(sum.iter().map(|entry| entry / cell.vertices().len() as f64).collect())
}

/// The normal and the offset of a hyperplane that halves the cell, unless that is too narrow.
pub(super) fn cut(cell: &Generators, scales: &[f64], doubt: &Doubt) -> Option<(Vec<f64>, f64)> {
    let (count, scales) = (scales.len(), DVector::from_column_slice(scales));
    let law = DMatrix::from_row_slice(doubt.law.len() / (count + 1), count + 1, &doubt.law);
    let gain = law.columns(0, count);
    let metric = gain.tr_mul(&gain) + DMatrix::from_diagonal(&scales.map(|scale| scale.powi(-2)));
    let length = |edge: &DVector<f64>| edge.dot(&(&metric * edge)).sqrt();

    let vertices: Vec<_> = cell.vertices().map(DVector::from_column_slice).collect();
    let chords = (0..vertices.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let chords =
        chords.map(|(i, j)| &vertices[i] - &vertices[j]).map(|chord| (length(&chord), chord));
    let (diameter, longest) = chords.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let blamed = (doubt.edge.len() == count).then(|| DVector::from_column_slice(&doubt.edge));
    let edge = blamed.filter(|edge| length(edge) >= SHORTEST * diameter).unwrap_or(longest);

    let mut normal = &metric * edge;
    normal /= normal.component_mul(&scales).norm();
    let heights = vertices.iter().map(|vertex| normal.dot(vertex));
    let (low, high) = (heights.clone().reduce(f64::min)?, heights.reduce(f64::max)?);
    (high - low > NARROWEST).then(|| (normal.as_slice().to_vec(), low.midpoint(high)))
}

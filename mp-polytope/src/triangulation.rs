//! The pulling triangulation of a polytope, and its volume.
//!
//! A face is the union of the pyramids from its first vertex over the facets that miss that vertex.
//! Only the incidence of vertices and rows enters, so the simplices meet face to face, also on
//! degenerate and flat polytopes.

use mp_core::Result;

use crate::skeleton::Skeleton;
use crate::vector::add_multiple;
use crate::{Generators, Polytope, invalid};

/// Simplices that cover a polytope, share only faces, and have no vertices but the polytope's.
#[derive(Clone, Debug, PartialEq)]
pub struct Triangulation {
    generators: Generators,
    /// The number of vertices of one simplex.
    size: usize,
    simplices: Vec<usize>,
}

impl Triangulation {
    /// The vertices of the polytope.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.generators.vertices()
    }

    /// The vertex with this index.
    pub fn vertex(&self, index: usize) -> &[f64] {
        self.generators.vertex(index)
    }

    /// Each simplex as indices of vertices, one more of them than the polytope's own dimension.
    pub fn simplices(&self) -> std::slice::ChunksExact<'_, usize> {
        self.simplices.chunks_exact(self.size)
    }
}

impl Polytope {
    /// A triangulation, which for a box is Kuhn's: p! simplices, each a path along edges from the
    /// lowest corner to the highest. An empty set has no simplices; an unbounded one is an error.
    pub fn triangulate(&self) -> Result<Triangulation> {
        self.require_finite()?;
        let skeleton = Skeleton::of(self);
        if !skeleton.generators.is_bounded() {
            return Err(invalid("an unbounded polyhedron has no triangulation".into()));
        }
        let (mut size, mut simplices) = (1, Vec::new());
        for_each_simplex(&skeleton, |simplex| {
            size = simplex.len();
            simplices.extend_from_slice(simplex);
        });
        Ok(Triangulation { generators: skeleton.generators, size, simplices })
    }

    /// The volume: zero if the set is empty or flat, and otherwise infinite if it is unbounded.
    pub fn volume(&self) -> f64 {
        let skeleton = Skeleton::of(self);
        let (generators, dimension) = (&skeleton.generators, self.dimension());
        if !generators.is_bounded() {
            return match self.has_interior() {
                Ok(true) => f64::INFINITY,
                Ok(false) => 0.0,
                Err(_) => f64::NAN,
            };
        }
        let (mut sum, mut edges) = (0.0, Vec::new());
        for_each_simplex(&skeleton, |simplex| {
            if simplex.len() == dimension + 1 {
                let apex = generators.vertex(simplex[0]);
                edges.clear();
                for &vertex in &simplex[1..] {
                    edges.extend(generators.vertex(vertex).iter().zip(apex).map(|(v, a)| v - a));
                }
                sum += absolute_determinant(&mut edges, dimension);
            }
        });
        (1..=dimension).fold(sum, |volume, k| volume / k as f64)
    }
}

fn for_each_simplex(skeleton: &Skeleton, mut visit: impl FnMut(&[usize])) {
    let corners: Vec<usize> = (0..skeleton.corners.len()).collect();
    let rows: Vec<usize> = (0..skeleton.row_count).collect();
    if !corners.is_empty() {
        pull(skeleton, &corners, &rows, &mut Vec::new(), &mut visit);
    }
}

/// Visits the simplices of `face`, joined with `apexes`. Each of its facets lies on one of `rows`.
fn pull(
    skeleton: &Skeleton,
    face: &[usize],
    rows: &[usize],
    apexes: &mut Vec<usize>,
    visit: &mut impl FnMut(&[usize]),
) {
    let apex = skeleton.corners[face[0]].1;
    if apexes.contains(&apex) {
        // Two corners were merged, and these simplices have collapsed.
        return;
    }
    apexes.push(apex);
    match face {
        [_] => visit(apexes),
        [_, end] => pull(skeleton, &[*end], &[], apexes, visit),
        _ => {
            let (rows, facets) = facets(skeleton, face, rows);
            for facet in facets.iter().filter(|facet| facet[0] != face[0]) {
                pull(skeleton, facet, &rows, apexes, visit);
            }
        }
    }
    apexes.pop();
}

/// The largest proper parts of `face` that lie on one row, and a row for each.
fn facets(skeleton: &Skeleton, face: &[usize], rows: &[usize]) -> (Vec<usize>, Vec<Vec<usize>>) {
    let on_row = |row| face.iter().copied().filter(move |&corner| skeleton.touches(corner, row));
    let mut parts: Vec<(usize, Vec<usize>)> = (rows.iter())
        .map(|&row| (row, on_row(row).collect::<Vec<_>>()))
        .filter(|(_, part)| (1..face.len()).contains(&part.len()))
        .collect();
    parts.sort_by_key(|(_, part)| std::cmp::Reverse(part.len()));
    let (mut rows, mut facets) = (Vec::new(), Vec::new());
    for (row, part) in parts {
        let covers = |&larger: &usize| part.iter().all(|&corner| skeleton.touches(corner, larger));
        if !rows.iter().any(covers) {
            rows.push(row);
            facets.push(part);
        }
    }
    (rows, facets)
}

/// By Gaussian elimination with partial pivoting, which overwrites the matrix.
fn absolute_determinant(matrix: &mut [f64], size: usize) -> f64 {
    let mut product = 1.0;
    for column in 0..size {
        let height = |row: &usize| matrix[row * size + column].abs();
        let pivot = (column..size).max_by(|a, b| height(a).total_cmp(&height(b)));
        let pivot = pivot.unwrap_or(column);
        (0..size).for_each(|k| matrix.swap(column * size + k, pivot * size + k));
        let (top, below) = matrix[column * size..].split_at_mut(size);
        if top[column] == 0.0 {
            return 0.0;
        }
        product *= top[column].abs();
        for row in below.chunks_exact_mut(size) {
            add_multiple(row, -row[column] / top[column], top);
        }
    }
    product
}

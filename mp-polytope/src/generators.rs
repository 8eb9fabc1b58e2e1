//! A polyhedron as conv(vertices) + cone(rays) + span(lines).

use mp_core::Result;

use crate::invalid;
use crate::vector::split;

/// The convex combinations of the vertices, plus the non-negative ones of the rays, plus any of the
/// lines. Without vertices the set is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Generators {
    pub(crate) dimension: usize,
    pub(crate) vertex_count: usize,
    pub(crate) vertices: Vec<f64>,
    pub(crate) rays: Vec<f64>,
    pub(crate) lines: Vec<f64>,
}

impl Generators {
    /// The convex hull of these points, given one after another. They need not all be extreme.
    pub fn from_vertices(dimension: usize, vertices: Vec<f64>) -> Result<Self> {
        let mut generators = Self::none(dimension);
        generators.vertices = checked(dimension, vertices)?;
        generators.vertex_count = generators.vertices.len() / dimension;
        Ok(generators)
    }

    /// Sets the rays, given one after another.
    pub fn with_rays(self, rays: Vec<f64>) -> Result<Self> {
        Ok(Self { rays: checked(self.dimension, rays)?, ..self })
    }

    /// Sets the lines, given one after another.
    pub fn with_lines(self, lines: Vec<f64>) -> Result<Self> {
        Ok(Self { lines: checked(self.dimension, lines)?, ..self })
    }

    pub(crate) fn none(dimension: usize) -> Self {
        Self { dimension, vertex_count: 0, vertices: vec![], rays: vec![], lines: vec![] }
    }

    /// The dimension of the surrounding space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The vertices. If there are lines, one point of each smallest face.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        split(&self.vertices, self.dimension, self.vertex_count)
    }

    /// The directions in which the set goes on for ever.
    pub fn rays(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.rays.chunks_exact(self.dimension.max(1))
    }

    /// The directions in which it goes on for ever both ways.
    pub fn lines(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.lines.chunks_exact(self.dimension.max(1))
    }

    /// Whether there are neither rays nor lines.
    pub fn is_bounded(&self) -> bool {
        self.rays.is_empty() && self.lines.is_empty()
    }

    pub(crate) fn project(&self, axes: &[usize]) -> Self {
        let select = |vector: &[f64]| axes.iter().map(|&axis| vector[axis]).collect::<Vec<_>>();
        self.map(axes.len(), select, select)
    }

    pub(crate) fn map(
        &self,
        dimension: usize,
        point: impl Fn(&[f64]) -> Vec<f64>,
        direction: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        Self {
            dimension,
            vertex_count: self.vertex_count,
            vertices: self.vertices().flat_map(point).collect(),
            rays: self.rays().flat_map(&direction).collect(),
            lines: self.lines().flat_map(&direction).collect(),
        }
    }

    pub(crate) fn vertex(&self, index: usize) -> &[f64] {
        &self.vertices[index * self.dimension..][..self.dimension]
    }
}

fn checked(dimension: usize, vectors: Vec<f64>) -> Result<Vec<f64>> {
    if dimension == 0 || !vectors.len().is_multiple_of(dimension) {
        let count = vectors.len();
        return Err(invalid(format!("{count} numbers do not make vectors of {dimension}")));
    }
    match vectors.iter().position(|v| !v.is_finite()) {
        Some(at) => Err(invalid(format!("generator {} holds {}", at / dimension, vectors[at]))),
        None => Ok(vectors),
    }
}

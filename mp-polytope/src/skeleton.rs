//! From rows to generators: the double description of the cone of the points (x, 1).

use crate::cone::Cone;
use crate::scaling::scale_columns;
use crate::vector::{divide, largest, sole_axis};
use crate::{Generators, Polytope};

/// Rows this many axis lengths away cut last, so that their size costs the near vertices no digits.
const DISTANT: f64 = 1e3;
/// Coordinates that differ by less than this share are one number, rounded in two ways.
const SAME: f64 = 1e-13;

impl Polytope {
    /// The vertices, extreme rays and a basis of the lines. Directions have a largest entry of ±1.
    ///
    /// Where floating point leaves a sign in doubt, integers decide, so no vertex is lost. Rows
    /// with a number that is not finite describe the empty set here.
    pub fn generators(&self) -> Generators {
        Skeleton::of(self).generators
    }
}

/// The generators of a polyhedron, with the rows on which its corners lie.
pub(crate) struct Skeleton {
    pub(crate) generators: Generators,
    cone: Cone,
    pub(crate) row_count: usize,
    /// For each corner in lexicographic order: its ray of the cone, and its vertex. Corners that
    /// only exact arithmetic tells apart share a vertex.
    pub(crate) corners: Vec<(usize, usize)>,
}

impl Skeleton {
    pub(crate) fn of(polytope: &Polytope) -> Self {
        let (dimension, width) = (polytope.dimension(), polytope.dimension() + 1);
        if polytope.require_finite().is_err() {
            return Self::of(&Polytope::empty(dimension));
        }
        let mut scaled = polytope.as_flat().to_vec();
        let lengths = scale_columns(dimension, &mut scaled);
        let row = |index: usize| &scaled[index * width..][..width];
        let mut order: Vec<usize> = (0..polytope.rows().len()).collect();
        order.sort_by_key(|&i| row(i)[dimension].abs() > DISTANT * largest(&row(i)[..dimension]));
        // With y = (−u, 1), a row reads (a, b)·y ≥ 0. Row 0 keeps the last entry from turning negative.
        let mut rows = vec![0.0; width];
        rows[dimension] = 1.0;
        order.iter().for_each(|&index| rows.extend_from_slice(row(index)));
        if let Some(cone) = Cone::rounded(width, &rows) {
            return Self::from_cone(cone, polytope, &order, &lengths);
        }
        // Exact arithmetic would take the rounding in an equality's two rows for a wedge.
        if let Ok(Some(hull)) = polytope.affine_hull()
            && hull.dimension() < dimension
        {
            let mut inner = Self::of(hull.polytope());
            let direction = |u: &[f64]| normalised(hull.lift_direction(u));
            inner.generators = inner.generators.map(dimension, |u| hull.lift(u), direction);
            return inner;
        }
        let mut skeleton = Self::from_cone(Cone::exact(width, &rows), polytope, &order, &lengths);
        skeleton.merge_vertices(&lengths);
        skeleton
    }

    fn from_cone(cone: Cone, polytope: &Polytope, order: &[usize], lengths: &[f64]) -> Self {
        let (dimension, width) = (lengths.len(), lengths.len() + 1);
        let unscaled = |y: &[f64], weight: f64| -> Vec<f64> {
            y.iter().zip(lengths).map(|(y, length)| 0.0 - y / weight * length).collect()
        };
        let bounds: Vec<(usize, usize, f64)> = (order.iter().zip(1..))
            .filter_map(|(&index, position)| {
                let row = polytope.row(index);
                sole_axis(&row[..dimension])
                    .map(|axis| (position, axis, row[dimension] / row[axis]))
            })
            .collect();
        let (mut generators, mut points) = (Generators::none(dimension), Vec::new());
        for (ray, y) in cone.rays.chunks_exact(width).enumerate() {
            if cone.touches(ray, 0) {
                generators.rays.extend(normalised(unscaled(y, 1.0)));
                continue;
            }
            let mut point = unscaled(y, y[dimension]);
            // A vertex on a bound gets that bound to the last digit.
            for &(_, axis, bound) in bounds.iter().filter(|b| cone.touches(ray, b.0)) {
                point[axis] = bound + 0.0;
            }
            points.push((point, ray));
        }
        for line in cone.lines.chunks_exact(width) {
            generators.lines.extend(normalised(unscaled(line, 1.0)));
        }
        if points.is_empty() {
            generators = Generators::none(dimension);
        }
        points.sort_by(|(a, _), (b, _)| {
            let differences = a.iter().zip(b).map(|(a, b)| a.total_cmp(b));
            differences.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        });
        generators.vertex_count = points.len();
        generators.vertices = points.iter().flat_map(|(point, _)| point).copied().collect();
        let corners = points.iter().map(|&(_, ray)| ray).zip(0..).collect();
        Self { generators, cone, row_count: order.len(), corners }
    }

    fn merge_vertices(&mut self, lengths: &[f64]) {
        let all = &self.generators;
        let extent = |axis: usize| all.vertices().fold(0.0, |m: f64, v| m.max(v[axis].abs()));
        let sizes: Vec<f64> = (0..all.dimension).map(|k| extent(k).min(lengths[k])).collect();
        let mut distinct: Vec<&[f64]> = Vec::new();
        for (vertex, corner) in all.vertices().zip(&mut self.corners) {
            let same = |other: &&[f64]| {
                let mut axes = vertex.iter().zip(*other).zip(&sizes);
                axes.all(|((a, b), size)| (a - b).abs() <= SAME * size.max(a.abs()))
            };
            corner.1 = distinct.iter().rposition(same).unwrap_or_else(|| {
                distinct.push(vertex);
                distinct.len() - 1
            });
        }
        (self.generators.vertex_count, self.generators.vertices) =
            (distinct.len(), distinct.concat());
    }

    /// Whether a corner lies on a row. The rows are in an order of the skeleton's own.
    pub(crate) fn touches(&self, corner: usize, row: usize) -> bool {
        self.cone.touches(self.corners[corner].0, row + 1)
    }
}

fn normalised(mut direction: Vec<f64>) -> Vec<f64> {
    let size = largest(&direction);
    divide(&mut direction, size);
    direction
}

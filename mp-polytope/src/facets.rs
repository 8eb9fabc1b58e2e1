//! From generators to rows: the double description of the cone of the valid rows (a, b).
//!
//! Points that were computed lie on their common facets only up to rounding. Where that forces
//! exact arithmetic, which breaks each facet into splinters, the splinters are joined again.

use crate::cone::Cone;
use crate::scaling::scale_columns;
use crate::vector::{add_multiple, divide, dot, largest, norm};
use crate::{Generators, Polytope};

/// Coordinates that differ by less than this share are one number, rounded in two ways.
const SAME: f64 = 1e-13;
/// A scaled generator this close to a hyperplane lies on it.
const COPLANAR: f64 = 1e-11;

impl Generators {
    /// The same set as rows with unit normals: one for each facet, and two for each equality.
    pub fn to_polytope(&self) -> Polytope {
        let (dimension, width) = (self.dimension, self.dimension + 1);
        let Some(origin) = self.vertices().next() else {
            return Polytope::empty(dimension);
        };
        let mut rows = self.conditions(origin);
        let lengths = scale_columns(dimension, &mut rows);
        let (equalities, facets) = match Cone::rounded(width, &rows) {
            Some(cone) => {
                (normals(cone.lines.chunks_exact(width)), self.facet_normals(&cone, |_| true))
            }
            None => self.blurred_normals(&rows, &lengths),
        };
        let unit = |normal: &Vec<f64>| {
            let mut normal: Vec<f64> = normal.iter().zip(&lengths).map(|(a, l)| a * l).collect();
            let length = norm(&normal);
            divide(&mut normal, length);
            normal
        };
        let mut polytope = Polytope::whole(dimension);
        for normal in equalities.iter().map(unit) {
            let offset = dot(&normal, origin);
            polytope.push(&normal, offset);
            polytope.push_row(normal.iter().chain([&offset]).map(|entry| -entry));
        }
        for normal in facets.iter().map(unit) {
            let heights = self.vertices().map(|vertex| dot(&normal, vertex));
            polytope.push(&normal, heights.fold(f64::NEG_INFINITY, f64::max));
        }
        polytope
    }

    /// Each generator as a condition c·(a, b) ≥ 0 on a valid row a·(x − origin) ≤ b, vertices first.
    fn conditions(&self, origin: &[f64]) -> Vec<f64> {
        let mut rows = Vec::new();
        for vertex in self.vertices() {
            let offsets = origin.iter().zip(vertex).map(|(o, v)| (o - v, o.abs()));
            rows.extend(offsets.map(|(d, size)| if d.abs() <= SAME * size { 0.0 } else { d }));
            rows.push(1.0);
        }
        let halves = self.lines().flat_map(|line| [(line, 1.0), (line, -1.0)]);
        for (direction, sign) in halves.chain(self.rays().map(|ray| (ray, -1.0))) {
            rows.extend(direction.iter().map(|d| sign * d).chain([0.0]));
        }
        rows
    }

    /// The normals of the chosen rays, but for the one that touches no vertex and stands for 0 ≤ 1.
    fn facet_normals(&self, cone: &Cone, is_chosen: impl Fn(usize) -> bool) -> Normals {
        let touches_vertex = |ray| (0..self.vertex_count).any(|vertex| cone.touches(ray, vertex));
        let rays = cone.rays.chunks_exact(self.dimension + 1).enumerate();
        normals(rays.filter(|&(ray, _)| is_chosen(ray) && touches_vertex(ray)).map(|(_, ray)| ray))
    }

    /// The scaled normals of the equalities and the facets, where rounding has blurred them.
    fn blurred_normals(&self, rows: &[f64], lengths: &[f64]) -> (Normals, Normals) {
        let (dimension, width) = (self.dimension, self.dimension + 1);
        let mut unit_rows = rows.to_vec();
        unit_rows
            .chunks_exact_mut(width)
            .for_each(|row| divide(row, largest(row).max(f64::MIN_POSITIVE)));
        // Exact arithmetic would give a flat set a thickness, and rims that all but lie in its plane.
        let (axes, equalities) = null_space(dimension, unit_rows.clone());
        if !equalities.is_empty() {
            let embed = |row: &[f64]| {
                let mut normal = vec![0.0; dimension];
                axes.iter().zip(row).for_each(|(&axis, a)| normal[axis] = a / lengths[axis]);
                normal
            };
            return (equalities, self.project(&axes).to_polytope().rows().map(embed).collect());
        }
        let cone = Cone::exact(width, rows);
        let near = |ray: &[f64]| -> Vec<bool> {
            unit_rows.chunks_exact(width).map(|row| dot(row, ray) <= COPLANAR).collect()
        };
        let sets: Vec<Vec<bool>> = cone.rays.chunks_exact(width).map(near).collect();
        let mut order: Vec<usize> = (0..sets.len()).collect();
        order.sort_by_cached_key(|&ray| sets[ray].iter().filter(|&&is_near| !is_near).count());
        let mut whole: Vec<usize> = Vec::new();
        for ray in order {
            let covers = |&other: &usize| {
                let within = sets[ray].iter().zip(&sets[other]).all(|(own, its)| own <= its);
                within && sets[other].contains(&false)
            };
            if !whole.iter().any(covers) {
                whole.push(ray);
            }
        }
        (Vec::new(), self.facet_normals(&cone, |ray| whole.contains(&ray)))
    }
}

type Normals = Vec<Vec<f64>>;

fn normals<'a>(rows: impl Iterator<Item = &'a [f64]>) -> Normals {
    rows.map(|row| row[..row.len() - 1].to_vec()).collect()
}

/// Gauss-Jordan elimination with complete pivoting on all columns but the last. Returns the pivot
/// columns and a basis of the null space.
fn null_space(dimension: usize, mut rows: Vec<f64>) -> (Vec<usize>, Normals) {
    let width = dimension + 1;
    let mut pivots: Vec<(usize, Vec<f64>)> = Vec::new();
    loop {
        let entries = (0..rows.len()).filter(|at| at % width < dimension);
        let best = entries.max_by(|&i, &j| rows[i].abs().total_cmp(&rows[j].abs()));
        let Some(at) = best.filter(|&at| rows[at].abs() > COPLANAR) else {
            break;
        };
        let (axis, mut pivot) = (at % width, rows[at - at % width..][..width].to_vec());
        divide(&mut pivot, rows[at]);
        let earlier = pivots.iter_mut().map(|(_, row)| &mut row[..]);
        for row in rows.chunks_exact_mut(width).chain(earlier) {
            add_multiple(row, -row[axis], &pivot);
        }
        pivots.push((axis, pivot));
    }
    let axes: Vec<usize> = pivots.iter().map(|&(axis, _)| axis).collect();
    let null_vector = |free: usize| {
        let mut normal = vec![0.0; dimension];
        normal[free] = 1.0;
        pivots.iter().for_each(|(axis, row)| normal[*axis] = -row[free]);
        normal
    };
    let basis = (0..dimension).filter(|k| !axes.contains(k)).map(null_vector).collect();
    (axes, basis)
}

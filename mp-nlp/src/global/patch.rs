//! A cell that waits for its law, with what its ancestors have learnt.

use std::sync::Arc;

use mp_polytope::Polytope;

use super::anchor::Anchor;
use super::frame::dot;

/// A plane divides a cell only if both sides reach this share of the cell's extent along it.
const SLIVER: f64 = 1e-9;
/// A vertex this close to a row, against the row's terms, lies on it.
const INCIDENT: f64 = 1e-9;

/// The hyperplane normal·θ = offset.
#[derive(Clone, Debug)]
pub(super) struct Plane {
    pub(super) normal: Vec<f64>,
    pub(super) offset: f64,
}

impl Plane {
    pub(super) fn through(point: &[f64], normal: Vec<f64>) -> Self {
        Self { offset: dot(&normal, point), normal }
    }

    pub(super) fn excess(&self, point: &[f64]) -> f64 {
        dot(&self.normal, point) - self.offset
    }
}

/// A vertex, a local optimum there, and its cost.
type Sample = (Vec<f64>, Vec<f64>, f64);

#[derive(Clone)]
pub(super) struct Patch {
    pub(super) polytope: Polytope,
    pub(super) vertices: Vec<Vec<f64>>,
    /// A point well inside, off every symmetry, so that it seldom lies on a border between laws.
    pub(super) centre: Vec<f64>,
    pub(super) widths: Vec<f64>,
    pub(super) depth: usize,
    /// How many certificates in its ancestry ran out of boxes.
    pub(super) setbacks: u32,
    /// How many times in a row it is what a critical region left over.
    pub(super) leftovers: usize,
    /// An optimum whose critical region was cut out to make this cell.
    pub(super) owner: Option<Arc<Anchor>>,
    /// Points from which local solves start.
    pub(super) seeds: Vec<Vec<f64>>,
    /// The best local optima known at vertices.
    pub(super) samples: Vec<Arc<Sample>>,
}

pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

impl Patch {
    /// A bounded polytope with an interior, without the rows that touch no side of it.
    pub(super) fn whole(polytope: &Polytope) -> Option<Self> {
        let p = polytope.dimension();
        let generators = (p > 0).then(|| polytope.generators())?;
        let vertices: Vec<Vec<f64>> = generators.vertices().map(<[f64]>::to_vec).collect();
        if vertices.is_empty() || !generators.is_bounded() {
            return None;
        }
        let weights: Vec<f64> =
            (0..vertices.len()).map(|i| 1.0 + 0.02 * ((i * i + 2) as f64).sqrt().fract()).collect();
        let along = |k: usize| vertices.iter().map(move |vertex| vertex[k]);
        let mean = |k| {
            along(k).zip(&weights).map(|(t, w)| t * w).sum::<f64>() / weights.iter().sum::<f64>()
        };
        let width = |k| along(k).fold(f64::MIN, f64::max) - along(k).fold(f64::MAX, f64::min);
        let (centre, widths): (Vec<f64>, Vec<f64>) = (0..p).map(|k| (mean(k), width(k))).unzip();
        let mut sides = Polytope::whole(p);
        for row in polytope.rows() {
            let size: f64 = (0..p).map(|k| row[k].abs() * (widths[k] + centre[k].abs())).sum();
            if vertices.iter().any(|vertex| dot(vertex, row) - row[p] >= -INCIDENT * size) {
                sides.push(&row[..p], row[p]);
            }
        }
        Some(Self {
            polytope: sides,
            vertices,
            centre,
            widths,
            depth: 0,
            setbacks: 0,
            leftovers: 0,
            owner: None,
            seeds: Vec::new(),
            samples: Vec::new(),
        })
    }

    /// The share of the cell's extent along the normal that lies beyond `plane`.
    pub(super) fn share_beyond(&self, plane: &Plane) -> f64 {
        let excesses = || self.vertices.iter().map(|vertex| plane.excess(vertex));
        let (least, most) =
            (excesses().fold(f64::MAX, f64::min), excesses().fold(f64::MIN, f64::max));
        most / (most - least)
    }

    /// The plane through the centre across one axis.
    pub(super) fn halving(&self, axis: usize) -> Plane {
        Plane::through(&self.centre, (0..self.centre.len()).map(|k| f64::from(k == axis)).collect())
    }

    pub(super) fn is_divided_by(&self, plane: &Plane) -> bool {
        (SLIVER..1.0 - SLIVER).contains(&self.share_beyond(plane))
    }

    /// The parts below and beyond `plane`, which start from `seeds`.
    pub(super) fn split(&self, plane: &Plane, seeds: &[Vec<f64>]) -> Option<[Self; 2]> {
        let part = |sign: f64| {
            let mut polytope = self.polytope.clone();
            let normal: Vec<f64> = plane.normal.iter().map(|entry| sign * entry + 0.0).collect();
            polytope.push(&normal, sign * plane.offset);
            let mut samples = self.samples.clone();
            samples.retain(|sample| sign * plane.excess(&sample.0) <= 0.0);
            let (depth, setbacks, seeds) = (self.depth + 1, self.setbacks, seeds.to_vec());
            Some(Self { depth, setbacks, seeds, samples, ..Self::whole(&polytope)? })
        };
        self.is_divided_by(plane).then_some(())?;
        Some([part(1.0)?, part(-1.0)?])
    }

    pub(super) fn is_same_point(&self, a: &[f64], b: &[f64]) -> bool {
        (0..a.len()).all(|k| (a[k] - b[k]).abs() <= 1e-12 * self.widths[k])
    }
}

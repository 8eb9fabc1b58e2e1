//! The affine hull of a polyhedron, and the polyhedron within it.
//!
//! If no ball fits inside, every row with a positive multiplier in the program for the largest
//! ball is an equality. One coordinate after another is eliminated by such a row, until a ball fits.

use mp_core::Result;

use crate::Polytope;
use crate::frame::Frame;
use crate::vector::{add_multiple, divide, norm, split};

/// A unit normal of which elimination leaves less than this is orthogonal to the hull.
const ORTHOGONAL: f64 = 1e-10;
/// What elimination leaves of a term, relative to it, where the exact result is zero.
const CANCELLED: f64 = 1e-13;

/// The smallest affine space that holds a polyhedron, as the points origin + Σ uₖ basisₖ.
///
/// The coordinates u are some of the original ones, measured from the origin, and so keep their
/// units. The basis is therefore not orthonormal, unless it spans the whole space.
#[derive(Clone, Debug)]
pub struct AffineHull {
    origin: Vec<f64>,
    basis: Vec<f64>,
    axes: Vec<usize>,
    polytope: Polytope,
}

impl AffineHull {
    /// The dimension of the polyhedron itself: 0 for a point, 1 for a segment.
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// A point in the relative interior of the polyhedron.
    pub fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// The directions that span the hull. Each is 1 on its own entry of [`axes`](Self::axes), and 0
    /// on the others.
    pub fn basis(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        split(&self.basis, self.origin.len(), self.axes.len())
    }

    /// The original coordinates that stay free, ascending. They determine the others.
    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    /// The polyhedron in the coordinates u. It has an interior, which holds u = 0.
    pub fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    /// The point with the coordinates `u`.
    pub fn lift(&self, u: &[f64]) -> Vec<f64> {
        let mut point = self.lift_direction(u);
        add_multiple(&mut point, 1.0, &self.origin);
        point
    }

    /// The coordinates u of a point of the hull.
    pub fn coordinates(&self, point: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|&axis| point[axis] - self.origin[axis]).collect()
    }

    pub(crate) fn lift_direction(&self, u: &[f64]) -> Vec<f64> {
        assert_eq!(u.len(), self.dimension(), "the number of coordinates");
        let mut direction = vec![0.0; self.origin.len()];
        for (&amount, vector) in u.iter().zip(self.basis()) {
            add_multiple(&mut direction, amount, vector);
        }
        direction
    }

    /// Solves the frame's tightest row for its largest term, and substitutes that everywhere.
    fn eliminate(&mut self, frame: &mut Frame) {
        let mut equality = frame.normal(frame.tightest).to_vec();
        let (free, space) = (equality.len(), self.origin.len());
        let size = |k: &usize| equality[*k].abs();
        let pivot = (0..free).max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(0);
        let leading = equality[pivot];
        divide(&mut equality, leading);

        let mut normals = Vec::with_capacity(frame.normals.len());
        for (old, offset) in frame.normals.chunks_exact(free).zip(&mut frame.offsets) {
            let start = normals.len();
            normals.extend((0..free).filter(|&k| k != pivot).map(|k| {
                let entry = old[k] - old[pivot] * equality[k];
                if entry.abs() <= CANCELLED * old[k].abs() { 0.0 } else { entry }
            }));
            let length = norm(&normals[start..]);
            let length = if length < ORTHOGONAL { f64::INFINITY } else { length };
            divide(&mut normals[start..], length);
            *offset = if length.is_finite() { *offset / length } else { length };
        }
        frame.normals = normals;

        let lost: Vec<f64> = self.basis.drain(pivot * space..(pivot + 1) * space).collect();
        let lost_length = frame.lengths.remove(pivot);
        equality.remove(pivot);
        for (k, vector) in self.basis.chunks_exact_mut(space).enumerate() {
            add_multiple(vector, -equality[k] * lost_length / frame.lengths[k], &lost);
        }
        self.axes.remove(pivot);
        frame.origin = vec![0.0; free - 1];
    }
}

impl Polytope {
    /// The affine hull, with a point of the relative interior, or `None` if the set is empty.
    pub fn affine_hull(&self) -> Result<Option<AffineHull>> {
        let Some(mut frame) = Frame::of(self)? else {
            return Ok(None);
        };
        let space = self.dimension();
        let mut hull = AffineHull {
            origin: frame.origin.clone(),
            basis: (0..space * space).map(|k| f64::from(k % (space + 1) == 0)).collect(),
            axes: (0..space).collect(),
            polytope: Polytope::whole(0),
        };
        while frame.is_flat() && !hull.axes.is_empty() {
            // So far out that rounding exceeds any ball, a set seems flat with no row to show for it.
            if norm(frame.normal(frame.tightest)) == 0.0 {
                break;
            }
            hull.eliminate(&mut frame);
            frame.centre()?;
            frame.admit_origin();
            hull.origin = hull.lift(&frame.origin);
        }
        hull.polytope = Polytope::whole(hull.dimension());
        for (row, &offset) in frame.offsets.iter().enumerate() {
            let terms = frame.normal(row).iter().zip(&frame.lengths);
            let mut normal: Vec<f64> = terms.map(|(n, length)| n / length).collect();
            let length = norm(&normal);
            divide(&mut normal, length);
            hull.polytope.push(&normal, offset / length);
        }
        Ok(Some(hull))
    }
}

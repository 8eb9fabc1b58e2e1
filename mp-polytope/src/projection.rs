//! The shadow of a polyhedron on some of its coordinates.
//!
//! A bounded shadow is grown from inside (Lassez and Lassez, 1992): each facet of the hull of the
//! points found so far is confirmed by a linear program, or yields a point beyond it. The work
//! follows the size of the shadow, however many vertices the polyhedron has. An unbounded shadow
//! comes from the generators.

use mp_core::Result;

use crate::frame::{Explorer, Frame};
use crate::vector::{dot, largest};
use crate::{Generators, Polytope, invalid};

impl Polytope {
    /// The set of the values that the coordinates `axes` take together, in that order, without
    /// redundant rows.
    pub fn project(&self, axes: &[usize]) -> Result<Self> {
        if let Some(axis) = axes.iter().find(|&&axis| axis >= self.dimension()) {
            let dimension = self.dimension();
            return Err(invalid(format!("there is no axis {axis} in {dimension} dimensions")));
        }
        let Some(frame) = Frame::of(self)? else {
            return Ok(Self::empty(axes.len()));
        };
        let Some(shadow) = frame.explore(|set| bounded_shadow(&frame, set, axes))? else {
            return self.generators().project(axes).to_polytope().reduced();
        };
        let origin: Vec<f64> = axes.iter().map(|&axis| frame.origin[axis]).collect();
        let mut projection = Self::whole(axes.len());
        for row in shadow.reduced()?.rows() {
            let terms = row.iter().zip(axes);
            let normal: Vec<f64> = terms.map(|(n, &axis)| n / frame.lengths[axis]).collect();
            projection.push(&normal, row[axes.len()] + dot(&normal, &origin));
        }
        Ok(projection)
    }
}

/// The shadow in the frame's coordinates, or `None` if it is unbounded.
fn bounded_shadow(frame: &Frame, set: &mut Explorer, axes: &[usize]) -> Result<Option<Polytope>> {
    let dimension = axes.len();
    let mut points = vec![0.0; dimension];
    let mut direction = vec![0.0; frame.origin.len()];
    loop {
        let hull = match dimension {
            0 => Polytope::whole(0),
            _ => Generators::from_vertices(dimension, points.clone())?.to_polytope(),
        };
        let known = points.len();
        for row in hull.rows() {
            direction.fill(0.0);
            axes.iter().zip(row).for_each(|(&axis, n)| direction[axis] += n);
            let reach = set.maximise(&direction)?;
            if reach == f64::INFINITY {
                return Ok(None);
            }
            let mut point: Vec<f64> = axes.iter().map(|&axis| set.maximiser()[axis]).collect();
            // The point's size bounds its error, whatever the offset of the row.
            let margin = frame.threshold(largest(&point)) - largest(&point);
            // Noise along an axis on which the shadow is flat would pass for a very small unit.
            point.iter_mut().filter(|u| u.abs() < margin / 16.0).for_each(|u| *u = 0.0);
            let is_new =
                |old: &[f64]| old.iter().zip(&point).any(|(a, b)| (a - b).abs() > margin / 16.0);
            if reach > row[dimension] + margin && points.chunks_exact(dimension).all(is_new) {
                points.extend(point);
            }
        }
        if points.len() == known {
            return Ok(Some(hull));
        }
    }
}

//! How large a polyhedron is: emptiness, the largest ball, supports and the bounding box.

use mp_core::Result;

use crate::Polytope;
use crate::frame::{DEEP, Frame};
use crate::vector::{dot, sole_axis};

/// The share by which a centre that seems to lie on the border is drawn inwards.
const INSET: f64 = 1e-9;

/// A largest ball inside a polyhedron.
#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    centre: Vec<f64>,
    radius: f64,
}

impl Ball {
    /// The Chebyshev centre, or some interior point if the radius is infinite.
    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// Zero for a flat polyhedron, and infinite for one that holds balls of every size.
    pub fn radius(&self) -> f64 {
        self.radius
    }
}

impl Polytope {
    /// Whether no point satisfies the rows, not even up to rounding.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(Frame::of(self)?.is_none())
    }

    /// Whether the set is neither empty nor flat. It is flat if thinner than about 10⁻¹¹ of the
    /// distances at which its rows cross the axes.
    pub fn has_interior(&self) -> Result<bool> {
        Ok(Frame::of(self)?.is_some_and(|frame| !frame.is_flat()))
    }

    /// A largest Euclidean ball inside, or `None` if the set is empty. For a flat set the centre
    /// is any of its points; [`affine_hull`](Self::affine_hull) has one in the relative interior.
    pub fn chebyshev_ball(&self) -> Result<Option<Ball>> {
        let Some(frame) = Frame::of(self)? else {
            return Ok(None);
        };
        let unit = frame.lengths.iter().copied().fold(f64::INFINITY, f64::min);
        let is_uniform = frame.lengths.iter().all(|&length| length == unit);
        let (centre, radius) = if frame.is_flat() {
            (frame.origin, 0.0)
        } else if is_uniform && frame.depth < 0.5 * DEEP {
            (frame.origin, unit * frame.depth)
        } else {
            // A ball of radius r·unit reaches this far, times r, along a normal of the frame.
            let reach = |normal: &[f64]| {
                let terms = normal.iter().zip(&frame.lengths);
                terms.fold(0.0, |sum, (n, length)| (n * unit / length).hypot(sum))
            };
            match frame.largest_ball(reach, f64::INFINITY)? {
                Some((mut centre, mut radius, _)) => {
                    // Along a far longer axis the radius is below rounding, and keeps nothing inside.
                    let slack = |row: usize| frame.offsets[row] - dot(frame.normal(row), &centre);
                    if (0..frame.offsets.len()).any(|row| slack(row) < INSET) {
                        centre
                            .iter_mut()
                            .chain([&mut radius])
                            .for_each(|entry| *entry *= 1.0 - INSET);
                    }
                    (frame.point(&centre), unit * radius)
                }
                None => (frame.origin, f64::INFINITY),
            }
        };
        Ok(Some(Ball { centre, radius }))
    }

    /// The largest value of direction·x: +∞ if it has no bound, and −∞ on the empty set.
    pub fn support(&self, direction: &[f64]) -> Result<f64> {
        assert_eq!(direction.len(), self.dimension(), "the direction's dimension");
        let Some(frame) = Frame::of(self)? else {
            return Ok(f64::NEG_INFINITY);
        };
        let scaled: Vec<f64> = direction.iter().zip(&frame.lengths).map(|(d, l)| d * l).collect();
        Ok(dot(direction, &frame.origin) + frame.explore(|set| set.maximise(&scaled))?)
    }

    /// The least and the largest value of each coordinate, which may be infinite, or `None` if the
    /// set is empty.
    pub fn bounding_box(&self) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        let Some(frame) = Frame::of(self)? else {
            return Ok(None);
        };
        let (mut lower, mut upper) = (frame.origin.clone(), frame.origin.clone());
        let mut direction = vec![0.0; self.dimension()];
        frame.explore(|set| {
            for (sign, bounds) in [(-1.0, &mut lower), (1.0, &mut upper)] {
                for (axis, bound) in bounds.iter_mut().enumerate() {
                    direction[axis] = sign;
                    let (reach, length) = (set.maximise(&direction)?, frame.lengths[axis]);
                    direction[axis] = 0.0;
                    // A bound that a row states is returned as stated, without the frame's rounding.
                    let stated = self.stated_bound(axis, sign);
                    let attained = (stated - sign * *bound) / length <= frame.threshold(reach);
                    *bound = if attained { sign * stated } else { *bound + sign * length * reach };
                }
            }
            Ok(())
        })?;
        Ok(Some((lower, upper)))
    }

    /// The least bound on `sign * x[axis]` among the rows that involve no other coordinate.
    fn stated_bound(&self, axis: usize, sign: f64) -> f64 {
        let dimension = self.dimension();
        self.rows()
            .filter(|row| sign * row[axis] > 0.0 && sole_axis(&row[..dimension]) == Some(axis))
            .fold(f64::INFINITY, |least, row| least.min(row[dimension] / row[axis].abs()))
    }
}

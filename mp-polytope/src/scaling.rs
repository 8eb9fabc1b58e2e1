//! A length for each axis, read off the rows, in which a polyhedron has about unit size.
//!
//! Row i crosses axis j at the distance |bᵢ / aᵢⱼ|. Rounding noise in place of a zero, and huge
//! bounds in place of none, give crossings that are many decades off. So the length is the
//! geometric mean of the crossings that lie near the one closest to 1.

use crate::Polytope;

/// Crossings count as near each other within this many binary digits.
const WINDOW: i32 = 16;
/// A crossing below this power of two, about 10⁻¹⁴, is the rounding of a zero and no length.
const NOISE: i32 = -47;
/// Lengths within this factor of each other are replaced by one, so that balls stay balls.
const UNIFORM_RATIO: f64 = 256.0;

impl Polytope {
    /// A unit for each axis in which the rows cross it at about distance 1. Each is a power of two.
    /// This solves nothing, and says nothing sure about the size of the set.
    #[doc(hidden)]
    pub fn natural_units(&self) -> Vec<f64> {
        axis_lengths(self.dimension(), self.as_flat())
    }
}

/// A power of two for each axis, so that scaling rounds nothing.
pub(crate) fn axis_lengths(dimension: usize, rows: &[f64]) -> Vec<f64> {
    let length = |axis: usize, size: &dyn Fn(&[f64]) -> f64| {
        let crossings = rows
            .chunks_exact(dimension + 1)
            .filter(|row| row[axis] != 0.0)
            .map(|row| (size(row), row[axis]))
            .filter(|&(size, _)| size != 0.0)
            .map(|(size, slope)| exponent(size) - exponent(slope))
            .filter(|&crossing| crossing > NOISE);
        typical(crossings).map_or(0.0, |e| 2f64.powi(e.clamp(-500, 500)))
    };
    let mut lengths: Vec<f64> =
        (0..dimension).map(|axis| length(axis, &|row| row[dimension])).collect();
    while !make_uniform(&mut lengths) {
        // A row through the origin, or nearly so, measures an axis against its other terms.
        let unknown = |lengths: &[f64]| lengths.iter().filter(|&&l| l == 0.0).count();
        let before = unknown(&lengths);
        let mut order: Vec<usize> = (0..dimension).collect();
        order.sort_by(|&i, &j| lengths[i].total_cmp(&lengths[j]));
        for axis in order {
            let measured = length(axis, &|row| {
                let others = (0..dimension).filter(|&k| k != axis);
                others.fold(row[dimension].abs(), |m, k| m.max(row[k].abs() * lengths[k]))
            });
            if measured != 0.0 {
                lengths[axis] = measured;
            }
        }
        match lengths.iter().position(|&length| length == 0.0) {
            Some(axis) if unknown(&lengths) == before => lengths[axis] = 1.0,
            Some(_) => {}
            None => break,
        }
    }
    make_uniform(&mut lengths);
    lengths
}

fn make_uniform(lengths: &mut [f64]) -> bool {
    let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
    let are_close = shortest > 0.0 && lengths.iter().all(|&l| l <= UNIFORM_RATIO * shortest);
    if are_close {
        lengths.fill(shortest);
    }
    are_close
}

fn exponent(value: f64) -> i32 {
    ((value.to_bits() >> 52) & 0x7ff) as i32
}

fn typical(exponents: impl Iterator<Item = i32> + Clone) -> Option<i32> {
    let anchor = exponents.clone().min_by_key(|e| e.abs())?;
    let (sum, count) = exponents
        .filter(|e| (e - anchor).abs() <= WINDOW)
        .fold((0i64, 0), |(sum, count), e| (sum + i64::from(e), count + 1));
    Some((sum / count) as i32)
}

/// Multiplies each column but the last by the length of its axis, and returns those lengths.
pub(crate) fn scale_columns(dimension: usize, rows: &mut [f64]) -> Vec<f64> {
    let lengths = axis_lengths(dimension, rows);
    for row in rows.chunks_exact_mut(dimension + 1) {
        row.iter_mut().zip(&lengths).for_each(|(a, length)| *a *= length);
    }
    lengths
}

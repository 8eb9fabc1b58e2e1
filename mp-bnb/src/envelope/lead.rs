//! The difference of two values, without the terms that are rounding error.
//!
//! Rounding is relative to the largest values in a cell. But t⁴ − 5 on a range of thousands has its
//! root where the values are a million million times smaller, so the near end of a cell counts too.

use mp_core::{Polynomial, Tolerances};

use super::site::Site;
use crate::geometry::{Space, size, term_size};

/// Coefficients of two values that differ by less than this share of the values' size are equal.
pub(super) const TIE: f64 = 1e-12;
/// A term that is rounding error at the far end, and never exceeds this, is not looked at further.
const UNNOTICED: f64 = 1e-9;

/// How far the box that two pieces share is from the origin of the space, along each axis.
pub(super) struct Reach {
    /// Its near end, but no nearer than the border band.
    near: Vec<f64>,
    /// Its far end, with a scale standing in for an infinite one.
    far: Vec<f64>,
    /// Its far end.
    end: Vec<f64>,
}

impl Reach {
    pub(super) fn new(site: &Site, rival: &Site, space: &Space) -> Self {
        let shared = site.bounds.intersection(&rival.bounds);
        let ends = |axis: usize| {
            let [low, high] = shared.0[axis].map(|end| end - space.origin[axis]);
            let band = Tolerances::DEFAULT.border * space.scales[axis];
            (low.max(-high).max(band), low.abs().max(high.abs()))
        };
        let (near, end) = (0..space.count()).map(ends).unzip();
        Self { near, far: site.reach(rival, space), end }
    }

    /// Whether `term` is rounding error beside `other` in all of the box.
    fn hides(&self, term: (f64, &[u32]), other: (f64, &[u32])) -> bool {
        let least_ratio = |(axis, (near, end)): (u32, (&f64, &f64))| {
            let power = |factors: &[u32]| factors.iter().filter(|&&j| j == axis).count() as i32;
            let excess = power(other.1) - power(term.1);
            near.powi(excess).min(end.powi(excess))
        };
        let ratio: f64 = (0..).zip(self.near.iter().zip(&self.end)).map(least_ratio).product();
        term.0.abs() <= TIE * other.0.abs() * ratio
    }
}

/// `rival` − `own` without the terms that are rounding error within `reach`, and the size of such
/// terms. Swapping the two only changes the sign, so both pieces see the same border.
pub(super) fn difference(own: &Polynomial, rival: &Polynomial, reach: &Reach) -> (Polynomial, f64) {
    let noise_at = |reach: &[f64]| TIE * (size(own, reach) + size(rival, reach));
    let noise = noise_at(&reach.far);
    let is_noise = |term| {
        term_size(term, &reach.far) <= noise
            && (term_size(term, &reach.end) <= UNNOTICED
                || own.terms().chain(rival.terms()).any(|other| reach.hides(term, other)))
    };
    let difference = rival - own;
    let terms = difference.terms().filter(|&term| !is_noise(term));
    (Polynomial::from_terms(terms), noise.min(noise_at(&reach.near).max(UNNOTICED)))
}

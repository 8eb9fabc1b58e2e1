//! A second look at a curved set that seems empty, at the scales that the first could not see.
//!
//! A search measures a curve against its size on the whole piece. That hides a dip near the origin of
//! a wide range, where the terms are far smaller, and a faint term that wins far out on an endless one.

use mp_core::{Polynomial, Tolerances};

use super::site::Site;
use crate::geometry::chart::Chart;
use crate::geometry::curves::{Curve, Curved, MARGIN};
use crate::geometry::{Bounds, Space, linear, size, term_size};

/// A dip that is no deeper than this needs no second look.
const SHALLOW: f64 = 1e-6;
/// Each step inwards shrinks the terms by this, so that no dip beyond the border band is missed.
const STEP: f64 = MARGIN / Tolerances::DEFAULT.border;
/// A term below this share of its curve is faint, and one gets so many steps outwards.
const FAINT: f64 = 1e-9;
const MOST_STEPS_OUTWARDS: usize = 3;

/// Whether a search could miss a dip that matters in a curve of this size.
pub(super) fn is_wide(size: f64) -> bool {
    MARGIN * size > SHALLOW
}

/// The part of a piece within further `rows`, and where `curves` in θ − origin are negative.
pub(super) struct Set<'a> {
    pub(super) site: &'a Site,
    pub(super) space: &'a Space,
    pub(super) rows: Vec<f64>,
    pub(super) curves: Vec<&'a Polynomial>,
}

impl Set<'_> {
    /// Whether it may have a point at another scale.
    pub(super) fn has_hidden_point(&self) -> bool {
        self.has_near_point() || self.has_far_point()
    }

    fn has_near_point(&self) -> bool {
        let (space, far) = (self.space, self.site.reach(self.site, self.space));
        let mut level = self.curves.iter().map(|curve| size(curve, &far)).fold(0.0, f64::max);
        let mut radii = far.clone();
        while is_wide(level) && level.is_finite() {
            level *= STEP;
            for term in self.curves.iter().flat_map(|curve| curve.terms()) {
                let share = (level / term_size(term, &far)).powf(1.0 / term.1.len() as f64);
                for j in term.1.iter().map(|&j| j as usize) {
                    let band = Tolerances::DEFAULT.border * space.scales[j];
                    radii[j] = radii[j].min(share * far[j]).max(band);
                }
            }
            let around = |(origin, radius): (&f64, &f64)| [origin - radius, origin + radius];
            let near = Bounds(space.origin.iter().zip(&radii).map(around).collect());
            if !near.meets(&self.site.bounds) {
                return false;
            }
            let rows = [&space.rows[..], &near.rows()].concat();
            let (bounds, scales) = (near.intersection(&space.bounds), radii.clone());
            if self.has_point_in(&Space { rows, bounds, scales, ..space.clone() }) {
                return true;
            }
        }
        false
    }

    fn has_far_point(&self) -> bool {
        let is_endless =
            |j: &&u32| self.site.bounds.0[**j as usize].iter().any(|e| e.is_infinite());
        let mut scales = self.site.reach(self.site, self.space);
        for _ in 0..MOST_STEPS_OUTWARDS {
            let before = scales.clone();
            for curve in &self.curves {
                let whole = size(curve, &before);
                for term in curve.terms().filter(|&term| term_size(term, &before) < FAINT * whole) {
                    let endless = term.1.iter().filter(is_endless);
                    let count = endless.clone().count() as f64;
                    let growth = (whole / term_size(term, &before)).powf(1.0 / count);
                    endless
                        .map(|&j| j as usize)
                        .for_each(|j| scales[j] = scales[j].max(growth * before[j]));
                }
            }
            if scales == before || !scales.iter().all(|scale| scale.is_normal()) {
                return false;
            }
            if self.has_point_in(&Space { scales: scales.clone(), ..self.space.clone() }) {
                return true;
            }
        }
        false
    }

    /// The search within `space`, with the curves measured at its scales.
    fn has_point_in(&self, space: &Space) -> bool {
        let cell = &self.site.cell;
        let rows = [&space.rows[..], cell.rows(), cell.strict_rows(), &self.rows].concat();
        let search = || {
            let chart = Chart::of(&rows, space)?;
            let dimension =
                Some(chart.dimension()).filter(|&d| d == self.site.chart.dimension())?;
            let rows = chart.rows(&rows, space)?;
            let outer = linear::bounds_within(&rows, &chart.outer(space)).opened();
            let measured = |stated: &&Polynomial| {
                let unit = size(stated, &space.scales).max(f64::MIN_POSITIVE);
                Curve { polynomial: &chart.polynomial(stated, space) * (1.0 / unit), unit }
            };
            let curves: Vec<_> = self.curves.iter().map(measured).collect();
            Curved { rows: &rows, curves: &Vec::from_iter(&curves), dimension, outer: &outer }
                .point()
        };
        search().is_some()
    }
}

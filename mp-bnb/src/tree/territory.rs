//! The part of the parameter set on which a node is solved.

use mp_core::{Problem, Result};

use crate::geometry::{Bounds, Space};

/// A box grows by about this share of its width, and by at least the next one of the scale.
const PADDING: f64 = 0.01;
const LEAST_PADDING: f64 = 1e-5;

/// Boxes that do not meet, around all values at which a node may still win.
///
/// Boxes suit every method: they triangulate well, and their ends are short decimals.
#[derive(Clone, Debug, Default)]
pub(crate) struct Territory(Vec<Bounds>);

impl Territory {
    /// The whole parameter set of `problem`.
    pub(crate) fn whole(problem: &Problem) -> Self {
        Self(vec![declared(problem)])
    }

    pub(crate) fn boxes(&self) -> &[Bounds] {
        &self.0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn holds(&self, point: &[f64]) -> bool {
        self.0.iter().any(|bounds| bounds.holds(point))
    }

    pub(crate) fn covers(&self, other: &Bounds) -> bool {
        self.0.iter().any(|bounds| bounds.covers(other))
    }

    /// Adds a box. Boxes that meet become their hull.
    pub(crate) fn add(&mut self, mut bounds: Bounds) {
        while let Some(place) = self.0.iter().position(|other| other.meets(&bounds)) {
            bounds = bounds.hull(&self.0.swap_remove(place));
        }
        self.0.push(bounds);
    }

    /// This territory with some room around it, as far as that lies in `parent`. A thin set thus
    /// gets a box with an interior, and nothing is decided on a box's own border.
    pub(crate) fn padded_within(&self, parent: &Self, space: &Space) -> Self {
        let pad = |(&[low, high], scale): (&[f64; 2], &f64)| {
            let width = if (high - low).is_finite() { high - low } else { *scale };
            let digit = (PADDING * width).max(LEAST_PADDING * scale).log10().floor();
            let round = |steps: f64| format!("{steps}e{digit}").parse().ok();
            let step = 10f64.powf(digit);
            let below = round((low / step).floor() - 1.0).map_or(low, |end: f64| end.min(low));
            [below, round((high / step).ceil() + 1.0).map_or(high, |end| end.max(high))]
        };
        let mut padded = Self::default();
        for bounds in &self.0 {
            let wide = Bounds(bounds.0.iter().zip(&space.scales).map(pad).collect());
            for outer in parent.0.iter().filter(|outer| outer.meets(bounds)) {
                padded.add(wide.intersection(outer));
            }
        }
        padded
    }

    /// `problem` on each of the boxes.
    pub(crate) fn problems(&self, problem: &Problem) -> impl Iterator<Item = Result<Problem>> {
        self.0.iter().map(move |bounds| {
            if *bounds == declared(problem) {
                return Ok(problem.clone());
            }
            let mut builder = problem.to_builder();
            for (axis, &[low, high]) in bounds.0.iter().enumerate() {
                builder.set_parameter_range(axis, low..=high);
            }
            builder.build()
        })
    }
}

/// The box of the parameters' own ranges.
pub(super) fn declared(problem: &Problem) -> Bounds {
    Bounds(problem.parameters().iter().map(|t| [t.min(), t.max()]).collect())
}

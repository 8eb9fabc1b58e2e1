//! Which edge of a cell to split.
//!
//! The gap is mostly a convex bump. Splitting the edge where it is largest stretches the cells along
//! the directions without error. A violation is often a saddle, along whose asymptotes that rule
//! flattens the cells to no gain, so there the longest edge that fails goes first.

use mp_convexify::{Interval, Model, SimplexModels};

use super::Inputs;
use super::program::{Goal, Program};

/// Where an edge is sampled.
const SHARES: [f64; 3] = [0.25, 0.5, 0.75];
/// If no edge shows this share of the allowed error, the bound failed for its remainders, which only
/// a smaller diameter cures.
const TELLING: f64 = 0.5;
/// The powers of its squared length that weigh an edge's gap, and its violation.
const GAP_POWER: f64 = 0.1;
const SADDLE_POWER: f64 = 0.25;

/// A corner is almost on an edge if the way through it is at most this much longer.
const FLAT: f64 = 1.0005;

/// The errors on each edge, as multiples of what is allowed.
pub(super) struct Edges<'a> {
    program: &'a Program,
    cell: &'a Inputs,
    violations: Vec<f64>,
    gaps: Vec<f64>,
}

fn pairs(corners: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..corners).flat_map(|b| (0..b).map(move |a| [a, b]))
}

/// How far a model is above its chord, and the chord's value.
fn rise(model: Model<'_>, [a, b]: [usize; 2], share: f64) -> (f64, f64) {
    let chord = (1.0 - share) * model.at_vertex(a) + share * model.at_vertex(b);
    (model.on_edge(a, b, share) - chord, chord)
}

/// How much of the way from its chord to `limit` a model goes on an edge.
fn excess(model: Model<'_>, edge: [usize; 2], limit: f64, is_equality: bool) -> f64 {
    let at = |share| match rise(model, edge, share) {
        (rise, chord) if is_equality => rise.abs() / (limit - rise.signum() * chord),
        (rise, chord) => rise / (limit - chord),
    };
    SHARES.into_iter().map(at).filter(|excess| excess.is_finite()).fold(0.0, f64::max)
}

impl<'a> Edges<'a> {
    pub(super) fn new(program: &'a Program, cell: &'a Inputs) -> Self {
        Self { program, cell, violations: Vec::new(), gaps: Vec::new() }
    }

    /// Counts a violated constraint.
    pub(super) fn blame(&mut self, model: Model<'_>, limit: f64, is_equality: bool) {
        self.violations.resize(pairs(self.cell.corners).count(), 0.0);
        for (worst, edge) in self.violations.iter_mut().zip(pairs(self.cell.corners)) {
            *worst = worst.max(excess(model, edge, limit, is_equality));
        }
    }

    /// Adds the slackness to the gap.
    pub(super) fn add(&mut self, slackness: Model<'_>, limit: f64) {
        self.gaps.resize(pairs(self.cell.corners).count(), 0.0);
        for (gap, edge) in self.gaps.iter_mut().zip(pairs(self.cell.corners)) {
            *gap += excess(slackness, edge, limit, false);
        }
    }

    /// Shares out a shortfall among the edges, by the size of the Lagrangian's gradient on each.
    pub(super) fn blame_slopes(&mut self, slopes: &SimplexModels, weights: &[f64], shortfall: f64) {
        let norm = |size: &dyn Fn(Model<'_>) -> f64| -> f64 {
            let weighted = weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
            weighted.map(|(j, weight)| weight * size(slopes.output(j))).sum()
        };
        let whole = norm(&|slope| slope.range().magnitude());
        let on = |edge| shortfall.min(2.0) * norm(&|slope| rise(slope, edge, 0.5).0.abs()) / whole;
        if shortfall.is_finite() && whole.is_normal() {
            self.gaps = pairs(self.cell.corners).map(on).collect();
        }
    }

    /// The edge to split, and its error.
    pub(super) fn worst(&self, goal: Goal) -> ([usize; 2], f64) {
        let [gap, violation] =
            [&self.gaps, &self.violations].map(|errors| errors.iter().copied().fold(0.0, f64::max));
        let error = |k: usize| self.gaps[k].max(self.violations.get(k).copied().unwrap_or(0.0));
        let merit = |&(k, edge): &(usize, [usize; 2])| match self.squared_length(edge) {
            length if gap.max(violation) < TELLING => length,
            length if goal == Goal::Accuracy && gap >= 2.0 * violation => {
                error(k) * length.powf(GAP_POWER)
            }
            length => error(k).min(1.0) * length.powf(SADDLE_POWER),
        };
        let best =
            pairs(self.cell.corners).enumerate().max_by(|a, b| merit(a).total_cmp(&merit(b)));
        let longer = |a: &(usize, [usize; 2]), b: &(usize, [usize; 2])| {
            self.squared_length(a.1).total_cmp(&self.squared_length(b.1))
        };
        let (Some(best), Some(longest)) =
            (best, pairs(self.cell.corners).enumerate().max_by(longer))
        else {
            return ([0, 0], 1.0);
        };
        // Beside a corner that lies almost on the longest edge, splitting another can go round in circles.
        let (length, [a, b]) = (|edge| self.squared_length(edge).sqrt(), longest.1);
        let is_on_it =
            |c| c != a && c != b && length([a, c]) + length([c, b]) <= FLAT * length([a, b]);
        let is_due = error(longest.0) >= 0.5 * error(best.0).min(2.0)
            && (0..self.cell.corners).any(is_on_it);
        let (k, edge) = if is_due { longest } else { best };
        (edge, error(k))
    }

    fn squared_length(&self, [a, b]: [usize; 2]) -> f64 {
        let sides = self.program.domain.parameters().iter().zip(self.program.variable_count()..);
        let part = |(side, input): (&Interval, usize)| {
            let (values, width) = (self.cell.of(input), side.width());
            ((values[a] - values[b]) / if width.is_normal() { width } else { 1.0 }).powi(2)
        };
        sides.map(part).sum()
    }
}

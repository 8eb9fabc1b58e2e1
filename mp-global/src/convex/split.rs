//! Which edge of a cell to split.
//!
//! The gap is mostly a convex bump. Splitting the edge where it is largest stretches the cells along
//! the directions without error. A violation is often a saddle, along whose asymptotes that rule
//! flattens the cells to no gain, so there the longest edge that fails goes first.

use mp_convexify::Interval;
use mp_convexify::internal::Model;

use super::inputs::Inputs;
use super::program::Program;
use super::tapes::Goal;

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

/// The error on each edge, as a multiple of what is allowed. Those that are missing are zero.
#[derive(Default)]
pub(super) struct Errors(Vec<f64>);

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

/// How much of the way from its lower end to `limit` a model goes on an edge.
fn climb(model: Model<'_>, [a, b]: [usize; 2], limit: f64) -> f64 {
    let [from, to] = [a, b].map(|end| model.at_vertex(end));
    let top =
        SHARES.into_iter().map(|share| model.on_edge(a, b, share)).fold(from.max(to), f64::max);
    let floor = from.min(to).min(0.5 * limit);
    Some((top - from.min(to)) / (limit - floor)).filter(|climb| climb.is_finite()).unwrap_or(0.0)
}

impl Errors {
    fn update(&mut self, corners: usize, new: impl Fn(f64, [usize; 2]) -> f64) {
        self.0.resize(corners * (corners - 1) / 2, 0.0);
        self.0.iter_mut().zip(pairs(corners)).for_each(|(error, edge)| *error = new(*error, edge));
    }

    fn at(&self, edge: usize) -> f64 {
        self.0.get(edge).copied().unwrap_or(0.0)
    }

    fn largest(&self) -> f64 {
        self.0.iter().copied().fold(0.0, f64::max)
    }

    /// Counts a violated constraint.
    pub(super) fn blame(
        &mut self,
        corners: usize,
        model: Model<'_>,
        limit: f64,
        is_equality: bool,
    ) {
        self.update(corners, |worst, edge| worst.max(excess(model, edge, limit, is_equality)));
    }

    /// Adds the slackness to the gap.
    pub(super) fn add(&mut self, corners: usize, slackness: Model<'_>, limit: f64) {
        self.update(corners, |gap, edge| gap + excess(slackness, edge, limit, false));
    }

    /// The same for a slackness that may be large at a corner.
    pub(super) fn add_climb(&mut self, corners: usize, slackness: Model<'_>, limit: f64) {
        self.update(corners, |gap, edge| gap + climb(slackness, edge, limit));
    }

    /// Shares out a shortfall among the edges, by how the Lagrangian's gradient moves on each.
    pub(super) fn add_slopes<'a>(
        &mut self,
        corners: usize,
        slope: impl Fn(usize) -> Model<'a>,
        weights: &[f64],
        shortfall: f64,
    ) {
        let norm = |size: &dyn Fn(Model<'_>) -> f64| -> f64 {
            let weighted = weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
            weighted.map(|(j, weight)| weight * size(slope(j))).sum()
        };
        let whole = norm(&|slope| slope.range().magnitude());
        let movement = |slope: Model<'_>, [a, b]: [usize; 2]| {
            rise(slope, [a, b], 0.5).0.abs().max((slope.at_vertex(a) - slope.at_vertex(b)).abs())
        };
        if shortfall.is_finite() && whole.is_normal() {
            self.update(corners, |gap, edge| {
                gap + shortfall * norm(&|slope| movement(slope, edge)) / whole
            });
        }
    }
}

/// The edge to split, and its error.
pub(super) fn worst_edge(
    program: &Program,
    cell: &Inputs,
    goal: Goal,
    gaps: &Errors,
    violations: &Errors,
) -> ([usize; 2], f64) {
    let squared_length = |[a, b]: [usize; 2]| -> f64 {
        let sides = program.domain.parameters().iter().zip(program.variable_count()..);
        let part = |(side, input): (&Interval, usize)| {
            let (values, width) = (cell.of(input), side.width());
            ((values[a] - values[b]) / if width.is_normal() { width } else { 1.0 }).powi(2)
        };
        sides.map(part).sum()
    };
    let (gap, violation) = (gaps.largest(), violations.largest());
    let measure = |(k, ends): (usize, [usize; 2])| {
        let (error, length) = (gaps.at(k).max(violations.at(k)), squared_length(ends));
        let merit = if gap.max(violation) < TELLING {
            length
        } else if goal == Goal::Accuracy && gap >= 2.0 * violation {
            error * length.powf(GAP_POWER)
        } else {
            error.min(1.0) * length.powf(SADDLE_POWER)
        };
        Edge { ends, error, length, merit }
    };
    let edges: Vec<Edge> = pairs(cell.corners).enumerate().map(measure).collect();
    let most = |key: fn(&Edge) -> f64| edges.iter().max_by(|a, b| key(a).total_cmp(&key(b)));
    let (Some(best), Some(longest)) = (most(|edge| edge.merit), most(|edge| edge.length)) else {
        return ([0, 0], 1.0);
    };
    // Beside a corner that lies almost on the longest edge, splitting another can go round in circles.
    let (length, [a, b]) = (|ends| squared_length(ends).sqrt(), longest.ends);
    let is_on_it =
        |c| c != a && c != b && length([a, c]) + length([c, b]) <= FLAT * longest.length.sqrt();
    let is_due = longest.error >= 0.5 * best.error.min(2.0) && (0..cell.corners).any(is_on_it);
    let edge = if is_due { longest } else { best };
    (edge.ends, edge.error)
}

struct Edge {
    ends: [usize; 2],
    error: f64,
    /// Squared, in the widths of the parameters' ranges.
    length: f64,
    merit: f64,
}

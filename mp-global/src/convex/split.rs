//! Which edge of a cell carries the largest error.

use mp_convexify::{Model, SimplexModels};

use super::Inputs;
use super::program::Program;

/// Where an edge is sampled.
const SHARES: [f64; 3] = [0.25, 0.5, 0.75];
/// If no edge shows this share of the allowed error, the bound failed for its remainders, which only
/// a smaller diameter cures.
const TELLING: f64 = 0.3;

/// The error on each edge, as a multiple of what is allowed.
pub(super) struct Edges<'a> {
    program: &'a Program,
    cell: &'a Inputs,
    violations: Vec<f64>,
    gaps: Vec<f64>,
}

fn pairs(corners: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..corners).flat_map(|b| (0..b).map(move |a| [a, b]))
}

/// How much of the way from its chord to `limit` a model goes on an edge, times `sign`.
fn excess(model: Model<'_>, [a, b]: [usize; 2], limit: f64, sign: f64) -> f64 {
    let at = |share: f64| {
        let chord = sign * ((1.0 - share) * model.at_vertex(a) + share * model.at_vertex(b));
        let rise = sign * model.on_edge(a, b, share) - chord;
        if chord < limit { rise / (limit - chord) } else { 0.0 }
    };
    SHARES.into_iter().map(at).fold(0.0, f64::max)
}

impl<'a> Edges<'a> {
    pub(super) fn new(program: &'a Program, cell: &'a Inputs) -> Self {
        Self { program, cell, violations: Vec::new(), gaps: Vec::new() }
    }

    /// Counts a violated constraint.
    pub(super) fn blame(&mut self, model: Model<'_>, limit: f64, is_equality: bool) {
        self.violations.resize(pairs(self.cell.corners).count(), 0.0);
        for (worst, edge) in self.violations.iter_mut().zip(pairs(self.cell.corners)) {
            let below = if is_equality { excess(model, edge, limit, -1.0) } else { 0.0 };
            *worst = worst.max(excess(model, edge, limit, 1.0)).max(below);
        }
    }

    /// Adds the slackness to the gap.
    pub(super) fn add(&mut self, slackness: Model<'_>, limit: f64) {
        self.gaps.resize(pairs(self.cell.corners).count(), 0.0);
        for (gap, edge) in self.gaps.iter_mut().zip(pairs(self.cell.corners)) {
            *gap += excess(slackness, edge, limit, 1.0);
        }
    }

    /// Shares out a shortfall among the edges, by the size of the Lagrangian's gradient on each.
    pub(super) fn blame_slopes(&mut self, slopes: &SimplexModels, weights: &[f64], shortfall: f64) {
        let norm = |size: &dyn Fn(Model<'_>) -> f64| -> f64 {
            weights
                .iter()
                .enumerate()
                .filter(|(_, w)| **w > 0.0)
                .map(|(j, w)| w * size(slopes.output(j)))
                .sum()
        };
        let whole = norm(&|slope| slope.range().magnitude());
        let on = |[a, b]: [usize; 2]| {
            let bend =
                |m: Model<'_>| m.on_edge(a, b, 0.5) - m.at_vertex(a).midpoint(m.at_vertex(b));
            norm(&|slope| bend(slope).abs()) / whole
        };
        if shortfall.is_finite() && whole.is_normal() {
            self.gaps =
                pairs(self.cell.corners).map(|edge| shortfall.min(2.0) * on(edge)).collect();
        }
    }

    /// The edge to split, and its error.
    pub(super) fn worst(&self) -> ([usize; 2], f64) {
        let edges = pairs(self.cell.corners);
        let errors = self
            .gaps
            .iter()
            .enumerate()
            .map(|(k, gap)| gap.max(*self.violations.get(k).unwrap_or(&0.0)));
        let larger = |a: &(_, f64), b: &(_, f64)| a.1.total_cmp(&b.1);
        let telling =
            edges.clone().zip(errors).filter(|(_, error)| *error >= TELLING).max_by(larger);
        telling.unwrap_or_else(|| {
            let longest = edges.map(|edge| (edge, self.squared_length(edge))).max_by(larger);
            (longest.map_or([0, 0], |(edge, _)| edge), 1.0)
        })
    }

    fn squared_length(&self, [a, b]: [usize; 2]) -> f64 {
        let sides = self.program.domain.parameters().iter().zip(self.program.variable_count()..);
        let part = |(side, input): (&mp_convexify::Interval, usize)| {
            let (values, width) = (self.cell.of(input), side.width());
            ((values[a] - values[b]) / if width.is_normal() { width } else { 1.0 }).powi(2)
        };
        sides.map(part).sum()
    }
}

//! The bounds that are tried on one cell, the cheapest first.

use std::sync::Arc;

use mp_convexify::Interval;
use mp_convexify::internal::Model;

use super::Verdict;
use super::chords::Chords;
use super::inputs::Inputs;
use super::program::Program;
use super::shortfall::Slopes;
use super::split::{Errors, worst_edge};
use super::tapes::{Evaluators, FIRST_ROW, Goal, Part, SLACKNESS};

/// Raising the degree rarely takes more than this factor off a Bernstein bound.
const SHARPENING: f64 = 2.0;
/// A remainder below this share of the room is not why a bound failed.
const NEGLIGIBLE: f64 = 0.05;
/// The share of the room that goes to multipliers on slack constraints, for their curvature.
const PRESSURE: f64 = 0.1;
/// Chords choose the edge to split only if they are this much closer to a proof. Their errors lie
/// along other edges than those of the bound that will succeed in the end.
const MISLEADING: f64 = 4.0;

/// The memory for one goal and one number of corners.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    models: Evaluators,
    slopes: Slopes,
    chords: Chords,
}

/// What one way of bounding the gap gave.
pub(super) struct Attempt {
    /// A bound if there are no errors, and otherwise only an estimate.
    pub(super) gap: f64,
    pub(super) errors: Option<Errors>,
    pub(super) lacks_bounds: bool,
}

impl Attempt {
    pub(super) fn proven(gap: f64) -> Self {
        Self { gap: gap.max(0.0), errors: None, lacks_bounds: false }
    }

    pub(super) fn failed(gap: f64, errors: Errors) -> Self {
        Self { gap, errors: Some(errors), lacks_bounds: false }
    }

    /// This attempt, unless the other is a proof or comes much closer to one.
    pub(super) fn or(self, other: Self) -> Self {
        if other.errors.is_none()
            || (self.errors.is_some() && MISLEADING * other.gap.max(0.0) < self.gap)
        {
            other
        } else {
            self
        }
    }
}

/// The range of a model, sharpened if that might bring `measure` of it within `limit`.
pub(super) fn bound(model: Model<'_>, limit: f64, measure: impl Fn(Interval) -> f64) -> f64 {
    let (rough, at_corner) = (measure(model.range()), measure(model.at_vertex(0).into()));
    let is_close = rough > limit && rough - at_corner <= SHARPENING * (limit - at_corner);
    if (is_close || (rough > limit && at_corner < -limit)) && !exceeds_on_edge(model, limit) {
        measure(model.sharp_range())
    } else {
        rough
    }
}

/// Whether the middle of an edge already shows that no bound is within `limit`.
fn exceeds_on_edge(model: Model<'_>, limit: f64) -> bool {
    (0..model.vertices()).any(|b| (0..b).any(|a| model.on_edge(a, b, 0.5) > limit))
}

/// How far the highest corner of a model is below `limit`.
fn room(model: Model<'_>, limit: f64) -> f64 {
    limit - (0..model.vertices()).map(|v| model.at_vertex(v)).fold(f64::MIN, f64::max)
}

impl Trial {
    pub(super) fn new(program: &Arc<Program>, goal: Goal, corners: usize) -> Self {
        let models = Evaluators::new(program, goal, corners);
        Self { models, slopes: Slopes::default(), chords: Chords::default() }
    }

    pub(super) fn judge(
        &mut self,
        program: &Program,
        cell: &Inputs,
        limit: f64,
        feasibility: f64,
    ) -> Verdict {
        cell.run(&mut self.models[Part::Values], &[]);
        self.chords.forget();
        let (violation, violations) = self.violation(program, cell, feasibility);
        let attempt = if violation <= feasibility {
            self.gap(program, cell, limit)
        } else {
            Attempt::failed(f64::INFINITY, self.slackness_errors(cell, limit))
        };
        let Some(gaps) = attempt.errors else {
            return Verdict::Proven { gap: attempt.gap, violation };
        };
        let (edge, excess) = worst_edge(program, cell, self.models.goal, &gaps, &violations);
        Verdict::Split { edge, excess, lacks_bounds: attempt.lacks_bounds }
    }

    fn violation(&mut self, program: &Program, cell: &Inputs, limit: f64) -> (f64, Errors) {
        let (mut violation, mut errors) = (0.0f64, Errors::default());
        for (output, is_equality) in program.violations(self.models.goal) {
            let measure =
                |range: Interval| if is_equality { range.magnitude() } else { range.upper() };
            let model = self.models[Part::Values].output(output);
            let mut worst = bound(model, limit, measure);
            let mut chord = None;
            if worst > limit && !is_equality && is_blurred(program, cell, model, limit) {
                self.chords.draw(program, cell, &mut self.models);
                let lower = bound(self.chords.above(output), limit, measure);
                if lower < worst {
                    (worst, chord) = (lower, Some(self.chords.above(output)));
                }
            }
            if worst > limit {
                let model = chord.unwrap_or(self.models[Part::Values].output(output));
                errors.blame(cell.corners, model, limit, is_equality);
            }
            violation = violation.max(worst);
        }
        (violation, errors)
    }

    fn gap(&mut self, program: &Program, cell: &Inputs, limit: f64) -> Attempt {
        let mut best = self.interpolated(program, cell, limit);
        let slackness = self.models[Part::Values].output(SLACKNESS);
        let is_plainly_false =
            exceeds_on_edge(slackness, limit) && !is_blurred(program, cell, slackness, limit);
        if best.errors.is_some() && !is_plainly_false && !program.is_polynomial && cell.is_affine()
        {
            self.chords.draw(program, cell, &mut self.models);
            best =
                best.or(self.chords.gap(program, cell, &mut self.models, &mut self.slopes, limit));
        }
        if best.lacks_bounds
            && let Some(pressed) = self.pressed(program, cell, limit)
        {
            pressed.run(&mut self.models[Part::Values], &[]);
            let attempt = self.interpolated(program, &pressed, limit);
            // Multipliers that fail by their own slackness say nothing of the cell.
            if attempt.errors.is_none() {
                return attempt;
            }
        }
        best
    }

    /// The cell with a small multiplier added to every curved constraint. A slack one may be all that
    /// confines the better points, and the Lagrangian then has its curvature.
    fn pressed(&self, program: &Program, cell: &Inputs, limit: f64) -> Option<Inputs> {
        let values = &self.models[Part::Values];
        let curved = || (0..program.rows.len()).filter(|&i| !program.rows[i].is_affine);
        curved().next()?;
        let share = PRESSURE * (limit - values.output(SLACKNESS).range().upper());
        let (share, mut pressed) = (share / curved().count() as f64, cell.clone());
        for i in curved() {
            let by = share / values.output(FIRST_ROW + i).range().magnitude().max(1.0);
            pressed.press(program, i, by.max(0.0));
        }
        Some(pressed)
    }

    /// The bound from the Lagrangian along the law, with the multipliers interpolated.
    fn interpolated(&mut self, program: &Program, cell: &Inputs, limit: f64) -> Attempt {
        let mut gap = bound(self.models[Part::Values].output(SLACKNESS), limit, Interval::upper);
        if gap >= limit {
            return Attempt::failed(gap, self.slackness_errors(cell, limit));
        }
        if !program.is_cost_defined {
            cell.run(&mut self.models[Part::Cost], &[]);
            if self.models[Part::Cost].output(0).radius().is_infinite() {
                return Attempt::failed(f64::INFINITY, self.slackness_errors(cell, limit));
            }
        }
        let mut shortfall = self.slopes.shortfall(program, cell, &mut self.models, limit - gap);
        if shortfall > limit - gap && shortfall.is_finite() {
            let slackness = self.models[Part::Values].output(SLACKNESS);
            if !exceeds_on_edge(slackness, limit - shortfall)
                && let sharp = slackness.sharp_range().upper()
                && sharp + shortfall <= limit
            {
                gap = sharp;
                shortfall = self.slopes.shortfall(program, cell, &mut self.models, limit - gap);
            }
        }
        if shortfall <= limit - gap {
            return Attempt::proven(gap + shortfall);
        }
        let mut errors = self.slackness_errors(cell, limit);
        let excess = shortfall / room(self.models[Part::Values].output(SLACKNESS), limit);
        if excess.is_finite() {
            let slope = |j| self.models[Part::Gradient].output(j);
            errors.add_slopes(cell.corners, slope, self.slopes.weights(), excess.min(2.0));
        }
        Attempt {
            lacks_bounds: shortfall.is_infinite(),
            ..Attempt::failed(gap + shortfall, errors)
        }
    }

    fn slackness_errors(&self, cell: &Inputs, limit: f64) -> Errors {
        let mut errors = Errors::default();
        errors.add(cell.corners, self.models[Part::Values].output(SLACKNESS), limit);
        errors
    }
}

/// Whether a model's remainder matters, and chords might do without it.
fn is_blurred(program: &Program, cell: &Inputs, model: Model<'_>, limit: f64) -> bool {
    !program.is_polynomial && cell.is_affine() && model.radius() > NEGLIGIBLE * room(model, limit)
}

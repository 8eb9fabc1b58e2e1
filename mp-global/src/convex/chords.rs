//! Bounds that evaluate the functions only at the corners' variables, and so have no remainder in them.
//!
//! With β the barycentric coordinates, convexity puts each function at the law below its chord
//! Σ βᵥ f(xᵥ, θ). It puts the Lagrangian above each tangent L(xᵥ, λᵥ, θ) + rᵥ(θ)ᵀ(x − xᵥ), and so
//! above any mean of them. The mean with the weights β has a slope that shrinks with the square of
//! the cell. Where a corner's slope is infinite or huge, as that of √x at 0, another corner's tangent
//! serves alone.

use mp_convexify::Interval;
use mp_convexify::internal::{Mixture, Model};

use super::curvature::Question;
use super::inputs::Inputs;
use super::program::Program;
use super::shortfall::Slopes;
use super::split::Errors;
use super::tapes::{Evaluators, FIRST_ROW, Part};
use super::trial::{Attempt, bound};

#[derive(Clone, Debug, Default)]
pub(super) struct Chords {
    is_drawn: bool,
    /// Whether some tangent touches beside its corner, where the slope is finite.
    is_displaced: bool,
    /// The chords of the original cost and of the rows.
    chords: Vec<Mixture>,
    /// The cost's chord minus a tangent at the law, and then that tangent's slopes: first for the
    /// mean, and then for each corner.
    tangents: Vec<Vec<Mixture>>,
}

impl Chords {
    pub(super) fn forget(&mut self) {
        self.is_drawn = false;
    }

    /// Works out the chords and the tangents, unless that has been done on this cell.
    pub(super) fn draw(&mut self, program: &Program, cell: &Inputs, models: &mut Evaluators) {
        if std::mem::replace(&mut self.is_drawn, true) {
            return;
        }
        let width = 1 + program.variable_count();
        if self.chords.is_empty() {
            let rows = program.rows.len() + program.original_rows.iter().flatten().count();
            self.chords = vec![models.mixture(); FIRST_ROW + rows];
            self.tangents = vec![vec![models.mixture(); width]; 1 + cell.corners];
        }
        self.tangents.iter_mut().flatten().chain(&mut self.chords).for_each(Mixture::clear);
        let models = &mut models[Part::Tangent];
        self.is_displaced = false;
        for corner in 0..cell.corners {
            cell.run_from(program, corner, models);
            for (chord, output) in self.chords.iter_mut().zip(width..) {
                chord.add(Some(corner), 1.0, models.output(output));
            }
            if models.output(0).radius().is_infinite() {
                cell.run_from_inside(program, corner, models);
                self.is_displaced = true;
            }
            for output in 0..width {
                let sign = if output == 0 { -1.0 } else { 1.0 };
                self.tangents[0][output].add(Some(corner), sign, models.output(output));
                self.tangents[1 + corner][output].add(None, sign, models.output(output));
            }
        }
        for tangent in &mut self.tangents {
            tangent[0].add(None, 1.0, self.chords[0].model());
        }
    }

    /// A function that is above this output of the tape of values, which must be an inequality.
    pub(super) fn above(&self, output: usize) -> Model<'_> {
        self.chords[output].model()
    }

    /// The best bound on the gap that any of the tangents gives.
    pub(super) fn gap(
        &self,
        program: &Program,
        cell: &Inputs,
        models: &mut Evaluators,
        slopes: &mut Slopes,
        limit: f64,
    ) -> Attempt {
        let mut best = Attempt::failed(f64::INFINITY, Errors::default());
        let cost = self.chords[0].model();
        if cost.radius().is_infinite() {
            return best;
        }
        let (parameters, ceiling) = (cell.parameters(program), models.ceiling(cost));
        let Some(mut sides) = program.narrowed(cell.reach(program), &parameters, ceiling) else {
            return Attempt::proven(0.0);
        };
        let mut may_grow = true;
        for (index, tangent) in self.tangents.iter().enumerate() {
            let (slackness, slope) = (tangent[0].model(), |j: usize| tangent[1 + j].model());
            let gap = bound(slackness, limit, Interval::upper);
            if gap >= best.gap {
                continue;
            }
            // A corner's multipliers are no smaller than the least on the cell, which absorb slopes.
            slopes.read(program, cell, slope);
            let mut shortfall = f64::INFINITY;
            slopes.try_box(cell, &sides, &mut shortfall);
            let is_wanting = gap < limit && shortfall > limit - gap;
            let is_centred = index == 0 && !self.is_displaced;
            if is_centred && is_wanting && !models.compiled(Part::CostFloor).is_zero {
                // The mean of quadratics with one Hessian, around each corner, is above that around the law.
                let question =
                    Question::new(program, cell, &parameters, Part::CostFloor, limit - gap);
                slopes.try_curvature(&question, models, &mut shortfall);
            }
            if shortfall.is_infinite() && gap < limit && std::mem::take(&mut may_grow) {
                let Some(grown) = program.narrowed_by_growth(&sides, &parameters, ceiling) else {
                    return Attempt::proven(0.0);
                };
                sides = grown;
                slopes.try_box(cell, &sides, &mut shortfall);
            }
            if shortfall <= limit - gap {
                return Attempt::proven(gap + shortfall);
            }
            if gap + shortfall < best.gap {
                let mut errors = Errors::default();
                errors.add_climb(cell.corners, slackness, limit);
                let room = limit - slackness.range().lower().min(0.0);
                errors.add_slopes(cell.corners, slope, slopes.weights(), shortfall.max(0.0) / room);
                best = Attempt::failed(gap + shortfall, errors);
            }
        }
        best
    }
}

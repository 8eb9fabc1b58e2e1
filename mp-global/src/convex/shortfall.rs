//! How far below the Lagrangian at the law the cost of a feasible point can be.
//!
//! By convexity L(x) ≥ L(x̂) + rᵀ(x − x̂), so a box around the better points gives a bound. It
//! shrinks with the square of the cell. Curvature gives one that shrinks with the fourth power, and
//! needs no box. The cheapest bound is tried first.

use mp_convexify::Interval;
use mp_convexify::internal::{Model, SimplexModels};

use super::curvature::{Growth, Question};
use super::inputs::Inputs;
use super::program::Program;
use super::tapes::{Evaluators, Part};

/// The shares of the room that curvature may spend, in turn. Spending less keeps the ellipsoid small,
/// which matters where the Hessian depends on the variables.
const THRIFT: [f64; 4] = [1.0, 2e-2, 4e-4, 2e-6];

/// How far from the law, beside its size, a missing bound is tried.
const FENCES: [f64; 2] = [0.25, 4.0];

/// The gradient r of the Lagrangian along the law.
#[derive(Clone, Debug, Default)]
pub(super) struct Slopes {
    /// The Bernstein coefficients of each entry in turn, all of one degree.
    pub(super) controls: Vec<f64>,
    pub(super) radii: Vec<f64>,
    ranges: Vec<Interval>,
    /// The least multiplier of each bound on the cell.
    pub(super) pressures: Vec<f64>,
    /// How much each entry mattered in the best bound so far.
    weights: Vec<f64>,
    growth: Growth,
}

impl Slopes {
    pub(super) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The first bound on the shortfall that fits in `room`. A larger result is only an estimate.
    pub(super) fn shortfall(
        &mut self,
        program: &Program,
        cell: &Inputs,
        models: &mut Evaluators,
        room: f64,
    ) -> f64 {
        let variables = program.variable_count();
        cell.run(&mut models[Part::Gradient], &[]);
        self.read(program, cell, |j| models[Part::Gradient].output(j));
        let mut best = f64::INFINITY;
        self.try_box(cell, &program.feasible, &mut best);
        if best <= room {
            return best;
        }
        let parameters = cell.parameters(program);
        let mut question = Question::new(program, cell, &parameters, Part::Hessian, room);
        let is_moving = models.compiled(Part::Hessian).has_variables;
        let has_floor = is_moving && !models.compiled(Part::Floor).is_zero;
        let floor = Question { hessian: Part::Floor, ..question };
        for question in has_floor.then_some(&floor).into_iter().chain([&question]) {
            self.try_curvature(question, models, &mut best);
            if best <= room {
                return best;
            }
        }
        cell.run(&mut models[Part::Cost], &[]);
        let ceiling = models.ceiling(models[Part::Cost].output(0));
        let Some(sides) = program.narrowed(cell.reach(program), &parameters, ceiling) else {
            return f64::NEG_INFINITY;
        };
        self.try_box(cell, &sides, &mut best);
        if best <= room {
            return best;
        }
        question.sides = Some(&sides);
        cell.run(&mut models[Part::Jacobian], &[]);
        if has_floor {
            self.try_curvature(&Question { sides: Some(&sides), ..floor }, models, &mut best);
        }
        let attempts = if is_moving { THRIFT.len() } else { 1 };
        for share in &THRIFT[..attempts] {
            if best > room {
                question.budget = share * room;
                self.try_curvature(&question, models, &mut best);
            }
        }
        if best.is_infinite() {
            let Some(grown) = program.narrowed_by_growth(&sides, &parameters, ceiling) else {
                return f64::NEG_INFINITY;
            };
            self.try_box(cell, &grown, &mut best);
        }
        if best.is_infinite()
            && let Some(fenced) = fence(cell, &sides, &mut models[Part::Gradient])
        {
            // The fence holds for the multipliers as given, not for those that absorb a slope.
            self.ranges =
                (0..variables).map(|j| models[Part::Gradient].output(j).range()).collect();
            self.try_box(cell, &fenced, &mut best);
        }
        best
    }

    pub(super) fn read<'a>(
        &mut self,
        program: &Program,
        cell: &Inputs,
        entry: impl Fn(usize) -> Model<'a>,
    ) {
        let entries = || (0..program.variable_count()).map(&entry);
        let degree = entries().map(|entry| entry.degree()).max().unwrap_or(0);
        self.controls.clear();
        entries().for_each(|entry| entry.push_controls(degree, &mut self.controls));
        self.radii.clear();
        self.radii.extend(entries().map(|entry| entry.radius()));
        self.ranges.clear();
        self.ranges.extend(entries().map(|entry| entry.range()));
        self.pressures.clear();
        let count = self.controls.len() / self.radii.len();
        for (bound, row) in program.bounds.iter().zip(program.rows.len()..) {
            let (j, least) = (bound.variable, cell.range(program.multiplier(row)).lower());
            // Where the law stays on a bound, that bound's multiplier can absorb the slope at no cost.
            let absorbing = (self.ranges[j] * -bound.sign + least).lower();
            if absorbing >= 0.0 && cell.range(j) == bound.value.into() {
                self.controls[j * count..][..count].fill(0.0);
                (self.radii[j], self.ranges[j]) = (0.0, Interval::ZERO);
                self.pressures.push(absorbing);
            } else {
                self.pressures.push(least);
            }
        }
    }

    /// Lowers `best` to the bound from a box that holds the better points.
    pub(super) fn try_box(&mut self, cell: &Inputs, sides: &[Interval], best: &mut f64) {
        let steps = || sides.iter().enumerate().map(|(j, side)| cell.range(j) - *side);
        let drop = steps().zip(&self.ranges).map(|(step, slope)| step * *slope).sum::<Interval>();
        if !drop.is_empty() && drop.upper() < *best {
            *best = drop.upper();
            self.weights.clear();
            let weight = |(step, slope): (Interval, &Interval)| {
                if *slope == Interval::ZERO || !step.is_bounded() { 0.0 } else { step.magnitude() }
            };
            self.weights.extend(steps().zip(&self.ranges).map(weight));
        }
    }

    pub(super) fn try_curvature(
        &mut self,
        question: &Question<'_>,
        models: &mut Evaluators,
        best: &mut f64,
    ) {
        let mut growth = std::mem::take(&mut self.growth);
        if let Some(drop) = growth.shortfall(question, self, models).filter(|drop| drop < best) {
            *best = drop;
            self.weights.clone_from(&growth.spreads);
        }
        self.growth = growth;
    }
}

/// Closes the open sides of a box with faces on which the Lagrangian rises outwards, so that its
/// minimum stays where it was. Leaves `slopes` evaluated along the law.
fn fence(cell: &Inputs, sides: &[Interval], slopes: &mut SimplexModels) -> Option<Vec<Interval>> {
    let closed = |reach: f64| -> Vec<Interval> {
        let close = |(j, side): (usize, &Interval)| {
            let near =
                cell.range(j) + Interval::new(-reach, reach) * (1.0 + cell.range(j).magnitude());
            let end = |given: f64, tried: f64| if given.is_finite() { given } else { tried };
            Interval::new(end(side.lower(), near.lower()), end(side.upper(), near.upper()))
        };
        sides.iter().enumerate().map(close).collect()
    };
    let mut rises = |fenced: &[Interval], j: usize, sign: f64| {
        for (k, &side) in fenced.iter().enumerate() {
            let side = if k == j { (sign * (side * sign).upper()).into() } else { side };
            slopes.set_input(
                k,
                &vec![side.midpoint(); cell.corners],
                (side - side.midpoint()).magnitude(),
            );
        }
        slopes.run();
        (slopes.output(j).range() * sign).lower() > 0.0
    };
    let faces = || (0..sides.len()).flat_map(|j| [(j, -1.0), (j, 1.0)]);
    let open = || faces().filter(|&(j, sign)| (sides[j] * sign).upper().is_infinite());
    let found = FENCES.into_iter().map(closed).find(|fenced| {
        fenced.iter().all(|side| side.is_bounded())
            && open().all(|(j, sign)| rises(fenced, j, sign))
    });
    cell.run(slopes, &[]);
    found
}

//! The law, the parameters and the multipliers on one cell, as the tapes read them.

use mp_convexify::Interval;
use mp_convexify::internal::SimplexModels;

use super::Corner;
use super::program::Program;

/// How far a point moves off a bound, beside the size of the variables, to have a finite slope.
const INWARDS: f64 = 1e-6;

/// The inputs of the tapes on one cell.
#[derive(Clone, Debug, Default)]
pub(super) struct Inputs {
    pub(super) corners: usize,
    /// For each input in turn, its value at each corner.
    values: Vec<f64>,
    /// How far rounding and clipping may take each variable from the affine function above.
    radii: Vec<f64>,
}

impl Inputs {
    pub(super) fn of(&self, input: usize) -> &[f64] {
        &self.values[input * self.corners..][..self.corners]
    }

    pub(super) fn range(&self, input: usize) -> Interval {
        let radius = self.radii.get(input).copied().unwrap_or(0.0);
        let hull = self.of(input).iter().fold(Interval::EMPTY, |hull, &v| hull.hull(v.into()));
        hull + Interval::new(-radius, radius)
    }

    /// Whether the law is affine, neither clipped nor rounded.
    pub(super) fn is_affine(&self) -> bool {
        self.radii.iter().all(|radius| *radius == 0.0)
    }

    pub(super) fn parameters(&self, program: &Program) -> Vec<Interval> {
        (program.variable_count()..program.multiplier(0)).map(|input| self.range(input)).collect()
    }

    /// A box in which every feasible point has one that is as good.
    pub(super) fn reach(&self, program: &Program) -> Vec<Interval> {
        let side = |j| if program.is_redundant[j] { self.range(j) } else { program.feasible[j] };
        (0..program.variable_count()).map(side).collect()
    }

    /// Raises the multiplier of a row on the whole cell.
    pub(super) fn press(&mut self, program: &Program, row: usize, by: f64) {
        let values = &mut self.values[program.multiplier(row) * self.corners..][..self.corners];
        values.iter_mut().for_each(|value| *value += by);
    }

    /// Runs the tape of tangents with the variables and the multipliers held at those of one corner.
    pub(super) fn run_from(&self, program: &Program, corner: usize, models: &mut SimplexModels) {
        let (variables, inputs) = (program.variable_count(), self.values.len() / self.corners);
        for input in 0..inputs {
            if (variables..program.multiplier(0)).contains(&input) {
                models.set_input(input, self.of(input), 0.0);
            } else {
                models.set_constant(input, self.of(input)[corner]);
            }
        }
        (0..variables).for_each(|j| models.set_input(inputs + j, self.of(j), 0.0));
        models.run();
    }

    /// Runs it again with the variables that lie on a bound moved a little inwards.
    pub(super) fn run_from_inside(
        &self,
        program: &Program,
        corner: usize,
        models: &mut SimplexModels,
    ) {
        let sides = program.domain.variables();
        let size = (0..sides.len()).map(|j| self.range(j).magnitude()).fold(0.0, f64::max);
        for (j, side) in sides.iter().enumerate() {
            let (x, step) = (self.of(j)[corner], INWARDS * size.min(side.width()));
            models.set_constant(
                j,
                x + step * (f64::from(x == side.lower()) - f64::from(x == side.upper())),
            );
        }
        models.run();
    }

    /// Runs `models` with each variable free to move a further `reach` from the law.
    pub(super) fn run(&self, models: &mut SimplexModels, reach: &[f64]) {
        for (input, values) in self.values.chunks_exact(self.corners).enumerate() {
            let radius = self.radii.get(input).unwrap_or(&0.0) + reach.get(input).unwrap_or(&0.0);
            models.set_input(input, values, radius);
        }
        models.run();
    }

    pub(super) fn load(&mut self, program: &Program, corners: &[Corner<'_>]) {
        // A missing entry becomes NaN, which no bound survives.
        let entry = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(f64::NAN);
        let bounds = program.domain.variables();
        self.corners = corners.len();
        self.values.clear();
        self.radii.clear();
        for (j, side) in bounds.iter().enumerate() {
            let (mut below, mut above) = (0.0f64, 0.0f64);
            for x in corners.iter().map(|corner| entry(corner.x, j)) {
                (below, above) = (below.max(side.lower() - x), above.max(x - side.upper()));
                self.values.push(x.clamp(side.lower(), side.upper()));
            }
            let rounding = corners.iter().filter_map(|corner| corner.rounding.get(j));
            let rounding = rounding.map(|error| error.abs().min(f64::INFINITY)).fold(0.0, f64::max);
            self.radii.push(below + above + rounding);
        }
        for k in 0..program.domain.parameters().len() {
            self.values.extend(corners.iter().map(|corner| entry(corner.parameters, k)));
        }
        for (i, row) in program.rows.iter().enumerate() {
            let least = if row.is_equality { f64::MIN } else { 0.0 };
            self.values.extend(corners.iter().map(|c| entry(c.multipliers, i).max(least)));
        }
        for bound in &program.bounds {
            let multiplier =
                |c: &Corner<'_>| bound.sign * entry(c.bound_multipliers, bound.variable);
            self.values.extend(corners.iter().map(|corner| multiplier(corner).max(0.0)));
        }
    }
}

//! A point of a nonlinear program with its values, its gradients, and the sizes by which every
//! tolerance is scaled.

use mp_core::NonlinearProgram;

use crate::reset;

/// A residual that is this small, whatever its gradient, is the rounding of a true zero.
const NOISE: f64 = 1e-14;

#[derive(Default)]
pub(super) struct Iterate {
    pub(super) x: Vec<f64>,
    pub(super) objective: f64,
    pub(super) constraints: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    /// The size of each variable: its magnitude, but at least 1, or its range if that is less.
    pub(super) sizes: Vec<f64>,
    /// How much each constraint can change when one variable changes by its size.
    pub(super) row_sizes: Vec<f64>,
}

impl Iterate {
    /// Moves to `x`, and says whether values and gradients are finite there.
    pub(super) fn move_to(&mut self, program: &mut dyn NonlinearProgram, x: &[f64]) -> bool {
        x.clone_into(&mut self.x);
        self.evaluate(program) && self.differentiate(program)
    }

    /// Moves to `from` + `length` · `step`, and says whether the values are finite there. A step
    /// that ends within rounding of a bound ends on it.
    pub(super) fn step_to(
        &mut self,
        program: &mut dyn NonlinearProgram,
        from: &[f64],
        length: f64,
        step: &[f64],
    ) -> bool {
        let bounds = program.lower().iter().zip(program.upper());
        self.x.clear();
        self.x.extend(from.iter().zip(step).zip(bounds).map(|((x, d), (&lower, &upper))| {
            let (moved, rounding) = (x + length * d, NOISE * d.abs());
            match moved {
                _ if moved <= lower + rounding => lower,
                _ if moved >= upper - rounding => upper,
                _ => moved,
            }
        }));
        self.evaluate(program)
    }

    fn evaluate(&mut self, program: &mut dyn NonlinearProgram) -> bool {
        self.constraints.resize(program.equalities().len(), 0.0);
        self.objective = program.values(&self.x, &mut self.constraints);
        self.objective.is_finite() && self.constraints.iter().all(|g| g.is_finite())
    }

    /// Computes the gradients and sizes, and says whether they are finite.
    pub(super) fn differentiate(&mut self, program: &mut dyn NonlinearProgram) -> bool {
        let (n, m) = (self.x.len(), self.constraints.len());
        self.gradient.resize(n, 0.0);
        self.jacobian.resize(m * n, 0.0);
        program.gradients(&self.x, &mut self.gradient, &mut self.jacobian);
        reset(&mut self.sizes, n, 1.0);
        for (j, (lower, upper)) in program.lower().iter().zip(program.upper()).enumerate() {
            if lower < upper {
                self.sizes[j] = (upper - lower).min(1.0).max(self.x[j].abs());
            } else if !self.column(j).chain([self.gradient[j]]).all(f64::is_finite) {
                // A fixed variable may sit where its slope is infinite.
                self.gradient[j] = 0.0;
                (0..m).for_each(|i| self.jacobian[i * n + j] = 0.0);
            }
        }
        reset(&mut self.row_sizes, m, 0.0);
        for i in 0..m {
            self.row_sizes[i] = self.size_of(self.row(i));
        }
        self.gradient.iter().chain(&self.jacobian).all(|slope| slope.is_finite())
    }

    pub(super) fn row(&self, constraint: usize) -> &[f64] {
        &self.jacobian[constraint * self.x.len()..][..self.x.len()]
    }

    pub(super) fn column(&self, variable: usize) -> impl Iterator<Item = f64> {
        self.jacobian.iter().skip(variable).step_by(self.x.len()).copied()
    }

    /// The largest change of a function with these slopes when one variable changes by its size.
    pub(super) fn size_of(&self, slopes: &[f64]) -> f64 {
        slopes
            .iter()
            .zip(&self.sizes)
            .fold(0.0, |most, (slope, size)| (slope * size).abs().max(most))
    }

    pub(super) fn violations(&self, equalities: &[bool]) -> impl Iterator<Item = f64> {
        let rows = self.constraints.iter().zip(equalities);
        rows.map(|(g, &is_equality)| if is_equality { g.abs() } else { g.max(0.0) })
    }

    /// Whether a move of `tolerance` times the variables' sizes could mend each constraint.
    pub(super) fn is_feasible(&self, equalities: &[bool], tolerance: f64) -> bool {
        self.violations(equalities)
            .zip(&self.row_sizes)
            .all(|(v, size)| v <= tolerance * size + NOISE)
    }
}

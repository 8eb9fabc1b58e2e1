//! Ascent on the multipliers u of the constraints that are not linear (Pangia, 2023, section 4.3.3).
//!
//! Each round minimises the Lagrangian under the linear constraints, and steps along the dual's
//! subgradient: u ← max(0, u + ρ g(x)). The Lagrangian is augmented to Σ max(0, u + ρg)²/2ρ, which
//! makes that step the proximal one. It converges for any ρ, also where the plain Lagrangian has no
//! minimum or many.

use mp_core::{NlpSolver, NonlinearProgram, PointResult};

use super::loosened::Loosened;

const MOST_ROUNDS: usize = 40;
/// The ascent ends once no multiplier moves by more than ρ times this.
const ACCURACY: f64 = 1e-9;
/// The step length ρ starts here, and grows by this factor after a round that gains too little.
const FIRST_STEP: f64 = 10.0;
const GROWTH: f64 = 5.0;

pub(super) fn solve(
    program: &mut Loosened<'_>,
    start: &[f64],
    multipliers: Option<&[f64]>,
    solver: &dyn NlpSolver,
) -> PointResult {
    let (is_dualised, rows) = (program.softness(), program.equalities().len());
    let kept = program.equalities().iter().zip(&is_dualised).filter(|(_, dualised)| !**dualised);
    let mut relaxation = Relaxation {
        equalities: kept.map(|(is_equality, _)| *is_equality).collect(),
        multipliers: multipliers.map_or(vec![0.0; rows], <[f64]>::to_vec),
        step: FIRST_STEP,
        stepped: vec![0.0; rows],
        values: vec![0.0; rows],
        gradient: vec![0.0; start.len()],
        jacobian: vec![0.0; rows * start.len()],
        is_dualised,
        program,
    };
    let (mut x, mut last_move) = (start.to_vec(), f64::INFINITY);
    for _ in 0..MOST_ROUNDS {
        let mut optimum = match solver.solve_nlp(&mut relaxation, &x, None) {
            PointResult::Optimal(optimum) => optimum,
            other => return other,
        };
        optimum.objective = relaxation.move_to(&optimum.x);
        let moves = relaxation
            .dualised()
            .map(|i| (relaxation.stepped[i] - relaxation.multipliers[i]).abs());
        let largest_move = moves.fold(0.0, f64::max) / relaxation.step;
        relaxation.multipliers.clone_from(&relaxation.stepped);
        if largest_move <= ACCURACY {
            let mut all = relaxation.multipliers.clone();
            relaxation.kept().zip(&optimum.multipliers).for_each(|(i, value)| all[i] = *value);
            optimum.multipliers = all;
            return PointResult::Optimal(optimum);
        }
        if largest_move > last_move / GROWTH {
            relaxation.step *= GROWTH;
        }
        (x, last_move) = (optimum.x, largest_move);
    }
    PointResult::Failed("the multipliers keep moving".into())
}

struct Relaxation<'a, 'b> {
    program: &'a mut Loosened<'b>,
    is_dualised: Vec<bool>,
    /// Which of the rows that stay constraints are equalities.
    equalities: Vec<bool>,
    multipliers: Vec<f64>,
    step: f64,
    /// The multipliers after a step from the current point, and zero for the rows that stay.
    stepped: Vec<f64>,
    values: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
}

impl Relaxation<'_, '_> {
    fn dualised(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&i| self.is_dualised[i])
    }

    fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&i| !self.is_dualised[i])
    }

    /// Gives the cost at `x`.
    fn move_to(&mut self, x: &[f64]) -> f64 {
        let cost = self.program.values(x, &mut self.values);
        for i in (0..self.values.len()).filter(|&i| self.is_dualised[i]) {
            let stepped = self.multipliers[i] + self.step * self.values[i];
            self.stepped[i] =
                if stepped < 0.0 && !self.program.equalities()[i] { 0.0 } else { stepped };
        }
        cost
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.jacobian[i * self.gradient.len()..][..self.gradient.len()]
    }
}

impl NonlinearProgram for Relaxation<'_, '_> {
    fn lower(&self) -> &[f64] {
        self.program.lower()
    }

    fn upper(&self) -> &[f64] {
        self.program.upper()
    }

    fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        let cost = self.move_to(x);
        constraints.iter_mut().zip(self.kept()).for_each(|(value, i)| *value = self.values[i]);
        let gain = |i: usize| self.stepped[i].powi(2) - self.multipliers[i].powi(2);
        cost + self.dualised().map(gain).sum::<f64>() / (2.0 * self.step)
    }

    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        self.move_to(x);
        self.program.gradients(x, objective, &mut self.jacobian);
        for i in self.dualised() {
            objective
                .iter_mut()
                .zip(self.row(i))
                .for_each(|(slope, g)| *slope += self.stepped[i] * g);
        }
        let rows = jacobian.chunks_exact_mut(x.len()).zip(self.kept());
        rows.for_each(|(row, i)| row.copy_from_slice(self.row(i)));
    }

    fn hessian(&mut self, x: &[f64], objective_weight: f64, _linear: &[f64], hessian: &mut [f64]) {
        self.move_to(x);
        self.program.gradients(x, &mut self.gradient, &mut self.jacobian);
        self.program.hessian(x, 1.0, &self.stepped, hessian);
        for i in self.dualised().filter(|&i| self.stepped[i] != 0.0 || self.program.equalities()[i])
        {
            for (entries, a) in hessian.chunks_exact_mut(x.len()).zip(self.row(i)) {
                entries
                    .iter_mut()
                    .zip(self.row(i))
                    .for_each(|(entry, b)| *entry += self.step * a * b);
            }
        }
        hessian.iter_mut().for_each(|entry| *entry *= objective_weight);
    }
}

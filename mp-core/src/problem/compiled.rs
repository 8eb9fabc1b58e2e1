//! A problem compiled for pointwise nonlinear solves.

use crate::{NonlinearProgram, Problem, Respect, Tape, TapePoint};

/// The functions of a single-level [`Problem`] on one tape, with its binaries relaxed to [0, 1].
#[derive(Clone, Debug)]
pub struct CompiledProblem {
    tape: Tape,
    lower: Vec<f64>,
    upper: Vec<f64>,
    equalities: Vec<bool>,
}

impl CompiledProblem {
    /// Compiles `problem`.
    pub fn new(problem: &Problem) -> Self {
        let constraints = problem.constraints();
        let mut outputs = vec![problem.cost()];
        outputs.extend(constraints.iter().map(|constraint| constraint.residual()));
        Self {
            tape: Tape::new(&outputs, problem.variables().len(), problem.parameters().len()),
            lower: problem.variables().iter().map(|variable| variable.min()).collect(),
            upper: problem.variables().iter().map(|variable| variable.max()).collect(),
            equalities: constraints.iter().map(|constraint| constraint.is_equality()).collect(),
        }
    }

    /// The tape, whose outputs are the cost and then each constraint's residual.
    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// The program at one parameter value, which must have one entry per parameter.
    pub fn at(&self, parameters: &[f64]) -> PointProgram<'_> {
        let mut program = PointProgram {
            point: self.tape.point(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            equalities: &self.equalities,
        };
        program.set_parameters(parameters);
        program
    }
}

/// A [`CompiledProblem`] at one parameter value, ready for an [`NlpSolver`](crate::NlpSolver).
#[derive(Clone, Debug)]
pub struct PointProgram<'a> {
    point: TapePoint<'a>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    equalities: &'a [bool],
}

impl PointProgram<'_> {
    /// Moves to another parameter value.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        // Any variables will do until the solver names some.
        self.point.set(&self.lower, parameters);
    }

    /// Replaces the bounds on the variables.
    pub fn set_bounds(&mut self, lower: &[f64], upper: &[f64]) {
        self.lower.copy_from_slice(lower);
        self.upper.copy_from_slice(upper);
    }

    fn move_to(&mut self, x: &[f64]) {
        if self.point.variables() != x {
            self.point.set_variables(x);
        }
    }
}

impl NonlinearProgram for PointProgram<'_> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn equalities(&self) -> &[bool] {
        self.equalities
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        self.move_to(x);
        for (i, value) in constraints.iter_mut().enumerate() {
            *value = self.point.value(i + 1);
        }
        self.point.value(0)
    }

    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        self.move_to(x);
        objective.copy_from_slice(self.point.gradient(0, Respect::Variables));
        for (i, row) in jacobian.chunks_exact_mut(x.len().max(1)).enumerate() {
            row.copy_from_slice(self.point.gradient(i + 1, Respect::Variables));
        }
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) {
        self.move_to(x);
        let weights = std::iter::once(objective_weight).chain(multipliers.iter().copied());
        self.point.hessian(weights, Respect::Variables, hessian);
    }
}

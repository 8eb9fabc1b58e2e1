//! Building a problem in Rust.

use std::ops::RangeBounds;
use std::sync::Arc;

use super::parts::ends;
use super::{Constraint, Level, Model, Parameter, Problem, Scalarization, Sense, Variable};
use crate::{Error, Expr, Result};

/// Collects the parts of a [`Problem`]. Nothing is checked until [`build`](Self::build).
///
/// Ranges are closed, however they are written: `0.0..=1.0`, `0.0..` or `..`.
#[derive(Clone, Debug, Default)]
pub struct ProblemBuilder {
    model: Model,
    objective: Option<(Sense, Expr)>,
    constraints: Vec<Constraint>,
}

impl ProblemBuilder {
    pub(super) fn from_model(mut model: Model) -> Self {
        let only = if model.levels.len() == 1 { model.levels.pop() } else { None };
        let Some(only) = only else {
            return Self { model, ..Self::default() };
        };
        let objective = model.scalarization.is_none().then_some((only.sense, only.objective));
        Self { model, objective, constraints: only.constraints }
    }

    /// Names the problem.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.model.name = Some(name.into());
        self
    }

    /// Declares a continuous variable.
    pub fn variable(&mut self, name: impl Into<String>, range: impl RangeBounds<f64>) -> Expr {
        self.declare_variable(name.into(), ends(&range), false)
    }

    /// Declares a variable that is 0 or 1.
    pub fn binary(&mut self, name: impl Into<String>) -> Expr {
        self.declare_variable(name.into(), (0.0, 1.0), true)
    }

    fn declare_variable(&mut self, name: String, (min, max): (f64, f64), binary: bool) -> Expr {
        self.model.variables.push(Variable { name, min, max, binary });
        Expr::variable(self.model.variables.len() - 1)
    }

    /// Declares a parameter.
    pub fn parameter(&mut self, name: impl Into<String>, range: impl RangeBounds<f64>) -> Expr {
        self.declare_parameter(name.into(), ends(&range), false)
    }

    /// Declares a parameter that trades objectives off: a weight, or a limit ε.
    pub fn preference(&mut self, name: impl Into<String>, range: impl RangeBounds<f64>) -> Expr {
        self.declare_parameter(name.into(), ends(&range), true)
    }

    fn declare_parameter(
        &mut self,
        name: String,
        (min, max): (f64, f64),
        preference: bool,
    ) -> Expr {
        self.model.parameters.push(Parameter { name, min, max, preference });
        Expr::parameter(self.model.parameters.len() - 1)
    }

    /// Makes the variable with this index continuous, within `range`.
    ///
    /// # Panics
    /// If no such variable is declared.
    pub fn set_variable_range(&mut self, index: usize, range: impl RangeBounds<f64>) -> &mut Self {
        let variable = &mut self.model.variables[index];
        ((variable.min, variable.max), variable.binary) = (ends(&range), false);
        self
    }

    /// Replaces the range of the parameter with this index.
    ///
    /// # Panics
    /// If no such parameter is declared.
    pub fn set_parameter_range(&mut self, index: usize, range: impl RangeBounds<f64>) -> &mut Self {
        let parameter = &mut self.model.parameters[index];
        (parameter.min, parameter.max) = ends(&range);
        self
    }

    /// Sets the objective, in place of any earlier one or of a scalarization.
    pub fn optimize(&mut self, sense: Sense, objective: impl Into<Expr>) -> &mut Self {
        self.objective = Some((sense, objective.into()));
        self.model.scalarization = None;
        self
    }

    /// Sets an objective to minimise.
    pub fn minimize(&mut self, objective: impl Into<Expr>) -> &mut Self {
        self.optimize(Sense::Minimize, objective)
    }

    /// Sets an objective to maximise.
    pub fn maximize(&mut self, objective: impl Into<Expr>) -> &mut Self {
        self.optimize(Sense::Maximize, objective)
    }

    /// Adds a constraint.
    pub fn subject_to(&mut self, constraint: Constraint) -> &mut Self {
        self.constraints.push(constraint);
        self
    }

    /// Removes the constraints added by [`subject_to`](Self::subject_to), and gives them.
    pub fn take_constraints(&mut self) -> Vec<Constraint> {
        std::mem::take(&mut self.constraints)
    }

    /// Narrows the parameter set by a constraint on the parameters alone.
    pub fn parameter_set(&mut self, constraint: Constraint) -> &mut Self {
        self.model.parameter_set.push(constraint);
        self
    }

    /// Adds a decision maker below those already added.
    pub fn level(&mut self, level: Level) -> &mut Self {
        self.model.levels.push(level);
        self
    }

    /// Adds a named objective, to be minimised. Without a single objective or a scalarization,
    /// the problem is the weighted sum of all named objectives.
    pub fn objective(&mut self, name: impl Into<String>, objective: impl Into<Expr>) -> &mut Self {
        self.model.objectives.push((name.into(), objective.into()));
        self
    }

    /// Says how the named objectives become one, in place of any single objective.
    pub fn scalarization(&mut self, scalarization: Scalarization) -> &mut Self {
        self.model.scalarization = Some(scalarization);
        self.objective = None;
        self
    }

    /// Checks the parts, and gives the problem.
    pub fn build(&self) -> Result<Problem> {
        let mut model = self.model.clone();
        if model.levels.is_empty() {
            if self.objective.is_none() && model.scalarization.is_none() {
                if model.objectives.is_empty() {
                    return Err(Error::Model(
                        "the model has no objective: give `minimize` or `maximize`".into(),
                    ));
                }
                let names = model.objectives.iter().map(|(name, _)| name);
                model.scalarization = Some(Scalarization::minimize(names));
            }
            let (sense, objective) = self.objective.clone().unwrap_or((Sense::Minimize, 0.into()));
            let controls = (0..model.variables.len()).map(Expr::variable).collect();
            model.levels.push(Level {
                controls,
                sense,
                objective,
                constraints: self.constraints.clone(),
            });
        } else if self.objective.is_some()
            || !self.constraints.is_empty()
            || !model.objectives.is_empty()
        {
            return Err(Error::Model(
                "in a model with levels, every objective and constraint belongs to a level".into(),
            ));
        }
        let problem = Problem(Arc::new(model));
        super::validate::validate(&problem)?;
        Ok(problem)
    }
}

//! The one problem type: min f(x, θ) subject to g(x, θ) ≤ 0 and h(x, θ) = 0, for all θ in a set.

mod absolute;
mod builder;
mod compiled;
mod domain;
mod matrices;
mod parts;
mod scalarization;
mod validate;

use std::fmt;
use std::sync::Arc;

pub use absolute::lift_absolute_values;
pub use builder::ProblemBuilder;
pub use compiled::{CompiledProblem, PointProgram};
pub use matrices::Matrices;
pub use parts::{Constraint, Level, Parameter, Relation, Restriction, Sense, Variable};
pub use scalarization::{ObjectiveLimit, Scalarization};

use crate::{Error, Expr, Result, Symbol};

#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    name: Option<String>,
    variables: Vec<Variable>,
    parameters: Vec<Parameter>,
    parameter_set: Vec<Constraint>,
    /// Not empty in a built problem.
    levels: Vec<Level>,
    objectives: Vec<(String, Expr)>,
    scalarization: Option<Scalarization>,
}

/// A checked multiparametric program. Cloning one is cheap.
///
/// With several levels, the objective and the constraints are the leader's.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem(Arc<Model>);

impl Problem {
    /// Starts an empty problem.
    pub fn builder() -> ProblemBuilder {
        ProblemBuilder::default()
    }

    /// A builder that holds this problem, to make a changed copy.
    pub fn to_builder(&self) -> ProblemBuilder {
        ProblemBuilder::from_model(Model::clone(&self.0))
    }

    /// The name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The variables, in the order of their declaration.
    pub fn variables(&self) -> &[Variable] {
        &self.0.variables
    }

    /// The parameters, in the order of their declaration.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// The constraints on the parameters, beside their bounds.
    pub fn parameter_set(&self) -> &[Constraint] {
        &self.0.parameter_set
    }

    /// The decision makers, the leader first. An ordinary problem has one.
    pub fn levels(&self) -> &[Level] {
        &self.0.levels
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.levels()[0].sense()
    }

    /// The objective as written. It is zero while a [`scalarization`](Self::scalarization) waits.
    pub fn objective(&self) -> &Expr {
        self.levels()[0].objective()
    }

    /// The objective to minimise: negated, if the problem maximises.
    pub fn cost(&self) -> Expr {
        self.levels()[0].cost()
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        self.levels()[0].constraints()
    }

    /// The named objectives of a multiobjective problem, all minimised.
    pub fn objectives(&self) -> &[(String, Expr)] {
        &self.0.objectives
    }

    /// The scalarization that is still to be applied, which `mp-multiobjective` does.
    pub fn scalarization(&self) -> Option<&Scalarization> {
        self.0.scalarization.as_ref()
    }

    /// The indices of the binary variables.
    pub fn binaries(&self) -> Vec<usize> {
        (0..self.variables().len()).filter(|&i| self.variables()[i].is_binary()).collect()
    }

    /// The variable or parameter with this name.
    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        let variable = self.variables().iter().position(|v| v.name() == name).map(Symbol::Variable);
        variable.or_else(|| {
            self.parameters().iter().position(|p| p.name() == name).map(Symbol::Parameter)
        })
    }

    /// The name of a symbol, or `?` if the problem has no such symbol.
    pub fn name_of(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Variable(i) => self.variables().get(i).map_or("?", Variable::name),
            Symbol::Parameter(i) => self.parameters().get(i).map_or("?", Parameter::name),
        }
    }

    /// An expression as a model file has it, with this problem's names.
    pub fn text(&self, expr: &Expr) -> String {
        fmt::from_fn(|f| expr.write_with(&|symbol, f| f.write_str(self.name_of(symbol)), f))
            .to_string()
    }

    /// A constraint as a model file has it, with this problem's names.
    pub fn constraint_text(&self, constraint: &Constraint) -> String {
        let (left, right) = (self.text(constraint.left()), self.text(constraint.right()));
        format!("{left} {} {right}", constraint.relation().sign())
    }

    /// Refuses, in the name of `method`, a problem with levels or an unapplied scalarization.
    pub fn require_single(&self, method: &str) -> Result<()> {
        let reason = match (self.levels().len(), self.scalarization()) {
            (1, None) => return Ok(()),
            (1, Some(_)) => "one objective: scalarize the problem first",
            _ => "one level, and this problem has several",
        };
        Err(Error::Unsupported(format!("`{method}` needs {reason}")))
    }

    /// As [`require_single`](Self::require_single), and refuses binaries too.
    pub fn require_continuous(&self, method: &str) -> Result<()> {
        self.require_single(method)?;
        match self.variables().iter().find(|variable| variable.is_binary()) {
            Some(binary) => Err(Error::Unsupported(format!(
                "`{method}` needs continuous variables, and `{}` is binary",
                binary.name()
            ))),
            None => Ok(()),
        }
    }
}

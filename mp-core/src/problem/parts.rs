//! The parts that a problem is made of.

use std::ops::{Bound, RangeBounds};

use crate::Expr;

pub(super) fn ends(range: &impl RangeBounds<f64>) -> (f64, f64) {
    let end = |bound: Bound<&f64>, missing| match bound {
        Bound::Included(value) | Bound::Excluded(value) => *value,
        Bound::Unbounded => missing,
    };
    (end(range.start_bound(), f64::NEG_INFINITY), end(range.end_bound(), f64::INFINITY))
}

/// The declaration of a variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub(super) name: String,
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) binary: bool,
}

impl Variable {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The lower bound, which may be −∞.
    pub fn min(&self) -> f64 {
        self.min
    }

    /// The upper bound, which may be ∞.
    pub fn max(&self) -> f64 {
        self.max
    }

    /// Whether it is 0 or 1.
    pub fn is_binary(&self) -> bool {
        self.binary
    }
}

/// The declaration of a parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(super) name: String,
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) preference: bool,
}

impl Parameter {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The lower bound, which may be −∞.
    pub fn min(&self) -> f64 {
        self.min
    }

    /// The upper bound, which may be ∞.
    pub fn max(&self) -> f64 {
        self.max
    }

    /// Whether it is a weight or a limit of a scalarization, rather than data of the model.
    pub fn is_preference(&self) -> bool {
        self.preference
    }
}

/// How the two sides of a constraint compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `==`
    Equal,
}

impl Relation {
    /// The sign in model files.
    pub fn sign(self) -> &'static str {
        match self {
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "==",
        }
    }
}

/// A comparison of two expressions.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    left: Expr,
    relation: Relation,
    right: Expr,
}

impl Constraint {
    /// The constraint `left relation right`.
    pub fn new(left: impl Into<Expr>, relation: Relation, right: impl Into<Expr>) -> Self {
        Self { left: left.into(), relation, right: right.into() }
    }

    /// The left side.
    pub fn left(&self) -> &Expr {
        &self.left
    }

    /// The comparison.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The right side.
    pub fn right(&self) -> &Expr {
        &self.right
    }

    /// Whether the sides must be equal.
    pub fn is_equality(&self) -> bool {
        self.relation == Relation::Equal
    }

    /// The g for which the constraint reads g ≤ 0, or g = 0: left minus right, but for `>=`.
    pub fn residual(&self) -> Expr {
        match self.relation {
            Relation::AtMost | Relation::Equal => &self.left - &self.right,
            Relation::AtLeast => &self.right - &self.left,
        }
    }

    /// The same comparison with `change` applied to both sides.
    pub fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Self {
        Self::new(change(&self.left), self.relation, change(&self.right))
    }
}

impl Expr {
    /// The constraint `self <= right`.
    pub fn at_most(&self, right: impl Into<Expr>) -> Constraint {
        Constraint::new(self, Relation::AtMost, right)
    }

    /// The constraint `self >= right`.
    pub fn at_least(&self, right: impl Into<Expr>) -> Constraint {
        Constraint::new(self, Relation::AtLeast, right)
    }

    /// The constraint `self == right`.
    pub fn equal_to(&self, right: impl Into<Expr>) -> Constraint {
        Constraint::new(self, Relation::Equal, right)
    }
}

/// A constraint or a bound: something that has a multiplier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Restriction {
    /// The constraint with this index, as its [residual](Constraint::residual) g ≤ 0.
    Constraint(usize),
    /// The lower bound of the variable with this index, as min − x ≤ 0.
    Lower(usize),
    /// The upper bound of the variable with this index, as x − max ≤ 0.
    Upper(usize),
}

/// Whether an objective is minimised or maximised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into a cost: 1 or −1.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// One decision maker: the variables it controls, its objective and its constraints.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    pub(super) controls: Vec<Expr>,
    pub(super) sense: Sense,
    pub(super) objective: Expr,
    pub(super) constraints: Vec<Constraint>,
}

impl Level {
    /// A level that chooses the variables `controls`.
    pub fn new<C: Into<Expr>>(
        controls: impl IntoIterator<Item = C>,
        sense: Sense,
        objective: impl Into<Expr>,
    ) -> Self {
        let controls = controls.into_iter().map(Into::into).collect();
        Self { controls, sense, objective: objective.into(), constraints: Vec::new() }
    }

    /// Adds a constraint on this level's choice. It may name any variable.
    pub fn subject_to(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// The indices of the variables that it controls.
    pub fn controls(&self) -> impl Iterator<Item = usize> {
        self.controls.iter().filter_map(|control| match control.node() {
            crate::Node::Symbol(crate::Symbol::Variable(index)) => Some(*index),
            _ => None,
        })
    }

    /// Whether it minimises or maximises.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The objective as written.
    pub fn objective(&self) -> &Expr {
        &self.objective
    }

    /// The objective to minimise: negated, if the level maximises.
    pub fn cost(&self) -> Expr {
        self.sense.sign() * &self.objective
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }
}

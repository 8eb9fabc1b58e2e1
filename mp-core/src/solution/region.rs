//! A region, and the words that describe answers.

use std::fmt;

use super::{Cell, Law};

/// What a solution says of one parameter value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// It has an answer, within the solution's guarantee.
    Optimal,
    /// No choice of the variables is feasible.
    Infeasible,
    /// The objective can be improved without end.
    Unbounded,
    /// It is not in the parameter set.
    Outside,
    /// It lies in a part that an incomplete solve did not finish.
    Unresolved,
}

/// Where regions of several statuses hold a value, the lowest of these numbers prevails.
pub fn precedence(status: Status) -> u8 {
    match status {
        Status::Unbounded => 0,
        Status::Optimal => 1,
        Status::Unresolved => 2,
        Status::Infeasible | Status::Outside => 3,
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Outside => "outside",
            Self::Unresolved => "unresolved",
        })
    }
}

/// What holds at every parameter value. The order is from the strongest to the weakest, so the
/// guarantee of a combination is the `max` of its parts'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guarantee {
    /// The answer is optimal and feasible, up to rounding.
    Exact,
    /// Bounds over each whole region keep the objective and the constraints within tolerance.
    Certified,
    /// The error was sampled, or rests on an assumption that the solution's notes name.
    Estimated,
}

impl fmt::Display for Guarantee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exact => "exact",
            Self::Certified => "certified",
            Self::Estimated => "estimated",
        })
    }
}

/// Which law answers on a border between two regions that both have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Borders {
    /// Each law keeps the guarantee on the whole of its closed cell, so either will do.
    EitherSide,
    /// The value may jump, so the law with the better objective counts.
    BetterSide,
    /// The value may jump, and the better side is a thin region if there is one, or else the earlier.
    EarlierRegion,
}

/// What is true throughout a region.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// This law is the answer. Evaluation clips it to the variables' bounds and rounds binaries.
    Optimal(Law),
    /// Nothing is feasible.
    Infeasible,
    /// The objective has no bound.
    Unbounded,
    /// Nothing is known.
    Unresolved,
}

/// The part of the parameter set that lies in a cell, and what is true there.
///
/// Regions share only borders, but a thin one may lie within another and overrule it. Where several
/// hold a value, unbounded comes before optimal, optimal before unresolved, and that before
/// infeasible. So an unbounded region leaves out, by strict conditions, a border that has an optimum.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub(super) cell: Cell,
    pub(super) outcome: Outcome,
    thin: bool,
}

impl Region {
    /// A region with the full dimension of the parameter set.
    pub fn new(cell: Cell, outcome: Outcome) -> Self {
        Self { cell, outcome, thin: false }
    }

    /// A region with the full dimension of the parameter set, in which `law` is the answer.
    pub fn optimal(cell: Cell, law: impl Into<Law>) -> Self {
        Self::new(cell, Outcome::Optimal(law.into()))
    }

    /// Says whether the region has a lower dimension than the parameter set.
    pub fn with_thin(self, thin: bool) -> Self {
        Self { thin, ..self }
    }

    /// The cell.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// What is true in it.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The law, if it has one.
    pub fn law(&self) -> Option<&Law> {
        match &self.outcome {
            Outcome::Optimal(law) => Some(law),
            _ => None,
        }
    }

    /// The status of its parameter values.
    pub fn status(&self) -> Status {
        match self.outcome {
            Outcome::Optimal(_) => Status::Optimal,
            Outcome::Infeasible => Status::Infeasible,
            Outcome::Unbounded => Status::Unbounded,
            Outcome::Unresolved => Status::Unresolved,
        }
    }

    /// Whether it has a lower dimension than the parameter set.
    pub fn is_thin(&self) -> bool {
        self.thin
    }

    /// The cell and the outcome.
    pub fn into_parts(self) -> (Cell, Outcome) {
        (self.cell, self.outcome)
    }
}

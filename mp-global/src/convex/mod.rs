//! The certificate of an affine law on a cell, for programs convex in the variables.
//!
//! Let x̂(θ) be the law and λ̂(θ) any affine multipliers, with the bounds among the constraints g.
//! Weak duality gives f* ≥ min L(x, λ̂) over x, so
//!
//! f(x̂) − f* ≤ −λ̂ᵀg(x̂) + (L(x̂, λ̂) − min L(x, λ̂)).
//!
//! The first term, the slackness, and the violations g(x̂) are functions of θ alone, and Bernstein
//! coefficients bound them. The second, the shortfall, is bounded from r = ∇ₓL(x̂, λ̂). With f = 0, a
//! negative total proves that no point is feasible.
//!
//! Where Taylor remainders spoil these bounds, chords and tangents at the corners give others.

mod chords;
mod curvature;
mod inputs;
mod lineality;
mod program;
mod rewrite;
mod shortfall;
mod split;
mod tapes;
mod trial;

use std::sync::Arc;

use inputs::Inputs;
use mp_convexify::Domain;
use mp_core::{LpSolver, Problem, Result};
use program::Program;
use tapes::Goal;
use trial::Trial;

/// A vertex of a cell, with the values there of the law and of its multipliers.
///
/// The multipliers are those of an [`Optimum`](mp_core::Optimum). Any values give a sound verdict;
/// good ones give large cells.
#[derive(Clone, Copy, Debug)]
pub struct Corner<'a> {
    parameters: &'a [f64],
    x: &'a [f64],
    multipliers: &'a [f64],
    bound_multipliers: &'a [f64],
    rounding: &'a [f64],
}

impl<'a> Corner<'a> {
    /// A corner. All but the parameters refer to [`ConvexCertifier::program`].
    pub fn new(
        parameters: &'a [f64],
        x: &'a [f64],
        multipliers: &'a [f64],
        bound_multipliers: &'a [f64],
    ) -> Self {
        Self { parameters, x, multipliers, bound_multipliers, rounding: &[] }
    }

    /// Lets each variable of the law be off by so much, anywhere in the cell.
    #[must_use]
    pub fn with_rounding(self, rounding: &'a [f64]) -> Self {
        Self { rounding, ..self }
    }
}

/// What became of a claim about a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// It holds at every point of the cell.
    #[non_exhaustive]
    Proven {
        /// A bound on how much worse than the optimum the law is.
        gap: f64,
        /// A bound on how far the law violates any constraint.
        violation: f64,
    },
    /// It was not proven.
    #[non_exhaustive]
    Split {
        /// The two corners between which a new vertex should help most.
        edge: [usize; 2],
        /// The error along that edge, as a multiple of what is allowed.
        excess: f64,
        /// Whether all that is missing is a bound on how far away a better point can lie.
        lacks_bounds: bool,
    },
}

impl Verdict {
    /// Whether the claim holds.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Proven { .. })
    }
}

/// Proves laws accurate, and cells infeasible, for a program convex in the variables.
///
/// It holds scratch memory, so give each thread a clone.
#[derive(Clone, Debug)]
pub struct ConvexCertifier {
    program: Arc<Program>,
    /// One for each goal and number of corners so far.
    trials: Vec<((Goal, usize), Trial)>,
    cell: Inputs,
}

impl ConvexCertifier {
    /// Prepares for cells within the parameters of `domain`.
    ///
    /// Gives [`Error::Unsupported`](mp_core::Error::Unsupported), naming the function, unless the
    /// problem is continuous and proven convex in the variables on `domain`.
    pub fn new(
        problem: &Problem,
        domain: &Domain,
        solver: &(impl LpSolver + ?Sized),
    ) -> Result<Self> {
        let program = Arc::new(Program::new(problem, domain, solver)?);
        Ok(Self { program, trials: Vec::new(), cell: Inputs::default() })
    }

    /// The smooth problem that corners refer to: the original, with a further variable and two
    /// further constraints for each `abs`. Verdicts are about the original.
    pub fn program(&self) -> &Problem {
        &self.program.smooth
    }

    /// Tries to prove that, on the convex hull of the corners, the affine law through them, clipped
    /// to the bounds, is at most `tolerance` worse than the optimum and violates no constraint by
    /// more than `feasibility`.
    pub fn certify(&mut self, corners: &[Corner<'_>], tolerance: f64, feasibility: f64) -> Verdict {
        self.judge(Goal::Accuracy, corners, tolerance, feasibility)
    }

    /// Tries to prove that no point is feasible on the convex hull of the corners. They should hold
    /// the points and multipliers of a program that minimises the violation.
    pub fn refute(&mut self, corners: &[Corner<'_>]) -> Verdict {
        self.judge(Goal::Infeasibility, corners, -f64::MIN_POSITIVE, f64::INFINITY)
    }

    fn judge(
        &mut self,
        goal: Goal,
        corners: &[Corner<'_>],
        limit: f64,
        feasibility: f64,
    ) -> Verdict {
        if corners.is_empty() {
            return Verdict::Proven { gap: 0.0, violation: 0.0 };
        }
        let key = (goal, corners.len());
        let known = self.trials.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            self.trials.push((key, Trial::new(&self.program, goal, corners.len())));
            self.trials.len() - 1
        });
        self.cell.load(&self.program, corners);
        self.trials[known].1.judge(&self.program, &self.cell, limit, feasibility)
    }
}

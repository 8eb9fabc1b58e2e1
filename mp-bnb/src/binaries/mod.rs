//! Branch-and-bound over binaries (Pangia, 2023, chapter 4).
//!
//! [`model`] fixes binaries, and [`forms`] makes the rest convex where it can. [`node`] bounds a
//! node or solves a leaf, steered by the pointwise solves of [`probes`]. [`search`] is the tree.

mod forms;
mod model;
mod node;
mod probes;
mod search;

use std::fmt;

use mp_approx::Simplex;
use mp_core::internal::lift_absolute_values;
use mp_core::{Context, Guarantee, ParametricSolver, Problem, Result, Solution};
use mp_lp::{ActiveSet, Symbolic};

use self::model::{Class, Model};
use self::search::Search;

/// Solves problems with binary variables, given a method for continuous ones.
///
/// The solution is exact if that method is and the objective is a polynomial. Otherwise all errors
/// together stay within the tolerance. Its statistics count the `nodes visited`, and the `nodes
/// solved` parametrically.
#[derive(Clone, Copy)]
pub struct Binaries<'a> {
    method: &'a dyn ParametricSolver,
    is_fallback: bool,
}

impl<'a> Binaries<'a> {
    /// Solves every node by `method`. A relaxation that it refuses is rewritten or goes without a
    /// bound, so it need fit only the problems in which all binaries are fixed.
    pub fn new(method: &'a dyn ParametricSolver) -> Self {
        Self { method, is_fallback: false }
    }

    /// Solves every convex node by the method with the strongest guarantee, and others by `fallback`.
    pub fn automatic(fallback: &'a dyn ParametricSolver) -> Self {
        Self { method: fallback, is_fallback: true }
    }

    fn search(&self, model: &Model, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let (active_set, symbolic, simplex) = (ActiveSet::new(), Symbolic::new(), Simplex::new());
        // One kind of law in all leaves keeps the comparisons exact, or else quick.
        let solvers: &[&dyn ParametricSolver] = match model.class {
            _ if !self.is_fallback => &[self.method],
            Class::Constant => &[&active_set],
            Class::Moving => &[&symbolic],
            Class::Nonlinear => &[&active_set, &simplex],
        };
        let fallback = self.is_fallback.then_some(self.method);
        Search::new(model, solvers, fallback, context)?.run(problem, self.name())
    }
}

impl fmt::Debug for Binaries<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Binaries");
        fields.field("method", &self.name()).field("is_fallback", &self.is_fallback).finish()
    }
}

impl ParametricSolver for Binaries<'_> {
    fn name(&self) -> &str {
        self.method.name()
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let _span = tracing::debug_span!("binaries").entered();
        problem.require_single(self.name())?;
        let model = Model::new(problem, lift_absolute_values(problem, context.backend()));
        let solution = self.search(&model, problem, context)?;
        // An approximate law may break a moving row s ≥ |u|, and then costs more than it says.
        let is_lifted = model.problem.variables().len() > problem.variables().len();
        if is_lifted && model.class == Class::Moving && solution.guarantee() != Guarantee::Exact {
            return self.search(&Model::new(problem, None), problem, context);
        }
        Ok(solution)
    }
}

//! The steps of a solve, and what is said when one of them gives up.

use std::fmt;

use mp_core::{
    Borders, Context, Error, Guarantee, ParametricSolver, Problem, Result, Solution,
    SolutionBuilder, Status, Stop,
};

use crate::engine::{Accuracy, Engine};
use crate::followers::{Fidelity, followers};
use crate::halt::{Halt, Step};
use crate::leader::Leader;
use crate::map::finish;
use crate::model::Model;
use crate::reply::Proof;
use crate::report::Report;

/// The name of the method, if no program needed the given solver.
const EXACT_METHOD: &str = "active-set";

/// Solves problems with several levels, whose ties go the way the level above prefers.
///
/// A `certified` answer's leader is at most the tolerance worse off than at the true optimum, and
/// each follower's reply is within a tenth of it of that follower's global optimum. Where a level
/// can only be approximated, the answer is `estimated` and a note says so.
///
/// Without parameters, the solution's statistics hold `objective of level k` and `gap of level k`.
#[derive(Clone, Copy)]
#[must_use]
pub struct Multilevel<'a> {
    solver: &'a dyn ParametricSolver,
    insists: bool,
}

impl<'a> Multilevel<'a> {
    /// `solver` gets the single-level programs that are not linear or quadratic. It must solve them
    /// globally, and where they have parameters, with affine laws on polyhedral regions.
    pub fn new(solver: &'a dyn ParametricSolver) -> Self {
        Self { solver, insists: false }
    }

    /// Gives the solver the leader's linear and quadratic programs too. Such followers are still
    /// solved exactly, since one law cannot show their ties.
    pub fn for_every_leader(self, insists: bool) -> Self {
        Self { insists, ..self }
    }

    /// One pass from the last level to the leader. `is_relaxed` says on entry whether the second
    /// level may be relaxed, and on return whether it was.
    fn attempt(
        &self,
        engine: &Engine<'_>,
        mut proof: Proof,
        is_relaxed: &mut bool,
    ) -> Step<Solution> {
        let (model, may_relax) = (engine.model, std::mem::take(is_relaxed));
        let (followers, pieces) = followers(engine, may_relax, &mut proof)?;
        *is_relaxed = followers[0].fidelity == Fidelity::Relaxed;
        let leader = Leader {
            engine,
            stage: &model.stages[0],
            follower: &followers[0],
            insists: self.insists,
        };
        let (mut choices, stop) = leader.choices(&pieces, &mut proof)?;

        let mut solution = Solution::builder(model.problem, EXACT_METHOD, Guarantee::Exact);
        if let ([choice], 0) = (&mut choices[..], model.parameter_count())
            && choice.reply.limit().is_some()
        {
            let report = Report { engine, followers: &followers };
            let replayed = match followers[1..]
                .iter()
                .any(|follower| follower.fidelity == Fidelity::StandIn)
            {
                true => report.replay(&mut choice.reply.law, self)?,
                false => None,
            };
            let gaps =
                replayed.map_or_else(|| report.polish(&mut choice.reply.law, &mut proof), Ok)?;
            solution = report.describe(solution, &choice.reply.law, &gaps, proof.guarantee);
        }
        let settings = engine.context.settings();
        let elsewhere = if stop.is_some() { Status::Unresolved } else { Status::Infeasible };
        solution =
            solution.elsewhere(elsewhere).stop(stop).statistic("pieces", pieces.len() as f64);
        if proof.guarantee != Guarantee::Exact {
            solution = solution.tolerances(settings.tolerance(), settings.feasibility_tolerance());
        }
        if proof.guarantee == Guarantee::Certified && !choices.is_empty() {
            let reply = engine.accuracy.reply;
            proof
                .notes
                .push(format!("each follower's reply is within {reply:.1e} of its own optimum"));
        }
        solution = proof.notes.into_iter().fold(solution, SolutionBuilder::note);
        let method = proof.method.unwrap_or_else(|| EXACT_METHOD.into());
        solution = solution.method(method).guarantee(proof.guarantee);
        finish(engine, solution.borders(Borders::BetterSide), &choices)
    }
}

impl ParametricSolver for Multilevel<'_> {
    fn name(&self) -> &str {
        self.solver.name()
    }

    /// A problem with one level goes straight to the solver.
    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if problem.levels().len() == 1 {
            return self.solver.solve(problem, context);
        }
        let _span = tracing::info_span!("levels").entered();
        let model = Model::new(problem)?;
        let accuracy = Accuracy::new(context.settings(), model.parameter_count() > 0)?;
        let engine = Engine { model: &model, solver: self.solver, context, accuracy };
        let mut is_relaxed = true;
        let mut result = self.attempt(&engine, Proof::EXACT, &mut is_relaxed);
        if let (Err(Halt::Unfinished(reason) | Halt::Error(Error::Unsupported(reason))), true) =
            (&result, is_relaxed)
        {
            let mut proof = Proof::EXACT;
            proof.weaken(Guarantee::Estimated, reason);
            result = self.attempt(&engine, proof, &mut false);
        }
        // No region is final before the leader has chosen among all pieces.
        let unresolved = Solution::builder(problem, self.name(), Guarantee::Exact);
        match result {
            Ok(solution) => return Ok(solution),
            Err(Halt::Stopped(stop)) => unresolved.stop(Some(stop)),
            Err(Halt::TooManyFaces) => unresolved.stop(Some(Stop::SizeLimit)),
            Err(Halt::Unfinished(reason)) => unresolved.note(reason),
            Err(Halt::Error(Error::Unsupported(reason))) => {
                return Err(Error::Unsupported(format!(
                    "with the lower levels' replies put in, a level cannot be solved: {reason}"
                )));
            }
            Err(Halt::Error(error)) => return Err(error),
        }
        .build()
    }
}

impl fmt::Debug for Multilevel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Multilevel").field("solver", &self.solver.name()).finish_non_exhaustive()
    }
}

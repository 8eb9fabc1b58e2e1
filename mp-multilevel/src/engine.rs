//! How the tolerance is shared out, and which solver gets a program.

use mp_core::{Context, Expr, ParametricSolver, Result, Settings};

use crate::geometry::{Curve, Kind};
use crate::halt::{Halt, Step, unfinished};
use crate::model::Model;
use crate::program::Program;
use crate::reply::{Proof, Replies, exact_replies};
use crate::subproblem::{solver_replies, unusable};

/// A global solve cannot be asked for much less than this.
const FINEST_REPLY: f64 = 1e-7;
/// The violation allowed in a pointwise solve, which a local solve meets at no extra cost.
const POINTWISE_FEASIBILITY: f64 = 1e-8;

pub(crate) struct Accuracy {
    /// How much more a follower's reply may cost than its optimum.
    pub(crate) reply: f64,
    /// What each of four steps may add to the leader's cost: the fits of the winning and of the
    /// losing value, a step inside an open side, and the polish.
    pub(crate) share: f64,
    /// The leader's own programs get the other half of the tolerance.
    pub(crate) leader: Settings,
    pub(crate) pointwise: Settings,
    /// For a level whose approximate law stands in for its replies.
    pub(crate) stand_in: Settings,
}

impl Accuracy {
    pub(crate) fn new(settings: &Settings, has_parameters: bool) -> Result<Self> {
        let (tolerance, feasibility) = (settings.tolerance(), settings.feasibility_tolerance());
        let with = |tolerance: f64, most: f64| {
            Settings::default()
                .with_tolerance(tolerance)?
                .with_feasibility_tolerance(feasibility.min(most))
        };
        // At a single point accuracy is cheap, while in a map it multiplies the regions.
        let finest = if has_parameters { f64::INFINITY } else { FINEST_REPLY };
        let reply = (tolerance / 1000.0).max(finest).min(tolerance / 10.0);
        let tight = POINTWISE_FEASIBILITY.min(reply / 16.0);
        let leader = with(tolerance / 2.0, if has_parameters { tolerance } else { tight })?;
        Ok(Self {
            reply,
            share: tolerance / 8.0,
            leader,
            pointwise: with(reply / 2.0, tight)?,
            stand_in: with(tolerance / 10.0, tolerance / 10.0)?,
        })
    }

    /// The condition that a follower's `loss` is not positive, weighted so that the violation which
    /// the leader's solver may leave is at most this `share` of the tolerance on a reply.
    pub(crate) fn no_loss(&self, loss: &Expr, share: f64) -> Curve {
        let weight = self.leader.feasibility_tolerance() / (share * self.reply);
        Curve::new(weight.max(1.0) * loss, Kind::AtMost)
    }
}

/// A least cost, and a point that has or approaches it.
pub(crate) type Lowest = Option<(f64, Vec<f64>)>;

pub(crate) struct Engine<'a> {
    pub(crate) model: &'a Model<'a>,
    pub(crate) solver: &'a dyn ParametricSolver,
    pub(crate) context: &'a Context<'a>,
    pub(crate) accuracy: Accuracy,
}

impl Engine<'_> {
    /// The replies of `program`: exact if it is linear or quadratic, and else the solver's.
    pub(crate) fn replies(
        &self,
        program: &Program,
        split: usize,
        settings: &Settings,
    ) -> Step<Replies> {
        if let Some(cost) = &program.quadratic
            && program.piece.curves.is_empty()
            && program.piece.binaries.is_empty()
        {
            match exact_replies(&program.piece.set, cost, split, self.context) {
                Err(Halt::TooManyFaces) => {}
                replies => return replies,
            }
        }
        solver_replies(program, split, self.solver, settings, self.context)?
            .ok_or_else(|| unusable(self.solver.name()))
    }

    /// The minimum of `program` over all its coordinates.
    pub(crate) fn lowest(&self, program: &Program) -> Step<(Lowest, Proof)> {
        let replies = self.replies(program, 0, &self.accuracy.pointwise)?;
        let mut lowest: Lowest = None;
        for reply in &replies.list {
            let Some(limit) = reply.limit() else {
                return unfinished("a level that is not linear or quadratic is unbounded");
            };
            let value = program.cost.eval(limit.centre(), &[]);
            if value.is_nan() && program.piece.weights == 0 {
                return unfinished("a level's objective is undefined at a reply");
            }
            if lowest.as_ref().is_none_or(|(least, _)| value < *least) {
                lowest = Some((value, reply.law.centre().to_vec()));
            }
        }
        Ok((lowest, replies.proof))
    }
}

//! The answer to a problem without parameters: polished, checked and measured level by level.

use mp_core::{Constraint, Guarantee, Level, SolutionBuilder};

use crate::engine::Engine;
use crate::followers::{Fidelity, Follower};
use crate::general::{Witness, better_reply};
use crate::geometry::Polyhedron;
use crate::halt::{Halt, Step};
use crate::model::Model;
use crate::reply::Proof;

pub(crate) struct Report<'a> {
    pub(crate) engine: &'a Engine<'a>,
    pub(crate) model: &'a Model<'a>,
    pub(crate) followers: &'a [Follower],
}

impl Report<'_> {
    /// Moves `answer` to each inexact follower's best reply, unless that breaks a constraint or
    /// loses the leader more than a proof allows. Gives each follower's gap there, if it is known.
    pub(crate) fn polish(
        &self,
        answer: &mut Polyhedron,
        proof: &mut Proof,
    ) -> Step<Vec<Option<f64>>> {
        let _span = tracing::debug_span!("polish").entered();
        let cost = |point: &[f64]| self.model.stages[0].cost.eval(point, &[]);
        let allowed = match proof.guarantee {
            Guarantee::Estimated => f64::INFINITY,
            _ => cost(answer.centre()) + self.engine.accuracy.share,
        };
        let mut gaps = Vec::new();
        for (index, follower) in self.followers.iter().enumerate() {
            let mut witness = self.best_reply(index, answer)?;
            if let Some(Witness { gain, point, .. }) = &mut witness
                && follower.fidelity != Fidelity::Exact
                && *gain > 0.0
                && cost(point) <= allowed
                && self.is_feasible(point)
            {
                let mut polished = answer.outer(0);
                polished.pin(0..point.len(), point);
                *answer = polished.settled()?.unwrap_or_else(|| answer.clone());
                *gain = 0.0;
                // The levels above now stand at another point.
                for (above, gap) in gaps.iter_mut().enumerate() {
                    *gap = self.best_reply(above, answer)?.map(|witness| witness.gain.max(0.0));
                }
            }
            gaps.push(witness.map(|witness| witness.gain.max(0.0)));
        }
        if !self.is_feasible(answer.centre()) {
            proof.weaken(
                Guarantee::Estimated,
                "the answer breaks a constraint by more than the tolerance",
            );
        }
        Ok(gaps)
    }

    fn best_reply(&self, index: usize, answer: &Polyhedron) -> Step<Option<Witness>> {
        let cost = &self.model.stages[index + 1].cost;
        match better_reply(self.engine, &self.followers[index], cost, answer, &[]) {
            Ok((witness, _)) => Ok(witness),
            Err(halt @ Halt::Stopped(_)) => Err(halt),
            // The answer stands without this figure.
            Err(_) => Ok(None),
        }
    }

    fn is_feasible(&self, point: &[f64]) -> bool {
        let (x, tolerance) =
            (self.model.variables(point), self.engine.context.settings().feasibility_tolerance());
        let holds = |constraint: &Constraint| {
            let residual = constraint.residual().eval(&x, &[]);
            let size = constraint.left().eval(&x, &[]).abs();
            (if constraint.is_equality() { residual.abs() } else { residual })
                <= tolerance.max(crate::geometry::THIN * size)
        };
        self.model.problem.levels().iter().flat_map(Level::constraints).all(holds)
    }

    /// Adds each level's objective at `answer`, and its gap to its own optimum.
    pub(crate) fn describe(
        &self,
        mut solution: SolutionBuilder,
        answer: &Polyhedron,
        gaps: &[Option<f64>],
        guarantee: Guarantee,
    ) -> SolutionBuilder {
        let x = self.model.variables(answer.centre());
        let leader = match guarantee {
            Guarantee::Exact => Some(0.0),
            Guarantee::Certified => Some(self.engine.context.settings().tolerance()),
            Guarantee::Estimated => None,
        };
        let gaps = std::iter::once(leader).chain(gaps.iter().copied());
        for (number, (level, gap)) in (1..).zip(self.model.problem.levels().iter().zip(gaps)) {
            let objective = level.objective().eval(&x, &[]);
            if objective.is_finite() {
                solution = solution.statistic(format!("objective of level {number}"), objective);
            }
            if let Some(gap) = gap {
                solution = solution.statistic(format!("gap of level {number}"), gap);
            }
        }
        solution
    }
}

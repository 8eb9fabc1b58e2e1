//! The answer to a problem without parameters: polished, checked and measured level by level.

use mp_core::{Constraint, Expr, Guarantee, Level, ParametricSolver, Problem, SolutionBuilder};

use crate::engine::Engine;
use crate::followers::{Fidelity, Follower};
use crate::general::{Witness, better_reply};
use crate::geometry::{Polyhedron, THIN, substitute};
use crate::halt::{Halt, Step};
use crate::reply::Proof;

pub(crate) struct Report<'a> {
    pub(crate) engine: &'a Engine<'a>,
    pub(crate) followers: &'a [Follower],
}

fn move_to(answer: &mut Polyhedron, point: &[f64]) -> Step<()> {
    let mut moved = answer.outer(0);
    moved.pin(0..point.len(), point);
    *answer = moved.settled()?.unwrap_or_else(|| answer.clone());
    Ok(())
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
        let cost = |point: &[f64]| self.engine.model.stages[0].cost.eval(point, &[]);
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
                move_to(answer, point)?;
                *gain = 0.0;
                // The levels above now stand at another point.
                for (above, gap) in gaps.iter_mut().enumerate() {
                    *gap = self.best_reply(above, answer)?.map(|witness| witness.gain.max(0.0));
                }
            }
            gaps.push(witness.map(|witness| witness.gain.max(0.0)));
        }
        let is_close = |(gap, follower): (&Option<f64>, &Follower)| {
            let reply = self.engine.accuracy.reply;
            match follower.fidelity {
                Fidelity::Implicit => gap.is_some_and(|gap| gap <= reply / 2.0),
                // A step inside an open side may have left a curve that bounds the follower's loss.
                _ => proof.guarantee != Guarantee::Certified || gap.is_none_or(|gap| gap <= reply),
            }
        };
        if !gaps.iter().zip(self.followers).all(is_close) {
            proof.weaken(
                Guarantee::Estimated,
                "a follower's reply could not be shown to be near its optimum",
            );
        }
        if !self.is_feasible(answer.centre()) {
            proof.weaken(
                Guarantee::Estimated,
                "the answer breaks a constraint by more than the tolerance",
            );
        }
        Ok(gaps)
    }

    /// Solves the game below the leader afresh at the leader's choice, since it has a level fewer and
    /// may need no stand-in. Gives the followers' gaps, if `answer` could be moved to that solution.
    pub(crate) fn replay(
        &self,
        answer: &mut Polyhedron,
        solver: &dyn ParametricSolver,
    ) -> Step<Option<Vec<Option<f64>>>> {
        let (problem, mut x) =
            (self.engine.model.problem, self.engine.model.variables(answer.centre()));
        let mut values: Vec<_> = x.iter().map(|&value| Expr::from(value)).collect();
        let below: Vec<_> = problem.levels()[1..].iter().flat_map(Level::controls).collect();
        let mut builder = Problem::builder();
        for (&i, variable) in below.iter().map(|i| (i, &problem.variables()[*i])) {
            values[i] = match variable.is_binary() {
                true => builder.binary(variable.name()),
                false => builder.variable(variable.name(), variable.min()..=variable.max()),
            };
        }
        for level in &problem.levels()[1..] {
            let objective = substitute(level.objective(), &values);
            let bare = Level::new(level.controls().map(|i| &values[i]), level.sense(), objective);
            let constraints =
                level.constraints().iter().map(|c| c.map(|side| substitute(side, &values)));
            builder.level(constraints.fold(bare, Level::subject_to));
        }
        let Ok(game) = solver.solve(&builder.build()?, self.engine.context) else {
            return Ok(None);
        };
        let replies = game.evaluate(&[])?.x;
        below.iter().zip(&replies).for_each(|(&i, reply)| x[i] = *reply);
        let point = self.engine.model.point(&x);
        if replies.is_empty() || !self.is_feasible(&point) {
            return Ok(None);
        }
        move_to(answer, &point)?;
        Ok(Some(
            (1..=self.followers.len())
                .map(|number| game.statistic(&format!("gap of level {number}")))
                .collect(),
        ))
    }

    fn best_reply(&self, index: usize, answer: &Polyhedron) -> Step<Option<Witness>> {
        let cost = &self.engine.model.stages[index + 1].cost;
        match better_reply(self.engine, &self.followers[index], cost, answer, &[]) {
            Ok((witness, _)) => Ok(witness),
            Err(halt @ Halt::Stopped(_)) => Err(halt),
            // The answer stands without this figure.
            Err(_) => Ok(None),
        }
    }

    fn is_feasible(&self, point: &[f64]) -> bool {
        let (x, tolerance) = (
            self.engine.model.variables(point),
            self.engine.context.settings().feasibility_tolerance(),
        );
        let holds = |constraint: &Constraint| {
            let residual = constraint.residual().eval(&x, &[]);
            let size = constraint.left().eval(&x, &[]).abs();
            (if constraint.is_equality() { residual.abs() } else { residual })
                <= tolerance.max(THIN * size)
        };
        self.engine.model.problem.levels().iter().flat_map(Level::constraints).all(holds)
    }

    /// Adds each level's objective at `answer`, and its gap to its own optimum.
    pub(crate) fn describe(
        &self,
        mut solution: SolutionBuilder,
        answer: &Polyhedron,
        gaps: &[Option<f64>],
        guarantee: Guarantee,
    ) -> SolutionBuilder {
        let x = self.engine.model.variables(answer.centre());
        let leader = match guarantee {
            Guarantee::Exact => Some(0.0),
            Guarantee::Certified => Some(self.engine.context.settings().tolerance()),
            Guarantee::Estimated => None,
        };
        let gaps = std::iter::once(leader).chain(gaps.iter().copied());
        for (number, (level, gap)) in (1..).zip(self.engine.model.problem.levels().iter().zip(gaps))
        {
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

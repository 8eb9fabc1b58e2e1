//! The leader's best choice among the pieces of its follower, for all parameter values.

use mp_core::{Guarantee, Polynomial, Stop};

use crate::choice::{Choice, Offer, choose};
use crate::engine::Engine;
use crate::exact::least;
use crate::followers::{Fidelity, Follower};
use crate::general::{Witness, better_reply, cut};
use crate::geometry::{Piece, Polyhedron};
use crate::halt::{Halt, Step, for_all, unfinished};
use crate::map::proven;
use crate::model::Stage;
use crate::program::{Program, programs};
use crate::reply::{Proof, Standing};
use crate::subproblem::solver_replies;

/// The leader's binaries and kinks are enumerated up to this many, where a pointwise
/// branch-and-bound can take over, and up to the second number where it cannot.
const MOST_CHOICES: (usize, usize) = (5, 16);
/// The most rounds of cuts without parameters, and with them.
const MOST_ROUNDS: (usize, usize) = (200, 24);
/// The cuts may split the follower's pieces into this many more.
const MOST_PARTS: usize = 2000;

pub(crate) struct Leader<'a> {
    pub(crate) engine: &'a Engine<'a>,
    pub(crate) stage: &'a Stage,
    pub(crate) follower: &'a Follower,
    /// Whether the solver gets the linear and quadratic programs too.
    pub(crate) insists: bool,
}

fn has_passed(choice: &Choice, passed: &[(Polyhedron, Vec<Polynomial>)]) -> bool {
    passed.iter().any(|(law, curves)| *law == choice.reply.law && *curves == choice.curves)
}

/// The last round whose choices were audited.
struct Round {
    /// The best of a relaxation that passes its audit is final, whatever becomes of the others.
    sound: Vec<Choice>,
    faulty: Vec<Choice>,
    proof: Proof,
}

impl Leader<'_> {
    /// The best choices; or if a limit strikes, that limit and the choices proven by then.
    pub(crate) fn choices(
        &self,
        pieces: &[Piece],
        proof: &mut Proof,
    ) -> Step<(Vec<Choice>, Option<Stop>)> {
        let _span = tracing::debug_span!("leader").entered();
        let mut last = Round { sound: Vec::new(), faulty: Vec::new(), proof: proof.clone() };
        let stop = match self.rounds(pieces, &mut last, proof) {
            Ok(()) => None,
            Err(Halt::Stopped(stop)) => Some(stop),
            Err(halt) => return Err(halt),
        };
        *proof = last.proof;
        Ok((
            if stop.is_some() {
                proven(self.engine, &last.sound, &last.faulty)
            } else {
                last.sound
            },
            stop,
        ))
    }

    fn rounds(&self, pieces: &[Piece], last: &mut Round, proof: &mut Proof) -> Step<()> {
        let (context, split) = (self.engine.context, self.stage.split);
        let is_relaxed = self.follower.fidelity == Fidelity::Relaxed;
        let most_choices = if split == 0 && !is_relaxed { MOST_CHOICES.0 } else { MOST_CHOICES.1 };
        let mut waiting = programs(self.stage, pieces, most_choices, context)?;
        let (mut offers, most_offers) = (Vec::new(), waiting.len() + MOST_PARTS);
        let mut passed = Vec::new();
        for _ in 0..if split == 0 { MOST_ROUNDS.0 } else { MOST_ROUNDS.1 } {
            context.checkpoint(last.sound.len(), waiting.len());
            offers.extend(for_all(&waiting, context, |program| self.offer(program))?);
            let choices = choose(self.engine, &mut offers, split)?;
            let faults = match is_relaxed {
                true => self.audit(&choices, &offers, &mut passed, proof)?,
                false => Vec::new(),
            };
            let (sound, faulty): (Vec<_>, _) =
                choices.into_iter().partition(|choice| !is_relaxed || has_passed(choice, &passed));
            let proof = self.concluded(&sound, &offers, proof.clone())?;
            *last = Round { sound, faulty, proof };
            if faults.is_empty() {
                return Ok(());
            }
            waiting.clear();
            for (index, witness) in faults.iter().rev() {
                let program = offers.remove(*index).program;
                let parts = cut(self.engine, self.follower, &program.piece, witness, split > 0)?;
                waiting.extend(parts.into_iter().map(|piece| program.on(piece)));
            }
            if offers.len() + waiting.len() > most_offers {
                break;
            }
        }
        unfinished("the bounds on the follower's optimum did not close")
    }

    fn offer(&self, program: &Program) -> Step<Offer> {
        let (engine, split) = (self.engine, self.stage.split);
        let settings = &engine.accuracy.leader;
        let insisted = match self.insists {
            true => solver_replies(program, split, engine.solver, settings, engine.context)?,
            false => None,
        };
        let replies = insisted.map_or_else(|| engine.replies(program, split, settings), Ok)?;
        Ok(Offer::new(program.clone(), replies))
    }

    /// For each offer, in order, whose reply the follower would leave: its index and the reply that
    /// gains most. `passed` remembers the choices found sound.
    fn audit(
        &self,
        choices: &[Choice],
        offers: &[Offer],
        passed: &mut Vec<(Polyhedron, Vec<Polynomial>)>,
        proof: &mut Proof,
    ) -> Step<Vec<(usize, Witness)>> {
        let _span = tracing::debug_span!("audit").entered();
        if choices.iter().any(|choice| choice.reply.limit().is_none()) {
            return unfinished(
                "the leader's objective has no bound on the follower's stationary points",
            );
        }
        let new: Vec<_> = choices.iter().filter(|choice| !has_passed(choice, passed)).collect();
        let audits = for_all(&new, self.engine.context, |choice| {
            let cost = &self.follower.programs[offers[choice.offer].program.piece.origin].cost;
            better_reply(self.engine, self.follower, cost, &choice.reply.law, &choice.conditions())
        })?;
        proof.guarantee = proof.guarantee.max(Guarantee::Certified);
        let mut faults = Vec::new();
        for (choice, (witness, own_proof)) in new.into_iter().zip(audits) {
            proof.include(&own_proof);
            match witness.filter(|witness| witness.gain > self.engine.accuracy.reply / 2.0) {
                Some(witness) => faults.push((choice.offer, witness)),
                None => passed.push((choice.reply.law.clone(), choice.curves.clone())),
            }
        }
        faults.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.gain.total_cmp(&a.1.gain)));
        faults.dedup_by_key(|(offer, _)| *offer);
        Ok(faults)
    }

    /// Adds the proofs of the `offers`, and bounds what it costs `choices` to step inside an open side.
    fn concluded(&self, choices: &[Choice], offers: &[Offer], mut proof: Proof) -> Step<Proof> {
        offers.iter().for_each(|offer| proof.include(&offer.replies.proof));
        for choice in choices {
            let Standing::Approached(limit) = &choice.reply.standing else { continue };
            let (law, program) = (&choice.reply.law, &offers[choice.offer].program);
            let loss = match &program.quadratic {
                _ if self.stage.split == 0 => {
                    program.cost.eval(law.centre(), &[]) - program.cost.eval(limit.centre(), &[])
                }
                Some(cost) => {
                    -least(law, &cost.on(limit).minus(&cost.on(law)), self.engine.context)?.0
                }
                None => f64::INFINITY,
            };
            // The step may leave a curve, which only an evaluation at a single point can rule out.
            let is_inside = program.piece.curves.is_empty() || self.stage.split == 0;
            let is_small = loss <= self.engine.accuracy.share && is_inside;
            proof.weaken(
                if is_small { Guarantee::Certified } else { Guarantee::Estimated },
                "the leader's best value is approached but not attained, since a lower level's reply jumps there; the answer lies just short of the jump",
            );
        }
        Ok(proof)
    }
}

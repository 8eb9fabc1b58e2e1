//! The followers' optimal replies, from the last level up, as unions of pieces.

use mp_core::Guarantee;

use crate::choice::{Offer, choose};
use crate::engine::Engine;
use crate::exact::{Ties, minimisers, straight_minimisers};
use crate::general::{stationary_pieces, sufficient_pieces};
use crate::geometry::{Piece, Polyhedron};
use crate::halt::{Halt, Step, for_all};
use crate::program::{Program, programs};
use crate::reply::{Proof, reopened, replies_among};
use crate::ties::{Rival, Value, undefeated};

/// A follower's binaries and kinks are enumerated up to this many.
const MOST_CHOICES: usize = 10;

/// How the pieces of a level stand to its optimal replies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fidelity {
    /// They are the same set.
    Exact,
    /// They are the same set, but given by nonlinear equations.
    Implicit,
    /// They hold more, so a choice among them must be audited.
    Relaxed,
    /// They are one approximate reply at each point.
    StandIn,
}

pub(crate) struct Follower {
    pub(crate) split: usize,
    pub(crate) programs: Vec<Program>,
    pub(crate) fidelity: Fidelity,
}

/// The followers from the leader's down, and the pieces of the first. Only with `may_relax` are
/// any pieces [`Fidelity::Relaxed`] or [`Fidelity::Implicit`].
pub(crate) fn followers(
    engine: &Engine<'_>,
    may_relax: bool,
    proof: &mut Proof,
) -> Step<(Vec<Follower>, Vec<Piece>)> {
    let model = engine.model;
    let (mut followers, mut pieces) = (Vec::new(), vec![Piece::from(model.domain.clone())]);
    for (index, stage) in model.stages.iter().enumerate().skip(1).rev() {
        let _span = tracing::debug_span!("follower", level = index + 1).entered();
        let split = stage.split;
        let programs = programs(stage, &pieces, MOST_CHOICES, engine.context)?;
        engine.context.checkpoint(0, programs.len());
        let mut found = match exact_pieces(engine, &programs, split) {
            Err(Halt::TooManyFaces) => None,
            exact => exact?.map(|pieces| (Fidelity::Exact, pieces)),
        };
        match (index, &programs[..]) {
            _ if found.is_some() || !may_relax => {}
            (1, _) => found = Some((Fidelity::Relaxed, relaxed_pieces(engine, &programs, split)?)),
            (2, [only]) if model.parameter_count() == 0 => {
                found = sufficient_pieces(engine, only, split)?
                    .map(|pieces| (Fidelity::Implicit, pieces));
            }
            _ => {}
        }
        let fidelity;
        (fidelity, pieces) = match found {
            Some(found) => found,
            None => {
                let note = format!(
                    "an approximate law stands in for the replies of level {}: its ties are not explored, and its error's effect on the levels above is not bounded",
                    index + 1
                );
                proof.weaken(Guarantee::Estimated, &note);
                (Fidelity::StandIn, stand_in_pieces(engine, &programs, split, proof)?)
            }
        };
        tracing::debug!(programs = programs.len(), pieces = pieces.len());
        followers.insert(0, Follower { split, programs, fidelity });
    }
    Ok((followers, pieces))
}

/// All optimal replies, if each program's lie on polyhedra and all hold under the same curves.
fn exact_pieces(
    engine: &Engine<'_>,
    programs: &[Program],
    split: usize,
) -> Step<Option<Vec<Piece>>> {
    let Some(first) = programs.first() else { return Ok(Some(Vec::new())) };
    let (context, shared) = (engine.context, &first.piece.curves);
    if programs
        .iter()
        .any(|program| !program.is_linearly_constrained(split) || program.piece.curves != *shared)
    {
        return Ok(None);
    }
    let found = for_all(programs, context, |Program { piece, cost, quadratic }| match quadratic {
        Some(cost) => minimisers(&piece.set, cost, split, Ties::All, context).map(Some),
        None => straight_minimisers(&piece.set, cost, split, context),
    })?;
    let Some(found) = found.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
    let is_contested = programs.len() > 1 || found[0].has_impostors;
    let (mut candidates, mut rivals) = (Vec::new(), Vec::new());
    for (index, (found, program)) in found.iter().zip(programs).enumerate() {
        let set = &program.piece.set;
        for closed in &found.sets {
            candidates.extend(reopened(closed, set)?.map(|open| (index, open)));
        }
        for reply in if is_contested { replies_among(found, set, split)? } else { Vec::new() } {
            let value = reply.limit().map(|law| program.value_on(law));
            let rival = Rival::new(reply.law.outer(split), value, split)?;
            rivals.push((index, rival.typical_value(), rival));
        }
    }
    // Cheap rivals first, as they leave the least for the others to split.
    rivals.sort_by(|a, b| a.1.total_cmp(&b.1));
    let optimal = for_all(&candidates, context, |(index, set)| {
        let candidate = Rival::new(
            set.clone(),
            Some(programs[*index].value_on(set)),
            if is_contested { split } else { 0 },
        )?;
        let others = rivals.iter().filter(|(own, ..)| own != index || found[*index].has_impostors);
        undefeated(&candidate, others.map(|(.., rival)| rival), context)
    })?;

    // Over one closed polyhedron the optimal cost cannot jump down, so the replies are a closed set.
    let is_closed = programs.len() == 1 && first.piece.set.is_closed();
    let (curved, flat): (Vec<_>, Vec<_>) =
        optimal.into_iter().flatten().partition(|f| !f.curves.is_empty());
    let mut sets: Vec<_> =
        flat.into_iter().map(|f| if is_closed { f.set.closure() } else { f.set }).collect();
    if is_contested {
        sets = Polyhedron::maximal(sets)?;
    }
    let piece = |set: Polyhedron, curves: &[Value]| {
        let curves = curves.iter().map(|loss| engine.accuracy.no_loss(&loss.to_expr(), 1.0));
        Piece { curves: shared.iter().cloned().chain(curves).collect(), ..set.into() }
    };
    let curved = curved.into_iter().map(|fragment| piece(fragment.set, &fragment.curves));
    Ok(Some(sets.into_iter().map(|set| piece(set, &[])).chain(curved).collect()))
}

fn relaxed_pieces(engine: &Engine<'_>, programs: &[Program], split: usize) -> Step<Vec<Piece>> {
    let found = for_all(programs, engine.context, |p| stationary_pieces(engine, p, split))?;
    let with_origin = |(origin, pieces): (usize, Vec<Piece>)| {
        pieces.into_iter().map(move |piece| Piece { origin, ..piece })
    };
    Ok(found.into_iter().enumerate().flat_map(with_origin).collect())
}

/// The solver's approximate map of a level, as Kassa and Kassa (2013) use it.
fn stand_in_pieces(
    engine: &Engine<'_>,
    programs: &[Program],
    split: usize,
    proof: &mut Proof,
) -> Step<Vec<Piece>> {
    let mut offers = for_all(programs, engine.context, |program| {
        Ok(Offer::new(program.clone(), engine.replies(program, split, &engine.accuracy.stand_in)?))
    })?;
    let choices = choose(engine, &mut offers, split)?;
    offers.iter().for_each(|offer| proof.include(&offer.replies.proof));
    let optimal = choices.into_iter().filter(|choice| choice.reply.limit().is_some());
    let pieces = optimal
        .map(|choice| Piece { curves: choice.conditions(), ..choice.reply.law.closure().into() });
    Ok(pieces.collect())
}

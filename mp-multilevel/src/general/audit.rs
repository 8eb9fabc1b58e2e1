//! The most that a level could gain by leaving a law, over all parameter values of its region.

use mp_core::Expr;

use crate::engine::Engine;
use crate::followers::Follower;
use crate::geometry::{Curve, Piece, Polyhedron};
use crate::halt::{Step, for_all};
use crate::program::Program;
use crate::reply::Proof;

/// A level's best reply at some outer coordinates.
pub(crate) struct Witness {
    /// How much less it costs than the law's reply. The true gain is at most the tolerance of a
    /// pointwise solve more.
    pub(crate) gain: f64,
    pub(crate) point: Vec<f64>,
    /// The index of the program that it solves.
    pub(crate) program: usize,
}

/// The best reply of `follower`, where it gains most over `law` within `curves`. There
/// is none if the level has no feasible point. `cost` is the level's cost along the law.
pub(crate) fn better_reply(
    engine: &Engine<'_>,
    follower: &Follower,
    cost: &Expr,
    law: &Polyhedron,
    curves: &[Curve],
) -> Step<(Option<Witness>, Proof)> {
    let (given, paid) = (law.outer(follower.split), law.substitute(cost));
    let lowest = for_all(&follower.programs, engine.context, |program| {
        let mut piece =
            Piece { set: given.intersection(&program.piece.set), ..program.piece.clone() };
        piece.curves.extend_from_slice(curves);
        match piece.settled()? {
            Some(piece) => engine.lowest(&Program::new(piece, &program.cost - &paid)),
            None => Ok((None, Proof::EXACT)),
        }
    })?;
    let (mut best, mut proof) = (None::<Witness>, Proof::EXACT);
    for (program, (found, own_proof)) in lowest.into_iter().enumerate() {
        proof.include(&own_proof);
        if let Some((change, point)) = found
            && best.as_ref().is_none_or(|best| -change > best.gain)
        {
            best = Some(Witness { gain: -change, point, program });
        }
    }
    Ok((best, proof))
}

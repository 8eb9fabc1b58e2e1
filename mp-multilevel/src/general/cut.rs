//! Removes from a piece the points at which the follower has a better reply like a given one.
//!
//! The witness is extended to a rival law: the nearest point of the follower's polyhedron, as the
//! outer coordinates move. Wherever that law is feasible, no optimal reply costs more than it.

use mp_core::{Expr, Symbol};

use super::Witness;
use crate::engine::Engine;
use crate::followers::Follower;
use crate::geometry::{
    Curve, Kind, Piece, Polyhedron, Quadratic, Row, affine_form, domain_edges, reaches,
};
use crate::halt::{Step, unfinished};
use crate::program::Program;
use crate::reply::exact_replies;

/// The share of the witness's gain that may be given up for a more useful rival.
const GIVEN_UP: f64 = 0.125;
/// The share of the tolerance on a reply by which a cut is loosened. An optimal reply may tie with
/// the rival, and must not be lost to rounding.
const SLACK: f64 = 0.25;

/// Parts of `piece` that hold all its optimal replies, but not the one that `witness` beats.
pub(crate) fn cut(
    engine: &Engine<'_>,
    follower: &Follower,
    piece: &Piece,
    witness: &Witness,
    is_a_map: bool,
) -> Step<Vec<Piece>> {
    let (programs, split) = (&follower.programs, follower.split);
    let (own_cost, rival) = (&programs[piece.origin].cost, &programs[witness.program]);
    let (mut parts, mut beyond) = (Vec::new(), vec![piece.set.clone()]);
    for law in rival_laws(engine, rival, split, witness)? {
        let region = law.outer(split);
        beyond =
            beyond.iter().map(|set| set.difference(&region)).collect::<Step<Vec<_>>>()?.concat();
        let mut feasible = Piece { set: piece.set.intersection(&region), ..piece.clone() };
        let cost = law.substitute(&rival.cost);
        let curves = Vec::from_iter(
            rival.piece.curves.iter().map(|c| Curve::new(law.substitute(&c.expr), c.kind)),
        );
        let mut branch = |feasible: &Piece, escape: Curve| {
            let mut part = feasible.clone();
            part.curves.push(escape);
            parts.push(part);
        };
        for expr in curves.iter().map(|curve| &curve.expr).chain([&cost]) {
            domain_edges(expr).into_iter().for_each(|edge| branch(&feasible, edge));
        }
        for curve in curves {
            let moves = curve.expr.has_variables();
            if curve.kind == Kind::Equal
                && moves
                && affine_form(&curve.expr, region.count()).is_none()
            {
                return unfinished("a better reply cannot follow a nonlinear equality");
            }
            // In a map, an open side that no jump causes would only spoil the proof.
            let is_closed =
                curve.kind == Kind::Below || (moves && curve.kind == Kind::AtMost && is_a_map);
            let kind = if is_closed { Kind::AtMost } else { Kind::Below };
            branch(&feasible, Curve::new(-&curve.expr, kind));
            if curve.kind == Kind::Equal {
                branch(&feasible, Curve::new(curve.expr.clone(), kind));
            }
            feasible.curves.push(curve);
        }
        let loss = own_cost - cost - SLACK * engine.accuracy.reply;
        branch(&feasible, engine.accuracy.no_loss(&loss, SLACK / 2.0));
    }
    parts.extend(beyond.into_iter().map(|set| Piece { set, ..piece.clone() }));
    parts.into_iter().filter_map(|part| part.settled().transpose()).collect()
}

/// Laws that stay in the polyhedron of `rival` and pass close by the witness.
fn rival_laws(
    engine: &Engine<'_>,
    rival: &Program,
    split: usize,
    witness: &Witness,
) -> Step<Vec<Polyhedron>> {
    let mut set = rival.piece.set.clone();
    set.pin(rival.piece.binaries.iter().copied(), &witness.point);
    let Some(set) = set.settled()? else {
        return unfinished("rounding errors spoiled a better reply");
    };
    let count = set.count();
    let nearest_to = |target: &[f64]| -> Step<Vec<Polyhedron>> {
        let mut distance = Quadratic::zero(count);
        for offset in (split..count).map(|i| Row::offset(count, i, target[i])) {
            distance.add_product(1.0, &offset, &offset);
        }
        let replies = exact_replies(&set, &distance, split, engine.context)?.list;
        Ok(replies.into_iter().map(|reply| reply.law).collect())
    };
    let most = rival.cost.eval(&witness.point, &[]) + GIVEN_UP * witness.gain;
    if rival.piece.curves.iter().any(|curve| reaches(&curve.expr, split)) {
        return nearest_to(&off_the_curves(engine, rival, split, &witness.point, most)?);
    }
    // Seen from downhill, the nearest point follows an active side that moves outwards too.
    let slope = |i: usize| rival.cost.derivative(Symbol::Variable(i)).eval(&witness.point, &[]);
    let gradient = Row((0..=count)
        .map(|i| if (split..count).contains(&i) { slope(i) } else { 0.0 })
        .collect());
    if gradient.steepness().is_normal() {
        let step = |(z, slope): (&f64, &f64)| z - slope / gradient.steepness();
        let laws =
            nearest_to(&Vec::from_iter(witness.point.iter().zip(gradient.iter()).map(step)))?;
        for law in &laws {
            let mut there = law.clone();
            there.pin(0..split, &witness.point);
            if there.settled()?.is_some_and(|there| rival.cost.eval(there.centre(), &[]) <= most) {
                return Ok(laws);
            }
        }
    }
    nearest_to(&witness.point)
}

/// A reply at the same outer coordinates as `point` that costs at most `most`, and keeps as far
/// inside the curves as it can. It stays feasible when the outer coordinates move a little.
fn off_the_curves(
    engine: &Engine<'_>,
    rival: &Program,
    split: usize,
    point: &[f64],
    most: f64,
) -> Step<Vec<f64>> {
    let mut piece = Piece { weights: 1, ..rival.piece.clone() };
    piece.set.pin((0..split).chain(piece.binaries.drain(..)), point);
    let margin = Expr::variable(piece.set.count());
    for curve in
        piece.curves.iter_mut().filter(|c| c.kind != Kind::Equal && reaches(&c.expr, split))
    {
        curve.expr += &margin;
    }
    piece.curves.push(Curve::new(&rival.cost - most, Kind::AtMost));
    let Some(piece) = piece.settled()? else { return Ok(point.to_vec()) };
    let (found, _) = engine.lowest(&Program::new(piece, -margin))?;
    Ok(found.map_or_else(|| point.to_vec(), |(_, inside)| inside))
}

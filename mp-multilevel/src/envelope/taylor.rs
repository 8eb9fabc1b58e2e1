//! The cost under a law as a quadratic in the outer coordinates, so that the borders of a
//! map are polynomial.
//!
//! Any other cost is replaced by its Taylor polynomial, on parts of the region small enough for two
//! global solves to prove it close.

use mp_core::{Expr, Guarantee, Symbol};

use super::{Rival, Value};
use crate::engine::Engine;
use crate::geometry::{Polyhedron, Quadratic, Row, Side};
use crate::halt::{Step, unfinished};
use crate::program::Program;
use crate::reply::{Proof, Reply};

/// A region is cut into at most this many parts.
const MOST_PARTS: usize = 4096;

/// The rivals that `replies` of `program` make, each with the index of its reply.
pub(crate) fn rivals(
    engine: &Engine<'_>,
    program: &Program,
    replies: &[Reply],
    split: usize,
) -> Step<(Vec<(usize, Rival)>, Proof)> {
    let (mut rivals, mut proof) = (Vec::new(), Proof::EXACT);
    for (index, reply) in replies.iter().enumerate() {
        match reply.limit().map(|law| program.value_on(law)) {
            Some(Value::Formula(cost)) => {
                let parts = approximations(engine, &cost, &reply.law, split, &mut proof)?;
                rivals.extend(parts.into_iter().map(|rival| (index, rival)));
            }
            value => rivals.push((index, Rival::new(reply.law.outer(split), value, split)?)),
        }
    }
    Ok((rivals, proof))
}

fn approximations(
    engine: &Engine<'_>,
    cost: &Expr,
    law: &Polyhedron,
    split: usize,
    proof: &mut Proof,
) -> Step<Vec<Rival>> {
    proof.guarantee = proof.guarantee.max(Guarantee::Certified);
    let outer = law.free(split).0;
    let (mut waiting, mut rivals) = (vec![law.clone()], Vec::new());
    while let Some(part) = waiting.pop() {
        let value = taylor(cost, &outer, part.centre());
        if is_close(engine, &(cost - value.to_expr()), &part, proof)? {
            rivals.push(Rival::new(part.outer(split), Some(Value::Quadratic(value)), split)?);
            continue;
        }
        let ranges = outer.iter().zip(part.ranges(&outer)?);
        let widest = ranges.max_by(|(_, a), (_, b)| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
        let has_room = waiting.len() + rivals.len() < MOST_PARTS;
        let Some((&axis, (min, max))) =
            widest.filter(|(_, (min, max))| has_room && (max - min).is_finite())
        else {
            return unfinished(
                "the costs of a level's laws could not be compared to the tolerance",
            );
        };
        for sign in [1.0, -1.0] {
            let row = Row::offset(part.count(), axis, min.midpoint(max)).times(sign);
            waiting.extend(part.with(&Side { row, is_strict: false }).settled()?);
        }
    }
    Ok(rivals)
}

/// Whether `error` stays within the engine's share of the tolerance on `set`.
fn is_close(engine: &Engine<'_>, error: &Expr, set: &Polyhedron, proof: &mut Proof) -> Step<bool> {
    let settings = &engine.accuracy.comparison;
    for error in [error.clone(), -error] {
        let (lowest, own_proof) =
            engine.lowest(&Program::new(set.closure().into(), error), settings)?;
        proof.include(&own_proof);
        if lowest.is_none_or(|(least, _)| settings.tolerance() - least > engine.accuracy.share) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The terms up to degree two of `function` around `centre`, but for any that is not finite.
fn taylor(function: &Expr, coordinates: &[usize], centre: &[f64]) -> Quadratic {
    let count = centre.len();
    let (one, mut value) = (Row::fixed(count, 1.0), Quadratic::zero(count));
    let mut add = |derivative: &Expr, share: f64, left: &Row, right: &Row| {
        let weight = share * derivative.eval(centre, &[]);
        if weight.is_finite() {
            value.add_product(weight, left, right);
        }
    };
    add(function, 1.0, &one, &one);
    for &i in coordinates {
        let (slope, step) =
            (function.derivative(Symbol::Variable(i)), Row::offset(count, i, centre[i]));
        add(&slope, 1.0, &step, &one);
        for &j in coordinates {
            add(
                &slope.derivative(Symbol::Variable(j)),
                0.5,
                &step,
                &Row::offset(count, j, centre[j]),
            );
        }
    }
    value
}

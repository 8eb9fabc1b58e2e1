//! Where on a polyhedron a quadratic is positive.
//!
//! The answer is made of polyhedra whenever it can be, since the level above then stays exact: if
//! the quadratic is affine, a product of two affine functions, or of one sign on the polyhedron.

use mp_core::Context;

use crate::exact::least;
use crate::geometry::{Polyhedron, Quadratic, Row};
use crate::halt::{Halt, Step};

pub(super) enum Positive {
    /// It is zero throughout.
    Zero,
    /// It is positive on exactly these parts.
    On(Vec<Polyhedron>),
    /// Its zeros are a curved surface. This is the quadratic in the free coordinates.
    Beyond(Quadratic),
}

pub(super) fn positive_part(
    quadratic: &Quadratic,
    set: &Polyhedron,
    context: &Context<'_>,
) -> Step<Positive> {
    let quadratic = quadratic.on(set);
    let where_positive = |factors: &[Row]| {
        let mut part = set.clone();
        factors.iter().for_each(|factor| part.require(&factor.times(-1.0), true));
        part.settled()
    };
    if let Some(row) = quadratic.as_affine() {
        if row.iter().all(|entry| *entry == 0.0) {
            return Ok(Positive::Zero);
        }
        return Ok(Positive::On(where_positive(&[row])?.into_iter().collect()));
    }
    let squares = quadratic.squares();
    match squares.as_ref().map(|squares| (&squares.added[..], &squares.taken[..])) {
        Some(([], _)) => Ok(Positive::On(Vec::new())),
        Some((added, [])) => {
            let mut zeros = set.clone();
            added.iter().for_each(|row| zeros.equate(row));
            Ok(Positive::On(set.difference(&zeros)?))
        }
        Some(([added], [taken])) => {
            let factors = [added.plus(1.0, taken), added.plus(-1.0, taken)];
            let negated = factors.each_ref().map(|factor| factor.times(-1.0));
            let parts = [where_positive(&factors)?, where_positive(&negated)?];
            Ok(Positive::On(parts.into_iter().flatten().collect()))
        }
        _ => match of_one_sign(&quadratic, set, context) {
            Ok(Some(parts)) => Ok(Positive::On(parts)),
            Ok(None) | Err(Halt::TooManyFaces) => Ok(Positive::Beyond(quadratic)),
            Err(halt) => Err(halt),
        },
    }
}

/// The positive part, if `quadratic` does not take both signs on `set`.
fn of_one_sign(
    quadratic: &Quadratic,
    set: &Polyhedron,
    context: &Context<'_>,
) -> Step<Option<Vec<Polyhedron>>> {
    if quadratic.at(set.centre()) <= 0.0 {
        let (least, _) = least(set, &quadratic.negated(), context)?;
        return Ok((least >= 0.0).then(Vec::new));
    }
    let (least, zeros) = least(set, quadratic, context)?;
    if least < 0.0 {
        return Ok(None);
    }
    let mut parts = vec![set.clone()];
    for zero in zeros.iter().filter(|_| least == 0.0) {
        parts = parts.iter().map(|part| part.difference(zero)).collect::<Step<Vec<_>>>()?.concat();
    }
    Ok(Some(parts))
}

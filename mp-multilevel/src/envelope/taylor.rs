//! The cost under a law as a polynomial in the outer coordinates, since the curved borders of a
//! map must be polynomial.
//!
//! Any other cost is replaced by its quadratic Taylor polynomial, on parts of the region small enough for
//! interval arithmetic to prove it close.

use mp_core::{Expr, Guarantee, Polynomial, Symbol};

use super::{Rival, Value};
use crate::geometry::{Polyhedron, Quadratic, Row, Side};
use crate::halt::{Step, unfinished};
use crate::program::Program;
use crate::reply::Reply;

/// A region is cut into at most this many parts.
const MOST_PARTS: usize = 4096;
/// The highest degree of a border. Expanding a higher one would lose too many digits.
pub(crate) const MOST_DEGREE: usize = 6;

/// The rivals that `replies` of `program` make, each with the index of its reply, and whether their
/// values are exact or within `tolerance`.
pub(crate) fn rivals(
    program: &Program,
    replies: &[Reply],
    split: usize,
    tolerance: f64,
) -> Step<(Vec<(usize, Rival)>, Guarantee)> {
    let (mut rivals, mut guarantee) = (Vec::new(), Guarantee::Exact);
    for (index, reply) in replies.iter().enumerate() {
        match reply.limit().map(|law| program.value_on(law)) {
            Some(Value::Formula(cost))
                if Polynomial::from_expr(&cost, reply.law.count(), MOST_DEGREE).is_none() =>
            {
                guarantee = Guarantee::Certified;
                let parts = approximations(&cost, &reply.law, split, tolerance)?;
                rivals.extend(parts.into_iter().map(|rival| (index, rival)));
            }
            value => rivals.push((index, Rival::new(reply.law.outer(split), value, split)?)),
        }
    }
    Ok((rivals, guarantee))
}

fn approximations(cost: &Expr, law: &Polyhedron, split: usize, tolerance: f64) -> Step<Vec<Rival>> {
    let outer = law.free(split).0;
    let (mut waiting, mut rivals) = (vec![law.clone()], Vec::new());
    while let Some(part) = waiting.pop() {
        let value = taylor(cost, &outer, part.centre());
        let error = part.range(&(cost - value.to_expr()))?;
        if !error.is_empty() && error.magnitude() <= tolerance {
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

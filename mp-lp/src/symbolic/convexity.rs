//! The proof that a Hessian is positive semidefinite on the whole parameter set.
//!
//! On a polyhedron with an interior it is enough that the pivots of symmetric elimination are never
//! negative: they are then positive on a dense subset, and semidefiniteness passes to its closure.
//! On any set, it is necessary and sufficient that no coefficient of det(Q + λI) is negative.

use mp_algebra::internal::eliminate;
use mp_algebra::{Poly, Signs};
use mp_core::Context;

use super::domain::Domain;
use super::program::Program;
use super::tableau::MOST_TERM_PRODUCTS;

/// A larger block takes minutes to eliminate, and far longer to solve.
const LARGEST_BLOCK: usize = 500;

type Matrix = Vec<Vec<Poly>>;

/// Whether the cost is convex for all parameter values, or `None` if that was not decided.
pub(super) fn is_convex(program: &Program, domain: &Domain, context: &Context<'_>) -> Option<bool> {
    let is_polyhedron =
        domain.has_interior && domain.conditions.iter().all(|c| c.poly().degree() <= 1);
    let never_negative =
        |poly: &Poly| match domain.proves(&domain.sign_carrier(poly), Signs::NONNEGATIVE) {
            // Off a polyhedron, the carrier may be negative only where a dropped factor is zero.
            Some(false) if !is_polyhedron => domain.proves(poly, Signs::NONNEGATIVE),
            verdict => verdict,
        };
    for members in blocks(program) {
        let mut block = hessian(program, &members)?;
        let convex = if is_polyhedron || block.iter().flatten().all(Poly::is_constant) {
            all_pivots(block, context, never_negative)?
        } else {
            let shift = domain.bounds.len();
            (0..block.len()).for_each(|k| block[k][k] = &block[k][k] + &Poly::variable(shift));
            let mut determinant = Poly::default();
            all_pivots(block, context, |pivot| {
                determinant = pivot.clone();
                Some(true)
            })?;
            let verdicts =
                determinant.coefficients_in(shift).into_iter().map(|c| never_negative(&c));
            verdicts.into_iter().find(|verdict| *verdict != Some(true)).unwrap_or(Some(true))?
        };
        if !convex {
            return Some(false);
        }
    }
    Some(true)
}

/// The groups of variables that the Hessian links.
fn blocks(program: &Program) -> Vec<Vec<usize>> {
    let mut seen = vec![false; program.free.len()];
    let mut blocks = Vec::new();
    for first in 0..seen.len() {
        let (mut members, mut pending) = (Vec::new(), vec![first]);
        while let Some(member) = pending.pop() {
            if !std::mem::replace(&mut seen[member], true) {
                members.push(member);
                pending.extend(program.gradient[member].iter().filter_map(|term| term.0));
            }
        }
        blocks.extend((!members.is_empty()).then_some(members));
    }
    blocks
}

fn hessian(program: &Program, members: &[usize]) -> Option<Matrix> {
    let entry = |i: usize, j: usize| {
        let term = program.gradient[i].iter().find(|term| term.0 == Some(j));
        term.map(|term| term.1.clone()).unwrap_or_default()
    };
    let row = |&i: &usize| members.iter().map(|&j| entry(i, j)).collect();
    (members.len() <= LARGEST_BLOCK).then(|| members.iter().map(row).collect())
}

/// Whether elimination on the diagonal ends with nothing left, and `accepts` each of its pivots.
fn all_pivots(
    mut rest: Matrix,
    context: &Context<'_>,
    mut accepts: impl FnMut(&Poly) -> Option<bool>,
) -> Option<bool> {
    let mut previous = Poly::from(1);
    while let Some(place) = (0..rest.len()).find(|&k| !rest[k][k].is_zero()) {
        let mut top = rest.remove(place);
        let pivot = top.remove(place);
        if !accepts(&pivot)? {
            return Some(false);
        }
        if pivot.term_count().pow(2) * rest.len().pow(2) > 64 * MOST_TERM_PRODUCTS {
            return None;
        }
        for row in &mut rest {
            context.interrupted().is_none().then_some(())?;
            let side = row.remove(place);
            for (entry, above) in row.iter_mut().zip(&top) {
                *entry = eliminate([[&pivot, above], [&side, entry]], &previous)?;
            }
        }
        previous = pivot;
    }
    Some(rest.iter().flatten().all(Poly::is_zero))
}

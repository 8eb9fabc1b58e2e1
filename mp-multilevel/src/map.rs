//! The leader's choices as regions and laws in the user's units.

use mp_core::{AffineLaw, Cell, Expr, Outcome, Polynomial, Region};
use mp_polytope::Polytope;

use crate::choice::Choice;
use crate::envelope::MOST_DEGREE;
use crate::geometry::{Polyhedron, Row, substitute};
use crate::halt::{Step, unfinished};
use crate::model::Model;

/// Laws that differ by less than this, in natural units, are the same.
const SAME_LAW: f64 = 1e-11;
/// Merging takes time cubic in the number of parts with one law, so it stops at this many.
const MOST_MERGED: usize = 64;

pub(crate) fn regions(model: &Model<'_>, choices: &[Choice]) -> Step<Vec<Region>> {
    let split = model.parameter_count();
    let full = model.parameter_set.clone().settled()?.map_or(0, |set| set.free(split).0.len());
    let mut regions = Vec::new();
    let mut mergeable: Vec<(&Polyhedron, Vec<Polytope>)> = Vec::new();
    for choice in choices {
        let (law, region) = (&choice.reply.law, choice.reply.law.outer(split).pruned()?);
        let (mut rows, mut strict) = (Vec::new(), Vec::new());
        for side in region.sides() {
            if side.is_strict { &mut strict } else { &mut rows }
                .extend(half_space(model, &side.row));
        }
        for row in region.equalities() {
            rows.extend(half_space(model, &row.times(-1.0)).chain(half_space(model, &row)));
        }
        let dimension = region.free(split).0.len();
        let is_optimal = choice.reply.limit().is_some();
        if is_optimal && dimension == split && strict.is_empty() && choice.curves.is_empty() {
            let polytope = Polytope::from_rows(split, rows)?;
            match mergeable.iter_mut().find(|(known, _)| are_the_same(known, law, split)) {
                Some((_, parts)) => merge(parts, polytope)?,
                None => mergeable.push((law, vec![polytope])),
            }
            continue;
        }
        let parameters: Vec<_> = (0..split).map(|j| Expr::variable(j) / model.units[j]).collect();
        let mut cell = Cell::new(rows).with_strict_rows(&strict);
        for curve in &choice.curves {
            match Polynomial::from_expr(&substitute(curve, &parameters), split, MOST_DEGREE) {
                Some(curve) => cell = cell.with_curve(curve),
                None => return unfinished("a border between two of the leader's laws overflows"),
            }
        }
        let outcome = if is_optimal {
            Outcome::Optimal(affine_law(model, law).into())
        } else {
            Outcome::Unbounded
        };
        regions.push(Region::new(cell, outcome).with_thin(dimension < full));
    }
    for (law, parts) in mergeable {
        regions.extend(
            parts.iter().map(|part| Region::optimal(part.to_cell(), affine_law(model, law))),
        );
    }
    Ok(regions)
}

/// The slopes of `row` per unit of each parameter.
fn slopes<'a>(model: &'a Model<'_>, row: &Row) -> impl Iterator<Item = f64> + use<'a> {
    let slopes = row[..model.parameter_count()].to_vec();
    slopes.into_iter().zip(&model.units).map(|(slope, unit)| slope / unit + 0.0)
}

fn half_space<'a>(model: &'a Model<'_>, row: &Row) -> impl Iterator<Item = f64> + use<'a> {
    slopes(model, row).chain([0.0 - row.constant()])
}

fn affine_law(model: &Model<'_>, law: &Polyhedron) -> AffineLaw {
    let row = |&i: &usize| {
        let row = law.reduce(&Row::offset(law.count(), i, 0.0)).times(model.units[i]);
        slopes(model, &row).chain([row.constant() + 0.0])
    };
    AffineLaw::new(model.places.iter().flat_map(row).collect())
}

fn are_the_same(first: &Polyhedron, second: &Polyhedron, split: usize) -> bool {
    (split..first.count()).all(|i| match (first.law(i), second.law(i)) {
        (Some(a), Some(b)) => {
            a.iter().zip(b.iter()).all(|(a, b)| (a - b).abs() <= SAME_LAW * (1.0 + a.abs()))
        }
        _ => false,
    })
}

/// Adds `new` to `parts`, joined with those that it forms a convex set with.
fn merge(parts: &mut Vec<Polytope>, mut new: Polytope) -> Step<()> {
    let mut next = 0;
    while next < parts.len() && parts.len() <= MOST_MERGED {
        match parts[next].convex_union(&new)? {
            Some(union) => {
                parts.remove(next);
                (new, next) = (union, 0);
            }
            None => next += 1,
        }
    }
    parts.push(new);
    Ok(())
}

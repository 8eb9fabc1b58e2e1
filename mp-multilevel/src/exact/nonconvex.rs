//! The stationary points of a nonconvex quadratic on the faces along which it is convex. Every
//! global minimiser is among them.

use mp_core::Context;

use super::{Kkt, Minimisers, least};
use crate::geometry::{Polyhedron, Row};
use crate::halt::Step;

/// Beyond this many faces, branch-and-bound is the quicker way.
const MOST_FACES: usize = 30_000;

pub(super) fn minimisers(program: &Kkt<'_>, context: &Context<'_>) -> Step<Minimisers> {
    let mut sets = Vec::new();
    program.faces.visit(MOST_FACES, context, |face, basis| {
        if program.cost.on(face).convex_rank(program.split).is_some() {
            sets.extend(program.stationary(face.clone(), basis)?);
        }
        Ok(())
    })?;
    let unbounded = unbounded(program, context)?;
    Ok(Minimisers { sets: Polyhedron::maximal(sets)?, unbounded, has_impostors: true })
}

/// Where the cost has no lower bound, by the theorem of Eaves (1971): it has one exactly if no
/// endless direction d has dᵀHd < 0, and none with dᵀHd = 0 descends from any feasible point.
fn unbounded(program: &Kkt<'_>, context: &Context<'_>) -> Step<Vec<Polyhedron>> {
    let (set, inner, count) = (program.set, &program.faces.inner, program.set.count());
    if set.ranges(inner)?.iter().all(|(min, max)| (max - min).is_finite()) {
        return Ok(Vec::new());
    }
    let mut directions = Polyhedron::whole(vec![0; count].into());
    directions.pin((0..count).filter(|i| !inner.contains(i)), &vec![0.0; count]);
    for row in &program.faces.rows {
        directions.require(&Row([row.slopes(), &[0.0]].concat()), false);
    }
    for &i in inner {
        directions.require(&Row::offset(count, i, 1.0), false);
        directions.require(&Row::offset(count, i, -1.0).times(-1.0), false);
    }
    let Some(directions) = directions.settled()? else { return Ok(Vec::new()) };
    let (curvature, straight) =
        least(&directions, &program.cost.curvature(program.split), context)?;
    let mut descents = Vec::new();
    if curvature < 0.0 {
        descents.push(set.clone());
    }
    for flat in straight.iter().filter(|_| curvature >= 0.0) {
        let (free, mut corners) = (flat.free(0).1, vec![flat.centre().to_vec()]);
        if !free.is_empty() {
            corners =
                flat.to_polytope()?.generators().vertices().map(|v| flat.lift(&free, v)).collect();
        }
        for corner in corners {
            let entry = |&i: &usize| if corner[i].abs() > flat.noise() { corner[i] } else { 0.0 };
            let mut descent = set.clone();
            descent.require(&program.along(&Row(inner.iter().map(entry).collect())), true);
            descents.extend(descent.settled()?);
        }
    }
    let mut regions = Vec::new();
    for descent in descents {
        regions.extend(descent.sections(program.split)?.iter().map(|law| law.outer(program.split)));
    }
    Ok(regions)
}

//! The minimisers of a convex quadratic.
//!
//! One multiplier vector serves all minimisers at an outer point, so the sides with a positive
//! multiplier describe them all. Inside a critical region those are its active sides. On a border
//! where a multiplier reaches zero they are fewer, and the minimisers may fill a larger face.

use mp_core::{Context, Expr, Law, Outcome, ParametricSolver, Problem, Restriction, Settings};
use mp_lp::ActiveSet;
use mp_polytope::internal::kernel::{Program, Status, Workspace};
use rustc_hash::FxHashSet;

use super::{Kkt, Minimisers, Ties};
use crate::geometry::{Polyhedron, substitute};
use crate::halt::{Halt, Step, carry_on, unfinished};

pub(super) fn minimisers(program: &Kkt<'_>, ties: Ties, context: &Context<'_>) -> Step<Minimisers> {
    let outer = program.set.free(program.split).0;
    let (mut waiting, unbounded) = match outer.is_empty() {
        true => at_the_only_point(program)?,
        false => over_all_regions(program, &outer, context)?,
    };
    let is_needed = !waiting.is_empty();
    waiting.iter_mut().for_each(|active| active.sort_unstable());
    waiting.reverse();
    let (mut seen, mut sets) = (FxHashSet::default(), Vec::new());
    while let Some(active) = waiting.pop() {
        carry_on(context)?;
        if !seen.insert(active.clone()) {
            continue;
        }
        let Some(basis) = program.faces.basis(&active) else {
            return unfinished("the active constraints of a level are nearly dependent");
        };
        let Some(set) = program.stationary(program.faces.face(&active), &basis)? else { continue };
        if ties == Ties::All {
            let binds =
                |k: &usize| set.reduce(&program.along(&basis.exits[*k])).iter().any(|a| *a != 0.0);
            let binding: Vec<_> = (0..active.len()).filter(binds).map(|k| active[k]).collect();
            if binding.len() < active.len() {
                waiting.push(binding);
                continue;
            }
            waiting.extend((0..active.len()).map(|k| [&active[..k], &active[k + 1..]].concat()));
        }
        sets.push(set);
    }
    if is_needed && sets.is_empty() {
        return unfinished("rounding errors hid the minimisers of a level");
    }
    if ties == Ties::All {
        sets = Polyhedron::maximal(sets)?;
    }
    Ok(Minimisers { sets, unbounded, has_impostors: false })
}

/// Optimal active sets, and where the program is unbounded.
type ActiveSets = (Vec<Vec<usize>>, Vec<Polyhedron>);

fn at_the_only_point(program: &Kkt<'_>) -> Step<ActiveSets> {
    let (free, matrix, limits) = program.set.matrix();
    let cost: Vec<_> = program.gradient.iter().map(|slope| slope.constant()).collect();
    let hessian: Vec<_> =
        program.gradient.iter().flat_map(|g| free.iter().map(|&j| g[j])).collect();
    let objective = match hessian.iter().all(|entry| *entry == 0.0) {
        true => Program::linear(&cost),
        false => Program::quadratic(&hessian, &cost),
    };
    let mut workspace = Workspace::new();
    match workspace.solve(&objective.rows(&matrix, &limits)) {
        Status::Optimal => Ok((vec![workspace.active().to_vec()], Vec::new())),
        Status::Unbounded => Ok((Vec::new(), vec![program.set.outer(program.split)])),
        _ => unfinished("rounding errors defeated a quadratic program"),
    }
}

fn over_all_regions(program: &Kkt<'_>, outer: &[usize], context: &Context<'_>) -> Step<ActiveSets> {
    let (set, mut builder) = (program.set, Problem::builder());
    let mut symbols = vec![Expr::from(0); set.count()];
    for (&i, (min, max)) in outer.iter().zip(set.ranges(outer)?) {
        symbols[i] = builder.parameter(format!("z{i}"), min..=max);
    }
    for &i in &program.faces.inner {
        symbols[i] = builder.variable(format!("z{i}"), ..);
    }
    for side in set.sides() {
        let constraint = side.row.to_expr(&symbols).at_most(0);
        match side.row.reaches(program.split) {
            true => builder.subject_to(constraint),
            false => builder.parameter_set(constraint),
        };
    }
    builder.minimize(substitute(&program.cost.to_expr(), &symbols));
    let solution =
        ActiveSet::new().solve(&builder.build()?, &context.nested(Settings::default()))?;
    if let Some(stop) = solution.stop() {
        return Err(Halt::Stopped(stop));
    }
    if !solution.is_complete() {
        return unfinished("rounding errors left a level's map incomplete");
    }
    let (mut active_sets, mut unbounded) = (Vec::new(), Vec::new());
    for region in solution.regions() {
        match region.outcome() {
            Outcome::Optimal(Law::Affine(law)) => {
                let row = |restriction: &Restriction| match restriction {
                    Restriction::Constraint(i) => Some(*i),
                    _ => None,
                };
                active_sets.push(law.active().iter().filter_map(row).collect());
            }
            Outcome::Unbounded => {
                let part = set.outer(program.split).within(region.cell(), outer);
                unbounded.extend(part.settled()?);
            }
            _ => {}
        }
    }
    Ok((active_sets, unbounded))
}

//! Local optima of nonlinear programs.
//!
//! Sequential quadratic programming does the work. Around it stands what makes it sturdy: a start
//! at which the functions are defined, a way back to feasibility, a way off saddle points, and an
//! augmented Lagrangian for constraints whose multipliers have no bound.

mod augmented;
mod elastic;
mod iterate;
mod sqp;
mod subproblem;

use std::cell::Cell;

use mp_core::{NonlinearProgram, Optimum, PointResult};

use crate::{failed, is_range};
use sqp::{End, Sqp};

/// How often feasibility is restored, or a saddle left, before that is given up.
const ROUNDS: usize = 8;
/// How many other starts are tried after a failure, or a doubtful verdict of infeasibility.
const RESTARTS: usize = 3;
/// The step off a saddle, in units of the variables' sizes.
const NUDGE: f64 = 1e-2;

thread_local!(static SCRATCH: Cell<Option<Box<Sqp>>> = const { Cell::new(None) });

/// Solves a program from a start within its bounds at which it is differentiable.
pub(crate) type Solver = fn(&mut dyn NonlinearProgram, &[f64], Option<&[f64]>) -> PointResult;

/// Checks the arguments, finds a usable start, and calls `solver`.
pub(crate) fn checked(
    program: &mut dyn NonlinearProgram,
    start: &[f64],
    multipliers: Option<&[f64]>,
    solver: Solver,
) -> PointResult {
    let (n, m) = (program.lower().len(), program.equalities().len());
    if start.len() != n || program.upper().len() != n || multipliers.is_some_and(|l| l.len() != m) {
        return failed(format!("the arguments do not fit {n} variables and {m} constraints"));
    }
    if program.lower().iter().chain(program.upper()).any(|bound| bound.is_nan()) {
        return failed("a bound is NaN");
    }
    if !program.lower().iter().zip(program.upper()).all(|(&l, &u)| is_range(l, u)) {
        return PointResult::Infeasible;
    }
    match usable_point(program, start) {
        Some(start) => {
            solver(program, &start, multipliers.filter(|l| l.iter().all(|l| l.is_finite())))
        }
        None => failed("no point was found at which the functions are defined"),
    }
}

/// A point near `wish` and within the bounds, where values and gradients are finite.
fn usable_point(program: &mut dyn NonlinearProgram, wish: &[f64]) -> Option<Vec<f64>> {
    let bounds = program.lower().iter().zip(program.upper());
    let clip = |(x, (&l, &u)): (&f64, _)| if x.is_finite() { *x } else { 0.0 }.clamp(l, u);
    let near: Vec<f64> = wish.iter().zip(bounds).map(clip).collect();
    let mut sqp = SCRATCH.take().unwrap_or_default();
    let mut x = near.clone();
    let mut attempts = (0..60).flat_map(|index| [(index, 0.01), (index, 1.0)]);
    let mut is_usable = sqp.point.move_to(program, &x);
    while let (false, Some((index, share))) = (is_usable, attempts.next()) {
        x = scattered(program, &near, index);
        x.iter_mut().zip(&near).for_each(|(x, near)| *x = near + share * (*x - near));
        is_usable = sqp.point.move_to(program, &x);
    }
    SCRATCH.set(Some(sqp));
    is_usable.then_some(x)
}

/// The points of a low-discrepancy sequence within the bounds, ever further around `centre`.
fn scattered(program: &dyn NonlinearProgram, centre: &[f64], index: usize) -> Vec<f64> {
    let coordinate = |(j, &x): (usize, &f64)| {
        let (lower, upper) = (program.lower()[j], program.upper()[j]);
        let reach = (1.0 + x.abs()) * 1.4f64.powi(index as i32);
        let (low, high) = (lower.max(x - reach), upper.min(x + reach));
        let turn = (4.0 * j as f64 + 3.0).sqrt();
        (low + (high - low) * (0.05 + 0.9 * ((index + 1) as f64 * turn).fract()))
            .clamp(lower, upper)
    };
    centre.iter().enumerate().map(coordinate).collect()
}

/// The embedded solver.
pub(crate) fn solve(
    program: &mut dyn NonlinearProgram,
    start: &[f64],
    multipliers: Option<&[f64]>,
) -> PointResult {
    let mut sqp = SCRATCH.take().unwrap_or_default();
    sqp.met_negative_curvature = false;
    let mut result = minimise(&mut sqp, program, start, multipliers);
    if result == PointResult::Infeasible
        && sqp.point.move_to(program, start)
        && sqp.point.is_feasible(program.equalities(), sqp::ACCEPTABLE)
    {
        result = failed("the iteration lost its feasible start");
    }
    if matches!(result, PointResult::Failed(_)) {
        result = augmented::solve(&mut sqp, program, start).unwrap_or(result);
    }
    for index in 0..RESTARTS {
        match result {
            PointResult::Failed(_) => {}
            PointResult::Infeasible if sqp.met_negative_curvature => {}
            _ => break,
        }
        let wish = scattered(program, start, 2 * index + 1);
        match usable_point(program, &wish).map(|other| minimise(&mut sqp, program, &other, None)) {
            Some(PointResult::Failed(_)) | None => {}
            Some(verdict) => result = verdict,
        }
    }
    SCRATCH.set(Some(sqp));
    result
}

/// Descends to a stationary point, and on from there while that is a saddle.
fn minimise(
    sqp: &mut Sqp,
    program: &mut dyn NonlinearProgram,
    start: &[f64],
    multipliers: Option<&[f64]>,
) -> PointResult {
    let mut best = match descend(sqp, program, start, multipliers) {
        PointResult::Optimal(optimum) => optimum,
        other => return other,
    };
    for _ in 0..ROUNDS {
        let Some(direction) = sqp.downward_curve(program) else { break };
        let escape = [NUDGE, -NUDGE].into_iter().find_map(|length| {
            let wish: Vec<f64> =
                best.x.iter().zip(&direction).map(|(x, d)| x + length * d).collect();
            let start = usable_point(program, &wish)?;
            match descend(sqp, program, &start, Some(&best.multipliers)) {
                PointResult::Optimal(other) if !is_clearly_better(&other, &best) => None,
                PointResult::Infeasible | PointResult::Failed(_) => None,
                better => Some(better),
            }
        });
        match escape {
            Some(PointResult::Optimal(better)) => best = better,
            Some(unbounded) => return unbounded,
            None => break,
        }
    }
    PointResult::Optimal(best)
}

fn is_clearly_better(new: &Optimum, old: &Optimum) -> bool {
    new.objective < old.objective - 1e-11 * old.objective.abs()
}

/// Runs the iteration, and restores feasibility whenever the linearised constraints contradict
/// each other.
fn descend(
    sqp: &mut Sqp,
    program: &mut dyn NonlinearProgram,
    start: &[f64],
    multipliers: Option<&[f64]>,
) -> PointResult {
    let mut end = sqp.run(program, start, multipliers);
    for _ in 0..ROUNDS {
        match end {
            End::Converged => return PointResult::Optimal(sqp.optimum()),
            End::Diverged => return PointResult::Unbounded,
            End::Stalled(reason) => return failed(reason),
            End::Inconsistent => match elastic::restore(sqp, program) {
                Ok(feasible) => end = sqp.run(program, &feasible, None),
                Err(verdict) => return verdict,
            },
        }
    }
    failed("the iteration keeps losing feasibility")
}

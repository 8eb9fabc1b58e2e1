//! A look-up against a pointwise solve at the same points, and the cost of the search tree.

use std::hint::black_box;
use std::time::Instant;

use mp_backends::Embedded;
use mp_core::{LinearProgram, LpSolver, Matrices, Problem, QpSolver, Solution, Status};
use mp_solve::Solver;
use nalgebra::DVector;
use rand::Rng;

use super::Options;
use crate::Result;
use crate::families::linear::Plant;
use crate::families::seeded;
use crate::measure::{self, measure};
use crate::table::{Table, row};

/// Enough points that no branch predictor learns them.
const POINTS: usize = 20_000;
const BLOCK: usize = 100;

/// Points drawn evenly from the parameter set, one after another.
fn points(solution: &Solution) -> Result<Vec<f64>> {
    let ranges = solution.problem().parameter_ranges();
    if ranges.is_empty() || ranges.iter().any(|(min, max)| !(max - min).is_finite()) {
        return Err("a look-up benchmark needs parameters, each with a finite range".into());
    }
    let (mut random, mut evaluator, mut x) =
        (seeded(0), solution.evaluator(), vec![0.0; solution.outputs().len()]);
    let mut draw =
        || ranges.iter().map(|&(min, max)| random.random_range(min..=max)).collect::<Vec<_>>();
    let inside = (0..100 * POINTS)
        .map(|_| draw())
        .filter(|point| evaluator.evaluate_into(point, &mut x) != Status::Outside);
    Ok(inside.take(POINTS).flatten().collect())
}

/// The time of `work` per item: the mean within a block, and the median over the blocks.
fn seconds_each<T>(items: &[T], mut work: impl FnMut(&T)) -> f64 {
    let time = |block: &[T]| {
        let started = Instant::now();
        block.iter().for_each(&mut work);
        started.elapsed().as_secs_f64() / block.len() as f64
    };
    measure::median(&items.chunks(BLOCK).map(time).collect::<Vec<_>>())
}

fn lookup_seconds(solution: &Solution, points: &[f64]) -> f64 {
    let points: Vec<_> = points.chunks_exact(solution.problem().parameters().len()).collect();
    let (mut evaluator, mut x) = (solution.evaluator(), vec![0.0; solution.outputs().len()]);
    seconds_each(&points, |point| _ = black_box(evaluator.evaluate_into(point, black_box(&mut x))))
}

/// The mean time of the embedded solver, without the time to form each program's vectors.
fn pointwise_seconds(matrices: &Matrices, points: &[f64]) -> f64 {
    let vectors = |point: &[f64]| {
        let point = DVector::from_column_slice(point);
        (
            &matrices.cost + &matrices.cost_gain * &point,
            &matrices.limits + &matrices.limit_gain * &point,
        )
    };
    let all: Vec<_> = points.chunks_exact(matrices.parameter_rows.ncols()).map(vectors).collect();
    let mut program = LinearProgram::new(vec![0.0; matrices.cost.len()]);
    program.rows = matrices.rows.transpose().data.into();
    program.limits = vec![0.0; matrices.limits.len()];
    program.equalities =
        (0..program.limits.len()).map(|row| matrices.equalities.contains(&row)).collect();
    seconds_each(&all, |(cost, limits)| {
        program.cost.copy_from_slice(cost.as_slice());
        program.limits.copy_from_slice(limits.as_slice());
        black_box(match &matrices.hessian {
            Some(hessian) => Embedded.solve_qp(hessian.as_slice(), &program),
            None => Embedded.solve_lp(&program),
        });
    })
}

fn add_row(table: &mut Table, name: &str, problem: &Problem) -> Result<()> {
    let solved = measure::solve(&Solver::new(), problem)?;
    let indexed = measure(1, || Ok(mp_solve::index(solved.result.clone())?))?;
    let points = points(&indexed.result)?;
    let lookup = lookup_seconds(&indexed.result, &points);
    let continuous =
        problem.to_matrices().ok().filter(|(matrices, _)| matrices.binaries.is_empty());
    let pointwise = continuous.map(|(matrices, _)| pointwise_seconds(&matrices, &points));
    let tree = indexed.result.tree();
    table.push(row![
        name,
        solved.result.region_count(),
        tree.map(|tree| tree.children().len()),
        tree.and_then(|tree| tree.leaves().map(<[u32]>::len).max()),
        indexed.seconds / solved.seconds,
        1e9 * lookup,
        pointwise.map(|seconds| 1e9 * seconds),
        pointwise.map(|seconds| seconds / lookup),
    ]);
    Ok(())
}

fn controllers() -> Result<Vec<(String, Problem)>> {
    Ok(vec![
        ("double integrator, 20 steps".into(), Plant::double_integrator().control(20)?),
        ("2 masses, 6 steps".into(), Plant::masses(2).control(6)?),
        ("3 masses, 2 steps".into(), Plant::masses(3).control(2)?),
    ])
}

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    let mut table = Table::new(
        "Look-up",
        &format!(
            "One thread, and {POINTS} points drawn evenly from the parameter set, infeasible ones \
             included: the median over blocks of {BLOCK} of the mean time. A look-up gives all variables. The pointwise solver is the embedded one, started cold."
        ),
        &[
            "problem",
            "regions",
            "tree nodes",
            "longest list",
            "index time / solve time",
            "look-up (ns)",
            "pointwise (ns)",
            "ratio",
        ],
    );
    let problems =
        if options.cases.is_empty() { controllers()? } else { super::cases::load(options)? };
    for (name, problem) in problems {
        add_row(&mut table, &name, &problem)?;
    }
    Ok(vec![table])
}

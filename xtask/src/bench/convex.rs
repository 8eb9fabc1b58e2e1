//! The tables of Pangia (2023) on random QCQPs, and the look-ups after which a solve has paid off.

use std::hint::black_box;
use std::time::Duration;

use mp_backends::Embedded;
use mp_core::{CompiledProblem, Expr, Guarantee, NlpSolver, Problem, Settings, Solution, Status};
use mp_solve::{Method, Solver};
use rand::Rng;
use serde_json::{Value, json};

use super::Options;
use crate::Result;
use crate::families::qcqp::Qcqp;
use crate::families::{Random, normal, seeded};
use crate::measure::{self, deviation, largest, mean, measure, median};
use crate::table::{Table, row};

const TOLERANCE: f64 = 0.01;
const HESSIAN_BOUND: f64 = 30.0;
/// What `basm-lem` reaches on three parameters in the twelve splits that the dissertation allows it.
const TWELVE_SPLITS: f64 = 0.045;
/// A published rule that takes longer is incomplete, and has no true error. `simplex` gets four
/// times as long.
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// The true error is the largest at this many random points.
const POINTS: usize = 2000;
/// The variables and the parameters of Table 3.1.
const SIZES: [(usize, usize); 3] = [(5, 1), (5, 2), (3, 3)];

const COLUMNS: [&str; 15] = [
    "variables",
    "parameters",
    "method",
    "certified",
    "mean ms",
    "median ms",
    "sd ms",
    "mean simplices",
    "median simplices",
    "sd simplices",
    "mean error",
    "median error",
    "sd error",
    "true gap",
    "true violation",
];
const MEASURES: &str = "One thread, tolerance 0.01. `error` is each problem's largest by the method's own \
    measure. The true gap and violation are the largest that pointwise solves find at 2000 points of \
    each problem, and are left out if a solve was stopped: `simplex` after 20 s, the others after 5 s.";

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    Ok(vec![
        weighted_sums(options)?,
        small_programs(options, "Table 2.2: one quadratic and two linear constraints", 1)?,
        small_programs(options, "Table 2.3: three linear constraints", 0)?,
        break_even(options)?,
    ])
}

/// Table 3.1, which takes minutes since the published rules are slow on three parameters.
pub(super) fn published_rules(options: &Options) -> Result<Vec<Table>> {
    Ok(vec![biconvex_programs(options)?])
}

pub(super) fn simplices(options: &Options) -> Result<Vec<Table>> {
    Ok(vec![equal_errors(options)?])
}

fn problems(family: &Qcqp, options: &Options) -> Result<Vec<Problem>> {
    (0..options.samples).map(|seed| family.generate(&mut seeded(seed))).collect()
}

fn solver(method: Method, tolerance: f64) -> Result<Solver> {
    let limit = if method == Method::Simplex { 4 * TIME_LIMIT } else { TIME_LIMIT };
    let settings = Settings::default().with_tolerance(tolerance)?.with_time_limit(limit);
    Ok(Solver::new().method(method).hessian_bound(HESSIAN_BOUND).settings(settings))
}

fn points(problem: &Problem) -> Vec<Vec<f64>> {
    let (mut random, ranges) = (seeded(0), problem.parameter_ranges());
    (0..POINTS).map(|_| ranges.iter().map(|r| random.random_range(r.0..=r.1)).collect()).collect()
}

/// The largest gap and the largest violation at the sampled points.
fn true_errors(solution: &Solution) -> Result<[f64; 2]> {
    let (problem, indexed) = (solution.problem(), mp_solve::index(solution.clone())?);
    let (compiled, backend) = (CompiledProblem::new(problem), Embedded);
    let (mut evaluator, mut functions) = (indexed.evaluator(), compiled.tape().point());
    let (mut x, mut gap, mut violation) = (vec![0.0; problem.variables().len()], 0.0f64, 0.0f64);
    for point in points(problem) {
        if evaluator.evaluate_into(&point, &mut x) != Status::Optimal {
            return Ok([f64::INFINITY; 2]);
        }
        let optimum = backend.solve_nlp(&mut compiled.at(&point), &x, None).optimum();
        functions.set(&x, &point);
        gap = gap.max(functions.value(0) - optimum.ok_or("a pointwise solve failed")?.objective);
        violation =
            (1..=problem.constraints().len()).map(|i| functions.value(i)).fold(violation, f64::max);
    }
    Ok([gap, violation])
}

fn summary(values: &[f64]) -> [Value; 3] {
    [mean(values), median(values), deviation(values)].map(|value| json!(value))
}

/// The cells under [`COLUMNS`].
fn measured_row(
    family: &Qcqp,
    options: &Options,
    method: Method,
    tolerance: f64,
) -> Result<Vec<Value>> {
    let (solver, mut certified) = (solver(method, tolerance)?, 0);
    let mut figures: [Vec<f64>; 5] = Default::default();
    for problem in problems(family, options)? {
        let measured = measure::solve(&solver, &problem)?;
        let solution = &measured.result;
        certified +=
            usize::from(solution.is_complete() && solution.guarantee() == Guarantee::Certified);
        let (error, [gap, violation]) =
            (solution.statistic("largest error"), true_errors(solution)?);
        let values = [
            1e3 * measured.seconds,
            solution.region_count() as f64,
            error.unwrap_or(f64::NAN),
            gap,
            violation,
        ];
        figures.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
    }
    let mut cells = row![
        family.variables,
        family.parameters,
        method.name(),
        format!("{certified}/{}", options.samples)
    ];
    cells.extend(figures[..3].iter().flat_map(|column| summary(column)));
    cells.extend(figures[3..].iter().map(|column| json!(largest(column))));
    Ok(cells)
}

/// The weighted sum of two convex quadratics, over three linear rows that hold at x = (1, …, 1).
fn weighted_sum(variables: usize, is_diagonal: bool, random: &mut Random) -> Result<Problem> {
    let mut model = Problem::builder();
    let weight = model.parameter("w", 0.0..=1.0);
    let x: Vec<_> = (1..=variables).map(|j| model.variable(format!("x{j}"), 0.0..)).collect();
    let mut form =
        |x: &[Expr]| x.iter().map(|x| (100.0 * normal(random)).round() / 100.0 * x).sum::<Expr>();
    let [first, second] = [(); 2].map(|()| {
        let squares = (0..variables).map(|j| form(if is_diagonal { &x[j..=j] } else { &x }).pow(2));
        squares.sum::<Expr>() + form(&x)
    });
    for _ in 0..3 {
        let row = form(&x);
        model.subject_to(row.at_most(row.substitute(|_| 1.into())));
    }
    Ok(model.minimize(&weight * first + (1 - &weight) * second).build()?)
}

fn weighted_sums(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "Table 2.1: weighted sums of two quadratic objectives",
        "`symbolic` on one thread. The dissertation's medians are 7.7 s to 227 s.",
        &["variables", "Hessians", "mean ms", "median ms", "sd ms", "median regions"],
    );
    let solver = Solver::new().method(Method::Symbolic);
    for (variables, is_diagonal) in
        (2..=5).flat_map(|variables| [(variables, true), (variables, false)])
    {
        let (mut times, mut regions) = (Vec::new(), Vec::new());
        for seed in 0..options.samples {
            let measured =
                measure::solve(&solver, &weighted_sum(variables, is_diagonal, &mut seeded(seed))?)?;
            times.push(1e3 * measured.seconds);
            regions.push(measured.result.region_count() as f64);
        }
        let [mean, middle, deviation] = summary(&times);
        table.push(row![
            variables,
            if is_diagonal { "diagonal" } else { "full" },
            mean,
            middle,
            deviation,
            median(&regions)
        ]);
    }
    Ok(table)
}

fn small_programs(options: &Options, title: &str, quadratic_rows: usize) -> Result<Table> {
    let mut table = Table::new(title, MEASURES, &COLUMNS);
    for (parameters, variables) in (1..=2).flat_map(|p| (2..=5).map(move |n| (p, n))) {
        let range = match (parameters, variables) {
            (1, _) => 0.0..=1.0,
            (_, ..=3) => 0.1..=0.9,
            _ => 0.2..=0.6,
        };
        let family = Qcqp {
            quadratic_rows,
            linear_rows: 3 - quadratic_rows,
            range,
            ..Qcqp::new(variables, parameters)
        };
        for method in [Method::Asm, Method::Simplex] {
            table.push(measured_row(&family, options, method, TOLERANCE)?);
        }
    }
    Ok(table)
}

fn biconvex_programs(options: &Options) -> Result<Table> {
    let method = format!(
        "{MEASURES} `basm-lem` has a Hessian bound of 30, and on three parameters a tolerance of 0.045, \
         which takes the dissertation's twelve splits. The targets for `simplex` are medians of 3, 50 \
         and 1000 ms; the dissertation's medians for `basm-bom` are 3.1 s, 17 s and 780 s."
    );
    let mut table =
        Table::new("Table 3.1: one quadratic and one linear constraint", &method, &COLUMNS);
    for (variables, parameters) in SIZES {
        for method in [Method::BasmLem, Method::BasmBom, Method::Simplex] {
            let tolerance = if method == Method::BasmLem && parameters == 3 {
                TWELVE_SPLITS
            } else {
                TOLERANCE
            };
            table.push(measured_row(
                &Qcqp::new(variables, parameters),
                options,
                method,
                tolerance,
            )?);
        }
    }
    Ok(table)
}

/// The simplices of `basm-bom` at the loosest tolerance that gives this true error, or those it has
/// when a limit stops it.
fn published_count(problem: &Problem, error: f64, most: usize) -> Result<usize> {
    let mut count = 0;
    for step in 0..40 {
        let settings = Settings::default()
            .with_tolerance(0.5f64.sqrt().powi(step))?
            .with_time_limit(TIME_LIMIT)
            .with_max_regions(most)?;
        let solution = Solver::new().method(Method::BasmBom).settings(settings).solve(problem)?;
        count = solution.region_count();
        if !solution.is_complete() || largest(&true_errors(&solution)?) <= error + 1e-9 {
            break;
        }
    }
    Ok(count)
}

fn equal_errors(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "Simplices for the same true error",
        "The problems of Table 3.1. `simplex` runs at tolerance 0.01. The tolerance of `basm-bom` falls \
         from 1 in steps of √2, until its largest true gap or violation is no larger, or it has twice \
         as many simplices. Counts and errors are medians.",
        &[
            "variables",
            "parameters",
            "true error",
            "simplex",
            "basm-bom, at least",
            "simplex needs no more",
        ],
    );
    for (variables, parameters) in SIZES {
        let [mut errors, mut theirs, mut ours] = [(); 3].map(|()| Vec::new());
        for problem in problems(&Qcqp::new(variables, parameters), options)? {
            let solution = solver(Method::Simplex, TOLERANCE)?.solve(&problem)?;
            let (error, count) = (largest(&true_errors(&solution)?), solution.region_count());
            errors.push(error);
            ours.push(count as f64);
            theirs.push(published_count(&problem, error, 2 * count)? as f64);
        }
        let wins = ours.iter().zip(&theirs).filter(|(ours, theirs)| ours <= theirs).count();
        table.push(row![
            variables,
            parameters,
            median(&errors),
            median(&ours),
            median(&theirs),
            format!("{wins}/{}", options.samples)
        ]);
    }
    Ok(table)
}

fn break_even(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "When the parametric solve pays off",
        "`simplex` on the problems of Table 3.1, with its search tree, against the embedded solver \
         started from its last answer. Medians on one thread; memory is the largest peak.",
        &[
            "variables",
            "parameters",
            "solve ms",
            "index ms",
            "look-up µs",
            "pointwise µs",
            "look-ups to break even",
            "MB",
            "gain of two threads",
        ],
    );
    let (solver, backend) = (solver(Method::Simplex, TOLERANCE)?, Embedded);
    for (variables, parameters) in SIZES {
        let (mut figures, mut memory): ([Vec<f64>; 6], _) = (Default::default(), Vec::new());
        for problem in problems(&Qcqp::new(variables, parameters), options)? {
            let (points, compiled) = (points(&problem), CompiledProblem::new(&problem));
            let solved = measure::solve(&solver, &problem)?;
            let indexed = measure(1, || Ok(mp_solve::index(solved.result.clone())?))?;
            let look_ups = measure(1, || {
                let (mut evaluator, mut x) = (indexed.result.evaluator(), vec![0.0; variables]);
                Ok(points
                    .iter()
                    .filter(|point| {
                        evaluator.evaluate_into(point, black_box(&mut x)) == Status::Optimal
                    })
                    .count())
            })?;
            let solves = measure(1, || {
                let solve = |x: Vec<f64>, point: &Vec<f64>| {
                    backend
                        .solve_nlp(&mut compiled.at(point), &x, None)
                        .optimum()
                        .map_or(x, |found| found.x)
                };
                Ok(points.iter().fold(vec![1.0; variables], solve))
            })?;
            let [look_up, pointwise] =
                [look_ups.seconds, solves.seconds].map(|total| total / POINTS as f64);
            let gain = solved.seconds / measure(2, || Ok(solver.solve(&problem)?))?.seconds;
            let even = (solved.seconds + indexed.seconds) / (pointwise - look_up);
            let values = [
                1e3 * solved.seconds,
                1e3 * indexed.seconds,
                1e6 * look_up,
                1e6 * pointwise,
                even,
                gain,
            ];
            figures.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            memory.extend(solved.megabytes);
        }
        let [solve, index, look_up, pointwise, even, gain] = figures.map(|column| median(&column));
        table.push(row![
            variables,
            parameters,
            solve,
            index,
            look_up,
            pointwise,
            even,
            largest(&memory),
            gain
        ]);
    }
    Ok(table)
}

//! The symbolic method on the examples of Charitopoulos, Papageorgiou and Dua (2017), and on random
//! LPs with parameters in the costs, the matrix and the right-hand side.

use mp_core::{Expr, Problem, ProblemBuilder};
use mp_solve::{Method, Solver};
use rand::Rng;

use super::Options;
use crate::Result;
use crate::families::seeded;
use crate::measure::{largest, median, solve};
use crate::table::{Table, row};

/// Variables, rows and parameters.
const SIZES: [(usize, usize, usize); 5] =
    [(6, 8, 2), (10, 12, 2), (20, 25, 1), (6, 8, 3), (4, 5, 5)];

type Example = (&'static str, fn(&mut ProblemBuilder));

const EXAMPLES: [Example; 7] = [
    ("example 1", gal),
    ("example 2", khalilpour),
    ("example 3", refinery),
    ("example 3, seven parameters", refinery_seven),
    ("example 4", dinkelbach),
    ("example 5", li_ierapetritou),
    ("thermal cracker", thermal_cracker),
];

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    let solver = Solver::new().method(Method::Symbolic);
    let mut paper = Table::new(
        "The examples of Charitopoulos, Papageorgiou and Dua (2017)",
        "`symbolic` on one thread. The target is 50 ms each; the paper reports 0.7 s to 70 s.",
        &["example", "parameters", "regions", "complete", "ms"],
    );
    for (name, write) in EXAMPLES {
        let mut model = Problem::builder();
        write(&mut model);
        let run = solve(&solver, &model.build()?)?;
        let (solution, parameters) = (&run.result, run.result.problem().parameters().len());
        paper.push(row![
            name,
            parameters,
            solution.region_count(),
            solution.is_complete(),
            1e3 * run.seconds
        ]);
    }
    let mut random = Table::new(
        "Random LPs with parameters anywhere",
        "`symbolic` on one thread. A quarter of the entries move with a parameter. The target for \
         10 × 12 × 2 is 5 s and 500 MB.",
        &[
            "variables × rows × parameters",
            "complete",
            "median regions",
            "median s",
            "largest s",
            "largest MB",
        ],
    );
    for (variables, rows, parameters) in SIZES {
        let (mut complete, mut regions, mut seconds, mut megabytes) = (0, vec![], vec![], vec![]);
        for seed in 0..options.samples {
            let run = solve(&solver, &random_lp(seed, variables, rows, parameters)?)?;
            complete += u64::from(run.result.is_complete());
            regions.push(run.result.region_count() as f64);
            seconds.push(run.seconds);
            megabytes.extend(run.megabytes);
        }
        let (size, complete) = (
            format!("{variables} × {rows} × {parameters}"),
            format!("{complete} of {}", options.samples),
        );
        random.push(row![
            size,
            complete,
            median(&regions),
            median(&seconds),
            largest(&seconds),
            largest(&megabytes)
        ]);
    }
    Ok(vec![paper, random])
}

fn random_lp(seed: u64, variables: usize, rows: usize, parameters: usize) -> Result<Problem> {
    let (mut random, mut model) = (seeded(seed), Problem::builder());
    let x: Vec<_> = (1..=variables).map(|k| model.variable(format!("x{k}"), 0.0..)).collect();
    let t: Vec<_> =
        (1..=parameters).map(|k| model.parameter(format!("t{k}"), -2.0..=2.0)).collect();
    let mut entry = |low: i32, high: i32| {
        let slope = if random.random_bool(0.25) {
            [-3, -2, -1, 1, 2, 3][random.random_range(0..6)]
        } else {
            0
        };
        random.random_range(low..=high) + slope * &t[random.random_range(0..parameters)]
    };
    model.maximize(x.iter().map(|x| entry(1, 8) * x).sum::<Expr>());
    for _ in 0..rows {
        model.subject_to(x.iter().map(|x| entry(-2, 8) * x).sum::<Expr>().at_most(entry(5, 19)));
    }
    Ok(model.build()?)
}

fn nonnegative<const N: usize>(model: &mut ProblemBuilder) -> [Expr; N] {
    std::array::from_fn(|k| model.variable(format!("x{}", k + 1), 0.0..))
}

fn parameters<const N: usize>(model: &mut ProblemBuilder, ranges: [(f64, f64); N]) -> [Expr; N] {
    std::array::from_fn(|k| model.parameter(format!("t{}", k + 1), ranges[k].0..=ranges[k].1))
}

fn gal(model: &mut ProblemBuilder) {
    let ([a, b, c, d], t) = (&nonnegative(model), &model.parameter("t", ..));
    model.maximize(10 * a + 30 * b + 14 * c + 5 * d);
    model.subject_to(((1 - t) * a + 5 * b + 2 * c).at_most(21));
    model.subject_to(((3 + 2 * t) * a + 11 * b + 4 * c + 2 * d).at_most(47));
}

fn khalilpour(model: &mut ProblemBuilder) {
    let ([a, b, c], [t]) = (&nonnegative(model), &parameters(model, [(-100.0, 100.0)]));
    model.minimize(a + 1.5 * b + 3 * c);
    model.subject_to((a + (1 + 2 * t) * b + 2 * c).at_least(6));
    model.subject_to(((1 + t) * a + 2 * b + c).at_least(10));
}

fn refinery(model: &mut ProblemBuilder) {
    let ([a, b], [s, t]) = (&nonnegative(model), &parameters(model, [(-10.0, 10.0); 2]));
    model.maximize(8.1 * a + 10.8 * b);
    model.subject_to((0.8 * s * a + 0.44 * b).at_most(24000));
    model.subject_to((0.05 * a + 0.1 * t * b).at_most(2000));
    model.subject_to((0.1 * a + 0.36 * b).at_most(6000));
}

fn refinery_seven(model: &mut ProblemBuilder) {
    let ranges =
        [(9.0, 12.0), (10.0, 13.0), (0.1, 0.3), (0.0, 3e3), (0.2, 0.5), (2e3, 6e3), (4e3, 8e3)];
    let ([a, b], t) = (&nonnegative(model), &parameters(model, ranges));
    model.maximize(&t[0] * a + &t[1] * b);
    model.subject_to((&t[2] * a + 0.44 * b).at_most(24000 + &t[3]));
    model.subject_to((0.05 * a + &t[4] * b).at_most(&t[5]));
    model.subject_to((0.1 * a + 0.36 * b).at_most(&t[6]));
}

fn dinkelbach(model: &mut ProblemBuilder) {
    let [a, b] = &["x1", "x2"].map(|name| model.variable(name, ..=0.0));
    let [s, t] = &parameters(model, [(-25.0, 25.0); 2]);
    model.maximize(2 * a - b);
    model.subject_to(((3 - t) * a + (2 - s) * b).at_most(2));
    model.subject_to((s * a + t * b).at_least(1));
}

fn li_ierapetritou(model: &mut ProblemBuilder) {
    let ([a, b, c, d], [r, s, t]) = (&nonnegative(model), &parameters(model, [(-5.0, 5.0); 3]));
    model.minimize(r * a + b);
    model.subject_to((b - a + c).equal_to(s));
    model.subject_to((a - t * b + d).equal_to(1));
}

fn thermal_cracker(model: &mut ProblemBuilder) {
    let x: &[_; 7] = &nonnegative(model);
    let [price, load, spare] = &parameters(model, [(0.0, 6.0), (0.0, 1.5), (-5e4, 5e4)]);
    let dot = |row: &[f64]| row.iter().zip(x).map(|(a, x)| *a * x).sum::<Expr>();
    model.maximize(dot(&[2.84, 0.0, -3.33, 1.09, 9.39, 9.51]) - price * &x[1]);
    model.subject_to((dot(&[1.1, 0.9, 0.9, 0.0, 1.1, 0.9]) + load * &x[3]).at_most(2e5));
    model.subject_to(dot(&[0.5, 0.35, 0.25, 0.25, 0.5, 0.35]).at_most(1e5 + spare));
    model.subject_to(dot(&[0.01, 0.15, 0.15, 0.18, 0.01, 0.15]).at_most(2e4));
    model.subject_to(dot(&[0.4, 0.06, 0.04, 0.05, -0.6, 0.06]).equal_to(0));
    model.subject_to(dot(&[0.0, 0.1, 0.01, 0.01, 0.0, -0.9]).equal_to(0));
    model
        .subject_to(dot(&[-6857.6, 364.0, 2032.0, -1145.0, -6857.6, 364.0, 21520.0]).equal_to(2e7));
}

//! Path following, and the pointwise solves and polytope operations that every method rests on.

use std::hint::black_box;

use mp_core::{CompiledProblem, Context, Expr, NlpSolver, Problem, Settings};
use mp_solve::backends::Embedded;
use mp_solve::nlp::{PathEnd, trace};
use mp_solve::polytope::Polytope;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Options;
use crate::Result;
use crate::measure::measure;
use crate::table::{Table, row};

/// How many random inputs each figure in microseconds is the mean of.
const BATCH: usize = 200;

pub(super) fn tables(_: &Options) -> Result<Vec<Table>> {
    Ok(vec![paths()?, nonlinear_solves()?, polytopes()?])
}

fn paths() -> Result<Table> {
    let mut table = Table::new(
        "Path following",
        "The example of Mine, Fukushima and Ryang (1980), which ends in the Rosen-Suzuki problem \
         with the value −44. The target is 5 ms at a step of 0.05.",
        &["step", "points", "events", "last value", "ms"],
    );
    let problem = rosen_suzuki()?;
    for step in [0.05, 0.005] {
        let context = Context::new(&Embedded, Settings::default());
        let run = measure(1, || Ok(trace(&problem, &[0.0, 0.0], step, &context)?))?;
        let points = run.result.points();
        let events = points.iter().filter(|point| point.event().is_some()).count();
        let last = points.last().filter(|_| run.result.end() == PathEnd::Boundary);
        table.push(row![
            step,
            points.len(),
            events,
            last.map(|p| p.objective()),
            1e3 * run.seconds
        ]);
    }
    Ok(table)
}

fn rosen_suzuki() -> Result<Problem> {
    let mut model = Problem::builder();
    let least = |j| if j < 4 { f64::NEG_INFINITY } else { 0.0 };
    let x: Vec<Expr> = (0..7).map(|j| model.variable(format!("x{j}"), least(j)..)).collect();
    let (s, t) = (model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    let terms: Vec<Expr> = x[..4].iter().map(|x| x.pow(2)).chain(x[..4].iter().cloned()).collect();
    let first = x.iter().zip([0, 2, 1, 2, 3, 2, 4]).map(|(x, first)| (x - first).pow(2));
    let goal = Expr::dot([1.0, 1.0, 2.0, 1.0, -5.0, -5.0, -21.0, 7.0], &terms);
    model.minimize(&s * goal + (1 - &s) * Expr::dot([1.0; 7], &first.collect::<Vec<_>>()));
    for (weights, slack, level) in [
        ([1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 1.0, -1.0], &x[4], 9 - &t),
        ([1.0, 2.0, 1.0, 2.0, -1.0, 0.0, 0.0, -1.0], &x[5], 17 - 7 * &t),
        ([2.0, 1.0, 1.0, 0.0, 2.0, -1.0, 0.0, -1.0], &x[6], 5.into()),
    ] {
        model.subject_to((Expr::dot(weights, &terms) + slack).equal_to(level));
    }
    Ok(model.parameter_set(s.pow(2).equal_to(t)).build()?)
}

fn nonlinear_solves() -> Result<Table> {
    let mut table = Table::new(
        "Pointwise nonlinear solves",
        "Mean µs of the embedded solver on random convex QCQPs: from the origin, and from the \
         optimum at a parameter 0.05 away.",
        &["variables", "constraints", "solved", "cold", "warm"],
    );
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for (n, m) in [(2, 2), (5, 3), (10, 5), (20, 10)] {
        let problems = (0..BATCH).map(|_| qcqp(&mut rng, n, m)).collect::<Result<Vec<_>>>()?;
        let cold = measure(1, || {
            let solve =
                |p: &CompiledProblem| Embedded.solve_nlp(&mut p.at(&[0.5]), &vec![0.0; n], None);
            Ok(problems.iter().map(|problem| solve(problem).optimum()).collect::<Vec<_>>())
        })?;
        let warm = measure(1, || {
            let solved = problems.iter().zip(&cold.result).filter_map(|(problem, old)| {
                let old = old.as_ref()?;
                Embedded
                    .solve_nlp(&mut problem.at(&[0.55]), &old.x, Some(&old.multipliers))
                    .optimum()
            });
            Ok(solved.count())
        })?;
        let solved = format!("{} of {BATCH}", warm.result);
        table.push(row![n, m, solved, each(cold.seconds), each(warm.seconds)]);
    }
    Ok(table)
}

fn qcqp(rng: &mut ChaCha8Rng, n: usize, m: usize) -> Result<CompiledProblem> {
    let mut model = Problem::builder();
    let x: Vec<Expr> = (0..n).map(|j| model.variable(format!("x{j}"), -10.0..=10.0)).collect();
    let t = model.parameter("t", 0.0..=1.0);
    let mut mix = || Expr::dot((0..n).map(|_| rng.random_range(-1.0..1.0)), &x);
    let mut bowl = |tilt: f64| (0..n).fold(tilt * &t * mix(), |sum, _| sum + mix().pow(2));
    model.minimize(bowl(20.0));
    (0..m).for_each(|_| _ = model.subject_to(bowl(2.0).at_most(1)));
    Ok(CompiledProblem::new(&model.build()?))
}

fn polytopes() -> Result<Table> {
    let mut table = Table::new(
        "Polytopes",
        "Mean µs on a cube cut by random rows.",
        &["dimension", "rows", "Chebyshev ball", "bounding box", "redundancy", "vertices"],
    );
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for (dimension, cuts) in [(1, 4), (2, 10), (3, 20), (5, 20), (8, 10)] {
        let mut sets =
            vec![Polytope::from_bounds(&vec![-1.0; dimension], &vec![1.0; dimension])?; BATCH];
        for cut in 0..BATCH * cuts {
            let normal: Vec<f64> = (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect();
            sets[cut / cuts].push(&normal, rng.random_range(0.1..1.5));
        }
        let time = |work: fn(&Polytope) -> mp_core::Result<usize>| -> Result<f64> {
            let all = || {
                Ok(sets.iter().map(|set| black_box(work(set))).sum::<mp_core::Result<usize>>()?)
            };
            Ok(each(measure(1, all)?.seconds))
        };
        table.push(row![
            dimension,
            2 * dimension + cuts,
            time(|set| Ok(set.chebyshev_ball()?.iter().len()))?,
            time(|set| Ok(set.bounding_box()?.iter().len()))?,
            time(|set| Ok(set.necessary_rows()?.len()))?,
            time(|set| Ok(set.generators().vertices().len()))?,
        ]);
    }
    Ok(table)
}

/// The microseconds for one input of a batch.
fn each(seconds: f64) -> f64 {
    1e6 * seconds / BATCH as f64
}

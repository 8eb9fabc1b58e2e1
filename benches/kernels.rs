//! The inner loops that every method rests on. Run with `cargo bench -p benches`.

use std::hint::black_box;

use criterion::Criterion;
use mp_solve::polytope::Polytope;
use mp_solve::polytope::internal::kernel::{Program, Workspace};
use mp_solve::{Expr, Problem, Respect, Solver, Tape};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// `count` seeded numbers in [−1, 1].
fn numbers(seed: u64, count: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn dense_kernel(criterion: &mut Criterion) {
    for (n, m) in [(5, 20), (20, 80)] {
        let (rows, limits, cost) = (numbers(1, m * n), vec![0.2; m], numbers(2, n));
        let hessian: Vec<f64> =
            (0..n * n).map(|k| if k % (n + 1) == 0 { 1.0 } else { 0.1 }).collect();
        let programs = [
            ("lp", Program::linear(&cost)),
            ("qp", Program::quadratic(&hessian, &cost)),
            ("least-distance", Program::nearest(&cost)),
        ];
        for (kind, program) in programs {
            let (program, mut workspace) = (program.rows(&rows, &limits), Workspace::new());
            criterion.bench_function(&format!("kernel/{kind}/{n}x{m}"), |b| {
                b.iter(|| workspace.solve(black_box(&program)))
            });
        }
    }
}

fn polytopes(criterion: &mut Criterion) {
    for dimension in [2, 4] {
        let mut polytope = Polytope::whole(dimension);
        numbers(3, 30 * dimension).chunks(dimension).for_each(|normal| polytope.push(normal, 1.0));
        let mut group = criterion.benchmark_group(format!("polytope/{dimension}x30"));
        group.bench_function("chebyshev", |b| b.iter(|| polytope.chebyshev_ball()));
        group.bench_function("redundancy", |b| b.iter(|| polytope.necessary_rows()));
        group.bench_function("vertices", |b| b.iter(|| polytope.generators()));
    }
}

fn derivatives(criterion: &mut Criterion) {
    let x: Vec<Expr> = (0..5).map(Expr::variable).collect();
    let square =
        |row: &[f64]| (Expr::dot(row.iter().copied(), &x) + Expr::parameter(0) * &x[0]).pow(2);
    let tape = Tape::new(&[numbers(4, 25).chunks(5).map(square).sum()], 5, 1);
    let (mut point, at, mut hessian) = (tape.point(), numbers(5, 5), [0.0; 25]);
    criterion.bench_function("tape/value", |b| b.iter(|| point.set(black_box(&at), &[0.5])));
    criterion.bench_function("tape/hessian", |b| {
        b.iter(|| {
            point.set_variables(black_box(&at));
            point.hessian([1.0], Respect::Variables, &mut hessian);
        });
    });
}

/// The nearest point of a random polytope in four dimensions to the parameters.
fn projection() -> mp_solve::Result<Problem> {
    let mut model = Problem::builder();
    let x: Vec<Expr> = (0..4).map(|i| model.variable(format!("x{i}"), ..)).collect();
    let t: Vec<Expr> = (0..4).map(|i| model.parameter(format!("t{i}"), -4.0..=4.0)).collect();
    for row in numbers(6, 4 * 20).chunks(4) {
        model.subject_to(Expr::dot(row.iter().copied(), &x).at_most(1));
    }
    model.minimize(x.iter().zip(&t).map(|(x, t)| (x - t).pow(2)).sum::<Expr>()).build()
}

fn solutions(criterion: &mut Criterion) -> mp_solve::Result<()> {
    let (problem, solver) = (projection()?, Solver::new().threads(1)?);
    let plain = solver.solve(&problem)?;
    criterion.bench_function("solution/solve", |b| b.iter(|| solver.solve(&problem)));
    criterion.bench_function("solution/index", |b| b.iter(|| mp_solve::index(plain.clone())));

    let solution = mp_solve::index(plain)?;
    let points: Vec<f64> = numbers(7, 4 << 14).iter().map(|t| 4.0 * t).collect();
    let (mut evaluator, mut x, mut points) =
        (solution.evaluator(), [0.0; 4], points.chunks(4).cycle());
    criterion.bench_function("solution/look-up", |b| {
        b.iter(|| points.next().map(|point| evaluator.evaluate_into(point, &mut x)))
    });
    Ok(())
}

fn main() -> mp_solve::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    dense_kernel(&mut criterion);
    polytopes(&mut criterion);
    derivatives(&mut criterion);
    solutions(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}

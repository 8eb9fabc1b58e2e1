//! Random problems against the best of all assignments, each solved at a point.

use mp_approx::Simplex;
use mp_backends::Embedded;
use mp_bnb::Binaries;
use mp_core::{
    CompiledProblem, Expr, Guarantee, LinearProgram, LpSolver, NlpSolver, PointResult, Polynomial,
    Problem, QpSolver, Settings, Solution, Status, Symbol,
};
use rand::Rng;

use crate::{Random, assert_no_overlap, points, seeded, solve, violation, within};

/// The cost of `problem` at `point` with the variables that `fixed` gives, by an LP or QP solver
/// if the problem is one.
fn pointwise(problem: &Problem, point: &[f64], fixed: &[Option<f64>]) -> f64 {
    let (backend, count) = (Embedded, fixed.len());
    let expand = |function: Expr, degree| {
        let at = function.substitute(|symbol| match symbol {
            Symbol::Variable(i) => fixed[i].map_or(Expr::variable(i), Expr::from),
            Symbol::Parameter(j) => point[j].into(),
        });
        Polynomial::from_expr(&at, count, degree)
    };
    let bounds = problem.variables().iter().zip(fixed);
    let (lower, upper): (Vec<_>, Vec<_>) =
        bounds.map(|(v, y)| y.map_or((v.min(), v.max()), |y| (y, y))).unzip();
    let rows: Option<Vec<_>> =
        problem.constraints().iter().map(|c| expand(c.residual(), 1)).collect();
    let result = if let (Some(cost), Some(rows)) = (expand(problem.cost(), 2), rows) {
        let (mut program, mut hessian) =
            (LinearProgram::new(vec![0.0; count]), vec![0.0; count * count]);
        for (a, factors) in cost.terms() {
            match *factors {
                [i] => program.cost[i as usize] = a,
                [i, j] => [(i, j), (j, i)]
                    .iter()
                    .for_each(|&(i, j)| hessian[i as usize * count + j as usize] += a),
                _ => {}
            }
        }
        for (row, constraint) in rows.iter().zip(problem.constraints()) {
            let row = row.as_affine(count).unwrap();
            let add = if constraint.is_equality() {
                LinearProgram::equal_to
            } else {
                LinearProgram::at_most
            };
            add(&mut program, &row[..count], -row[count]);
        }
        (program.lower, program.upper) = (lower, upper);
        if cost.degree() < 2 {
            backend.solve_lp(&program)
        } else {
            backend.solve_qp(&hessian, &program)
        }
    } else {
        let compiled = CompiledProblem::new(problem);
        let mut program = compiled.at(point);
        program.set_bounds(&lower, &upper);
        backend.solve_nlp(&mut program, &vec![0.5; count], None)
    };
    match result {
        PointResult::Optimal(optimum) => problem.cost().eval(&optimum.x, point),
        PointResult::Infeasible => f64::INFINITY,
        PointResult::Unbounded => f64::NEG_INFINITY,
        PointResult::Failed(reason) => panic!("the reference failed: {reason}"),
    }
}

/// Checks all that `solution` says at `point`.
pub(crate) fn assert_true_at(solution: &Solution, point: &[f64]) {
    let (problem, answer) = (solution.problem(), solution.evaluate(point).unwrap());
    let binaries = problem.binaries();
    let cost_of = |assignment: usize| {
        let mut fixed = vec![None; problem.variables().len()];
        binaries
            .iter()
            .enumerate()
            .for_each(|(k, &i)| fixed[i] = Some((assignment >> k & 1) as f64));
        pointwise(problem, point, &fixed)
    };
    let best = (0..1 << binaries.len()).map(cost_of).fold(f64::INFINITY, f64::min);
    let (tolerance, feasibility) = solution.tolerances().unwrap_or_default();
    let place =
        format!("at {point:?} the optimum is {best}, and the answer {answer:?}\n{problem:?}");
    match answer.status {
        Status::Optimal => {
            assert!(violation(problem, &answer.x, point) <= feasibility + 1e-7, "{place}");
            assert!(problem.cost().eval(&answer.x, point) <= best + tolerance + 1e-6, "{place}");
        }
        Status::Infeasible => assert_eq!(best, f64::INFINITY, "{place}"),
        Status::Unbounded => assert_eq!(best, f64::NEG_INFINITY, "{place}"),
        Status::Unresolved => assert!(!solution.is_complete(), "{place}"),
        Status::Outside => {}
    }
    assert_no_overlap(solution, point);
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    /// Some variables have no upper bound.
    Unbounded,
    Quadratic,
    /// Binaries multiply parameters, variables and each other.
    Products,
    /// A parameter multiplies a variable in a row.
    Moving,
    Nonlinear,
}

/// Small whole numbers give ties, flat feasible sets and borders on the grid of the test points.
fn generate(
    kind: Kind,
    [variables, binaries, parameters]: [usize; 3],
    random: &mut Random,
) -> Problem {
    let mut model = Problem::builder();
    let top = if kind == Kind::Unbounded { f64::INFINITY } else { 3.0 };
    let t: Vec<_> = (0..parameters).map(|j| model.parameter(format!("t{j}"), -2.0..=2.0)).collect();
    let x: Vec<_> = (0..variables).map(|i| model.variable(format!("x{i}"), 0.0..=top)).collect();
    let y: Vec<_> = (0..binaries).map(|i| model.binary(format!("y{i}"))).collect();
    let mut form =
        |terms: &[Expr]| terms.iter().map(|z| random.random_range(-2..=2) * z).sum::<Expr>();
    let mut cost = form(&x) + form(&y) + form(&t) * &x[0];
    let mut rows: Vec<_> =
        (0..3).map(|_| form(&x) + form(&y) + form(&t) + form(&[1.into()]) - 1).collect();
    match kind {
        Kind::Linear | Kind::Unbounded => {}
        Kind::Quadratic => cost += (form(&x) + form(&y) + form(&t)).pow(2) + x[0].pow(2),
        Kind::Products => {
            cost += &y[0] * form(&x) + &y[1] * (form(&y) + form(&t)) + &y[2] * x[0].pow(2);
            rows[0] += &y[0] * form(&t) + (1 - &y[1]) * form(&x);
        }
        Kind::Moving => rows[0] += &t[0] * (&x[0] + form(&y)),
        Kind::Nonlinear => {
            cost += (0.1 * (form(&x) + form(&t))).exp() + &y[0] * form(&x) + x[0].pow(2);
            rows[0] += (&x[0] - &y[1]).pow(2) + x[variables - 1].pow(2) - 1.3;
        }
    }
    for (k, row) in rows.into_iter().enumerate() {
        let is_equality = k == 2 && kind != Kind::Nonlinear && random.random_bool(0.3);
        model.subject_to(if is_equality { row.equal_to(0) } else { row.at_most(0) });
    }
    model.minimize(cost).build().unwrap()
}

fn check(kind: Kind, size: [usize; 3], count: u64) {
    let is_exact = kind != Kind::Nonlinear;
    let mut regions = 0;
    for seed in 0..count {
        let random = &mut seeded(seed);
        let problem = generate(kind, size, random);
        let solution = solve(&Binaries::automatic(&Simplex::new()), &problem, within(0.01));
        assert!(solution.is_complete(), "seed {seed}: {:?}", solution.notes());
        assert!(
            solution.guarantee() <= if is_exact { Guarantee::Exact } else { Guarantee::Certified }
        );
        points(&problem, 40, random).iter().for_each(|point| assert_true_at(&solution, point));
        regions += solution.region_count() as u64;
    }
    assert!(regions >= count / 2, "the problems are trivial");
}

#[test]
fn linear_problems() {
    (0..=3).for_each(|parameters| check(Kind::Linear, [2, 4, parameters], 8));
}

#[test]
fn problems_with_unbounded_parts() {
    (1..=2).for_each(|parameters| check(Kind::Unbounded, [2, 3, parameters], 30));
}

#[test]
fn quadratic_problems() {
    (1..=3).for_each(|parameters| check(Kind::Quadratic, [2, 3, parameters], 4));
}

#[test]
fn products_with_binaries() {
    (1..=2).for_each(|parameters| check(Kind::Products, [2, 4, parameters], 10));
}

#[test]
fn parameters_in_the_matrix() {
    (1..=2).for_each(|parameters| check(Kind::Moving, [2, 3, parameters], 5));
}

#[test]
fn nonlinear_problems() {
    check(Kind::Nonlinear, [2, 3, 1], 6);
    check(Kind::Nonlinear, [2, 2, 2], 1);
}

#[test]
fn bounds_spare_most_of_the_tree() {
    let problem = generate(Kind::Linear, [3, 10, 2], &mut seeded(1));
    let solution = solve(&Binaries::automatic(&Simplex::new()), &problem, Settings::default());
    assert!(solution.statistic("nodes visited").unwrap() < 2047.0 / 4.0);
}

#[test]
fn a_limit_leaves_only_true_statements() {
    let mut stopped = 0;
    for (seed, limit) in (0..6).flat_map(|seed| [1, 4, 12].map(|limit| (seed, limit))) {
        let random = &mut seeded(seed);
        let problem = generate(Kind::Quadratic, [2, 4, 2], random);
        let settings = Settings::default().with_max_regions(limit).unwrap();
        let solution = solve(&Binaries::automatic(&Simplex::new()), &problem, settings);
        assert!(solution.is_complete() || solution.stop().is_some());
        stopped += usize::from(!solution.is_complete());
        points(&problem, 20, random).iter().for_each(|point| assert_true_at(&solution, point));
    }
    assert!(stopped > 0);
}

#[test]
fn the_thread_count_changes_nothing() {
    for kind in [Kind::Quadratic, Kind::Nonlinear] {
        let problem = generate(kind, [2, 5, 1], &mut seeded(3));
        let [one, four] = [1, 4].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(&Binaries::automatic(&Simplex::new()), &problem, within(0.01)))
        });
        assert!(one == four);
    }
}

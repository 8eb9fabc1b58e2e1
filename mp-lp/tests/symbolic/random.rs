//! Random programs against pointwise solves.
//!
//! The data are small integers and the points are halves, so the pointwise programs are exact in
//! floating point, and many points lie on a border or where a determinant vanishes.

use mp_algebra::{Rational, decimal, to_f64};
use mp_backends::Embedded;
use mp_core::{
    Expr, Law, LinearProgram, PointResult, Problem, QpSolver, Restriction, Solution, Status,
};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::solve;

/// Minimise ½|Px|² + cᵀx subject to Ax ≤ b, where the first rows are equalities.
pub(crate) struct Instance {
    ranges: Vec<(f64, f64)>,
    parameter_ranges: Vec<(f64, f64)>,
    cost: Vec<Expr>,
    squares: Vec<Vec<Expr>>,
    rows: Vec<(Vec<Expr>, Expr)>,
    equalities: usize,
}

impl Instance {
    /// An LP in general position, whose origin is feasible.
    pub(crate) fn generic(seed: u64, variables: usize, rows: usize, parameters: usize) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut entry = |low: i32, high: i32| {
            let slope = if rng.random_bool(0.3) { rng.random_range(-3..=3) } else { 0 };
            rng.random_range(low..=high) + slope * Expr::parameter(rng.random_range(0..parameters))
        };
        Self {
            ranges: vec![(0.0, f64::INFINITY); variables],
            parameter_ranges: vec![(-2.0, 2.0); parameters],
            cost: (0..variables).map(|_| entry(-8, -1)).collect(),
            squares: Vec::new(),
            rows: (0..rows)
                .map(|_| ((0..variables).map(|_| entry(-2, 8)).collect(), entry(7, 19)))
                .collect(),
            equalities: 0,
        }
    }

    /// A program full of zeros and ties, with every kind of bound.
    fn degenerate(seed: u64, parameters: usize, quadratic: bool) -> Self {
        const ALL: f64 = f64::INFINITY;
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (variables, rows) = (rng.random_range(1..=3), rng.random_range(1..=3));
        let squares = if quadratic { rng.random_range(1..=variables) } else { 0 };
        let sides = [(0.0, ALL), (0.0, ALL), (-ALL, ALL), (-ALL, 1.0), (-1.0, 2.0)];
        let ranges = (0..variables).map(|_| *sides.choose(rng).unwrap()).collect();
        let sides = [(-2.0, 2.0), (-2.0, 2.0), (0.0, 1.0), (-1.0, ALL), (-ALL, ALL)];
        let parameter_ranges = (0..parameters).map(|_| *sides.choose(rng).unwrap()).collect();
        let (equalities, repeats) = (usize::from(rng.random_bool(0.3)), rng.random_bool(0.2));
        let mut entry = || {
            let mut factor = || Expr::parameter(rng.random_range(0..parameters));
            let term =
                [0.into(), 0.into(), 0.into(), 0.into(), factor(), -factor(), factor() * factor()];
            rng.random_range(-1..=2) + term.choose(rng).unwrap()
        };
        let mut vector = |length: usize| (0..length).map(|_| entry()).collect::<Vec<_>>();
        let mut rows: Vec<_> =
            (0..rows).map(|_| (vector(variables), vector(1).remove(0))).collect();
        rows.extend(repeats.then(|| rows[0].clone()));
        let squares = (0..squares).map(|_| vector(variables)).collect();
        Self { ranges, parameter_ranges, cost: vector(variables), squares, rows, equalities }
    }

    pub(crate) fn problem(&self) -> Problem {
        let mut model = Problem::builder();
        for (k, (min, max)) in self.ranges.iter().enumerate() {
            model.variable(format!("x{k}"), *min..=*max);
        }
        for (k, (min, max)) in self.parameter_ranges.iter().enumerate() {
            model.parameter(format!("t{k}"), *min..=*max);
        }
        let dot =
            |row: &[Expr]| row.iter().enumerate().map(|(k, a)| a * Expr::variable(k)).sum::<Expr>();
        model.minimize(
            dot(&self.cost) + self.squares.iter().map(|row| 0.5 * dot(row).pow(2)).sum::<Expr>(),
        );
        for (k, (row, limit)) in self.rows.iter().enumerate() {
            model.subject_to(if k < self.equalities {
                dot(row).equal_to(limit)
            } else {
                dot(row).at_most(limit)
            });
        }
        model.build().unwrap()
    }

    fn solve_at(&self, point: &[f64]) -> PointResult {
        let numbers = |row: &[Expr]| row.iter().map(|a| a.eval(&[], point)).collect::<Vec<_>>();
        let mut program = LinearProgram::new(numbers(&self.cost));
        (program.lower, program.upper) = self.ranges.iter().copied().unzip();
        for (k, (row, limit)) in self.rows.iter().enumerate() {
            let add =
                if k < self.equalities { LinearProgram::equal_to } else { LinearProgram::at_most };
            add(&mut program, &numbers(row), limit.eval(&[], point));
        }
        let (n, squares) = (self.cost.len(), self.squares.iter().map(|row| numbers(row)));
        let entry = |k: usize| squares.clone().map(|row| row[k / n] * row[k % n]).sum();
        Embedded.solve_qp(&(0..n * n).map(entry).collect::<Vec<_>>(), &program)
    }

    /// Compares with pointwise solves, and counts the optimal, infeasible and unbounded points.
    fn check(&self, seed: u64, counts: &mut [usize; 3]) {
        let solution = solve(&self.problem());
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        for k in 0..80 {
            let steps = [1, 2, 2, 64][k % 4];
            let mut value =
                || f64::from(rng.random_range(-2 * steps..=2 * steps)) / f64::from(steps);
            let point: Vec<_> =
                self.parameter_ranges.iter().map(|(min, max)| value().clamp(*min, *max)).collect();
            let answer = solution.evaluate(&point).unwrap();
            let place = format!("seed {seed} at {point:?}");
            let (status, kind) = match self.solve_at(&point) {
                PointResult::Optimal(optimum) => {
                    let error = answer.objective.map(|value| (value - optimum.objective).abs());
                    assert!(
                        error.is_some_and(|e| e <= 1e-6 * (1.0 + optimum.objective.abs())),
                        "{place}: {answer:?}"
                    );
                    assert!(kkt_error(&solution, &point) <= 1e-7, "{place}");
                    (Status::Optimal, 0)
                }
                PointResult::Infeasible => (Status::Infeasible, 1),
                PointResult::Unbounded => (Status::Unbounded, 2),
                PointResult::Failed(_) => continue,
            };
            assert_eq!(answer.status, status, "{place}");
            counts[kind] += 1;
            let around = solution.evaluator().regions_around(&point);
            let overlapping = around.iter().filter(|&&k| !solution.regions()[k].is_thin());
            assert!(overlapping.count() <= 1, "{place}: {around:?}");
        }
    }
}

/// How far the answer and its multipliers are from the KKT conditions, relative to their size.
fn kkt_error(solution: &Solution, point: &[f64]) -> f64 {
    let (problem, answer) = (solution.problem(), solution.evaluate(point).unwrap());
    let Some(Law::Rational(law)) = solution.regions()[answer.region.unwrap()].law() else {
        panic!()
    };
    let exact: Vec<Rational> = point.iter().map(|&t| decimal(t).unwrap()).collect();
    let (mut lagrangian, mut errors, mut size) = (problem.cost(), Vec::new(), 1.0f64);
    for (restriction, numerator) in law.multipliers() {
        let multiplier = to_f64(&(numerator.eval(&exact) / law.denominator().eval(&exact)));
        let (residual, is_signed) = match *restriction {
            Restriction::Constraint(k) => {
                (problem.constraints()[k].residual(), !problem.constraints()[k].is_equality())
            }
            Restriction::Lower(k) => (problem.variables()[k].min() - Expr::variable(k), true),
            Restriction::Upper(k) => (Expr::variable(k) - problem.variables()[k].max(), true),
        };
        errors.extend([
            residual.eval(&answer.x, point).abs(),
            if is_signed { -multiplier } else { 0.0 },
        ]);
        (lagrangian, size) = (lagrangian + multiplier * residual, size.max(multiplier.abs()));
    }
    let slope =
        |k| lagrangian.derivative(mp_core::Symbol::Variable(k)).eval(&answer.x, point).abs();
    errors.extend((0..answer.x.len()).map(slope));
    errors.extend(problem.constraints().iter().map(|c| c.residual().eval(&answer.x, point)));
    errors.into_iter().fold(0.0, f64::max) / answer.x.iter().fold(size, |size, x| size.max(x.abs()))
}

fn check_degenerate(problems: u64, parameters: usize, quadratic: bool) {
    let mut counts = [0; 3];
    for seed in 0..problems {
        Instance::degenerate(seed, parameters, quadratic).check(seed, &mut counts);
    }
    assert!(counts.iter().all(|&count| count > problems as usize), "{counts:?}");
}

#[test]
fn degenerate_lps_in_one_parameter() {
    check_degenerate(150, 1, false);
}

#[test]
fn degenerate_lps_in_two_parameters() {
    check_degenerate(100, 2, false);
}

#[test]
fn degenerate_lps_in_four_parameters() {
    check_degenerate(15, 4, false);
}

#[test]
fn degenerate_qps_in_one_parameter() {
    check_degenerate(150, 1, true);
}

#[test]
fn degenerate_qps_in_two_parameters() {
    check_degenerate(25, 2, true);
}

#[test]
fn lps_that_need_many_patches() {
    let mut counts = [0; 3];
    for seed in 0..4 {
        Instance::generic(seed, 6, 8, 2).check(seed, &mut counts);
    }
    assert!(counts[0] > 250, "{counts:?}");
}

#[test]
fn a_factor_of_the_whole_right_hand_side() {
    let mut instance = Instance::generic(0, 6, 8, 2);
    instance
        .rows
        .iter_mut()
        .for_each(|row| row.1 = &row.1 * (Expr::parameter(0) - 2 * Expr::parameter(1)));
    let mut counts = [0; 3];
    instance.check(0, &mut counts);
    assert!(counts[0] > 20 && counts[1] > 20, "{counts:?}");
}

//! Linear and quadratic programs around a planted optimum.

use mp_core::{Backend, LinearProgram, Optimum, PointResult};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::{Conditions, backends, dot, expect, for_each_seed, optimum, small};

const SOLVERS: [&str; 2] = ["clarabel", "highs"];

#[derive(Clone)]
pub(crate) struct Planted {
    pub(crate) hessian: Vec<f64>,
    pub(crate) program: LinearProgram,
    value: f64,
}

impl Planted {
    /// Small integers, so that rows repeat, depend on each other and are active without need. The
    /// Hessian has any rank.
    pub(crate) fn new(rng: &mut ChaCha8Rng, n: usize) -> Self {
        let integers = |rng: &mut ChaCha8Rng| -> Vec<f64> {
            (0..n).map(|_| f64::from(rng.random_range(-2..=2))).collect()
        };
        let (x, mut hessian) = (integers(rng), vec![0.0; n * n]);
        for _ in 0..rng.random_range(0..=n) * rng.random_range(0..=2) {
            let factor = integers(rng);
            (0..n * n).for_each(|k| hessian[k] += factor[k / n] * factor[k % n]);
        }
        let mut program = LinearProgram::new(hessian.chunks(n).map(|row| -dot(row, &x)).collect());
        let curvature = -0.5 * dot(&program.cost, &x);
        for _ in 0..rng.random_range(0..3 * n) {
            let (row, kind) = (integers(rng), rng.random_range(0..8));
            let multiplier = [-1.0, 1.0, 2.0, 0.0].get(kind).copied().unwrap_or(0.0);
            match kind {
                0 => program.equal_to(&row, dot(&row, &x)),
                _ => program.at_most(&row, dot(&row, &x) + kind.saturating_sub(3) as f64),
            }
            program.cost.iter_mut().zip(&row).for_each(|(c, a)| *c -= multiplier * a);
        }
        for (j, &x) in x.iter().enumerate() {
            match rng.random_range(0..6) {
                0 => (program.lower[j], program.cost[j]) = (x, program.cost[j] + 1.0),
                1 => (program.upper[j], program.cost[j]) = (x, program.cost[j] - 1.0),
                2 => (program.lower[j], program.upper[j], program.cost[j]) = (x, x, 3.0),
                3 => (program.lower[j], program.upper[j]) = (x - 1.0, x + 2.0),
                _ => {}
            }
        }
        Self { value: curvature + dot(&program.cost, &x), hessian, program }
    }

    fn random(rng: &mut ChaCha8Rng) -> Self {
        let n = rng.random_range(1..9);
        Self::new(rng, n)
    }

    pub(crate) fn solve(&self, backend: &dyn Backend) -> PointResult {
        match self.hessian.iter().all(|&h| h == 0.0) {
            true => backend.solve_lp(&self.program),
            false => backend.solve_qp(&self.hessian, &self.program),
        }
    }

    /// The same program in units over twelve decades, and those of its variables, its rows and
    /// its objective. They are powers of `base`.
    fn disguised(&self, rng: &mut ChaCha8Rng, base: f64) -> (Self, Vec<f64>, Vec<f64>, f64) {
        let (mut scaled, n) = (self.clone(), self.program.cost.len());
        let reach = 1e6f64.log(base).round() as i32;
        let mut decades = |count: usize| -> Vec<f64> {
            (0..count).map(|_| base.powi(rng.random_range(-reach..=reach))).collect()
        };
        let (units, factors, money) =
            (decades(n), decades(self.program.limits.len()), decades(1)[0]);
        let program = &mut scaled.program;
        scaled
            .hessian
            .iter_mut()
            .enumerate()
            .for_each(|(k, h)| *h *= money / units[k / n] / units[k % n]);
        program.rows.iter_mut().enumerate().for_each(|(k, a)| *a *= factors[k / n] / units[k % n]);
        program.limits.iter_mut().zip(&factors).for_each(|(b, factor)| *b *= factor);
        for (j, unit) in units.iter().enumerate() {
            program.cost[j] *= money / unit;
            program.lower[j] *= unit;
            program.upper[j] *= unit;
        }
        (scaled, units, factors, money)
    }

    fn check(&self, found: &Optimum) -> crate::Outcome {
        let (n, program) = (found.x.len(), &self.program);
        let affine = |matrix: &[f64], offsets: &[f64], sign: f64| -> Vec<f64> {
            matrix
                .chunks(n)
                .zip(offsets)
                .map(|(row, offset)| dot(row, &found.x) + sign * offset)
                .collect()
        };
        small("the objective", found.objective - self.value, 1e-6)?;
        let conditions = Conditions {
            gradient: &affine(&self.hessian, &program.cost, 1.0),
            values: &affine(&program.rows, &program.limits, -1.0),
            jacobian: &program.rows,
            equalities: &program.equalities,
            lower: &program.lower,
            upper: &program.upper,
        };
        conditions.hold(found, 1e-6)
    }
}

#[test]
fn degenerate_optima_and_their_multipliers() {
    for_each_seed(&SOLVERS, 400, |backend, rng| {
        let planted = Planted::random(rng);
        planted.check(&optimum(planted.solve(backend))?)
    });
}

#[test]
fn units_over_twelve_decades_change_nothing() {
    for_each_seed(&SOLVERS, 200, |backend, rng| {
        let planted = Planted::random(rng);
        let (scaled, units, factors, money) = planted.disguised(rng, 2.0);
        let mut found = optimum(scaled.solve(backend))?;
        found.objective /= money;
        found.multipliers.iter_mut().zip(&factors).for_each(|(l, factor)| *l *= factor / money);
        for (j, unit) in units.iter().enumerate() {
            found.x[j] /= unit;
            found.bound_multipliers[j] *= unit / money;
        }
        planted.check(&found)
    });
}

#[test]
fn noise_for_zeros_and_huge_bounds_for_none_change_nothing() {
    for_each_seed(&[], 300, |backend, rng| {
        let planted = Planted::random(rng);
        let (mut blurred, huge) = (planted.clone(), 10f64.powi(rng.random_range(3..13)));
        let program = &mut blurred.program;
        // A row of nothing but noise could not be told from one in very small units.
        let rows = program.rows.chunks_mut(program.cost.len()).filter(|row| dot(row, row) > 0.0);
        for entry in rows.flatten().chain(&mut program.limits).chain(&mut program.cost) {
            *entry += if rng.random_bool(0.3) { rng.random_range(-1e-16..1e-16) } else { 0.0 };
        }
        for bound in program.lower.iter_mut().chain(&mut program.upper) {
            *bound = bound.clamp(-huge, huge);
        }
        let found = optimum(blurred.solve(backend))?;
        small("the objective", found.objective - planted.value, 1e-6 + 1e-14 * huge)
    });
}

#[test]
fn infeasible_and_unbounded_are_told_apart() {
    for_each_seed(&SOLVERS, 200, |backend, rng| {
        // The last variable falls without end, and loosens each inequality as it does.
        let n = rng.random_range(2..7);
        let mut planted = Planted::new(rng, n);
        let program = &mut planted.program;
        let pinned = optimum(mp_core::LpSolver::solve_lp(&mp_backends::Embedded, &{
            let mut constant = program.clone();
            constant.cost.fill(0.0);
            constant
        }))?
        .x[n - 1];
        for (i, row) in program.rows.chunks_mut(n).enumerate() {
            let slope = if program.equalities[i] { 0.0 } else { row[n - 1].abs() };
            program.limits[i] += (slope - row[n - 1]) * pinned;
            row[n - 1] = slope;
        }
        (program.cost[n - 1], program.lower[n - 1]) = (1.0, f64::NEG_INFINITY);
        (0..n).for_each(|j| {
            (planted.hessian[j * n + n - 1], planted.hessian[(n - 1) * n + j]) = (0.0, 0.0)
        });
        expect(&planted.solve(backend), &PointResult::Unbounded)?;
        expect(&planted.disguised(rng, 2.0).0.solve(backend), &PointResult::Unbounded)?;

        let mut row = vec![1.0; n];
        row[n - 1] = 0.0;
        planted.program.at_most(&row, 1.0);
        planted.program.at_most(&row.iter().map(|a| -a).collect::<Vec<_>>(), -1.01);
        expect(&planted.solve(backend), &PointResult::Infeasible)?;
        expect(&planted.disguised(rng, 10.0).0.solve(backend), &PointResult::Infeasible)
    });
}

/// Each has an optimum, about 10⁹ away. A solver may give up, but not deny that.
#[test]
fn a_distant_optimum_is_neither_a_ray_nor_a_contradiction() {
    let narrow = 2f64.powi(-30);
    let mut wedge = LinearProgram::new(vec![1.0, 0.0]);
    wedge.at_most(&[1.0, -1.0], -1.0);
    wedge.at_most(&[-1.0 - narrow, 1.0], 0.0);
    let mut tip = LinearProgram::new(vec![-1.0, 0.0]);
    tip.at_most(&[-1.0, 1.0], 1.0);
    tip.at_most(&[1.0 + narrow, -1.0], 0.0);
    let (valley, slope) = ([1.0, -1.0, -1.0, 1.0 + narrow], LinearProgram::new(vec![0.0, -1.0]));
    for backend in backends(&SOLVERS) {
        let results =
            [backend.solve_lp(&wedge), backend.solve_lp(&tip), backend.solve_qp(&valley, &slope)];
        for result in results {
            match result {
                PointResult::Optimal(found) => small("x", found.x[0] * narrow - 1.0, 1e-5).unwrap(),
                PointResult::Failed(_) if backend.name() == "clarabel" => {}
                other => panic!("{} says {other:?}", backend.name()),
            }
        }
    }
}

#[test]
fn a_faint_curvature_bounds_a_program() {
    let mut program = LinearProgram::new(vec![-1.0, 1.0]);
    (program.lower[0], program.upper[1]) = (1.0, 1.0);
    let found = optimum(mp_core::QpSolver::solve_qp(
        &mp_backends::Embedded,
        &[1e-15, 0.0, 0.0, 1.0],
        &program,
    ));
    small("x", found.unwrap().x[0] / 1e15 - 1.0, 1e-9).unwrap();
}

#[test]
fn trivial_and_malformed_programs() {
    for backend in backends(&SOLVERS) {
        let is_failure = |result| matches!(result, PointResult::Failed(_));
        let mut empty = LinearProgram::new(vec![]);
        assert_eq!(optimum(backend.solve_lp(&empty)).unwrap().objective, 0.0);
        empty.at_most(&[], -1.0);
        assert_eq!(backend.solve_lp(&empty), PointResult::Infeasible);

        let mut program = LinearProgram::new(vec![1.0]);
        program.at_most(&[1.0], f64::INFINITY);
        assert_eq!(backend.solve_lp(&program), PointResult::Unbounded);
        program.lower[0] = -1e25;
        assert!((optimum(backend.solve_lp(&program)).unwrap().x[0] / 1e25 + 1.0).abs() < 1e-8);
        program.upper[0] = -2e25;
        assert_eq!(backend.solve_lp(&program), PointResult::Infeasible);

        (program.lower[0], program.upper[0]) = (-1.0, 1.0);
        assert!(is_failure(backend.solve_qp(&[-1.0], &program)));
        assert!(is_failure(backend.solve_qp(&[1.0, 0.0], &program)));
        assert!(is_failure(backend.solve_milp(None, &program, &[1])));
        program.at_most(&[f64::NAN], 0.0);
        assert!(is_failure(backend.solve_lp(&program)));
    }
}

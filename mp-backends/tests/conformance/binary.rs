//! Mixed-binary programs against enumeration.

use mp_backends::Embedded;
use mp_core::{LinearProgram, PointResult};
use rand::Rng;

use crate::linear::Planted;
use crate::{backends, dot, expect, for_each_seed, optimum, small};

const SOLVERS: [&str; 2] = ["highs", "cbc"];

#[test]
fn the_best_of_all_assignments_is_found() {
    for_each_seed(&SOLVERS, 150, |backend, rng| {
        let n = rng.random_range(1..10);
        let mut planted = Planted::new(rng, n);
        let binaries: Vec<usize> = (0..n).filter(|&j| j == 0 || rng.random_bool(0.5)).collect();
        if rng.random() {
            planted.hessian.fill(0.0);
        }
        let program = &mut planted.program;
        program.limits.iter_mut().for_each(|limit| *limit += rng.random_range(0.0..6.0));
        for &j in &binaries {
            (program.lower[j], program.upper[j]) =
                (-1.0, if rng.random_bool(0.9) { 7.0 } else { 0.5 });
        }

        let (mut best, mut fixed) = (f64::INFINITY, planted.clone());
        for choice in 0..1 << binaries.len() {
            for (k, &j) in binaries.iter().enumerate() {
                let value = f64::from(choice >> k & 1);
                (fixed.program.lower[j], fixed.program.upper[j]) =
                    (value, planted.program.upper[j].min(value));
            }
            best = best.min(match fixed.solve(&Embedded) {
                PointResult::Infeasible => f64::INFINITY,
                PointResult::Unbounded => f64::NEG_INFINITY,
                other => optimum(other)?.objective,
            });
        }
        let program = &planted.program;
        let result = backend.solve_milp(Some(&planted.hessian), program, &binaries);
        if best.is_infinite() {
            return expect(
                &result,
                &if best > 0.0 { PointResult::Infeasible } else { PointResult::Unbounded },
            );
        }
        let found = optimum(result)?;
        binaries
            .iter()
            .try_for_each(|&j| small("a binary", found.x[j] * (1.0 - found.x[j]), 0.0))?;
        for (row, limit) in program.rows.chunks(n).zip(&program.limits) {
            small("a row", (dot(row, &found.x) - limit).max(0.0), 1e-7)?;
        }
        small("the objective", found.objective - best, 1e-7 * (1.0 + best.abs()))
    });
}

#[test]
fn a_large_coefficient_does_not_hide_a_fixed_charge() {
    // x ≥ 1 needs y = 1, though the relaxation has y = 10⁻⁸.
    let mut program = LinearProgram::new(vec![1.0, 5.0]);
    program.at_most(&[1.0, -1e8], 0.0);
    program.lower[0] = 1.0;
    for backend in backends(&SOLVERS) {
        let found = optimum(backend.solve_milp(None, &program, &[1])).unwrap();
        assert_eq!((found.x, found.objective), (vec![1.0, 1.0], 6.0), "{}", backend.name());
    }
}

#[test]
fn a_large_coefficient_does_not_hide_the_rest_of_its_row() {
    // x ≥ 1 unless y = 1, which costs more.
    for large in [1e6, 1e8, 1e10, 1e12, 1e15] {
        let mut program = LinearProgram::new(vec![1.0, 5.0]);
        program.at_most(&[-1.0, -large], -1.0);
        program.lower[0] = 0.0;
        for backend in backends(&SOLVERS) {
            let found = optimum(backend.solve_milp(None, &program, &[1])).unwrap();
            assert_eq!(found.x, [1.0, 0.0], "{} with {large}", backend.name());
        }
    }
}

#[test]
fn an_unbounded_relaxation_may_be_infeasible() {
    let mut program = LinearProgram::new(vec![1.0, 0.0, 0.0]);
    program.equal_to(&[0.0, 2.0, 2.0], 1.0);
    for backend in backends(&SOLVERS) {
        assert_eq!(backend.solve_milp(None, &program, &[1, 2]), PointResult::Infeasible);
        assert_eq!(backend.solve_milp(None, &program, &[1]), PointResult::Unbounded);
    }
}

//! Choosing backends by name, and what all of them promise: silence, and safety in many threads.

use std::process::Command;

use mp_backends::by_names;
use mp_core::{Expr, PointResult};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::linear::Planted;
use crate::nonlinear::program;
use crate::{backends, is_compiled_in, optimum};

#[test]
fn each_class_goes_to_the_first_solver_that_takes_it() {
    // On a face of optima, an interior-point method ends in the middle and the kernel at an end.
    let mut program = mp_core::LinearProgram::new(vec![0.0, 1.0]);
    (program.lower, program.upper) = (vec![0.0; 2], vec![1.0; 2]);
    let first = |names| optimum(by_names(names).unwrap().solve_lp(&program)).unwrap().x[0];
    assert!((first("clarabel, embedded") - 0.5).abs() < 0.1);
    assert_eq!(first("embedded,clarabel"), 0.0);
    assert!(optimum(by_names("clarabel").unwrap().solve_milp(None, &program, &[0])).is_ok());
    assert_eq!(by_names(" clarabel, embedded").unwrap().name(), "clarabel,embedded");
}

#[test]
fn a_missing_backend_is_explained() {
    let refusal = |names: &str| by_names(names).err().map(|error| error.to_string());
    assert!(refusal("embedded,gurobi").unwrap().contains("`gurobi`"));
    assert!(refusal("").unwrap().contains("embedded"));
    for name in ["highs", "ipopt", "cbc"] {
        let names_feature = refusal(name).map(|text| text.contains(&format!("--features {name}")));
        assert_eq!(names_feature, (!is_compiled_in(name)).then_some(true));
    }
}

#[test]
fn many_threads_get_the_results_of_one() {
    for backend in backends(&["clarabel", "highs", "ipopt", "cbc"]) {
        let solve_each_class = || -> Vec<PointResult> {
            let solve = |seed: u8| {
                let planted = Planted::new(&mut ChaCha8Rng::seed_from_u64(seed.into()), 4);
                let x = Expr::variable(0);
                let curved =
                    program(&[(-9.0, 9.0)], x.exp(), vec![x.pow(2).at_most(f64::from(seed) - 1.5)]);
                [
                    planted.solve(&*backend),
                    backend.solve_milp(None, &planted.program, &[0, 1]),
                    backend.solve_nlp(&mut curved.at(&[]), &[1.0], None),
                ]
            };
            (0..12).flat_map(solve).collect()
        };
        let alone = solve_each_class();
        std::thread::scope(|scope| {
            (0..4).for_each(|_| _ = scope.spawn(|| assert_eq!(solve_each_class(), alone)));
        });
    }
}

/// C solvers write past the test harness, so their output is caught from another process.
#[test]
fn no_solver_prints_or_reads_options_from_the_working_folder() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("ipopt.opt"), "print_level 5\n").unwrap();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["many_threads", "--nocapture", "--quiet"])
        .current_dir(folder.path())
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let is_harness = |line: &str| {
        ["", ".", "running 1 test"].contains(&line) || line.starts_with("test result: ok. 1 ")
    };
    assert!(output.status.success() && said.lines().all(is_harness), "{said}");
}

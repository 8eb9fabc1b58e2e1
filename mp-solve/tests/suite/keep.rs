//! Dropping variables merges regions, and changes none of the variables that stay.

use mp_solve::{Problem, Solver};
use rand::Rng;

use crate::models::{clipped_box, integer_program, seeded};

#[test]
fn nine_regions_become_three() {
    let kept = mp_solve::keep(mp_solve::solve(&clipped_box()).unwrap(), &["x2"]).unwrap();
    assert_eq!((kept.region_count(), kept.outputs()), (3, &[1][..]));
    let answer = kept.evaluate(&[1.5, 0.25]).unwrap();
    assert!((answer.x[0] - 0.25).abs() < 1e-12 && answer.objective.is_none());
    assert!(Solver::new().verify(&kept, 20, 0).unwrap().passed());
    assert!(mp_solve::keep(kept, &["x1"]).unwrap_err().to_string().contains("variables are x2"));
}

#[test]
fn the_kept_variable_is_unchanged() {
    for seed in 0..30 {
        let (mut random, parameters) = (seeded(seed), 1 + seed as usize % 3);
        let whole =
            Solver::new().solve(&integer_program(&mut random, parameters, 1.0, 3.0)).unwrap();
        let kept = mp_solve::index(mp_solve::keep(whole.clone(), &["x1"]).unwrap()).unwrap();
        assert!(kept.region_count() <= whole.region_count());
        for _ in 0..200 {
            let point: Vec<f64> = (0..parameters).map(|_| random.random_range(-3.0..3.0)).collect();
            let (expected, found) =
                (whole.evaluate(&point).unwrap(), kept.evaluate(&point).unwrap());
            assert_eq!(expected.status, found.status, "seed {seed} at {point:?}");
            assert!(
                found.x.iter().all(|x| (x - expected.x[1]).abs() < 1e-7),
                "seed {seed} at {point:?}"
            );
        }
    }
}

#[test]
fn the_better_side_still_counts_after_dropping_the_variable_that_decides() {
    // The bonus y is allowed from t = 0.5 on, so the cost jumps there.
    let mut model = Problem::builder();
    let (x, y, t) = (model.variable("x", ..), model.binary("y"), model.parameter("t", 0.0..=1.0));
    model.minimize(&x - 3 * &y).subject_to(x.at_least(&y)).subject_to(y.at_most(2 * t));
    let kept = mp_solve::keep(mp_solve::solve(&model.build().unwrap()).unwrap(), &["x"]).unwrap();
    let x = [0.499, 0.5].map(|t| kept.evaluate(&[t]).unwrap().x[0]);
    assert!(x[0].abs() < 1e-9 && (x[1] - 1.0).abs() < 1e-9, "{x:?}");
}

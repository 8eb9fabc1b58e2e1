//! Dropping variables merges regions, and changes none of the variables that stay.

use mp_solve::{Borders, Expr, Problem, Solver};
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

#[test]
fn regions_of_one_rational_law_become_one() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", ..), model.variable("y", 0.0..=1.0));
    let (a, b) = (model.parameter("a", 0.0..=1.0), model.parameter("b", -1.0..=2.0));
    model.minimize((1 + a) * x.pow(2) - 2 * &x + (y - b).pow(2));
    let whole = mp_solve::solve(&model.build().unwrap()).unwrap();
    let kept = mp_solve::keep(whole.clone(), &["x"]).unwrap();
    assert_eq!((whole.region_count(), kept.region_count()), (3, 1));
    for b in [-1.0, 0.0, 0.5, 2.0] {
        assert!((kept.evaluate(&[0.25, b]).unwrap().x[0] - 0.8).abs() < 1e-12);
    }
}

/// An MILP or MIQP with integer data, whose value jumps on borders through the points of a grid.
fn switched_program(seed: u64) -> Problem {
    let (mut random, mut model) = (seeded(seed), Problem::builder());
    let x: Vec<Expr> = (0..2).map(|i| model.variable(format!("x{i}"), -2.0..=2.0)).collect();
    let y: Vec<Expr> = (0..2).map(|i| model.binary(format!("y{i}"))).collect();
    let t: Vec<Expr> = (0..2).map(|j| model.parameter(format!("t{j}"), -3.0..=3.0)).collect();
    let mut form = |terms: &[Expr]| {
        Expr::dot(terms.iter().map(|_| f64::from(random.random_range(-2..=2))), terms)
    };
    let curvature = (seed % 2) as f64 * (x[0].pow(2) + x[1].pow(2));
    model.minimize(curvature + form(&x) + 1.3 * form(&y) + 0.1 * &y[0] + 0.17 * &y[1]);
    for _ in 0..3 {
        model.subject_to((form(&x) + 2 * form(&y)).at_most(1 + form(&t)));
    }
    model.build().unwrap()
}

#[test]
fn with_binaries_regions_merge_and_the_better_side_still_counts() {
    let (mut before, mut after, mut ordered) = (0, 0, 0);
    for seed in 0..40 {
        let whole = Solver::new().solve(&switched_program(seed)).unwrap();
        let kept = mp_solve::keep(whole.clone(), &["x0", "y0", "y1"]).unwrap();
        let kept = mp_solve::index(mp_solve::keep(kept, &["y0", "y1"]).unwrap()).unwrap();
        (before, after) = (before + whole.region_count(), after + kept.region_count());
        ordered += usize::from(kept.borders() == Borders::EarlierRegion);
        for point in (0..25 * 25).map(|k| [k / 25, k % 25].map(|k| f64::from(k) / 4.0 - 3.0)) {
            let (expected, found) =
                (whole.evaluate(&point).unwrap(), kept.evaluate(&point).unwrap());
            assert_eq!(expected.status, found.status, "seed {seed} at {point:?}");
            if expected.x.get(2..).is_some_and(|y| y != found.x) {
                // The other assignment must be as good.
                let mut model = whole.problem().to_builder();
                for (i, &y) in (2..).zip(&found.x) {
                    model.subject_to(Expr::variable(i).equal_to(y));
                }
                let other = Solver::new().solve(&model.build().unwrap()).unwrap();
                let costs =
                    [other.evaluate(&point).unwrap(), expected].map(|a| a.objective.unwrap());
                assert!((costs[0] - costs[1]).abs() < 1e-7, "seed {seed} at {point:?}");
            }
        }
    }
    assert!(ordered >= 30 && 5 * after < 4 * before, "{ordered} ordered, {before} to {after}");
}

#[test]
fn a_thin_region_still_overrules_the_one_around_it() {
    // The bonus y is allowed only at t = 0.5.
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", 0.0..), model.binary("y"), model.parameter("t", 0.0..=1.0));
    model
        .minimize(&x - &y)
        .subject_to(x.at_least(&t - 0.25))
        .subject_to((&y * (t - 0.5)).equal_to(0));
    let kept = mp_solve::keep(mp_solve::solve(&model.build().unwrap()).unwrap(), &["y"]).unwrap();
    assert_eq!((kept.borders(), kept.region_count()), (Borders::EarlierRegion, 1));
    assert_eq!([0.0, 0.5, 0.6].map(|t| kept.evaluate(&[t]).unwrap().x[0]), [0.0, 1.0, 0.0]);
}

#[test]
fn a_curved_region_that_touches_a_better_one_at_a_corner_yields_it() {
    let problem = mp_solve::io::from_toml(
        "minimize = '1e9*(x^2 + (2*a + 2*b + 2*v + 2*w - 1)*x + (2*a + b)*u + (a - b - 2)*v + 2*w)'
         subject_to = ['x <= -a - b - v - 1', '-x <= -a - b - 2*u + 2*v + w - 1', 'x <= -a + b + u - 2*v - 2*w']
         variables = { x = { min = -4e6, max = 4e6 }, u = { type = 'binary' }, v = { type = 'binary' }, w = { type = 'binary' } }
         parameters = { a = { min = -1e6, max = 1e6 }, b = { min = -1e6, max = 1e6 } }",
    );
    let whole = Solver::new().solve(&problem.unwrap()).unwrap();
    let kept = mp_solve::keep(whole, &["u", "v", "w"]).unwrap();
    assert_eq!(kept.evaluate(&[-2.0, 1.0]).unwrap().x, [1.0; 3]);
}

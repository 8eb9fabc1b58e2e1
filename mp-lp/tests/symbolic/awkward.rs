//! Thin sets, lost rank, singular Hessians and odd parameter sets, against closed forms.

use mp_core::{Error, Expr, Problem, ProblemBuilder, Settings, Status};

use crate::{assert_optimum, solve, solve_with, status};

#[test]
fn an_optimum_at_one_point_is_kept() {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, 0.0..));
    let t = &model.parameter("t", -1.0..=1.0);
    let shifted = &(10 * t - 3);
    model.minimize(y - shifted.pow(2) * x).subject_to((2 * y - shifted.pow(2) * x).at_least(2));
    let solution = solve(&model.build().unwrap());
    assert_optimum(&solution, &[0.3], &[0.0, 1.0]);
    assert_eq!(solution.region_count(), 0);
    for t in [0.3f64.next_down(), 0.3f64.next_up(), -1.0, 1.0] {
        assert_eq!(status(&solution, &[t]), Status::Unbounded);
    }
}

#[test]
fn equalities_that_lose_rank() {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, ..));
    let [s, t] = &["s", "t"].map(|name| model.parameter(name, ..));
    model.minimize(x.pow(2) + y.pow(2));
    model.subject_to((x + y).equal_to(2)).subject_to((x + s * y).equal_to(t));
    let solution = solve(&model.build().unwrap());
    assert_optimum(&solution, &[3.0, 8.0], &[-1.0, 3.0]);
    assert_optimum(&solution, &[1.0, 2.0], &[1.0, 1.0]);
    assert_eq!(status(&solution, &[1.0, 2.5]), Status::Infeasible);
}

#[test]
fn a_hessian_that_vanishes_on_a_border() {
    let mut model = Problem::builder();
    let x = &model.variable("x", ..);
    let (w, c) = (&model.parameter("w", 0.0..), &model.parameter("c", -1.0..=1.0));
    let solution = solve(&model.minimize(w * x.pow(2) - c * x).build().unwrap());
    assert_optimum(&solution, &[0.25, -1.0], &[-2.0]);
    assert_eq!(status(&solution, &[0.0, 0.0]), Status::Optimal);
    assert_eq!(status(&solution, &[0.0, 1e-300]), Status::Unbounded);
    assert_eq!(solution.region_count(), 1);
}

#[test]
fn weighted_absolute_values_shrink_the_answer() {
    let mut model = Problem::builder();
    let x = &model.variable("x", ..);
    let (w, c) = (&model.parameter("w", 0.1..=1.0), &model.parameter("c", -5.0..=5.0));
    let solution = solve(&model.minimize(w * (x - c).pow(2) + (1 - w) * x.abs()).build().unwrap());
    for (w, c) in [(0.5, 3.0), (0.5, -3.0), (0.2, 1.0), (1.0, 0.0), (1.0, -2.0), (0.5, 0.5f64)] {
        assert_optimum(
            &solution,
            &[w, c],
            &[c.signum() * (c.abs() - (1.0 - w) / (2.0 * w)).max(0.0)],
        );
    }
}

#[test]
fn flat_and_curved_parameter_sets() {
    let solved = |restrict: fn(&mut ProblemBuilder, &Expr, &Expr)| {
        let mut model = Problem::builder();
        let (x, fixed) = (&model.variable("x", ..=2.0), &model.variable("fixed", 1.0..=1.0));
        let [s, t] = &["s", "t"].map(|name| model.parameter(name, 0.0..=1.0));
        restrict(&mut model, s, t);
        solve(&model.maximize(x * fixed).subject_to((s * x).at_most(t)).build().unwrap())
    };
    let line = solved(|model, s, t| _ = model.parameter_set((s + t).equal_to(1)));
    assert_optimum(&line, &[0.7, 1.0 - 0.7], &[3.0 / 7.0, 1.0]);
    let arc = solved(|model, s, t| _ = model.parameter_set((s * s + t * t).equal_to(1)));
    assert_optimum(&arc, &[1f64.cos(), 1f64.sin()], &[1f64.tan(), 1.0]);
    for solution in [line, arc] {
        assert_optimum(&solution, &[0.0, 1.0], &[2.0, 1.0]);
        assert_eq!((solution.region_count(), status(&solution, &[0.1, 0.1])), (2, Status::Outside));
    }
}

#[test]
fn coefficients_may_be_fractions_whose_divisors_are_never_zero() {
    let problem = |lowest: f64| {
        let mut model = Problem::builder();
        let (x, t) = (&model.variable("x", 0.0..), &model.parameter("t", lowest..=3.0));
        model.minimize(x / (t - 4) + t.exp()).subject_to((x / t).at_most(1)).build().unwrap()
    };
    assert_optimum(&solve(&problem(1.0)), &[2.5], &[2.5]);
    assert_refused(&problem(0.0), "`t` may be");
}

#[track_caller]
fn assert_refused(problem: &Problem, words: &str) {
    match solve_with(problem, Settings::default()) {
        Err(Error::Unsupported(reason)) => assert!(reason.contains(words), "{reason}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn convexity_is_proven_on_the_whole_set() {
    let problem = |reach: f64, disc: bool| {
        let mut model = Problem::builder();
        let [x, y] = &["x", "y"].map(|name| model.variable(name, -1.0..=1.0));
        let [s, t] = &["s", "t"].map(|name| model.parameter(name, -reach..=reach));
        if disc {
            model.parameter_set((s * s + t * t).at_most(1));
        }
        // The Hessian's determinant is a multiple of 1 − s² − t².
        model.minimize((1 + s) * x * x + 2 * t * x * y + (1 - s) * y * y - x).build().unwrap()
    };
    assert_optimum(&solve(&problem(0.5f64.sqrt() - 1e-12, false)), &[0.0, 0.0], &[0.5, 0.0]);
    assert_refused(&problem(0.5f64.sqrt() + 1e-12, false), "this one is not");
    assert_optimum(&solve(&problem(2.0, true)), &[0.0, 1.0], &[1.0, -1.0]);
}

#[test]
fn other_problems_are_refused_with_the_place() {
    let mut model = Problem::builder();
    let (x, t) = (&model.variable("x", 0.0..=1.0), &model.parameter("t", 0.0..=1.0));
    let with = |cost: Expr, side: Expr| {
        model.clone().minimize(cost).subject_to(side.at_most(1)).build().unwrap()
    };
    assert_refused(&with(x.pow(3), x.clone()), "the objective is neither");
    assert_refused(&with(x.clone(), x * x), "is not linear");
    assert_refused(&with(t.sin() * x, x.clone()), "not a polynomial");
    assert_refused(&with(x.clone(), x + t.sqrt()), "not a polynomial");
    assert_refused(&with(t.pow(200).pow(200) * x, x.clone()), "too large");
}

#[test]
fn programs_without_parameters_or_without_choice() {
    let mut model = Problem::builder();
    let x = &model.variable("x", ..);
    assert_optimum(&solve(&model.minimize((x - 2).pow(2)).build().unwrap()), &[], &[2.0]);
    assert_eq!(status(&solve(&model.minimize(x).build().unwrap()), &[]), Status::Unbounded);

    let t = &model.parameter("t", ..);
    model.set_variable_range(0, 3.0..=3.0);
    assert_optimum(&solve(&model.build().unwrap()), &[7.0], &[3.0]);
    let solution = solve(&model.subject_to((t * x).at_most(6)).build().unwrap());
    assert_optimum(&solution, &[2.0], &[3.0]);
    assert_eq!(status(&solution, &[2.001]), Status::Infeasible);
}

#[test]
fn an_empty_parameter_set_has_no_regions() {
    let mut model = Problem::builder();
    let (x, t) = (&model.variable("x", 0.0..=1.0), &model.parameter("t", ..));
    let solution =
        solve(&model.minimize(t * x).parameter_set((t * t + t).at_most(-1)).build().unwrap());
    assert!(solution.regions().is_empty());
    assert_eq!(solution.notes(), ["the parameter set is empty"]);
}

#[test]
fn weights_on_a_simplex_of_seven_parameters() {
    let mut model = Problem::builder();
    let x = &model.variable("x", ..=3.0);
    let weights: Vec<_> = (0..7).map(|k| model.parameter(format!("w{k}"), 0.0..=1.0)).collect();
    let total = weights.iter().cloned().sum::<Expr>();
    let squares = weights.iter().zip(1..).map(|(w, k)| w * (x - k).pow(2));
    model.minimize(squares.sum::<Expr>() + 2 * (1 - &total) * x.pow(2));
    let solution = solve(&model.parameter_set(total.at_most(1)).build().unwrap());
    assert_optimum(&solution, &[0.1; 7], &[2.8 / 1.3]);
    assert_optimum(&solution, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 0.5], &[3.0]);
    assert_eq!(solution.region_count(), 2);
}

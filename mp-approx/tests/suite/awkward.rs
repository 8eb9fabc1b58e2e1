use mp_approx::Simplex;
use mp_core::{Problem, Status, Symbol};

use crate::{check, projection, solve, solved};

const ROUNDING: f64 = 1e-8;

#[test]
fn jointly_convex_constraints_hold_exactly() {
    let (problem, optimum) = projection();
    assert!(check(&solve(&Simplex::new(), &problem, 1e-2).unwrap(), optimum) < ROUNDING);
}

#[test]
fn they_do_on_a_curved_parameter_set_too_or_a_note_says_that_they_do_not() {
    for (room, is_exact) in [(1.3, true), (1.0, false)] {
        let mut model = Problem::builder();
        let x = model.variable("x", ..);
        let [s, t] = ["s", "t"].map(|name| model.parameter(name, -1.0..=1.0));
        model.parameter_set((s.pow(2) + t.pow(2)).at_most(1));
        model.minimize(&x).subject_to((x.pow(2) + s.pow(2) + t.pow(2)).at_most(room));
        let solution = solved(&model, 2e-2);
        let violation =
            check(&solution, |t| Some(-(room - t[0] * t[0] - t[1] * t[1]).max(0.0).sqrt()));
        assert_eq!((violation < ROUNDING, solution.notes().is_empty()), (is_exact, is_exact));
    }
}

#[test]
fn splits_that_only_the_proof_needed_are_undone() {
    // The optimum is almost constant, though the curvature grows seventeenfold.
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    model.minimize((&x - 1).pow(2) * (1 + &t).pow(4) + (&x * &t - &t).pow(2) + 0.01 * &t * &x);
    let solution = solved(&model, 1e-4);
    let curvature = |t: f64| (1.0 + t).powi(4) + t * t;
    check(&solution, |t| Some(0.01 * t[0] - (0.005 * t[0]).powi(2) / curvature(t[0])));
    assert!(solution.region_count() == 1 && solution.statistic("vertices") > Some(2.0));
}

#[test]
fn a_weight_that_vanishes_leaves_an_absolute_value_bounded() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, ..));
    let w = model.parameter("w", 0.0..=1.0);
    model.minimize((&x + &y - 4).pow(2));
    model.subject_to((&w * (x.pow(2) + y.pow(2)) + (1 - &w) * (x.abs() + y.abs())).at_most(2));
    check(&solved(&model, 1e-3), |_| Some(4.0));
}

#[test]
fn the_feasible_set_may_end_along_a_curve() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let [s, t] = ["s", "t"].map(|name| model.parameter(name, -1.5..=1.5));
    model.minimize(&x).subject_to((x.pow(2) + s.pow(2) + t.pow(2)).at_most(1));
    let solution = solved(&model, 2e-2);
    check(&solution, |t| Some(-(1.0 - t[0] * t[0] - t[1] * t[1]).sqrt()).filter(|x| !x.is_nan()));
    assert_eq!(solution.evaluate(&[0.8, 0.8]).unwrap().status, Status::Infeasible);
}

#[test]
fn a_hole_between_feasible_vertices_is_found() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", -2.0..=3.0));
    model.minimize(&x).subject_to(x.pow(2).at_most(t.pow(2) - 0.25));
    let solution = solved(&model, 1e-3);
    check(&solution, |t| Some(-(t[0] * t[0] - 0.25).sqrt()).filter(|x| !x.is_nan()));
    assert_eq!(solution.evaluate(&[0.49]).unwrap().status, Status::Infeasible);
}

#[test]
fn linear_constraints_end_the_feasible_set_exactly() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0.0..));
    let [s, t] = ["s", "t"].map(|name| model.parameter(name, 0.0..=2.0));
    model.maximize((1 + &x).log() + (1 + &y).log());
    model.subject_to((&x + &y).equal_to(&s)).subject_to(y.at_least(&t));
    let optimum = |t: &[f64]| {
        let y = t[1].max(t[0] / 2.0);
        (t[1] <= t[0]).then(|| -(1.0 + t[0] - y).ln() - y.ln_1p())
    };
    assert!(check(&solved(&model, 1e-3), optimum) < ROUNDING);
}

#[test]
fn the_feasible_set_may_shrink_to_a_point_on_the_border() {
    let mut model = Problem::builder();
    let x = model.variable("x", -2.0..=2.0);
    let (radius, price) = (model.parameter("t", -2.0..=2.0), model.parameter("s", 1.0..=2.0));
    model.maximize(price * &x).subject_to((&x - 1).pow(2).at_most(2 + radius));
    let optimum = |t: &[f64]| Some(-t[1] * (1.0 + (2.0 + t[0]).sqrt()).min(2.0));
    assert!(check(&solved(&model, 1e-2), optimum) < ROUNDING);
}

#[test]
fn absolute_values_may_have_weights_that_vanish_on_the_polytope() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let [v, w] = ["v", "w"].map(|name| model.parameter(name, 0.0..=1.0));
    model.parameter_set((&v + &w).at_most(1));
    model.minimize((&x - &v).pow(2) + (1 - &v - &w) * x.abs());
    check(&solved(&model, 1e-3), |t| {
        let x = (t[0] - (1.0 - t[0] - t[1]) / 2.0).max(0.0);
        Some((x - t[0]).powi(2) + (1.0 - t[0] - t[1]) * x)
    });
}

#[test]
fn a_direction_that_changes_nothing_needs_no_bound() {
    let mut model = Problem::builder();
    let [x, y, _] = ["x", "y", "unused"].map(|name| model.variable(name, ..));
    let t = model.parameter("t", 1.0..=3.0);
    model.minimize((&x + 2 * &y).exp() - &t * &x - 2 * &t * &y);
    check(&solved(&model, 1e-3), |t| Some(t[0] - t[0] * t[0].ln()));
}

#[test]
fn a_quadratic_constraint_confines_a_valley_of_optima() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0.0..));
    let t = model.parameter("t", 0.5..=2.0);
    model.minimize((&x - t * &y - 1).pow(2));
    model.subject_to(((&x + &y).pow(2) - &x - 2 * &y).at_most(20));
    check(&solved(&model, 1e-3), |_| Some(0.0));
}

#[test]
fn parameter_sets_may_be_flat_or_missing() {
    for parameters in [true, false] {
        let mut model = Problem::builder();
        let (x, fixed) = (model.variable("x", ..), model.variable("fixed", 1.0..=1.0));
        let mut price = 2 * &fixed;
        if parameters {
            let [s, t, u] = [("s", 0.0), ("t", 0.0), ("u", 1.0)]
                .map(|(name, min)| model.parameter(name, min..=1.0));
            model.parameter_set((&s + &t).equal_to(1));
            price += s * u;
        }
        model.minimize(x.exp() - price * &x);
        let price = |t: &[f64]| 2.0 + t.first().unwrap_or(&0.0);
        check(&solved(&model, 1e-4), |t| Some(price(t) * (1.0 - price(t).ln())));
    }
}

#[test]
fn nothing_may_be_feasible() {
    for is_linear in [true, false] {
        let mut model = Problem::builder();
        let (x, t) = (model.variable("x", 2.0..), model.parameter("t", 0.0..=1.0));
        model.minimize(x.exp()).subject_to(x.pow(if is_linear { 1 } else { 2 }).at_most(t));
        let solution = solved(&model, 1e-3);
        assert!(solution.is_complete() && solution.regions().is_empty());
        assert_eq!(solution.elsewhere(), Status::Infeasible);
    }
}

#[test]
fn a_constraint_can_make_the_cost_convex() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    model.minimize(x.pow(3) - 3 * t * &x).subject_to(x.at_least(0));
    check(&solved(&model, 1e-3), |t| Some(-2.0 * t[0].powf(1.5)));
}

#[test]
fn a_narrow_bump_is_followed() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    model.minimize((x - (-1e8 * (t - 0.3141).pow(2)).exp()).pow(2));
    let solution = solved(&model, 1e-3);
    check(&solution, |_| Some(0.0));
    assert!(solution.evaluate(&[0.3141]).unwrap().objective.unwrap() <= 1e-3);
}

#[test]
fn an_absolute_value_with_a_moving_slope_may_end_the_feasible_set() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 1.0..), model.parameter("t", 0.5..=3.0));
    model.maximize(&x).subject_to((3 * (&t * &x).abs()).at_most(6));
    check(&solved(&model, 1e-3), |t| (t[0] <= 2.0).then(|| -2.0 / t[0]));
}

#[test]
fn an_edge_with_no_multiplier_at_either_end_leaves_no_slivers() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0.0..));
    let [s, t] = ["s", "t"].map(|name| model.parameter(name, 0.1..=1.1));
    let squares = ((0.514 + 0.325 * &s) * &y - (0.696 + 1.28 * &s) * &x).pow(2)
        + (1.895 * &x + (2.214 * &t - 2.559) * &y).pow(2);
    model.minimize(0.121 * &x + (0.232 * &t - 0.692) * &y + squares);
    let row = 2.055 * &x
        + (0.737 - 0.767 * &s) * &y
        + ((0.407 + 0.09 * &t) * &x - 2.424 * &y).pow(2)
        + ((0.573 + 0.68 * &s) * &x + 1.126 * &y).pow(2);
    let at_ones = row.substitute(|symbol| match symbol {
        Symbol::Variable(_) => 1.into(),
        other => other.into(),
    });
    let solution = solved(model.subject_to(row.at_most(at_ones)), 2e-2);
    assert!(
        solution.is_complete() && solution.region_count() < 1000,
        "{}",
        solution.region_count()
    );
}

//! Optima where a function has no slope, and sets whose sizes are far from their ranges'.

use mp_core::{Problem, Status};

use crate::{check, solved};

#[test]
fn a_root_may_have_its_optimum_at_zero() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0.0..));
    let t = model.parameter("t", 0.0..=1.0);
    model.maximize(x.sqrt() + 2 * y.sqrt()).subject_to((&x + &y).at_most(t));
    check(&solved(&model, 1e-3), |t| Some(-(5.0 * t[0]).sqrt()));
}

#[test]
fn a_geometric_mean_is_not_left_at_the_origin() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, 0.0..));
    let t = model.parameter("t", 0.5..=2.0);
    model.maximize((&x * &y).sqrt()).subject_to((t * &x + &y).at_most(2));
    check(&solved(&model, 1e-3), |t| Some(-1.0 / t[0].sqrt()));
}

#[test]
fn a_norm_may_vanish_on_a_whole_region() {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, ..));
    let [s, t] = ["s", "t"].map(|name| model.parameter(name, -2.0..=2.0));
    model.minimize((x.pow(2) + y.pow(2)).sqrt() + 0.5 * ((x - s).pow(2) + (y - t).pow(2)));
    let huber = |r: f64| if r <= 1.0 { 0.5 * r * r } else { r - 0.5 };
    check(&solved(&model, 1e-2), |t| Some(huber(t[0].hypot(t[1]))));
}

#[test]
fn a_slack_constraint_may_have_no_slope() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", -1.0..=1.0), model.parameter("t", 1.0..=2.0));
    model.minimize(x.exp() + &t * &x).subject_to((&x + 1).sqrt().at_least(-&t));
    check(&solved(&model, 1e-3), |t| Some((-1f64).exp() - t[0]));
}

#[test]
fn an_absolute_value_that_keeps_its_sign_may_be_subtracted() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..), model.parameter("t", 0.0..=0.5));
    model.minimize(x.pow(4) - x.abs() + t * &x);
    check(&solved(&model, 1e-3), |t| Some(-3.0 * ((1.0 - t[0]) / 4.0).powf(4.0 / 3.0)));
}

#[test]
fn a_law_does_not_reach_past_a_narrow_feasible_part() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..), model.parameter("t", 0.0..=1e6));
    model.minimize(x.exp()).subject_to(x.at_most(1000 * &t)).subject_to(x.at_least(2000 * &t - 1));
    let solution = solved(&model, 1e-3);
    let status = |t| solution.evaluate(&[t]).unwrap().status;
    assert_eq!([status(1e-3), status(1.1e-3)], [Status::Optimal, Status::Infeasible]);
}

#[test]
fn the_thinnest_simplices_have_regions_of_their_own() {
    // The optimum falls from 1 to 0.25 within 10⁻¹⁰.
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", -1.0..=2.0), model.parameter("t", 0.0..=1.0));
    model.minimize((x - 1e-11 / (t + 1e-11) * 3).pow(4));
    let solution = solved(&model, 1e-5);
    assert!(solution.is_complete());
    for t in (0..100).map(|k| 2e-11 + 1e-12 * f64::from(k)) {
        assert!(solution.evaluate(&[t]).unwrap().objective.unwrap() <= 1e-5, "at {t}");
    }
}

#[test]
fn a_steep_law_far_from_the_origin_is_proven_with_its_rounding() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 1e6..=1e6 + 2.0));
    model.minimize((&x - 1).pow(2)).subject_to(x.pow(2).at_most(t - 1e6));
    check(&solved(&model, 1e-3), |t| Some(((t[0] - 1e6).sqrt().min(1.0) - 1.0).powi(2)));
}

#[test]
fn a_linear_row_holds_for_a_variable_in_tiny_units() {
    let mut model = Problem::builder();
    let (x, y) = (1e5 * model.variable("x", ..), 1e-6 * model.variable("y", 0.0..));
    let t = model.parameter("t", 0.0..=1.0);
    model.minimize(x.pow(2) + (&y - 1).pow(4));
    model.subject_to((-&x).exp().at_most((-1 - &t).exp())).subject_to(x.at_least(1 + &t));
    assert!(check(&solved(&model, 1e-3), |t| Some((1.0 + t[0]).powi(2))) < 1e-8);
}

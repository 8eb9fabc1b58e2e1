//! Pareto fronts.

use mp_core::{Problem, ProblemBuilder};
use mp_multiobjective::{epsilon_constraint, pareto_front, weighted_sum};

use crate::solved;

/// The front has the corners (0, 2), (0.99, 1), (2, 0), all shifted up by t.
fn nearly_straight() -> ProblemBuilder {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, 0.0..=9.0));
    let rise = y - model.parameter("t", 0.0..=1.0);
    model.subject_to(rise.at_least(0));
    model.subject_to((x + 0.99 * &rise).at_least(1.98)).subject_to((x + 1.01 * rise).at_least(2));
    model.objective("a", x).objective("b", y).scalarization(weighted_sum(&["a", "b"]));
    model
}

#[test]
fn a_linear_front_has_each_corner_once_however_narrow_its_weights() {
    let front = pareto_front(&solved(&nearly_straight()), &[0.5], 10).unwrap();
    assert_eq!(front.len(), 3, "{front:?}");
    for (point, corner) in front.iter().zip([[0.0, 2.5], [0.99, 1.5], [2.0, 0.5]]) {
        assert!(
            point.objectives().iter().zip(corner).all(|(a, b)| (a - b).abs() < 1e-9),
            "{point:?}"
        );
        assert_eq!((point.x(), point.parameters()[0]), (point.objectives(), 0.5));
    }
}

#[test]
fn infeasible_and_slack_limits_add_no_point() {
    let mut model = Problem::builder();
    let x = &model.variable("x", 0.0..);
    model.objective("a", (x - 2).pow(2)).objective("b", x);
    let solution = solved(model.scalarization(epsilon_constraint("a", &[("b", -1.0..=4.0)])));
    let front = pareto_front(&solution, &[], 11).unwrap();
    let limits: Vec<_> =
        front.iter().map(|point| (point.objectives()[1] * 1e6).round() / 1e6).collect();
    assert_eq!(limits, [2.0, 1.5, 1.0, 0.5, 0.0]);
}

#[test]
fn bad_arguments_are_named() {
    let solution = solved(&nearly_straight());
    let message =
        |values: &[f64], samples| pareto_front(&solution, values, samples).unwrap_err().to_string();
    assert!(message(&[], 10).contains("[t]"));
    assert!(message(&[f64::NAN], 10).contains("finite"));
    assert!(message(&[2.0], 10).contains("outside"));
    assert!(message(&[0.5], 0).contains("samples"));
}

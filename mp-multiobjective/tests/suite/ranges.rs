//! Ranges of limits from the payoff table.

use mp_core::{Problem, ProblemBuilder, Scalarization};
use mp_multiobjective::{FROM_PAYOFF_TABLE, epsilon_constraint};

use crate::scalarized;

#[track_caller]
fn assert_range(model: &ProblemBuilder, min: f64, max: f64) {
    let problem = scalarized(model).unwrap();
    let limit = problem.parameters().last().unwrap();
    assert!((limit.min() - min).abs() < 1e-5 && (limit.max() - max).abs() < 1e-5, "{limit:?}");
}

fn limited(model: &mut ProblemBuilder) -> &mut ProblemBuilder {
    model.scalarization(epsilon_constraint("a", &[("b", FROM_PAYOFF_TABLE)]))
}

#[test]
fn a_group_spans_its_columns_and_a_given_end_stays() {
    let mut model = Problem::builder();
    let x = &model.variable("x", ..);
    model
        .objective("a", x.pow(2))
        .objective("b", (x - 1).pow(2) + 2)
        .objective("c", (x + 3).pow(2) + 1);
    assert_range(
        model.scalarization(Scalarization::minimize(["a"]).limit(["b", "c"], ..)),
        1.0,
        18.0,
    );
    assert_range(model.scalarization(Scalarization::minimize(["a"]).limit(["b"], 2.5..)), 2.5, 3.0);
    let beyond =
        scalarized(model.scalarization(Scalarization::minimize(["a"]).limit(["b"], 7.0..)));
    assert!(beyond.unwrap_err().to_string().contains("limit 1"));
}

#[test]
fn of_tied_minimisers_an_efficient_one_counts() {
    for sign in [1, -1] {
        let mut model = Problem::builder();
        let [x, y] = &["x", "y"].map(|name| model.variable(name, -1.0..=1.0));
        model.objective("a", x).objective("b", 5 * sign * y - x);
        assert_range(limited(&mut model), -6.0, -4.0);
    }
}

#[test]
fn the_range_spans_the_models_parameters() {
    let mut model = Problem::builder();
    let (x, t) = (&model.variable("x", ..), &model.parameter("t", 0.0..=1.0));
    // The least value of b is at a t that lies on no grid, and the largest at a corner.
    model.objective("a", (x - 2 * t).pow(2)).objective("b", x.pow(2) + 100 * (t - 0.3).pow(2));
    assert_range(limited(&mut model), 0.0, 53.0);
}

#[test]
fn a_range_that_the_table_cannot_give_is_asked_for() {
    let mut model = Problem::builder();
    let x = &model.variable("x", 0.0..);
    model.objective("a", -x).objective("b", x);
    let message = scalarized(limited(&mut model)).unwrap_err().to_string();
    assert!(
        message.contains("`min` and `max`") && message.contains("`a` alone is unbounded"),
        "{message}"
    );
    assert_range(
        model.scalarization(Scalarization::minimize(["a"]).limit(["b"], ..=4.0)),
        0.0,
        4.0,
    );

    model.subject_to(x.at_most(-1));
    assert!(scalarized(limited(&mut model)).unwrap_err().to_string().contains("no feasible point"));
    model.parameter("t", 0.0..);
    assert!(scalarized(&model).unwrap_err().to_string().contains("parameters without bounds"));
}

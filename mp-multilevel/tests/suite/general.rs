//! Levels that are not linear or quadratic, against closed forms. Several are from the test set of
//! Mitsos and Barton (2007).

use std::f64::consts::{LN_2, PI};

use mp_core::{
    Cancellation, Constraint, Context, Expr, Guarantee, ParametricSolver, Problem, ProblemBuilder,
    Progress, Settings, Solution, Status, Stop,
};
use mp_multilevel::Multilevel;

use crate::{assert_near, level, solve};

const TOLERANCE: f64 = 1e-3;

/// A quartic with a local minimum at −½, and its global one at ½.
fn two_wells(y: &Expr) -> Expr {
    16 * y.pow(4) + 2 * y.pow(3) - 8 * y.pow(2) - 1.5 * y + 0.5
}

#[track_caller]
fn assert_value(model: &ProblemBuilder, guarantee: Guarantee, value: f64) -> Solution {
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), guarantee, "{:?}", solution.notes());
    let tolerance = if guarantee == Guarantee::Exact { 1e-9 } else { TOLERANCE };
    assert_near(&[solution.evaluate(&[]).unwrap().objective.unwrap()], &[value], tolerance);
    for number in 2..=solution.problem().levels().len() {
        assert!(solution.statistic(&format!("gap of level {number}")).unwrap() <= 1e-6);
    }
    solution
}

/// Two levels with x and y in [−1, 1]. `functions` gives their costs and the follower's constraints.
fn on_the_square(
    functions: impl Fn(&Expr, &Expr) -> (Expr, Expr, Vec<Constraint>),
) -> ProblemBuilder {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, -1.0..=1.0));
    let (upper, lower, constraints) = functions(x, y);
    level(&mut model, &[x], upper, &[]);
    level(&mut model, &[y], lower, &constraints);
    model
}

#[test]
fn a_local_minimum_is_no_reply() {
    let model = on_the_square(|x, y| (y.clone(), (x + 1.1) * two_wells(y), vec![]));
    assert_value(&model, Guarantee::Exact, 0.5);
    // The wells are equally deep at x = 0, where the leader gets the one that it prefers.
    let model =
        on_the_square(|x, y| ((x + 0.5).pow(2) + y, (y.pow(2) - 0.25).pow(2) + x * y, vec![]));
    assert_value(&model, Guarantee::Certified, -0.25);
}

#[test]
fn the_reply_jumps_between_a_bound_and_a_stationary_point() {
    let model = on_the_square(|x, y| ((x - 0.25).pow(2) + y.pow(2), y.pow(3) / 3 - x * y, vec![]));
    assert_value(&model, Guarantee::Certified, 0.25);
    let model = on_the_square(|x, y| (y.pow(2) - x.pow(2), x * y.pow(2) - y.pow(4) / 2, vec![]));
    assert_value(&model, Guarantee::Certified, -1.0);
}

#[test]
fn a_cut_follows_a_moving_constraint() {
    // The follower leaves y = x − 1 for y = √x at this x.
    let jump = 3.0 - 8f64.sqrt();
    let model =
        on_the_square(|x, y| (x.pow(2) + y.pow(2), y.pow(3) / 3 - x * y, vec![y.at_least(x - 1)]));
    assert_value(&model, Guarantee::Certified, jump * jump + jump);
    let model = on_the_square(|x, y| ((x - 0.5).pow(2) - y, y.clone(), vec![y.pow(2).at_most(x)]));
    assert_value(&model, Guarantee::Certified, 0.25);
}

#[test]
fn a_reply_without_multipliers_is_found() {
    // At x = 0 the follower's only point breaks every constraint qualification.
    let model = on_the_square(|x, y| (x.clone(), y.clone(), vec![y.pow(2).at_most(x)]));
    assert_value(&model, Guarantee::Certified, 0.0);
}

#[test]
fn transcendental_followers() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.5..=5.0), &model.variable("y", -3.0..=3.0));
    level(&mut model, &[x], x - 2 * y, &[]);
    level(&mut model, &[y], y.exp() - x * y, &[]);
    assert_value(&model, Guarantee::Certified, 2.0 - 2.0 * LN_2);

    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=1.0), &model.variable("y", 0.0..=10.0));
    level(&mut model, &[x], x + y, &[]);
    level(&mut model, &[y], y.sin() - x * y / 10, &[]);
    assert_value(&model, Guarantee::Certified, 1.5 * PI);
}

#[test]
fn a_general_follower_with_a_parameter() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.5..=5.0), &model.variable("y", -3.0..=3.0));
    let t = model.parameter("t", 1.0..=3.0);
    level(&mut model, &[x], x - t * y, &[]);
    level(&mut model, &[y], y.exp() - x * y, &[]);
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), Guarantee::Certified, "{:?}", solution.notes());
    for t in (0..=40).map(|k| 1.0 + f64::from(k) / 20.0) {
        let answer = solution.evaluate(&[t]).unwrap();
        let [x, y] = answer.x[..] else { panic!("{answer:?}") };
        assert!(answer.objective.unwrap() <= t - t * t.ln() + TOLERANCE);
        assert!(y.exp() - x * y <= x - x * x.ln() + TOLERANCE / 10.0);
    }
}

#[test]
fn an_interrupt_during_the_cuts_keeps_the_audited_regions() {
    // The follower replies √x from x = ¼ on, and −1 before, though the leader would like the root.
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", -1.0..=1.0), &model.variable("y", -1.0..=1.0));
    let t = model.parameter("t", 0.0..=1.0);
    level(&mut model, &[x], 4 * (x - t).pow(2) + y.pow(2), &[]);
    level(&mut model, &[y], y.pow(3) / 3 - x * y, &[]);
    let cancellation = Cancellation::default();
    let observer = |progress: Progress| {
        if progress.regions > 0 {
            cancellation.cancel();
        }
    };
    let context = Context::new(&mp_backends::Embedded, Settings::default());
    let context = context.with_cancellation(cancellation.clone()).with_observer(&observer);
    let solver = mp_nlp::Sensitivity::new();
    let solution = Multilevel::new(&solver).solve(&model.build().unwrap(), &context).unwrap();
    assert_eq!(solution.stop(), Some(Stop::Cancelled));
    assert_eq!(solution.evaluate(&[0.2]).unwrap().status, Status::Unresolved);
    for t in [0.7, 0.8, 1.0] {
        assert_near(
            &[solution.evaluate(&[t]).unwrap().objective.unwrap()],
            &[t - 0.0625],
            2.0 * TOLERANCE,
        );
    }
}

#[test]
fn a_general_leader_with_a_parameter() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=4.0), &model.variable("y", 0.0..=1.0));
    let t = model.parameter("t", 1.0..=6.0);
    level(&mut model, &[x], x.exp() - t * (x + y), &[]);
    level(&mut model, &[y], (y - x).pow(2), &[]);
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), Guarantee::Certified, "{:?}", solution.notes());
    for t in (0..=50).map(|k| 1.0 + f64::from(k) / 10.0) {
        let x = (2.0 * t).ln().min(1.0).max(t.ln());
        let found = solution.evaluate(&[t]).unwrap().objective.unwrap();
        assert_near(&[found], &[x.exp() - t * (x + x.min(1.0))], TOLERANCE);
    }
}

/// Three levels, of which the first two minimise (a − 1)² + x and (x − a)² + y.
fn three_levels(last: impl Fn(&Expr, &Expr) -> (Expr, Vec<Constraint>)) -> ProblemBuilder {
    let mut model = Problem::builder();
    let [a, x, y] = &["a", "x", "y"].map(|name| model.variable(name, 0.0..=2.0));
    level(&mut model, &[a], (a - 1).pow(2) + x, &[]);
    level(&mut model, &[x], (x - a).pow(2) + y, &[]);
    let (cost, constraints) = last(x, y);
    level(&mut model, &[y], cost, &constraints);
    model
}

#[test]
fn concave_and_separable_third_levels_stay_exact() {
    // With y = x/2 + 1 the middle level takes x = a − ¼, and with a constant y it takes x = a.
    let concave = three_levels(|x, y| (-y.pow(4) - y.exp(), vec![y.at_most(x / 2 + 1)]));
    assert_value(&concave, Guarantee::Exact, 0.5);
    let root = three_levels(|x, y| (y.sqrt(), vec![y.at_least(x / 2)]));
    assert_value(&root, Guarantee::Exact, 0.5);
    assert_value(&three_levels(|x, y| ((x + 1) * two_wells(y), vec![])), Guarantee::Exact, 0.75);
}

#[test]
fn a_smooth_convex_third_level_is_its_optimality_conditions() {
    let model = three_levels(|x, y| ((y - x / 2 - 0.5).exp() - y, vec![]));
    assert_value(&model, Guarantee::Certified, 0.5);
}

#[test]
fn a_root_may_reach_zero() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.25..=2.0), &model.variable("y", 0.0..=10.0));
    level(&mut model, &[x], 2 * x + y, &[]);
    level(&mut model, &[y], x * y - 2 * y.sqrt(), &[]);
    assert_value(&model, Guarantee::Certified, 3.0);
}

#[test]
fn any_other_third_level_is_only_estimated() {
    let model = three_levels(|x, y| (-(y - x / 2).cos(), vec![]));
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), Guarantee::Estimated);
    assert!(solution.notes().iter().any(|note| note.contains("level 3")));
    let answer = solution.evaluate(&[]).unwrap();
    assert_near(&[answer.objective.unwrap(), answer.x[2]], &[0.5, answer.x[1] / 2.0], 0.02);
}

//! Linear and quadratic games whose answers are known in closed form.

use std::time::Duration;

use mp_core::{Expr, Guarantee, Problem, ProblemBuilder, Settings, Status, Stop};

use crate::{assert_near, level, solve, solve_with};

#[track_caller]
fn assert_exact(model: &ProblemBuilder, value: f64, x: &[f64]) {
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), Guarantee::Exact);
    let answer = solution.evaluate(&[]).unwrap();
    assert_near(&[answer.objective.unwrap()], &[value], 1e-9);
    assert_near(&answer.x[..x.len()], x, 1e-9);
    assert_near(&[solution.statistic("objective of level 1").unwrap()], &[value], 1e-9);
    for number in 1..=solution.problem().levels().len() {
        assert!(solution.statistic(&format!("gap of level {number}")).unwrap() < 1e-9);
    }
}

fn status(model: &ProblemBuilder) -> Status {
    solve(&model.build().unwrap()).evaluate(&[]).unwrap().status
}

#[test]
fn linear() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..), &model.variable("y", 0.0..));
    level(&mut model, &[x], x - 4 * y, &[]);
    let rows = [
        (x + y).at_least(3),
        y.at_most(2 * x),
        (2 * x + y).at_most(12),
        (3 * x - 2 * y).at_most(4),
    ];
    level(&mut model, &[y], y.clone(), &rows);
    assert_exact(&model, -12.0, &[4.0, 4.0]);
}

#[test]
fn a_leaders_constraint_does_not_bind_the_follower() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=15.0), &model.variable("y", 0.0..=20.0));
    level(&mut model, &[x], x.pow(2) + (y - 10).pow(2), &[y.at_most(x)]);
    level(&mut model, &[y], (x + 2 * y - 30).pow(2), &[(x + y).at_most(20)]);
    assert_exact(&model, 100.0, &[10.0, 10.0]);
}

#[test]
fn the_leader_picks_from_a_face_of_tied_replies() {
    let mut model = Problem::builder();
    let [x, y1, y2] = &["x", "y1", "y2"].map(|name| model.variable(name, 0.0..=1.0));
    level(&mut model, &[x], (x - 0.5).pow(2) + (y1 - 0.25).pow(2) + y2, &[]);
    level(&mut model, &[y1, y2], -y1 - y2, &[(y1 + y2).at_most(x)]);
    assert_exact(&model, 0.03125, &[0.375, 0.375, 0.0]);
}

#[test]
fn a_tie_on_a_border_between_regions_counts() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", -1.0..=1.0), &model.variable("y", 0.0..=1.0));
    level(&mut model, &[x], (x - 0.1).pow(2) + (y - 0.5).pow(2), &[]);
    level(&mut model, &[y], x * y, &[]);
    assert_exact(&model, 0.01, &[0.0, 0.5]);
}

#[test]
fn a_wholly_indifferent_follower_is_one_piece() {
    let mut model = Problem::builder();
    let x = &model.variable("x", 0.0..=1.0);
    let y: Vec<_> = (0..20).map(|i| model.variable(format!("y{i}"), 0.0..=1.0)).collect();
    level(
        &mut model,
        &[x],
        y.iter().map(|y| (y - 0.3).pow(2)).sum::<Expr>() + (x - 0.6).pow(2),
        &[],
    );
    level(&mut model, &y.iter().collect::<Vec<_>>(), x.clone(), &[]);
    assert_exact(&model, 0.0, &[0.6, 0.3, 0.3]);
}

/// Kassa and Kassa (2013), example 1.
#[test]
fn a_bilinear_follower() {
    let mut model = Problem::builder();
    let [x1, x2] = &["x1", "x2"].map(|name| model.variable(name, -1.0..=1.0));
    let (y1, y2) =
        (&model.variable("y1", 0.5..=1.0), &model.variable("y2", -1.0 / 6.0..=7.0 / 12.0));
    level(&mut model, &[x1, x2], -2 * x1 + y1 - y2 - 1, &[(x1 / 2 + y2).at_most(0.5)]);
    level(
        &mut model,
        &[y1, y2],
        y1 * y2,
        &[(2 * y1 + y2).at_least(x1), (y1 + 3 * y2).at_least(x2 / 2)],
    );
    assert_exact(&model, -11.0 / 6.0, &[1.0]);
}

/// Kassa and Kassa (2013), example 2.
#[test]
fn a_concave_third_level() {
    let mut model = Problem::builder();
    let [x1, x2, z1] = &["x1", "x2", "z1"].map(|name| model.variable(name, 0.0..=1.0));
    let z2 = &model.variable("z2", 0.0..=0.5);
    level(&mut model, &[x1], -6 * x1 + 2 * x2, &[(x1 / 2 + x2).at_most(0.5)]);
    level(&mut model, &[x2], 2 * x2 + z2, &[(x2 - 2 * x1).at_most(-z1)]);
    level(
        &mut model,
        &[z1, z2],
        z1 - z1.pow(2) + x2,
        &[(z2 + x1).at_most(2 * z1), (z1 + 3 * z2).at_least(x2 / 2)],
    );
    assert_exact(&model, -6.0, &[1.0, 0.0, 1.0, 0.0]);
}

#[test]
fn each_firm_in_turn_takes_half_of_what_is_left() {
    for (count, most) in [(3, 16.0), (4, 16.0), (6, 16.0), (4, f64::INFINITY)] {
        let mut model = Problem::builder();
        let q: Vec<_> = (0..count).map(|i| model.variable(format!("q{i}"), 0.0..=most)).collect();
        let price = 16 - q.iter().sum::<Expr>();
        q.iter().for_each(|own| level(&mut model, &[own], -own * &price, &[]));
        assert_exact(&model, -8.0 * 16.0 / 2f64.powi(count), &[8.0, 4.0, 2.0]);
    }
}

fn duopoly() -> Problem {
    let mut model = Problem::builder();
    let [q1, q2] = &["q1", "q2"].map(|name| model.variable(name, 0.0..=10.0));
    let c = model.parameter("c", 0.0..=8.0);
    level(&mut model, &[q1], -q1 * (9 - q1 - q2), &[]);
    level(&mut model, &[q2], -q2 * (10 - q1 - q2 - c), &[]);
    model.build().unwrap()
}

#[test]
fn a_parameter_gives_a_map() {
    let solution = solve(&duopoly());
    assert_eq!((solution.guarantee(), solution.regions().len()), (Guarantee::Exact, 3));
    for c in (0..=32).map(|k| f64::from(k) / 4.0) {
        let q1 = (4.0 + c / 2.0).min(10.0 - c).max(if c > 4.0 { 4.5 } else { 0.0 });
        assert_near(
            &solution.evaluate(&[c]).unwrap().x,
            &[q1, ((10.0 - c - q1) / 2.0).max(0.0)],
            1e-9,
        );
    }
}

#[test]
fn limits_leave_parts_unresolved() {
    let late = solve_with(&duopoly(), Settings::default().with_time_limit(Duration::ZERO));
    assert_eq!(
        (late.stop(), late.evaluate(&[1.0]).unwrap().status),
        (Some(Stop::TimeLimit), Status::Unresolved)
    );
    let full = solve_with(&duopoly(), Settings::default().with_max_regions(2).unwrap());
    assert_eq!(
        (full.stop(), full.regions().len(), full.is_complete()),
        (Some(Stop::RegionLimit), 2, false)
    );
}

#[test]
fn a_region_limit_keeps_no_border_whose_better_side_is_gone() {
    // The follower takes what fits, so the leader's cost falls by one at t = 1, 2 and 3.
    let mut model = Problem::builder();
    let (x, a, b) = (&model.variable("x", 0.0..=1.0), &model.binary("a"), &model.binary("b"));
    let t = model.parameter("t", 0.0..=4.0);
    level(&mut model, &[x], x - a - 2 * b, &[]);
    level(&mut model, &[a, b], -a - 2 * b, &[(a + 2 * b).at_most(t)]);
    for most in 1..4 {
        let settings = Settings::default().with_max_regions(most).unwrap();
        let solution = solve_with(&model.build().unwrap(), settings);
        assert!((1..=most).contains(&solution.regions().len()));
        for t in (0..8).map(|k| f64::from(k) / 2.0) {
            let answer = solution.evaluate(&[t]).unwrap();
            assert!(
                answer.status == Status::Unresolved || answer.objective == Some(-t.floor()),
                "{t}"
            );
        }
    }
}

#[test]
fn a_flat_minimum_is_found_to_rounding() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=1.0), &model.variable("y", -1.0..=1.0));
    level(&mut model, &[x], x + 1000 * y, &[]);
    level(&mut model, &[y], (x + 1) * (y - 0.1).pow(4), &[]);
    assert_exact(&model, 100.0, &[0.0, 0.1]);
}

#[test]
fn absolute_values_stay_exact() {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, -3.0..=3.0));
    level(&mut model, &[x], (x - 0.5).abs() + 2 * (y - 1).abs(), &[]);
    // The follower shrinks x towards zero by one.
    level(&mut model, &[y], 0.5 * (y - x).pow(2) + y.abs(), &[]);
    assert_exact(&model, 1.5, &[2.0, 1.0]);
}

#[test]
fn a_leaders_binary_may_multiply_the_followers_variables() {
    let mut model = Problem::builder();
    let (open, y) = (&model.binary("open"), &model.variable("y", 0.0..=5.0));
    level(&mut model, &[open], open - y, &[]);
    level(&mut model, &[y], (y - 4).pow(2), &[((3 - 2 * open) * y).at_most(3)]);
    assert_exact(&model, -2.0, &[1.0, 3.0]);
}

#[test]
fn an_infimum_at_a_jump_is_approached() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=2.0), &model.binary("y"));
    let t = &model.parameter("t", 0.5..=3.0);
    // The follower takes y = 1 as soon as x reaches t, which the leader would rather avoid.
    level(&mut model, &[x], 10 * y - x, &[]);
    level(&mut model, &[y], -y, &[(t + 3 * (y - 1)).at_most(x)]);
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.guarantee(), Guarantee::Certified);
    for t in [0.5, 1.0, 2.0, 2.5, 3.0_f64] {
        let x = solution.evaluate(&[t]).unwrap().x;
        assert!(x[0] < t && x[0] > t.min(2.0) - 1e-4 && x[1] == 0.0, "{x:?} at {t}");
    }
}

#[test]
fn no_feasible_reply_is_infeasible() {
    let mut model = Problem::builder();
    let [x, y] = &["x", "y"].map(|name| model.variable(name, 0.0..=1.0));
    level(&mut model, &[x], x.clone(), &[y.at_most(0.5)]);
    level(&mut model, &[y], -y, &[]);
    assert_eq!(status(&model), Status::Infeasible);
}

#[test]
fn an_unbounded_follower_has_no_reply() {
    // For x > 0 the follower's cost falls without end, whether it is linear or has a saddle.
    for is_curved in [0, 1] {
        let mut model = Problem::builder();
        let (x, y) = (&model.variable("x", -1.0..=1.0), &model.variable("y", 0.0..));
        let w = &model.variable("w", 0.0..=1.0);
        level(&mut model, &[x], y - x, &[]);
        level(&mut model, &[y, w], y * (is_curved * w - x) - w, &[]);
        assert_exact(&model, 0.0, &[0.0, 0.0, 1.0]);
    }
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..=1.0), &model.variable("y", 0.0..));
    level(&mut model, &[x], x + y, &[]);
    level(&mut model, &[y], y - y.pow(2), &[]);
    assert_eq!(status(&model), Status::Infeasible);
}

#[test]
fn an_endless_range_of_the_leader_keeps_all_its_pieces() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..), &model.variable("y", 0.0..=4.0));
    let (w, t) = (&model.variable("w", 0.0..), model.parameter("t", 0.0..=3.0));
    level(&mut model, &[x], -x - y, &[(2 * t - x + y).at_most(5)]);
    level(&mut model, &[y, w], w - y, &[(2 * y + w).at_most(2 * x)]);
    assert_eq!(solve(&model.build().unwrap()).evaluate(&[1.25]).unwrap().status, Status::Unbounded);
}

#[test]
fn an_unbounded_leader_leaves_out_the_border() {
    let mut model = Problem::builder();
    let (x, y) = (&model.variable("x", 0.0..), &model.variable("y", ..));
    let t = model.parameter("t", -1.0..=1.0);
    level(&mut model, &[x], t * y, &[]);
    level(&mut model, &[y], (y - x).pow(2), &[]);
    let solution = solve(&model.build().unwrap());
    let statuses = [-0.5, 0.0, 0.5].map(|t| solution.evaluate(&[t]).unwrap().status);
    assert_eq!(statuses, [Status::Unbounded, Status::Optimal, Status::Optimal]);
}

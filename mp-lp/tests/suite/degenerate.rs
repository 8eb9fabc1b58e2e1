//! Ties, dependent rows, and solvable sets without an interior.

use mp_core::{Expr, Problem, Status};

use crate::{assert_close, assert_optimum, solve, status};

/// Trying every subset of the tied rows would never end.
#[test]
fn sixty_rows_may_turn_active_on_one_border() {
    let mut model = Problem::builder();
    let t = model.parameter("t", -1.0..=1.0);
    let objective: Expr =
        (0..60).map(|k| (model.variable(format!("x{k}"), 0.0..) - &t).pow(2)).sum();
    let solution = solve(&model.minimize(objective).build().unwrap());
    assert_eq!(solution.region_count(), 2);
    assert_optimum(&solution, &[0.5], &[0.5; 60]);
    assert_optimum(&solution, &[-0.5], &[0.0; 60]);
}

#[test]
fn an_assignment_problem_has_one_vertex_per_cost() {
    let mut model = Problem::builder();
    let t = model.parameter("t", -1.0..=1.0);
    let x: Vec<Expr> = (0..36).map(|k| model.variable(format!("x{k}"), 0.0..)).collect();
    for i in 0..6 {
        model.subject_to((0..6).map(|j| x[6 * i + j].clone()).sum::<Expr>().equal_to(1));
        model.subject_to((0..6).map(|j| x[6 * j + i].clone()).sum::<Expr>().equal_to(1));
    }
    let diagonal: Expr = x.iter().step_by(7).cloned().sum();
    let solution = solve(&model.minimize(t * diagonal).build().unwrap());
    assert_eq!(solution.region_count(), 2);
    let values = [-0.5, 0.0, 0.5].map(|t| solution.evaluate(&[t]).unwrap().objective.unwrap());
    assert_close(&values, &[-3.0, 0.0, 0.0]);
}

#[test]
fn feasibility_on_a_line_gives_thin_regions() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", ..), model.variable("y", ..));
    let (s, t) = (model.parameter("s", -2.0..=2.0), model.parameter("t", -2.0..=2.0));
    // No two of the rows make an equality, but all four do.
    model.subject_to(x.at_most(&y)).subject_to(y.at_most(&s)).subject_to(x.at_least(&t));
    model.subject_to((&x + &y).at_least(2 * &s));
    model.subject_to((2 * &x - &y).at_most(&t));
    let solution = solve(&model.minimize((&x - 1).pow(2) + &y).build().unwrap());
    assert!(solution.regions().iter().all(|region| region.is_thin()));
    assert_optimum(&solution, &[0.3, 0.3], &[0.3, 0.3]);
    assert_eq!([0.2999, 0.3001].map(|t| status(&solution, &[0.3, t])), [Status::Infeasible; 2]);
}

#[test]
fn a_flat_parameter_set_does_not_make_regions_thin() {
    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..);
    let (s, t) = (model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    let fixed = model.parameter("fixed", 0.1..=0.1);
    model.parameter_set((&s + &t).equal_to(1)).minimize((&x - &s + &t - fixed).pow(2));
    let solution = solve(&model.build().unwrap());
    assert_eq!(solution.region_count(), 2);
    assert_optimum(&solution, &[0.7, 0.3, 0.1], &[0.5]);
    assert_optimum(&solution, &[0.2, 0.8, 0.1], &[0.0]);
}

#[test]
fn a_free_direction_leaves_an_optimum_only_where_its_cost_vanishes() {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", ..), model.variable("y", ..), model.parameter("t", -2.0..=3.0));
    model
        .minimize(&x + &t * &y)
        .subject_to((&x + &y).at_least(2))
        .subject_to((&x + &y).at_most(4 - &t));
    let solution = solve(&model.build().unwrap());
    assert_close(&[solution.evaluate(&[1.0]).unwrap().objective.unwrap()], &[2.0]);
    assert_eq!([0.999, 1.001, 2.0].map(|t| status(&solution, &[t])), [Status::Unbounded; 3]);
    assert_eq!(status(&solution, &[2.001]), Status::Infeasible);
}

#[test]
fn a_program_may_be_infeasible_or_unbounded_everywhere() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    model.minimize(x.clone()).subject_to(x.at_most(&t));
    assert_eq!(status(&solve(&model.build().unwrap()), &[0.5]), Status::Unbounded);
    let solution = solve(&model.subject_to(x.at_least(3 + &t)).build().unwrap());
    assert!(solution.regions().is_empty());
    assert_eq!(status(&solution, &[0.5]), Status::Infeasible);
}

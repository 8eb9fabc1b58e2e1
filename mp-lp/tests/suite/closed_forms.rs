//! Programs whose solutions are known by hand.

use mp_core::{Error, Expr, Law, ParametricSolver, Problem, Restriction, Solution, Status};
use mp_lp::ActiveSet;

use crate::{assert_close, assert_optimum, context, solve, status};

fn multiplier(solution: &Solution, parameters: &[f64], restriction: Restriction) -> f64 {
    let region = solution.evaluate(parameters).unwrap().region.unwrap();
    let Some(Law::Affine(law)) = solution.regions()[region].law() else { panic!("no affine law") };
    let rows = law.multipliers().chunks(parameters.len() + 1);
    let row = rows.zip(law.active()).find(|(_, active)| **active == restriction);
    row.map_or(0.0, |(row, _)| {
        row.iter().zip(parameters.iter().chain(&[1.0])).map(|(a, t)| a * t).sum()
    })
}

#[test]
fn projection_on_a_box_has_a_region_per_face() {
    let mut model = Problem::builder();
    let mut term = |k| {
        let x = model.variable(format!("x{k}"), -1.0..=1.0);
        (x - model.parameter(format!("t{k}"), -2.0..=2.0)).pow(2)
    };
    let objective: Expr = (0..4).map(&mut term).sum();
    let solution = solve(&model.minimize(objective).build().unwrap());
    assert_eq!(solution.region_count(), 81);
    let point = [1.5, -1.25, 0.25, 1.0];
    assert_optimum(&solution, &point, &[1.0, -1.0, 0.25, 1.0]);
    let restrictions = [Restriction::Upper(0), Restriction::Lower(1), Restriction::Upper(2)];
    assert_close(&restrictions.map(|r| multiplier(&solution, &point, r)), &[1.0, 0.5, 0.0]);
}

#[test]
fn multipliers_are_in_the_units_of_the_model() {
    let mut model = Problem::builder();
    let (first, second) = (model.variable("first", 0.0..=4e6), model.variable("second", 1e5..=3e6));
    let load = model.parameter("load", 0.0..=8e6);
    model.minimize(1e-6 * first.pow(2) + 2e-6 * second.pow(2));
    model.subject_to((1000 * (&first + &second)).equal_to(1000 * &load));
    let solution = solve(&model.build().unwrap());
    assert_optimum(&solution, &[3e6], &[2e6, 1e6]);
    assert_optimum(&solution, &[6.5e6], &[4e6, 2.5e6]);
    let restrictions = [Restriction::Constraint(0), Restriction::Upper(0)];
    assert_close(&restrictions.map(|r| multiplier(&solution, &[6.5e6], r)), &[-0.01, 2.0]);
    assert_eq!([5e4, 7.1e6].map(|load| status(&solution, &[load])), [Status::Infeasible; 2]);
}

#[test]
fn a_lasso_path_is_a_soft_threshold() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let (data, weight) =
        (model.parameter("data", -3.0..=3.0), model.parameter("weight", 0.0..=2.0));
    let solution =
        solve(&model.minimize(0.5 * (&x - &data).pow(2) + weight * x.abs()).build().unwrap());
    assert_eq!(solution.region_count(), 3);
    for (data, weight, x) in [(2.0, 0.5, 1.5), (-2.0, 0.5, -1.5), (0.3, 0.5, 0.0), (1.0, 0.0, 1.0)]
    {
        assert_optimum(&solution, &[data, weight], &[x]);
    }
}

#[test]
fn optimal_infeasible_and_unbounded_parts_are_told_apart() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..), model.variable("y", 0.0..));
    let (s, t) = (model.parameter("s", -2.0..=2.0), model.parameter("t", -2.0..=2.0));
    model.minimize(&s * &x + &y).subject_to((&x - &y).at_least(&t)).subject_to(y.at_most(1 + &t));
    let solution = solve(&model.build().unwrap());
    assert_optimum(&solution, &[1.0, 0.5], &[0.5, 0.0]);
    assert_eq!(status(&solution, &[0.0, 0.5]), Status::Optimal);
    assert_eq!(status(&solution, &[-1e-6, -1.0]), Status::Unbounded);
    assert_eq!([-1.0, 1.0].map(|s| status(&solution, &[s, -1.001])), [Status::Infeasible; 2]);
}

#[test]
fn a_hessian_need_be_convex_only_along_the_equalities() {
    let mut model = Problem::builder();
    let (x, y, t) = (model.variable("x", ..), model.variable("y", ..), model.parameter("t", ..));
    model.minimize(&x * &y);
    let refusal = ActiveSet::new().solve(&model.build().unwrap(), &context());
    assert!(matches!(refusal, Err(Error::Unsupported(reason)) if reason.contains("convex")));
    let solution = solve(&model.subject_to((&x - &y).equal_to(t)).build().unwrap());
    assert_optimum(&solution, &[3.0], &[1.5, -1.5]);
}

#[test]
fn a_program_without_parameters_has_one_region() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..=3.0), model.variable("y", 0.0..));
    let solution =
        solve(&model.maximize(&x + &y).subject_to((&x + 2 * &y).at_most(4)).build().unwrap());
    assert_eq!(solution.region_count(), 1);
    assert_optimum(&solution, &[], &[3.0, 0.5]);
}

#[test]
fn small_regions_survive_a_vast_range_and_vast_bounds() {
    for vast in [1e7, 1e12, 1e30] {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", -1.0..=1.0), model.variable("y", -vast..=vast));
        let t = model.parameter("t", -vast..=vast);
        model.minimize((&x - &t).pow(2) + (&y - &x).pow(2)).subject_to((&x + &y).at_most(1));
        let solution = solve(&model.build().unwrap());
        assert_optimum(&solution, &[0.25], &[0.25, 0.25]);
        assert_optimum(&solution, &[1.0], &[0.6, 0.4]);
        assert_optimum(&solution, &[-0.5 * vast], &[-1.0, -1.0]);
    }
}

#[test]
fn a_narrow_range_may_lie_far_from_zero() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.25..=0.5), model.parameter("t", 1e6..=1e6 + 1.0));
    let solution = solve(&model.minimize((&x - &t + 1e6).pow(2)).build().unwrap());
    assert_eq!(solution.region_count(), 3);
    assert_optimum(&solution, &[1e6 + 0.375], &[0.375]);
}

#[test]
fn a_range_may_end_at_a_rounded_zero() {
    for end in [1.1e-16, -1.1e-16] {
        let mut model = Problem::builder();
        let (y, w) = (model.variable("y", 0.0..=2.0), model.variable("w", 0.0..));
        model.parameter("unused", 0.0..=1.5);
        let t = model.parameter("t", end..);
        model.minimize(&w - &y).subject_to((2 * &y + &w).at_most(2 * t));
        let solution = solve(&model.build().unwrap());
        assert_optimum(&solution, &[1.0, 0.5], &[0.5, 0.0]);
        assert_optimum(&solution, &[1.0, 3.0], &[2.0, 0.0]);
    }
}

//! Models at the edge of what floating point and the relaxations allow, against closed forms.

use mp_core::{Expr, Problem, ProblemBuilder, Solution, Status};

use crate::{FEASIBILITY, TOLERANCE, attempt, settings};

fn complete(model: &ProblemBuilder) -> Solution {
    let solution = attempt(model, settings().with_max_regions(2000).unwrap()).unwrap();
    assert!(solution.is_complete());
    solution
}

/// Points from `from` to `to`.
fn line(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..=200).map(move |k| from + (to - from) * f64::from(k) / 200.0)
}

/// Checks that the objective is a number, and within the tolerance of `optimum`.
fn assert_near(solution: &Solution, at: &[f64], optimum: f64) {
    let answer = solution.evaluate(at).unwrap();
    let reached = solution.problem().objective().eval(&answer.x, at);
    assert!(reached <= optimum + TOLERANCE, "{reached} against {optimum} at {at:?}");
}

#[test]
fn a_heavy_curved_kink_is_judged_by_its_own_value() {
    let kinked = |write: fn(&mut ProblemBuilder, &Expr, Expr)| {
        let mut model = Problem::builder();
        let (x, t) = (model.variable("x", -2.0..=2.0), model.parameter("t", 0.5..=3.0));
        write(&mut model, &x, 100 * (x.pow(2) - t).abs());
        complete(&model)
    };
    let in_cost = kinked(|model, x, kink| _ = model.minimize(kink + 0.1 * x));
    let in_constraint = kinked(|model, x, kink| _ = model.minimize(x).subject_to(kink.at_most(1)));
    for t in line(0.5, 3.0) {
        assert_near(&in_cost, &[t], -0.1 * t.sqrt());
        assert_near(&in_constraint, &[t], -(t + 0.01).sqrt());
        let x = in_constraint.evaluate(&[t]).unwrap().x[0];
        assert!(100.0 * (x * x - t).abs() <= 1.0 + FEASIBILITY, "{x} at {t}");
    }
}

#[test]
fn a_law_along_the_zero_of_a_root_is_never_rounded_below_it() {
    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..=3.0);
    let floor = 0.3 * model.parameter("s", 0.0..=1.0) + 0.7 * model.parameter("t", 0.1..=1.0);
    model.minimize((&x - &floor).sqrt() - 0.1 * x.pow(2)).subject_to(x.at_least(floor));
    let solution = complete(&model);
    for (s, t) in line(0.0, 1.0).zip(line(1.0, 0.1)) {
        assert_near(&solution, &[s, t], -0.1 * (0.3 * s + 0.7 * t).powi(2));
    }
}

#[test]
fn a_tiny_linear_row_holds() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..=1.0), model.variable("y", 0.0..=2.0));
    model.minimize(-x.pow(2) - 2 * y.pow(2)).subject_to((1e-9 * (x + y)).at_most(1e-9));
    let x = complete(&model).evaluate(&[]).unwrap().x;
    assert!(x[0].abs() < 1e-8 && (x[1] - 1.0).abs() < 1e-8, "{x:?}");
}

#[test]
fn an_exponent_may_be_a_parameter_where_the_base_is_zero() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..=3.0), model.parameter("t", -1.0..=1.0));
    let solution = complete(model.minimize(x.pow(0.6 + 0.3 * t) - 0.6 * x));
    line(-1.0, 1.0)
        .for_each(|t| assert_near(&solution, &[t], (3f64.powf(0.6 + 0.3 * t) - 1.8).min(0.0)));
}

#[test]
fn a_mixture_splits_into_two_phases() {
    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..=1.0);
    let (w, m) = (model.parameter("w", 0.0..=4.0), model.parameter("m", -1.0..=1.0));
    let rest = 1 - &x;
    let energy = &x * x.log() + &rest * rest.log() + w * &x * &rest - m * &x;
    let solution = complete(model.minimize(&energy));
    for at in line(0.0, 4.0).zip(line(-1.0, 0.3)).map(|(w, m)| [w, m]) {
        let least = line(1e-3, 0.999).map(|x| energy.eval(&[x], &at)).fold(f64::MAX, f64::min);
        assert_near(&solution, &at, least);
    }
}

#[test]
fn parameters_far_from_zero_lose_no_digits() {
    let mut model = Problem::builder();
    let x = model.variable("x", -2.0..=2.0);
    let (s, t) =
        (model.parameter("s", 49_999.0..=50_002.0), model.parameter("t", 999_999.0..=1_000_001.0));
    let cost = (x.pow(2) - 1).pow(2) + (t - 1e6) * &x;
    let solution = complete(model.minimize(&cost).subject_to(x.at_most(s - 5e4)));
    for (most, slope) in line(-1.0, 2.0).zip(line(1.0, -1.0)) {
        let at = [5e4 + most, 1e6 + slope];
        assert_near(
            &solution,
            &at,
            line(-2.0, most).map(|x| cost.eval(&[x], &at)).fold(f64::MAX, f64::min),
        );
        assert!(solution.evaluate(&at).unwrap().x[0] <= most + 1e-8);
    }
}

#[test]
fn the_feasible_set_ends_along_an_absolute_value() {
    let mut model = Problem::builder();
    let x = model.variable("x", -1.0..=1.0);
    let (s, t) = (model.parameter("s", -2.0..=2.0), model.parameter("t", -1.0..=1.0));
    let solution = complete(model.minimize(-x.pow(2)).subject_to((x - s).abs().at_most(t)));
    let status = |at: [f64; 2]| solution.evaluate(&at).unwrap().status;
    assert_eq!([[1.5, 0.5], [1.5, 0.499_999]].map(status), [Status::Optimal, Status::Infeasible]);
}

#[test]
fn a_single_feasible_value_is_as_thin_in_any_unit() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..=1.0), model.parameter("t", 0.0..=1e-6));
    let solution = complete(model.minimize(-x.pow(2)).subject_to(x.at_most(1e6 * t - 1)));
    let status = |t: f64| solution.evaluate(&[t]).unwrap().status;
    assert_eq!([1e-6, 0.9999e-6].map(status), [Status::Optimal, Status::Infeasible]);
}

#[test]
fn terms_that_nearly_cancel_are_certified_in_few_cells() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", -5.0..=5.0), model.variable("y", -5.0..=5.0));
    let (s, t) = (model.parameter("s", -3.0..=3.0), model.parameter("t", -3.0..=3.0));
    let well = |x: &Expr, t: &Expr| 0.5 * x.pow(4) - 8 * x.pow(2) + t * x;
    let solution = complete(model.minimize(well(&x, &s) + well(&y, &t)));
    let least = |t: f64| {
        let values = line(2.6, 3.0).map(|x| 0.5 * x.powi(4) - 8.0 * x * x - t.abs() * x);
        values.fold(f64::MAX, f64::min)
    };
    line(-3.0, 3.0)
        .zip(line(1.0, -2.0))
        .for_each(|(s, t)| assert_near(&solution, &[s, t], least(s) + least(t)));
    assert!(solution.region_count() < 20);
}

#[test]
fn a_point_that_is_feasible_on_one_line_alone_is_not_missed() {
    // At t = 0 both signs of x are feasible, and the better one is to count.
    let mut model = Problem::builder();
    let x = model.variable("x", -1.0..=1.0);
    let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", -0.5..=1.0));
    let solution = complete(model.minimize(s * &x - x.pow(2)).subject_to((t * x).at_least(0)));
    for s in line(-1.0, 1.0) {
        assert_near(&solution, &[s, 0.0], -1.0 - s.abs());
        assert_near(&solution, &[s, 0.1], s - 1.0);
    }
}

#[test]
fn a_root_at_a_bound_does_not_push_a_law_below_another_root() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", -1.0..=1.0), model.parameter("t", -0.7..=0.0));
    let room = -1 - t - &x;
    model.minimize(room.sqrt() - 3 * (x + 1).sqrt()).subject_to(room.at_least(0));
    let solution = complete(&model);
    line(-0.7, -0.01).for_each(|t| assert_near(&solution, &[t], -3.0 * (-t).sqrt()));
}

//! Jumps, thin sets, odd parameter sets and refusals, against closed forms.

use mp_approx::Simplex;
use mp_backends::Embedded;
use mp_bnb::Binaries;
use mp_core::{
    Cancellation, Context, Error, Expr, Guarantee, ParametricSolver, Problem, ProblemBuilder,
    Settings, Solution, Status, Stop,
};
use mp_lp::ActiveSet;

use crate::{solve, within};

fn solved(model: &ProblemBuilder) -> Solution {
    let solution =
        solve(&Binaries::automatic(&Simplex::new()), &model.build().unwrap(), within(1e-3));
    assert!(solution.is_complete(), "{:?}", solution.notes());
    solution
}

#[track_caller]
fn assert_value(solution: &Solution, point: &[f64], value: f64) {
    let found = solution.evaluate(point).unwrap();
    let allowed = solution.tolerances().map_or(1e-8, |(objective, _)| objective);
    assert!(
        found.objective.is_some_and(|v| (v - value).abs() <= allowed),
        "{found:?}, not {value}"
    );
}

#[test]
fn the_better_side_counts_at_a_jump() {
    let mut model = Problem::builder();
    let (a, b, t) = (model.binary("a"), model.binary("b"), model.parameter("t", 0.0..=4.0));
    let solution = solved(model.maximize(2 * &a + 3 * &b).subject_to((&a + 2 * &b).at_most(t)));
    assert_eq!(solution.region_count(), 4);
    for (t, value) in [(0.999, 0.0), (1.0, 2.0), (2.0, 3.0), (2.999, 3.0), (3.0, 5.0)] {
        assert_value(&solution, &[t], value);
    }
}

#[test]
fn an_assignment_that_is_feasible_on_a_line_wins_there() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..), model.binary("y"));
    let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", -1.0..=1.0));
    let solution = solved(model.minimize(&x + &y * &s).subject_to((&y * (&s - &t)).equal_to(0)));
    assert_eq!((solution.region_count(), solution.regions().len()), (1, 2));
    assert_value(&solution, &[-0.5, -0.5], -0.5);
    assert_value(&solution, &[0.5, 0.5], 0.0);
    assert_value(&solution, &[-0.5, -0.499], 0.0);
}

#[test]
fn the_border_of_an_unbounded_part_keeps_its_best_answer() {
    // Without y the cost has no bound for t < 0. With y the problem is feasible only for t ≤ 0.
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", 0.0..), model.binary("y"), model.parameter("t", -1.0..=1.0));
    model.minimize(&t * &x - &y).subject_to((&y * &t).at_most(0)).subject_to((&y * &x).at_most(0));
    let solution = solved(&model);
    assert_eq!(solution.evaluate(&[-0.1]).unwrap().status, Status::Unbounded);
    assert_value(&solution, &[0.0], -1.0);
    assert_value(&solution, &[0.1], 0.0);
}

#[test]
fn curved_borders_on_an_unbounded_parameter_set() {
    let mut model = Problem::builder();
    let (x, z, y) = (model.variable("x", ..), model.variable("z", ..), model.binary("y"));
    let (s, t) = (model.parameter("s", ..), model.parameter("t", ..));
    model.minimize((&x - s).pow(2) + (&z - t).pow(2) + 4 * &y);
    model.subject_to(((1 - &y) * &x).equal_to(0)).subject_to(((1 - &y) * &z).equal_to(0));
    let solution = solved(&model);
    assert_eq!((solution.region_count(), solution.guarantee()), (2, Guarantee::Exact));
    assert_value(&solution, &[1.0, 1.0], 2.0);
    assert_value(&solution, &[1.0, -300.0], 4.0);
}

#[test]
fn flat_offset_and_oversized_parameter_sets() {
    for (low, width, range) in
        [(0.0, 1.0, 1.0), (1e6, 1.0, 1.0), (0.0, 1e-7, 1e-7), (0.0, 1.0, 1e7)]
    {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", 0.0..=1.0), model.binary("y"));
        let (s, t) = (model.parameter("s", low..=low + range), model.parameter("t", ..));
        let share = (&s - low) / width;
        model.parameter_set(t.equal_to(2 * &s)).minimize(x.pow(2) + 0.25 * &y);
        let solution =
            solved(model.subject_to((&x + &y).at_least(&share)).subject_to(share.at_most(1)));
        assert_eq!(solution.region_count(), 2);
        for share in [0.0, 0.25, 0.4990234375, 0.5009765625, 1.0] {
            let s = low + share * width;
            assert_value(&solution, &[s, 2.0 * s], f64::min(share * share, 0.25));
        }
    }
}

#[test]
fn exact_leaves_under_a_cost_that_is_no_polynomial_are_certified() {
    let mut model = Problem::builder();
    let (y, t) = (model.binary("y"), model.parameter("t", 0.0..=6.0));
    let solution = solved(model.minimize(&y * t.sin() + (1 - &y) * (t.sqrt() - 2)));
    assert_eq!(solution.guarantee(), Guarantee::Certified);
    for t in (0..=600).map(|k| f64::from(k) / 100.0) {
        assert_value(&solution, &[t], t.sin().min(t.sqrt() - 2.0));
    }
}

#[test]
fn infeasible_everywhere_is_a_result() {
    let mut model = Problem::builder();
    let (a, b, t) = (model.binary("a"), model.binary("b"), model.parameter("t", 0.2..=0.8));
    let solution = solved(model.minimize(&a).subject_to((&a + &b).equal_to(t)));
    assert_eq!((solution.regions().len(), solution.elsewhere()), (0, Status::Infeasible));
}

#[test]
fn a_method_that_does_not_fit_a_leaf_is_refused_and_a_cancelled_solve_is_unresolved() {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", 0.0..=1.0), model.binary("y"), model.parameter("t", 0.0..=1.0));
    let problem = model.minimize(&y * (x.exp() - 5) + t * &x).build().unwrap();
    let (backend, method) = (Embedded, ActiveSet::new());
    let context = Context::new(&backend, Settings::default());
    let refusal = Binaries::new(&method).solve(&problem, &context).unwrap_err();
    assert!(
        matches!(&refusal, Error::Unsupported(text) if text.starts_with("with y = 1")),
        "{refusal}"
    );

    let cancellation = Cancellation::default();
    cancellation.cancel();
    let partial =
        Binaries::new(&method).solve(&problem, &context.with_cancellation(cancellation)).unwrap();
    assert_eq!(partial.stop(), Some(Stop::Cancelled));
    assert_eq!(partial.evaluate(&[0.5]).unwrap().status, Status::Unresolved);
}

#[test]
fn a_huge_big_m_hides_no_assignment() {
    // Opening pays only from t = 1.695 to 1.927, where no pointwise solve looks. The relaxation
    // opens by x / M, which must not pass for zero.
    for (big, most) in [(1e6, f64::INFINITY), (1e11, f64::INFINITY), (1e11, 50.0)] {
        let mut model = Problem::builder();
        let (x, z) = (model.variable("x", 0.0..=most), model.variable("z", 0.0..));
        let (y, t) = (model.binary("y"), model.parameter("t", 0.0..=40.0));
        model.minimize(&x + 3 * &z + &y * (3.39 + 9 * (&t - 1.7).pow(2)));
        let solution =
            solved(model.subject_to((&x + z).at_least(t)).subject_to(x.at_most(big * y)));
        for t in [0.5, 1.69, 1.7, 1.8, 1.92, 1.93, 40.0] {
            assert_value(&solution, &[t], f64::min(3.0 * t, t + 3.39 + 9.0 * (t - 1.7).powi(2)));
        }
    }
}

#[test]
fn generous_big_m_rows_grow_the_tree_no_more_than_tight_ones() {
    let nodes = |big: f64| {
        let mut model = Problem::builder();
        let (demand, mut supply, mut cost) =
            (model.parameter("t", 0.0..=8.0), Expr::from(0), Expr::from(0));
        for k in 1..=8 {
            let (x, y) =
                (model.variable(format!("x{k}"), 0.0..=1.0), model.binary(format!("y{k}")));
            model.subject_to(x.at_most(big * &y));
            cost += 3 * k * y + &x;
            supply += x;
        }
        let solution = solved(model.minimize(cost).subject_to(supply.at_least(demand)));
        assert_value(&solution, &[2.5], 20.5);
        solution.statistic("nodes visited").unwrap()
    };
    assert!(nodes(1e4) <= 1.5 * nodes(1.0), "{} against {}", nodes(1e4), nodes(1.0));
}

#[test]
fn an_answer_at_which_a_switched_off_term_is_undefined_is_an_error() {
    let model = |least: f64| {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", least..=5.0), model.binary("y"));
        let t = model.parameter("t", 0.1..=2.0);
        model.minimize(y * (1 - x.log()) + x * t);
        model
    };
    let context = Context::new(&Embedded, Settings::default());
    let result = Binaries::automatic(&Simplex::new()).solve(&model(0.0).build().unwrap(), &context);
    assert!(matches!(&result, Err(Error::Model(text)) if text.contains("log(x)")), "{result:?}");
    assert_value(&solved(&model(0.01)), &[1.0], 0.01);
}

#[test]
fn a_steep_absolute_value_keeps_the_tolerance_under_approximate_leaves() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..=2.0), model.binary("y"));
    let t = model.parameter("t", 1.0..=2.0);
    let problem = model.minimize(50 * (&t * x - 1).abs() + y * (t - 1.5)).build().unwrap();
    let solution = solve(&Binaries::new(&Simplex::new()), &problem, within(0.01));
    for t in (0..=500).map(|k| 1.0 + f64::from(k) / 500.0) {
        assert_value(&solution, &[t], f64::min(0.0, t - 1.5));
    }
}

#[test]
fn absolute_values_that_binaries_switch_stay_exact() {
    let mut model = Problem::builder();
    let (x, y, t) = (model.variable("x", 0.0..=1.0), model.binary("y"), model.parameter("t", ..));
    let solution = solved(model.minimize(&y * (&x - &t).abs() + (1 - &y) * (x + 2)));
    assert_eq!(solution.guarantee(), Guarantee::Exact);
    for (t, value) in [(-9.0, 2.0), (-1.5, 1.5), (0.5, 0.0), (2.5, 1.5), (3.5, 2.0)] {
        assert_value(&solution, &[t], value);
    }
}

#[test]
fn an_unbounded_parameter_in_any_unit_and_beside_a_big_m() {
    // x follows t, unless y = 1 caps it at 1 and earns 4. That pays up to t = 3, less s.
    for (unit, big) in [(1.0, 1e7), (1e7, 1e3), (1e-9, 1e3), (1e3, 1e6)] {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", 0.0..), model.binary("y"));
        let (s, t) = (model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..) / unit);
        model.minimize((&x - t).pow(2) - (4 - s) * &y).subject_to(x.at_most(1 + big * (1 - y)));
        let solution = solved(&model);
        for (s, t) in [(0.0, 0.5), (0.0, 2.99), (0.0, 3.01), (1.0, 2.7), (1.0, 2.8), (0.5, 50.0)] {
            let capped = f64::max(t - 1.0, 0.0).powi(2) - 4.0 + s;
            assert_value(&solution, &[s, t * unit], capped.min(0.0));
        }
    }
}

#[test]
fn a_product_with_a_parameter_that_is_pinned_at_zero() {
    // With a = 1 the equality leaves only s = 0, so the bounds of d·s hold nothing but rounding.
    let mut model = Problem::builder();
    let x = model.variable("x", -0.002..=0.002);
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| model.binary(name));
    let (r, s) = (model.parameter("r", -0.02..=0.02), model.parameter("s", 0.0..=10.0));
    let t = model.parameter("t", 0.0..=0.1);
    let pairs = &a * (2000 * &x - 3 * &b + 3 * &c + 2 * &d);
    model.minimize(0.1 * (1000 * &x - 2 * &a - &b - 2 * &c - &d + pairs));
    let given = 200 * &r + 0.2 * &s + 30 * &t + &d * (10 * t - 300 * r - 0.1 * &s);
    model.subject_to((10 * (3000 * x + 2 * (&a + &b - &c) + &d + given - 1)).at_most(0));
    model.subject_to((100 * (a + 2 * b - c + 2 * d + 0.2 * s)).equal_to(0));
    assert_value(&solved(&model), &[0.0, 0.0, 0.0], -0.7);
}

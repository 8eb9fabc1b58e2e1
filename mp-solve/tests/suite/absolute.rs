//! `abs` becomes linear rows exactly where the problem stays the same.

use mp_core::internal::lift_absolute_values;
use mp_solve::backends::Embedded;
use mp_solve::{Expr, Guarantee, Problem, ProblemBuilder};

/// A problem in x, with weights a, b ≥ 0 whose sum is at most 1, and s in [−1, 1].
fn problem(fill: impl FnOnce(&mut ProblemBuilder, &Expr, [&Expr; 3])) -> Problem {
    let mut model = Problem::builder();
    let x = model.variable("x", -5.0..=5.0);
    let (a, b, s) = (
        model.parameter("a", 0.0..),
        model.parameter("b", 0.0..),
        model.parameter("s", -1.0..=1.0),
    );
    model.parameter_set((&a + &b).at_most(1)).minimize(&x);
    fill(&mut model, &x, [&a, &b, &s]);
    model.build().unwrap()
}

fn added_variables(problem: &Problem) -> usize {
    lift_absolute_values(problem, &Embedded).map_or(0, |lifted| lifted.variables().len() - 1)
}

#[test]
fn only_convex_uses_are_lifted() {
    let cases = [
        (problem(|m, x, [a, b, _]| _ = m.minimize((1 - a - b) * x.abs() + x.abs() / 2)), 1),
        (problem(|m, x, [a, ..]| _ = m.maximize(-(x - 1).abs() - a.pow(2) * x.abs())), 2),
        (problem(|m, x, _| _ = m.subject_to((2 - x.abs()).at_least(0))), 1),
        (problem(|m, x, _| _ = m.minimize((x.abs() + 1).pow(2))), 1),
        (problem(|m, x, _| _ = m.minimize((x.abs() - 1).pow(2))), 0),
        (problem(|m, x, [.., s]| _ = m.minimize(s * x.abs())), 0),
        (problem(|m, x, [a, ..]| _ = m.minimize((0.5 - a) * x.abs())), 0),
        (problem(|m, x, _| _ = m.minimize(x * x.abs())), 0),
        (problem(|m, x, _| _ = m.maximize(x.abs())), 0),
        (problem(|m, x, _| _ = m.subject_to(x.abs().at_least(1))), 0),
        (problem(|m, x, _| _ = m.subject_to(x.abs().equal_to(1))), 0),
    ];
    for (k, (problem, expected)) in cases.iter().enumerate() {
        assert_eq!(added_variables(problem), *expected, "case {k}");
    }
}

#[test]
fn the_lasso_is_soft_thresholding() {
    let lasso = problem(|m, x, [a, _, s]| _ = m.minimize(0.5 * (x - s).pow(2) + a * x.abs()));
    let solution = mp_solve::solve(&lasso).unwrap();
    assert_eq!((solution.guarantee(), solution.class()), (Guarantee::Exact, "mp-QP"));
    for (a, s, expected) in
        [(0.25, 1.0, 0.75), (0.5, 0.25, 0.0), (0.25, -0.75, -0.5), (0.0, 0.5, 0.5)]
    {
        let x = solution.evaluate(&[a, 0.1, s]).unwrap().x;
        assert!(x.len() == 1 && (x[0] - expected).abs() < 1e-9, "{a}, {s}: {x:?}");
    }
}

//! Building, checking and converting problems.

use mp_core::nalgebra::{DMatrix, DVector};
use mp_core::{
    Error, Expr, Level, Matrices, Problem, ProblemBuilder, Restriction, Scalarization, Sense,
    Settings,
};

/// The message that building gives after `change`, which gets a variable and a parameter.
fn refusal(change: impl FnOnce(&mut ProblemBuilder, &Expr, &Expr)) -> String {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    change(&mut model, &x, &t);
    model.build().unwrap_err().to_string()
}

#[test]
fn a_wrong_model_is_refused_with_the_cause() {
    let level = |controls: &[&Expr]| Level::new(controls.iter().copied(), Sense::Minimize, 1);
    let cases = [
        (refusal(|_, _, _| ()), "no objective"),
        (refusal(|m, x, _| _ = m.minimize(x).variable("t", ..)), "`t` is declared twice"),
        (
            refusal(|m, x, _| _ = m.minimize(x).variable("flow", 2.0..=1.0)),
            "`flow` has an empty range",
        ),
        (refusal(|m, x, _| _ = m.minimize(x).parameter("p", f64::NAN..)), "`p` has an empty range"),
        (refusal(|m, x, _| _ = m.minimize(x).variable("a b", ..)), "\"a b\" must start"),
        (
            refusal(|m, x, t| _ = m.minimize(x).parameter_set(x.at_most(t))),
            "names the variable `x`",
        ),
        (
            refusal(|m, x, _| _ = m.minimize(x).subject_to(x.at_most(f64::INFINITY))),
            "constraint 1 holds a number",
        ),
        (refusal(|m, _, _| _ = m.minimize(Expr::variable(1))), "does not declare"),
        (
            refusal(|m, x, _| _ = m.minimize((0..1_000_000).fold(x.clone(), |e, _| e.sin()))),
            "nested",
        ),
        (
            refusal(|m, x, _| _ = m.level(level(&[x])).level(level(&[x]))),
            "both level 1 and level 2",
        ),
        (
            refusal(|m, x, _| _ = m.level(level(&[x])).variable("y", ..)),
            "no level controls the variable `y`",
        ),
        (refusal(|m, x, t| _ = m.level(level(&[x, t]))), "not a variable"),
        (
            refusal(|m, x, _| {
                _ = m.objective("a", x).scalarization(Scalarization::minimize(["b"]))
            }),
            "names \"b\"",
        ),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "{message:?} does not say {cause:?}");
    }
}

fn matrices() -> Matrices {
    let matrix = |rows, columns, entries: &[f64]| DMatrix::from_row_slice(rows, columns, entries);
    let mut matrices = Matrices::new(
        DVector::from_vec(vec![1.0, -2.0]),
        (
            matrix(2, 2, &[1.0, 2.0, 0.0, -1.0]),
            DVector::from_vec(vec![3.0, 0.0]),
            matrix(2, 1, &[0.5, -1.0]),
        ),
        (matrix(2, 1, &[2.0, -1.0]), DVector::from_vec(vec![4.0, 1.0])),
    );
    matrices.hessian = Some(matrix(2, 2, &[2.0, 0.5, 0.5, 3.0]));
    matrices.cost_gain = matrix(2, 1, &[0.0, 7.0]);
    matrices.equalities = vec![1];
    matrices
}

#[test]
fn matrices_survive_the_round_trip() {
    let problem = Problem::from_matrices(&matrices()).unwrap();
    assert_eq!(problem.objective().eval(&[1.0, 2.0], &[1.0]), 8.0 - 3.0 + 14.0);
    assert_eq!(problem.parameter_ranges(), [(-1.0, 2.0)]);
    assert_eq!(problem.to_matrices().unwrap().0, matrices());
    assert_eq!(problem.to_builder().build().unwrap(), problem);
}

#[test]
fn a_matrix_of_the_wrong_shape_is_named() {
    let mut wrong = matrices();
    wrong.limit_gain = DMatrix::zeros(1, 1);
    assert!(
        Problem::from_matrices(&wrong)
            .unwrap_err()
            .to_string()
            .starts_with("`F` is 1 by 1, but must be 2 by 1")
    );
}

#[test]
fn matrices_hold_the_bounds_and_minimise() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 1.0..), model.parameter("t", ..));
    model.maximize(3 * &x + t.sin()).subject_to(t.at_least(2 * &x));
    let (matrices, origins) = model.build().unwrap().to_matrices().unwrap();
    assert_eq!(origins, [Restriction::Constraint(0), Restriction::Lower(0)]);
    assert_eq!((matrices.cost[0], matrices.rows.as_slice()), (-3.0, &[2.0, -1.0][..]));
    assert_eq!(
        (matrices.limits.as_slice(), matrices.limit_gain.as_slice()),
        (&[0.0, -1.0][..], &[1.0, 0.0][..])
    );

    let moving = model.subject_to((t * x).at_most(1)).build().unwrap().to_matrices();
    assert!(matches!(moving, Err(Error::Unsupported(reason)) if reason.contains("constraint 2")));
}

#[test]
fn settings_check_their_range() {
    for wrong in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(Settings::default().with_tolerance(wrong).is_err());
        assert!(Settings::default().with_feasibility_tolerance(wrong).is_err());
    }
    assert!(Settings::default().with_max_regions(0).is_err());
    assert_eq!(Settings::default().with_tolerance(0.5).unwrap().feasibility_tolerance(), 0.5);
}

//! Each class of problem reaches its method, and a mistake reaches none.

use mp_solve::io::from_toml;
use mp_solve::{Error, Guarantee, Method, Problem, Solver};

fn model(lines: &str) -> Problem {
    let declarations = "variables.x = { min = -2, max = 2 }\nparameters.t = { min = 1, max = 2 }";
    from_toml(&format!("{lines}\n{declarations}")).unwrap()
}

#[test]
fn auto_takes_the_strongest_method_that_fits() {
    // The last entry is the optimal value at t = 1.5.
    let cases = [
        ("minimize = 't*x'", "mp-LP", "active-set", Guarantee::Exact, -3.0),
        ("minimize = 't*x^2 - 3*x'", "mp-QP", "symbolic", Guarantee::Exact, -1.5),
        (
            "minimize = 'exp(x) - t*x'",
            "mp-NLP",
            "simplex",
            Guarantee::Certified,
            1.5 - 1.5 * 1.5f64.ln(),
        ),
        ("minimize = 'x^4 - 2*t*x^2'", "mp-NLP", "sensitivity", Guarantee::Certified, -2.25),
        (
            "minimize = 'x + (1 - t)*y'\nvariables.y = { type = 'binary' }",
            "mp-MILP",
            "active-set",
            Guarantee::Exact,
            -2.5,
        ),
    ];
    for (lines, class, method, guarantee, optimum) in cases {
        let solution = mp_solve::solve(&model(lines)).unwrap();
        assert_eq!(
            (solution.class(), solution.method(), solution.guarantee()),
            (class, method, guarantee)
        );
        assert!(
            (solution.evaluate(&[1.5]).unwrap().objective.unwrap() - optimum).abs() <= 1e-3,
            "{lines}"
        );
    }
}

#[test]
fn a_named_method_that_does_not_fit_is_refused() {
    let result = Solver::new().method(Method::ActiveSet).solve(&model("minimize = 'exp(x) - t*x'"));
    assert!(matches!(result, Err(Error::Unsupported(reason)) if reason.contains("objective")));
}

#[test]
fn an_empty_parameter_set_is_refused_whether_flat_or_curved() {
    for (side, is_empty) in
        [("t >= 3", true), ("t^2 <= 0.5", true), ("exp(t) == 9", true), ("t^2 <= 2", false)]
    {
        let result =
            mp_solve::solve(&model(&format!("minimize = 't*x'\nparameter_set = ['{side}']")));
        assert_eq!(
            result.is_err_and(|error| error.to_string().contains("empty")),
            is_empty,
            "{side}"
        );
    }
}

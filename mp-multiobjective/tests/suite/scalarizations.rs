//! The parameters, the cost and the constraints that each form adds.

use mp_core::{Problem, ProblemBuilder, Scalarization};
use mp_multiobjective::{
    epsilon_constraint, hybrid, modified_hybrid, reduced_epsilon_constraint, weighted_hybrid,
    weighted_sum,
};

use crate::scalarized;

/// At x = 1 the objectives are 1, 10, 100 and 1000.
fn model() -> ProblemBuilder {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    model.parameter("t", 0.0..=1.0);
    for (name, factor) in [("a", 1), ("b", 10), ("c", 100), ("d", 1000)] {
        model.objective(name, factor * &x);
    }
    model
}

/// `values` are the cost and each constraint's left side, with every weight a quarter.
#[track_caller]
fn check(form: Scalarization, added: &[&str], values: &[f64]) {
    let problem = scalarized(model().scalarization(form)).unwrap();
    let parameters = problem.parameters();
    assert_eq!(Vec::from_iter(parameters[1..].iter().map(|p| p.name())), added);
    assert!(parameters.iter().all(|p| p.is_preference() == (p.name() != "t")));
    assert!(problem.scalarization().is_none() && problem.objectives().len() == 4);
    let sides =
        std::iter::once(problem.objective()).chain(problem.constraints().iter().map(|c| c.left()));
    assert_eq!(Vec::from_iter(sides.map(|side| side.eval(&[1.0], &[0.25; 8]))), values);
    for (j, constraint) in (1..).zip(problem.constraints()) {
        assert_eq!(problem.text(constraint.right()), format!("eps{j}"));
    }
}

#[test]
fn the_six_forms() {
    let range = || 0.0..=5.0;
    check(weighted_sum(&["c", "a", "b"]), &["w_c", "w_a"], &[30.25]);
    check(
        epsilon_constraint("a", &[("b", range()), ("c", range())]),
        &["eps1", "eps2"],
        &[1.0, 10.0, 100.0],
    );
    check(hybrid(&[("a", range()), ("b", range())]), &["w_a", "eps1", "eps2"], &[7.75, 1.0, 10.0]);
    check(modified_hybrid(&["a", "b"], &[("c", range())]), &["w_a", "eps1"], &[7.75, 100.0]);
    check(
        weighted_hybrid(&["a", "b"], &[(&["c", "d"], range())]),
        &["w_a", "mu1_c", "eps1"],
        &[7.75, 775.0],
    );
    let reduced = reduced_epsilon_constraint("a", (&["b", "c"], range()), &[("d", range())]);
    check(reduced, &["mu1_b", "eps1", "eps2"], &[1.0, 77.5, 1000.0]);
}

#[test]
fn without_a_scalarization_all_objectives_are_weighted_on_a_simplex() {
    let problem = scalarized(&model()).unwrap();
    assert_eq!(problem.constraint_text(&problem.parameter_set()[0]), "w_a + w_b + w_c <= 1");
}

#[test]
fn a_taken_name_is_an_error() {
    let mut model = model();
    model.variable("w_a", ..);
    assert!(scalarized(&model).unwrap_err().to_string().contains("adds the parameter `w_a`"));
}

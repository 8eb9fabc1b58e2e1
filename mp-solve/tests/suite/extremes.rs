//! Wide ranges, far origins, big Ms and edges of domains, against closed forms.

use mp_solve::io::from_toml;
use mp_solve::{Guarantee, Method, Result, Solution, Solver, Status};

const SWITCH: &str = "variables = { x = { min = 0 }, y = { type = 'binary' } }";

fn solve(text: &str) -> Result<Solution> {
    mp_solve::solve(&from_toml(text).unwrap())
}

#[track_caller]
fn assert_values(text: &str, values: &[(&[f64], f64)]) -> Solution {
    let solution = solve(text).unwrap();
    assert!(solution.is_complete() && solution.guarantee() != Guarantee::Estimated, "{text}");
    let allowed = solution.tolerances().map_or(1e-7, |(objective, _)| objective);
    for (point, value) in values {
        let found = solution.evaluate(point).unwrap();
        let is_right = found.objective.is_some_and(|v| (v - value).abs() <= allowed);
        assert!(is_right, "{found:?}, not {value}, at {point:?} of {text}");
    }
    solution
}

/// The program alone, and as the leader of a follower who changes nothing.
fn with_and_without_levels(cost: &str, row: &str, parameters: &str) -> [String; 2] {
    [
        format!("minimize = '{cost}'\nsubject_to = ['{row}']\n{SWITCH}\nparameters = {{ {parameters} }}"),
        format!(
            "variables = {{ x = {{ min = 0 }}, y = {{ type = 'binary' }}, z = {{ min = 0, max = 1 }} }}
             parameters = {{ {parameters} }}
             level = [{{ controls = ['x', 'y'], minimize = '{cost} + z', subject_to = ['{row}'] }},
                      {{ controls = ['z'], minimize = 'z' }}]"
        ),
    ]
}

#[test]
fn a_curved_border_on_a_half_line() {
    let cost = "(1 - y)*x^2 + 100*y";
    for text in with_and_without_levels(cost, "x >= t + 1", "t = { min = 0 }") {
        assert_values(&text, &[(&[2.0], 9.0), (&[50.0], 100.0)]);
    }
    for text in with_and_without_levels(cost, "x >= 1 - t", "t = { max = 0 }") {
        assert_values(&text, &[(&[-2.0], 9.0), (&[-50.0], 100.0)]);
    }
    // The only constant suggests a scale at which t² is rounding error.
    let parameters = "t = { min = 0 }, s = { min = 0, max = 1 }";
    for text in with_and_without_levels(cost, "x >= t + 1e-9", parameters) {
        assert_values(&text, &[(&[3.0, 0.5], 9.0), (&[50.0, 0.5], 100.0)]);
    }
}

#[test]
fn a_small_cost_decides_at_the_near_end_of_a_wide_range() {
    let range = "t = { min = 0, max = 1e6 }";
    for text in with_and_without_levels("(x - t)^2 + 0.5*y", "x <= 1e6*y", range) {
        assert_values(&text, &[(&[0.0], 0.0), (&[0.5], 0.25), (&[1.0], 0.5)]);
    }
    for text in with_and_without_levels("(1 - y)*(t - 1000)^2 + 0.5*y + x", "x >= 0", range) {
        assert_values(&text, &[(&[1000.0], 0.0), (&[1001.0], 0.5)]);
    }
    let range = "t = { min = 0, max = 2000 }";
    for text in with_and_without_levels("(1 - y)*t^4 + 5*y + x", "x >= 0", range) {
        assert_values(&text, &[(&[1.0], 1.0), (&[2.0], 5.0)]);
    }
    let ranges = "d = { min = 0, max = 1e6 }, c = { min = -1, max = 1 }";
    for text in with_and_without_levels("x^2 + c*y", "x >= d", ranges) {
        assert_values(&text, &[(&[0.0, 1.0], 0.0), (&[0.0, -1.0], -1.0)]);
    }
}

#[test]
fn a_big_m_is_not_the_scale_of_an_unbounded_parameter() {
    let [linear, _] = with_and_without_levels("x + 5*y", "x >= t - 1e9*y", "t = {}");
    assert_values(&linear, &[(&[0.5], 0.5), (&[6.0], 5.0)]);
    let [curved, _] = with_and_without_levels("x^2 + 0.5*y", "x >= t - 1e6*y", "t = { min = 0 }");
    assert_values(&curved, &[(&[0.0], 0.0), (&[1.0], 0.5)]);
}

#[test]
fn a_big_m_that_drowns_a_followers_row_is_refused() {
    let game = |big: &str| {
        format!(
            "variables = {{ x = {{ min = 0, max = 10 }}, u = {{ min = 0 }}, y = {{ type = 'binary' }} }}
             parameters.t = {{ min = 1, max = 2 }}
             level = [{{ controls = ['x'], maximize = 't*x - 20*y' }},
                      {{ controls = ['u', 'y'], minimize = 'u + 3*y', subject_to = ['u >= x - {big}*y'] }}]"
        )
    };
    assert_values(&game("1e8"), &[(&[1.0], 3.0)]);
    assert!(solve(&game("1e12")).unwrap_err().to_string().contains("big M"));
}

#[test]
fn targets_far_from_zero_make_no_ties() {
    let variables = "variables = { x = { min = 0, max = 2e5 }, y = { min = 0, max = 2e5 }, b = { type = 'binary' } }";
    let leader =
        "level = [{ controls = ['x', 'b'], minimize = '(x - 1e5)^2 + 0.5*(1 - b) + (y - 1e5)^2' },
                           { controls = ['y'], minimize = '(y - x)^2' }]";
    assert_values(&format!("{variables}\n{leader}"), &[(&[], 0.0)]);
    let follower = "level = [{ controls = ['x'], minimize = 'x - 1000*b', subject_to = ['x >= 1e5'] },
                             { controls = ['y', 'b'], minimize = '(y - x)^2 + (y - 1e5)^2 + 0.5*b' }]";
    assert_values(&format!("{variables}\n{follower}"), &[(&[], 1e5)]);
}

#[test]
fn an_open_side_on_the_edge_of_the_box_excludes_it() {
    // At t = 0 the follower can take y = 1, which the leader must not allow.
    let solution = assert_values(
        "variables = { x = { min = 0, max = 1 }, y = { type = 'binary' } }
         parameters.t = { min = 0, max = 2 }
         level = [{ controls = ['x'], minimize = 'x', subject_to = ['y <= 0', 'x >= t - 1'] },
                  { controls = ['y'], maximize = 'y', subject_to = ['y <= 1 - t + 4*(1 - y)'] }]",
        &[(&[0.5], 0.0), (&[1.5], 0.5)],
    );
    assert_eq!(solution.evaluate(&[0.0]).unwrap().status, Status::Infeasible);
}

#[test]
fn a_step_inside_an_open_side_is_certified_only_with_an_optimal_reply() {
    let solution = solve(
        "variables = { p = { min = 0, max = 2 }, q = { min = 0, max = 2 }, a = { type = 'binary' }, c = { type = 'binary' } }
         level = [{ controls = ['p', 'q'], minimize = 'q - 10*a' },
                  { controls = ['a', 'c'], minimize = '1000*a*((p - 1)^2 + (q - 2)^2 - 0.25) - 100000*c', subject_to = ['a + c <= 1', 'c <= p'] }]",
    )
    .unwrap();
    let [p, q, a, _] = solution.evaluate(&[]).unwrap().x[..] else { panic!("no answer") };
    let loss = 1000.0 * a * ((p - 1.0).powi(2) + (q - 2.0).powi(2) - 0.25);
    assert!(loss <= 1e-6 || solution.guarantee() == Guarantee::Estimated, "{loss}");
}

#[test]
fn a_cost_need_not_be_defined_where_the_binaries_allow_nothing() {
    assert_values(
        "minimize = 'x^2/(a + b) + a + 1.5*b'
         subject_to = ['x <= 4*(a + b)', 'x >= t']
         variables = { x = { min = 0, max = 4 }, a = { type = 'binary' }, b = { type = 'binary' } }
         parameters.t = { min = 0.1, max = 2 }",
        &[(&[1.0], 2.0), (&[2.0], 4.5)],
    );
}

#[test]
fn an_objective_that_is_undefined_at_an_answer_is_refused() {
    let model = |cost: &str, row: &str| {
        format!(
            "minimize = '{cost}'\nsubject_to = [{row}]\n{SWITCH}\nparameters.t = {{ min = -1, max = 1 }}"
        )
    };
    let narrow = "'x >= t - 0.372', 'x >= 0.368 - t', 'x >= 0.01*y', 'x <= 100'";
    for (cost, rows) in [
        ("x^2 + log(t - 2)", ""),
        ("x + sqrt(t)", ""),
        ("x + log((t - 0.5)^2 - 0.04)", ""),
        ("y*(log(x) + 1000) + x", narrow),
    ] {
        let error = solve(&model(cost, rows)).unwrap_err().to_string();
        assert!(error.contains("is undefined"), "{error}");
    }
    assert_values(&model("x + sqrt(t)", "'x <= t'"), &[(&[0.25], 0.5)]);
}

#[test]
fn what_cannot_be_certified_is_never_called_infeasible() {
    let far = solve(
        "maximize = '100*sqrt(x)'
         subject_to = ['x <= t - 1e9']
         variables.x = { min = 0, max = 5 }
         parameters.t = { min = 1e9, max = 1000000001 }",
    )
    .unwrap();
    for steps in 0..400 {
        let t = 1e9 + 1.2e-7 * f64::from(steps);
        assert_ne!(far.evaluate(&[t]).unwrap().status, Status::Infeasible, "{t}");
    }

    let steep = from_toml(
        "minimize = '1e4*(1 - x - y)^1.5 + (x - t)^2 + (y - s)^2'
         subject_to = ['x + y <= 1']
         variables = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
         parameters = { t = { min = 1, max = 1.3 }, s = { min = 1.6, max = 2 } }",
    );
    let settings = mp_solve::Settings::default().with_max_regions(50).unwrap();
    let solver = Solver::new().method(Method::Quadratic).settings(settings);
    let answer = solver.solve(&steep.unwrap()).unwrap().evaluate(&[1.05, 1.7]).unwrap();
    let is_right = answer.objective.is_some_and(|value| (value - 1.53125).abs() <= 1e-3);
    assert!(is_right || answer.status == Status::Unresolved, "{answer:?}");
}

#[test]
fn a_barely_indefinite_hessian_is_not_convex() {
    let problem = from_toml(
        "minimize = 'x^2 + y^2 - 2.00000000001*x*y + exp(z) - t*z'
         variables = { x = { min = -1e5, max = 1e5 }, y = { min = -1e5, max = 1e5 }, z = { min = -3, max = 3 } }
         parameters.t = { min = 1, max = 2 }",
    );
    assert!(Solver::new().method(Method::Simplex).solve(&problem.unwrap()).is_err());
}

#[test]
fn saturating_rates_and_products_of_powers_are_concave() {
    let reactor = assert_values(
        "maximize = '10*k*V/(1 + k*V) - 0.4*V'
         variables.V = { min = 0, max = 20 }
         parameters.k = { min = 0.1, max = 2 }",
        &[(&[1.0], 6.4)],
    );
    let output = assert_values(
        "maximize = 'K^0.3*L^0.6'
         subject_to = ['K + L <= B']
         variables = { K = { min = 0 }, L = { min = 0 } }
         parameters.B = { min = 1, max = 3 }",
        &[(&[3.0], 2f64.powf(0.6))],
    );
    assert_eq!([reactor.method(), output.method()], ["simplex"; 2]);
}

#[test]
fn a_row_on_one_variable_holds_exactly() {
    // Under so flat a Hessian, the law beside t = 0 magnifies the rounding of its border.
    let solution = solve(
        "minimize = '0.5*(1.000000001*x^2 + 2*x*y + 1.000000001*y^2) + t*x'
         subject_to = ['-1 <= 4*x <= 1', '-1 <= 2*y <= 1']
         variables = { x = {}, y = {} }
         parameters.t = { min = -1, max = 1 }",
    )
    .unwrap();
    assert_eq!(solution.clipping(), [[-0.25, 0.25], [-0.5, 0.5]]);
    for k in -2000..=2000 {
        let x = solution.evaluate(&[1e-12 * f64::from(k)]).unwrap().x;
        assert!(x[0].abs() <= 0.25 && x[1].abs() <= 0.5, "{x:?}");
    }
}

#[test]
fn a_root_that_is_zero_on_a_flat_set_is_defined() {
    assert_values(
        "minimize = '(x - a)^2 + sqrt(0.3 - a - b)'
         parameter_set = ['a + b == 0.3']
         variables.x = {}
         parameters = { a = { min = 0, max = 1 }, b = { min = 0, max = 1 } }",
        &[(&[0.25, 0.05], 0.0)],
    );
}

#[test]
fn a_limit_at_an_objectives_own_minimum_needs_few_regions() {
    // At the least limit only x - y = 1/2 is feasible, and the multiplier has no bound.
    let problem = from_toml(
        "variables = { x = { min = -1, max = 2 }, y = { min = 0, max = 2 } }
         objectives = { f = '-2*x - 2*y', g = 'x + y', h = '0.25*((x - y - 1)^2 + (y - x)^2)' }
         scalarization = { minimize = ['f', 'g'], limit = [{ of = ['h'] }] }",
    );
    let settings = mp_solve::Settings::default().with_tolerance(0.02).unwrap();
    let solver = Solver::new().settings(settings.with_max_regions(10_000).unwrap());
    let solution = solver.solve(&problem.unwrap()).unwrap();
    assert!(solution.is_complete());
    assert!((solution.evaluate(&[1.0, 0.125]).unwrap().objective.unwrap() + 7.0).abs() <= 0.02);
}

use mp_backends::Embedded;
use mp_core::{CompiledProblem, Expr, NlpSolver, Optimum, Problem, ProblemBuilder, Restriction};
use mp_nlp::{FailedAssumption, one_sided_sensitivities, sensitivities};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_close;

fn solve(problem: &CompiledProblem, parameters: &[f64], start: &[f64]) -> Optimum {
    Embedded.solve_nlp(&mut problem.at(parameters), start, None).optimum().unwrap()
}

#[test]
fn derivatives_agree_with_finite_differences() {
    for seed in 0..200 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut model = Problem::builder();
        let x: Vec<Expr> = (0..4).map(|j| model.variable(format!("x{j}"), -0.6..=0.7)).collect();
        let t = [model.parameter("s", -1.0..=1.0), model.parameter("t", -1.0..=1.0)];
        let mut mix =
            |terms: &[Expr]| Expr::dot(terms.iter().map(|_| rng.random_range(-1.0..1.0)), terms);
        let squares = Expr::dot([0.3; 4], &x.iter().map(|x| x.pow(2)).collect::<Vec<_>>());
        model.minimize(&squares + mix(&x) + (mix(&x) + mix(&t)).sin() + mix(&x) * mix(&t));
        model.subject_to((&squares + mix(&x) * (1.0 + mix(&t))).at_most(0.2 + 0.1 * mix(&t)));
        model.subject_to((mix(&x) + 0.1 * &x[0] * &x[1]).equal_to(0.1 * mix(&t)));
        let problem = CompiledProblem::new(&model.build().unwrap());

        let (centre, h) = ([0.2, -0.1], 1e-5);
        let optimum = solve(&problem, &centre, &[0.0; 4]);
        let found = sensitivities(&problem, &centre, &optimum).unwrap();
        assert!(found.critical_region().contains(&centre, 0.0));
        for c in 0..2 {
            let [before, after] = [-h, h].map(|shift| {
                let mut parameters = centre;
                parameters[c] += shift;
                solve(&problem, &parameters, &optimum.x)
            });
            let check = |slope: f64, of: &dyn Fn(&Optimum) -> f64| {
                assert_close(
                    slope,
                    (of(&after) - of(&before)) / (2.0 * h),
                    1e-4 * (1.0 + slope.abs()),
                );
            };
            check(found.objective()[c], &|at| at.objective);
            (0..4).for_each(|j| check(found.variables()[2 * j + c], &|at| at.x[j]));
            for (k, restriction) in found.active().iter().enumerate() {
                check(found.multipliers()[2 * k + c], &|at| match *restriction {
                    Restriction::Constraint(i) => at.multipliers[i],
                    Restriction::Lower(j) => -at.bound_multipliers[j],
                    Restriction::Upper(j) => at.bound_multipliers[j],
                });
            }
        }
    }
}

/// A problem in x ≥ 0, a free y and a parameter t.
fn problem(fill: impl Fn(&mut ProblemBuilder, Expr, Expr, Expr)) -> CompiledProblem {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..), model.variable("y", ..));
    let t = model.parameter("t", -5.0..=5.0);
    fill(&mut model, x, y, t);
    CompiledProblem::new(&model.build().unwrap())
}

fn point(x: [f64; 2], multipliers: &[f64]) -> Optimum {
    Optimum::new(x.to_vec(), 0.0).with_multipliers(multipliers.to_vec(), vec![0.0; 2])
}

#[test]
fn the_law_and_region_of_a_quadratic_program_are_exact() {
    let problem = problem(|model, x, y, t| {
        model.minimize((&x - t).pow(2) + y.pow(2)).subject_to((x + y).at_least(2.0));
    });
    let found = sensitivities(&problem, &[1.0], &solve(&problem, &[1.0], &[0.0; 2])).unwrap();
    let (law, range) = (found.law(), found.critical_region().bounding_box().unwrap().unwrap());
    let all =
        [law.rows(), law.multipliers(), found.multiplier_values(), &range.0, &range.1].concat();
    let expected = [0.5, 1.0, -0.5, 1.0, -1.0, 2.0, 1.0, -2.0, 2.0];
    all.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, expected, 1e-9));
}

#[test]
fn each_failed_assumption_is_named() {
    use FailedAssumption::*;
    let fault =
        |problem: &CompiledProblem, at: Optimum| sensitivities(problem, &[0.0], &at).unwrap_err();
    let bowl = problem(|model, x, y, t| _ = model.minimize((x - t).pow(2) + y.pow(2)));
    assert_eq!(fault(&bowl, point([0.0, 0.0], &[])), StrictComplementarity(Restriction::Lower(0)));
    assert_eq!(fault(&bowl, point([1.0, 0.0], &[])), Stationarity);
    assert_eq!(fault(&bowl, point([-1.0, 0.0], &[])), Feasibility(Restriction::Lower(0)));
    assert_eq!(fault(&bowl, point([0.0, 0.0], &[1.0])), Dimensions);
    let slopes = one_sided_sensitivities(&bowl, &[0.0], &point([0.0, 0.0], &[])).unwrap();
    assert_close(slopes.variables()[0], 1.0, 1e-12);
    assert_eq!(slopes.critical_region().bounding_box(), Ok(Some((vec![0.0], vec![f64::INFINITY]))));

    let valley = problem(|model, x, y, t| _ = model.minimize((x + y - t).pow(2)));
    assert_eq!(fault(&valley, point([1.0, -1.0], &[])), SecondOrderSufficiency);
    let cusp = problem(|model, x, y, t| _ = model.minimize(x.sqrt() + (y - t).pow(2)));
    assert_eq!(fault(&cusp, point([0.0, 0.0], &[])), Differentiability);

    let twice = problem(|model, x, y, t| {
        model.minimize((x - 1.0).pow(2) + &y);
        model.subject_to(y.at_least(&t)).subject_to((2.0 * y).at_least(2.0 * t));
    });
    let shared = point([1.0, 0.0], &[0.5, 0.25]);
    assert_eq!(fault(&twice, shared.clone()), LinearIndependence(Restriction::Constraint(1)));
    let slopes = one_sided_sensitivities(&twice, &[0.0], &shared).unwrap();
    assert_close(slopes.variables()[1], 1.0, 1e-12);
    assert_close(slopes.multiplier_values()[0], 1.0, 1e-12);
}

use mp_backends::Embedded;
use mp_core::{
    CompiledProblem, Context, Error, Expr, Guarantee, NlpSolver, ParametricSolver, Problem,
    ProblemBuilder, Settings, Solution, Status, Stop,
};
use mp_nlp::Quadratic;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TOLERANCE: f64 = 1e-2;

fn solve_with(model: &ProblemBuilder, settings: Settings) -> mp_core::Result<Solution> {
    Quadratic::new().solve(&model.build()?, &Context::new(&Embedded, settings))
}

/// Solves, and compares at `points` with the least cost, which is `None` where nothing is feasible.
fn check(
    model: &ProblemBuilder,
    points: impl Iterator<Item = Vec<f64>>,
    least: impl Fn(&[f64]) -> Option<f64>,
) -> Solution {
    let solution =
        solve_with(model, Settings::default().with_tolerance(TOLERANCE).unwrap()).unwrap();
    assert!(solution.is_complete(), "{:?}", solution.notes());
    assert_eq!(solution.guarantee(), Guarantee::Certified);
    let problem = solution.problem();
    for point in points {
        let (answer, least) = (solution.evaluate(&point).unwrap(), least(&point));
        if answer.status != Status::Optimal {
            assert_eq!((answer.status, least), (Status::Infeasible, None), "at {point:?}");
            continue;
        }
        let gap = least.map_or(0.0, |least| problem.cost().eval(&answer.x, &point) - least);
        assert!(gap <= TOLERANCE, "a gap of {gap} at {point:?}");
        for constraint in problem.constraints() {
            let residual = constraint.residual().eval(&answer.x, &point);
            let violation = if constraint.is_equality() { residual.abs() } else { residual };
            assert!(violation <= TOLERANCE, "a violation of {violation} at {point:?}");
        }
    }
    solution
}

fn line(from: f64, to: f64) -> impl Iterator<Item = Vec<f64>> {
    (0..=400).map(move |k| vec![from + (to - from) * f64::from(k) / 400.0])
}

fn square(from: f64, to: f64) -> impl Iterator<Item = Vec<f64>> {
    line(from, to)
        .step_by(20)
        .flat_map(move |s| line(from, to).step_by(16).map(move |t| vec![s[0], t[0]]))
}

fn pointwise(model: &ProblemBuilder) -> impl Fn(&[f64]) -> Option<f64> + use<> {
    let problem = CompiledProblem::new(&model.build().unwrap());
    move |point| {
        let start = vec![0.0; problem.tape().variable_count()];
        Some(Embedded.solve_nlp(&mut problem.at(point), &start, None).optimum()?.objective)
    }
}

/// Pangia (2023), program 4.13.
fn disc() -> ProblemBuilder {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", 0.0..), model.variable("y", 0.0..), model.parameter("t", 0.1..=1.1));
    model.minimize(400 * t.pow(2) * x.pow(2) + 9 * y.pow(2));
    model.subject_to(((&x - 2).pow(2) + (&y - 2).pow(2)).at_most(4 + &t));
    model.subject_to((2 * x + y).at_most(t + 2));
    model
}

#[test]
fn the_dissertations_example() {
    check(&disc(), line(0.1, 1.1), pointwise(&disc()));
}

#[test]
fn a_quadratic_program_needs_one_model_and_ends_exactly() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..), model.parameter("t", -2.0..=2.0));
    model.minimize((&x - 2 * &t).pow(2)).subject_to((x + t).at_most(1));
    let least = |t: &[f64]| {
        (t[0] <= 1.0).then(|| ((2.0 * t[0]).clamp(0.0, 1.0 - t[0]) - 2.0 * t[0]).powi(2))
    };
    let solution = check(&model, line(-2.0, 2.0), least);
    assert_eq!((solution.region_count(), solution.statistic("quadratic models")), (3, Some(1.0)));
    assert_eq!(solution.evaluate(&[1.000001]).unwrap().status, Status::Infeasible);
}

#[test]
fn a_curved_edge_of_the_feasible_set() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let (s, t) = (model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    model.maximize(0.2 * &x).subject_to((x.pow(2) + s.pow(2) + t.pow(2)).at_most(1));
    let least = |at: &[f64]| {
        Some(-0.2 * (1.0 - at[0] * at[0] - at[1] * at[1]).sqrt()).filter(|v| !v.is_nan())
    };
    let solution = check(&model, square(0.0, 1.0), least);
    assert_eq!(solution.evaluate(&[0.9, 0.9]).unwrap().status, Status::Infeasible);
}

#[test]
fn kinks_moving_equalities_and_a_flat_parameter_set() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", -4.0..=4.0), model.variable("y", -4.0..=4.0));
    let (s, t) = (model.parameter("s", 0.5..=2.0), model.parameter("t", ..));
    model.minimize((&x - 1).abs() + 0.1 * y.pow(2)).subject_to((&s * x).equal_to(&t + y - 1));
    model.parameter_set((s + t).equal_to(3));
    let points = line(0.5, 2.0).map(|s| vec![s[0], 3.0 - s[0]]);
    check(&model, points, |at| Some(0.1 * (at[0] - at[1] + 1.0).powi(2)));
}

#[test]
fn no_parameters_and_no_feasible_point() {
    let mut model = Problem::builder();
    let x = model.variable("x", -3.0..=3.0);
    model.minimize(x.exp() - &x);
    check(&model, [vec![]].into_iter(), |_| Some(1.0));
    model.subject_to(x.pow(2).at_most(-1));
    assert_eq!(check(&model, [vec![]].into_iter(), |_| None).region_count(), 0);
}

#[test]
fn random_programs_agree_with_pointwise_solves() {
    for seed in 0..12 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut model = Problem::builder();
        let x: Vec<Expr> = (0..3).map(|j| model.variable(format!("x{j}"), -1.0..=1.0)).collect();
        let t = [model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..=1.0)];
        let mut mix =
            |terms: &[Expr]| Expr::dot(terms.iter().map(|_| rng.random_range(-1.0..1.0)), terms);
        model.minimize((mix(&x) + mix(&t)).pow(2) + mix(&x).exp() + mix(&x) * mix(&t));
        model.subject_to(
            (mix(&x).pow(2) + mix(&x).pow(2) + mix(&x) * mix(&t)).at_most(0.3 + 0.5 * mix(&t)),
        );
        model.subject_to(mix(&x).at_most(mix(&t)));
        check(&model, square(0.0, 1.0), pointwise(&model));
    }
}

#[test]
fn what_cannot_be_finished_is_unresolved() {
    let limited = solve_with(&disc(), Settings::default().with_max_regions(1).unwrap()).unwrap();
    assert_eq!((limited.stop(), limited.is_complete()), (Some(Stop::RegionLimit), false));
    assert!(line(0.1, 1.1).all(|at| limited.evaluate(&at).unwrap().status != Status::Infeasible));

    let mut open = Problem::builder();
    let (x, t) = (open.variable("x", ..), open.parameter("t", 1.0..=2.0));
    let solution = solve_with(open.minimize(t * x), Settings::default()).unwrap();
    assert_eq!(solution.evaluate(&[1.5]).unwrap().status, Status::Unresolved);
    assert!(solution.notes()[0].contains("unbounded"));
}

#[test]
fn other_problems_are_refused() {
    let refusal = |model: &ProblemBuilder| match solve_with(model, Settings::default()) {
        Err(Error::Unsupported(reason)) => reason,
        other => panic!("{other:?}"),
    };
    assert!(refusal(disc().set_parameter_range(0, 0.0..)).contains("`t` is unbounded"));
    assert!(refusal(disc().maximize(Expr::variable(0).pow(2))).contains("concave"));
}

#[test]
fn the_thread_count_changes_nothing() {
    let regions = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve_with(&disc(), Settings::default())).unwrap().regions().to_vec()
    };
    assert_eq!(regions(1), regions(3));
}

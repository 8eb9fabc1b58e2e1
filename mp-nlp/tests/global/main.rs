//! The `sensitivity` method against closed forms and pointwise global solves.

mod awkward;

use mp_backends::Embedded;
use mp_core::{
    Context, Error, Expr, Guarantee, ParametricSolver, Problem, ProblemBuilder, Settings, Solution,
    Status, Stop,
};
use mp_nlp::Sensitivity;

const TOLERANCE: f64 = 1e-2;
const FEASIBILITY: f64 = 2e-3;
const ROUNDING: f64 = 1e-7;

fn settings() -> Settings {
    let settings = Settings::default().with_tolerance(TOLERANCE).unwrap();
    settings.with_feasibility_tolerance(FEASIBILITY).unwrap()
}

fn attempt(model: &ProblemBuilder, settings: Settings) -> Result<Solution, Error> {
    Sensitivity::new().solve(&model.build().unwrap(), &Context::new(&Embedded, settings))
}

/// Solves, and compares with global solves at scattered points. No constraint may be violated by
/// more than `allowed`.
fn solve(model: &ProblemBuilder, allowed: f64) -> Solution {
    let solution = attempt(model, settings()).unwrap();
    assert!(solution.is_complete() && solution.guarantee() == Guarantee::Certified);
    let problem = solution.problem();
    let strict = Context::new(&Embedded, Settings::default().with_tolerance(1e-6).unwrap());
    for k in 0..120 {
        let place = |(j, t): (usize, &mp_core::Parameter)| {
            let share = (f64::from(k) * [0.754_877_67, 0.569_840_29][j]).fract();
            t.min() + share * (t.max() - t.min())
        };
        let t: Vec<f64> = problem.parameters().iter().enumerate().map(place).collect();
        let (answer, truth) =
            (solution.evaluate(&t).unwrap(), mp_global::minimise(problem, &t, &strict));
        match answer.status {
            Status::Optimal => {
                let cost = problem.cost().eval(&answer.x, &t);
                assert!(cost <= truth.unwrap().lower_bound() + TOLERANCE + 2e-6, "at {t:?}");
                for constraint in problem.constraints() {
                    let residual = constraint.residual().eval(&answer.x, &t);
                    let violation =
                        if constraint.is_equality() { residual.abs() } else { residual };
                    assert!(violation <= allowed, "{violation} at {t:?}");
                }
            }
            Status::Infeasible => assert!(truth.unwrap().best().is_none(), "at {t:?}"),
            status => assert_eq!(status, Status::Outside),
        }
    }
    solution
}

fn camel() -> ProblemBuilder {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", ..), model.variable("y", ..));
    let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", -1.0..=1.0));
    let humps = (4 - 2.1 * x.pow(2) + x.pow(4) / 3) * x.pow(2) + (4 * y.pow(2) - 4) * y.pow(2);
    model.minimize(humps + &x * &y + s * x + t * y);
    model
}

#[test]
fn jumps_of_the_minimiser_whatever_the_threads() {
    let solution = solve(&camel(), 0.0);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| attempt(&camel(), settings())).unwrap() == solution);
    }
}

#[test]
fn linear_feasibility_is_exact_with_concave_costs() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..=4.0), model.variable("y", 0.0..));
    let (demand, room) = (model.parameter("demand", 0.0..=9.0), model.parameter("room", 1.0..=4.0));
    model.minimize(3 * x.pow(0.6) + 2.5 * y.sqrt());
    model.subject_to((&x + &y).at_least(demand)).subject_to(y.at_most(room));
    let solution = solve(&model, ROUNDING);
    assert_eq!(solution.evaluate(&[6.0, 2.0]).unwrap().status, Status::Optimal);
    assert_eq!(solution.evaluate(&[6.000_001, 2.0]).unwrap().status, Status::Infeasible);
}

#[test]
fn the_value_jumps_and_the_feasible_set_ends() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let (s, t) = (model.parameter("s", -0.8..=1.0), model.parameter("t", 0.0..=1.0));
    model.minimize(&x).subject_to(((x.pow(2) - 1).pow(2) + (0.3 * t - 0.4) * &x).at_most(s));
    let solution = solve(&model, FEASIBILITY);
    assert_eq!(solution.evaluate(&[-0.7, 0.5]).unwrap().status, Status::Infeasible);
    assert!(solution.evaluate(&[0.38, 0.0]).unwrap().x[0] > 0.0);
    assert!(solution.evaluate(&[0.4, 0.0]).unwrap().x[0] < 0.0);
}

#[test]
fn absolute_values_of_both_signs() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", ..), model.variable("y", ..));
    let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", 0.0..=2.0));
    model.maximize(2 * (&y - 0.3 * &x).abs() - t * (&x - s).abs() - y.pow(2));
    model.subject_to((x.abs() + y.abs()).at_most(2)).subject_to((x - y).abs().at_least(0.3));
    solve(&model, FEASIBILITY);
}

#[test]
fn a_nonlinear_equality() {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", ..), model.variable("y", ..), model.parameter("t", -1.5..=1.0));
    model.minimize(&t * &x + &x * &y).subject_to((x.pow(2) + y.pow(2)).equal_to(1 + t));
    solve(&model, FEASIBILITY);
}

#[test]
fn convex_constraints_hold_exactly() {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", ..), model.variable("y", ..), model.parameter("t", -1.0..=1.0));
    model.minimize(&y - x.pow(2)).subject_to(((&x - &t).pow(2) + y.pow(2)).at_most(t + 2));
    solve(&model, ROUNDING);
}

#[test]
fn curved_flat_and_absent_parameter_sets() {
    let wells = |restrict: fn(&mut ProblemBuilder, &Expr, &Expr, &Expr)| {
        let mut model = Problem::builder();
        let x = model.variable("x", -2.0..=2.0);
        let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", -1.0..=1.0));
        model.minimize((x.pow(2) - 1).pow(2) + &s * &x + &t * x.pow(2));
        restrict(&mut model, &x, &s, &t);
        solve(&model, ROUNDING)
    };
    let x = |solution: &Solution, t: [f64; 2]| solution.evaluate(&t).unwrap().x.first().copied();
    wells(|model, _, s, t| _ = model.parameter_set((s.pow(2) + t.pow(2)).at_most(0.5)));
    let circle = wells(|model, _, s, t| _ = model.parameter_set((s.pow(2) + t.pow(2)).equal_to(1)));
    assert!(x(&circle, [0.6, 0.8]).unwrap() < 0.0 && x(&circle, [-0.6, -0.8]).unwrap() > 0.0);
    let line = wells(|model, _, s, t| _ = model.parameter_set((s + t).equal_to(0.5)));
    assert!(x(&line, [0.25, 0.25]).unwrap() < 0.0 && x(&line, [-0.25, 0.75]).unwrap() > 0.0);
    let thin =
        wells(|model, x, s, t| _ = model.subject_to(x.equal_to(s)).subject_to(x.equal_to(2 * t)));
    assert!((x(&thin, [0.5, 0.25]).unwrap() - 0.5).abs() < 1e-9 && x(&thin, [0.5, 0.3]).is_none());
    let point = wells(|model, _, s, t| {
        _ = model.parameter_set(s.equal_to(0.5)).parameter_set(t.equal_to(0))
    });
    assert!(x(&point, [0.5, 0.0]).unwrap() < 0.0);

    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..=20.0);
    let solution = solve(model.minimize(&x * x.sin()), 0.0);
    assert!((solution.evaluate(&[]).unwrap().x[0] - 17.3364).abs() < 1e-3);
}

#[test]
fn refusals_name_the_cause() {
    let refusal = |range: std::ops::RangeInclusive<f64>, cost: fn(&Expr, &Expr) -> Expr| {
        let mut model = Problem::builder();
        let (angle, t) = (model.variable("angle", ..), model.parameter("load", range));
        attempt(model.minimize(cost(&angle, &t)), settings()).unwrap_err().to_string()
    };
    assert!(refusal(0.0..=1.0, |x, t| x.sin() + t * x).contains("bounds on `angle`"));
    assert!(refusal(0.0..=f64::INFINITY, |x, t| x.pow(4) - t * x.pow(2)).contains("`load`"));
    assert!(refusal(0.0..=1.0, |x, t| x.pow(2) + (x - t).sqrt()).contains("sqrt(angle - load)"));
}

#[test]
fn a_limit_leaves_the_rest_unresolved() {
    let solution = attempt(&camel(), settings().with_max_regions(1).unwrap()).unwrap();
    assert_eq!((solution.stop(), solution.region_count()), (Some(Stop::RegionLimit), 1));
    let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
    let statuses = corners.map(|t| solution.evaluate(&t).unwrap().status);
    assert!(statuses.contains(&Status::Unresolved) && !statuses.contains(&Status::Infeasible));
}

#[test]
fn a_rival_that_a_constraint_soon_blocks_is_cut_off() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", -2.0..=2.0), model.variable("y", 0.0..=3.0));
    let (s, t) = (model.parameter("s", 0.0..=0.5), model.parameter("t", -0.05..=1.0));
    model.minimize(-x.pow(2) - &y);
    model.subject_to((s * &x + y).at_most(1)).subject_to((t * x).at_least(-0.1));
    assert!(solve(&model, FEASIBILITY).region_count() < 300);
}

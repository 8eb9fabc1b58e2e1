use std::f64::consts::TAU;

use mp_backends::Embedded;
use mp_core::{CompiledProblem, Context, Expr, NlpSolver, Problem, ProblemBuilder, Settings, Stop};
use mp_nlp::{Path, PathEnd, PathEvent, trace};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_close;

fn context() -> Context<'static> {
    Context::new(&Embedded, Settings::default())
}

/// Traces, and checks what holds for every path.
fn follow(model: &ProblemBuilder, from: &[f64], step: f64) -> Path {
    let problem = model.build().unwrap();
    let path = trace(&problem, from, step, &context()).unwrap();
    for pair in path.points().windows(2) {
        let ends = pair[0].parameters().iter().zip(pair[1].parameters());
        let chord = ends.fold(0.0, |length, (a, b)| (a - b).hypot(length));
        assert!(chord <= step * (1.0 + 1e-9), "{pair:?}");
        assert!(pair[1].arc_length() - pair[0].arc_length() <= step * (1.0 + 1e-5), "{pair:?}");
    }
    for point in path.points() {
        for constraint in problem.constraints().iter().chain(problem.parameter_set()) {
            let residual = constraint.residual().eval(point.x(), point.parameters());
            assert!(
                residual <= 1e-8 && (residual >= -1e-8 || !constraint.is_equality()),
                "{point:?}"
            );
        }
        assert_close(
            point.objective(),
            problem.objective().eval(point.x(), point.parameters()),
            1e-8,
        );
    }
    path
}

/// Each event with the first parameter there.
fn events(path: &Path) -> Vec<(PathEvent, f64)> {
    path.points().iter().filter_map(|point| Some((point.event()?, point.parameters()[0]))).collect()
}

#[test]
fn rosen_suzuki_is_reached_across_a_fold() {
    let mut model = Problem::builder();
    let bound = |j| if j < 4 { f64::NEG_INFINITY } else { 0.0 };
    let x: Vec<Expr> = (0..7).map(|j| model.variable(format!("x{j}"), bound(j)..)).collect();
    let (s, t) = (model.parameter("s", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    let squares: Vec<Expr> = x.iter().map(|x| x.pow(2)).collect();
    let quadratic = |a: [f64; 4], b: [f64; 4]| Expr::dot(a, &squares[..4]) + Expr::dot(b, &x[..4]);
    let first = [0.0, 2.0, 1.0, 2.0, 3.0, 2.0, 4.0];
    let distances: Vec<Expr> = x.iter().zip(first).map(|(x, first)| (x - first).pow(2)).collect();
    let goal = quadratic([1.0, 1.0, 2.0, 1.0], [-5.0, -5.0, -21.0, 7.0]);
    model.minimize(&s * goal + (1.0 - &s) * Expr::dot([1.0; 7], &distances));
    model.subject_to((quadratic([1.0; 4], [1.0, -1.0, 1.0, -1.0]) + &x[4]).equal_to(9.0 - &t));
    model.subject_to(
        (quadratic([1.0, 2.0, 1.0, 2.0], [-1.0, 0.0, 0.0, -1.0]) + &x[5]).equal_to(17.0 - 7.0 * &t),
    );
    model.subject_to(
        (quadratic([2.0, 1.0, 1.0, 0.0], [2.0, -1.0, 0.0, -1.0]) + &x[6]).equal_to(5.0),
    );
    model.parameter_set(s.pow(2).equal_to(t));

    let path = follow(&model, &[0.0, 0.0], 0.05);
    let last = path.points().last().unwrap();
    assert_eq!((path.end(), last.parameters()), (PathEnd::Boundary, &[1.0, 1.0][..]));
    assert_close(last.objective(), -44.0, 1e-9);
    assert_close(last.arc_length(), (2.0 * 5f64.sqrt() + 2f64.asinh()) / 4.0, 1e-4);
    let folds: Vec<_> =
        events(&path).into_iter().filter(|event| event.0 == PathEvent::Fold).collect();
    assert_eq!(folds.len(), 1);
    assert_close(folds[0].1, 0.594, 2e-3);
}

#[test]
fn a_double_well_shows_hysteresis() {
    for sign in [-1.0, 1.0] {
        let mut model = Problem::builder();
        let (x, t) = (model.variable("x", ..), model.parameter("t", -1.0..=1.0));
        model.maximize(t * &x + x.pow(2) / 2 - x.pow(4) / 4);
        let found = events(&follow(&model, &[-sign], 0.3));
        assert_eq!(
            found.iter().map(|event| event.0).collect::<Vec<_>>(),
            [PathEvent::Fold, PathEvent::Jump]
        );
        assert_close(found[0].1, sign * 2.0 / 27f64.sqrt(), 1e-6);
    }
}

/// The point of the square [−0.6, 0.6]² nearest to (s, t), which lies on the unit circle.
fn circle(top: f64) -> ProblemBuilder {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", -0.6..=0.6), model.variable("y", -0.6..=0.6));
    let (s, t) = (model.parameter("s", -1.0..=1.0), model.parameter("t", -1.0..=top));
    model
        .minimize((x - &s).pow(2) + (y - &t).pow(2))
        .parameter_set((s.pow(2) + t.pow(2)).equal_to(1));
    model
}

#[test]
fn a_circle_closes_though_it_grazes_its_box() {
    for (from, step) in [([1.0, 0.0], 0.1), ([0.707, 0.707], 0.37), ([0.0, -1.0], 50.0)] {
        let path = follow(&circle(1.0), &from, step);
        let (first, last) = (&path.points()[0], path.points().last().unwrap());
        assert_eq!((path.end(), first.parameters()), (PathEnd::Closed, last.parameters()));
        assert_close(last.arc_length(), TAU, 1e-3);
        assert_eq!(events(&path).len(), 8);
        for point in path.points() {
            (0..2).for_each(|j| {
                assert_close(point.x()[j], point.parameters()[j].clamp(-0.6, 0.6), 1e-9)
            });
        }
    }
}

#[test]
fn a_brief_exit_between_two_points_ends_the_path() {
    let path = follow(&circle(0.99999), &[1.0, 0.0], 0.3);
    let last = path.points().last().unwrap().parameters();
    assert_eq!((path.end(), last[1]), (PathEnd::Boundary, 0.99999));
    assert!(last[0] > 0.0);
}

#[test]
fn vertices_ties_and_kinks() {
    // One constraint takes over from another at t = 0.25, and y changes ends at t = 0.55.
    let mut model = Problem::builder();
    let (x, y, z) =
        (model.variable("x", ..), model.variable("y", 0.0..=1.0), model.variable("z", ..));
    let t = model.parameter("t", 0.0..=1.0);
    model.minimize(&x + (0.55 - &t) * y + (&z - &t).abs());
    model.subject_to(x.at_least(&t)).subject_to(x.at_least(0.5 - &t));
    let path = follow(&model, &[0.0], 0.1);
    let found = events(&path);
    let kinds: Vec<_> = found.iter().map(|event| event.0).collect();
    assert_eq!(kinds, [PathEvent::ActiveSetChange, PathEvent::Fold, PathEvent::Jump]);
    assert_close(found[0].1, 0.25, 1e-7);
    assert_close(found[1].1, 0.55, 1e-7);
    assert_eq!(path.points().last().unwrap().x().len(), 3);
}

#[test]
fn optima_that_are_not_isolated_are_still_followed() {
    let mut model = Problem::builder();
    let (x, y, t) =
        (model.variable("x", ..), model.variable("y", ..), model.parameter("t", 0.0..=1.0));
    model.minimize((x + y - t).pow(2));
    let path = follow(&model, &[0.0], 0.1);
    assert_eq!((path.end(), events(&path)), (PathEnd::Boundary, vec![]));
    assert!(
        path.points().len() <= 12 && path.points().iter().all(|point| point.objective() < 1e-12)
    );
}

#[test]
fn the_path_ends_with_the_feasible_set_or_a_limit() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..));
    model.minimize(&x).subject_to(x.pow(2).at_most(1.0 - t));
    let path = follow(&model, &[0.0], 0.3);
    assert!(path.end().to_string().contains("no feasible point"), "{}", path.end());
    assert_close(path.points().last().unwrap().parameters()[0], 1.0, 1e-4);
    assert!(follow(&model, &[2.0], 0.3).points().is_empty());

    let limited = Context::new(&Embedded, Settings::default().with_max_regions(3).unwrap());
    let path = trace(&model.build().unwrap(), &[0.0], 0.01, &limited).unwrap();
    assert_eq!(path.end(), PathEnd::Stopped(Stop::RegionLimit));
}

#[test]
fn every_point_of_a_random_path_is_a_local_minimum() {
    for seed in 0..150 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut model = Problem::builder();
        let x: Vec<Expr> = (0..3).map(|j| model.variable(format!("x{j}"), -1.0..=1.0)).collect();
        let t: Vec<Expr> = (0..3).map(|j| model.parameter(format!("t{j}"), -1.0..=1.0)).collect();
        let mut mix =
            |terms: &[Expr]| Expr::dot(terms.iter().map(|_| rng.random_range(-1.5..1.5)), terms);
        model.minimize(
            mix(&x).pow(2) + mix(&x) * mix(&x) + (mix(&x) + mix(&t)).sin() + mix(&x) * mix(&t),
        );
        model.subject_to((mix(&x) * mix(&x) + mix(&x)).at_most(0.5 + 0.1 * mix(&t)));
        model.parameter_set(t[1].equal_to(t[0].pow(2))).parameter_set(t[2].equal_to(&t[0] * &t[1]));
        let path = follow(&model, &[-1.0, 1.0, -1.0], 0.2);
        assert_eq!(path.end(), PathEnd::Boundary, "seed {seed}");
        assert_eq!(path.points().last().unwrap().parameters(), [1.0; 3], "seed {seed}");
        let problem = CompiledProblem::new(&model.build().unwrap());
        for point in path.points().iter().filter(|point| point.event() != Some(PathEvent::Fold)) {
            let again = Embedded.solve_nlp(&mut problem.at(point.parameters()), point.x(), None);
            assert_close(again.optimum().unwrap().objective, point.objective(), 1e-8);
        }
    }
}

#[test]
fn bad_requests_name_their_cause() {
    let refusal = |model: &ProblemBuilder, from: &[f64], step| {
        trace(&model.build().unwrap(), from, step, &context()).unwrap_err().to_string()
    };
    assert!(refusal(&circle(1.0), &[0.5, 0.5], 0.1).contains("s^2 + t^2 == 1"));
    assert!(refusal(&circle(0.5), &[0.0, 1.0], 0.1).contains("outside"));
    assert!(refusal(&circle(1.0), &[1.0, 0.0], 0.0).contains("step"));
    assert!(refusal(&circle(1.0), &[1.0], 0.1).contains("each of 2"));
    let mut surface = circle(1.0);
    surface.parameter("u", 0.0..=1.0);
    assert!(refusal(&surface, &[1.0, 0.0, 0.0], 0.1).contains("2 independent equalities"));
}

/// The nearest point to the two parameters, on the curve `t == height(s)`.
fn graph(s: std::ops::RangeInclusive<f64>, height: fn(&Expr) -> Expr) -> ProblemBuilder {
    let mut model = Problem::builder();
    let (x, s, t) =
        (model.variable("x", ..), model.parameter("s", s), model.parameter("t", -2.0..=2.0));
    model.minimize((x - &s - &t).pow(2)).parameter_set(t.equal_to(height(&s)));
    model
}

#[test]
fn a_root_may_be_vertical_at_both_ends() {
    let path = follow(&graph(-1.0..=1.0, |s| (1 - s.pow(2)).sqrt()), &[-1.0, 0.0], 0.1);
    let last = path.points().last().unwrap();
    assert_eq!((path.end(), last.parameters()[0]), (PathEnd::Boundary, 1.0));
    assert_close(last.arc_length(), 0.5 * TAU, 1e-4);
    assert!(path.points().iter().all(|point| point.parameters()[1] >= -1e-9));
}

#[test]
fn a_rounded_start_on_a_bound_stays_inside() {
    for height in [-0.8414, -0.8415] {
        let path = follow(&graph(-1.0..=1.0, Expr::sin), &[-1.0, height], 0.1);
        assert_close(path.points()[0].parameters()[0], -1.0, 1e-4);
        assert_close(path.points().last().unwrap().x()[0], 1.0 + 1f64.sin(), 1e-9);
    }
}

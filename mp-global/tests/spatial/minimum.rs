use mp_core::{Cancellation, Error, Expr, Problem};
use mp_global::minimise;
use rand::SeedableRng;

use crate::{Random, context, grid, landscape};

#[test]
fn no_point_of_a_grid_beats_the_bound() {
    let (mut random, mut infeasible) = (Random::seed_from_u64(4), 0);
    for _ in 0..150 {
        let mut model = Problem::builder();
        let x = [model.variable("x", -1.0..=1.0), model.variable("y", -1.0..=1.0)];
        let (cost, side) = (landscape(&mut random, &x), landscape(&mut random, &x));
        let problem = model.minimize(&cost).subject_to(side.at_most(-0.3)).build().unwrap();
        let minimum = minimise(&problem, &[], &context(1e-6)).unwrap();
        assert!(minimum.is_proven(), "{cost}; {side}");
        let points = grid(30).flat_map(|x| grid(30).map(move |y| [x, y]));
        for point in points.filter(|point| side.eval(point, &[]) <= -0.3) {
            assert!(cost.eval(&point, &[]) >= minimum.lower_bound(), "{cost}; {side}");
        }
        let Some(best) = minimum.best() else {
            infeasible += 1;
            continue;
        };
        assert!(side.eval(&best.x, &[]) <= -0.3 + 1e-7);
        assert!(cost.eval(&best.x, &[]) <= minimum.lower_bound() + 1.01e-6);
    }
    assert!((5..100).contains(&infeasible), "{infeasible}");
}

#[test]
fn haverly_pooling_has_its_known_optimum() {
    let mut model = Problem::builder();
    let [a, b, px, py, cx, cy] =
        ["a", "b", "px", "py", "cx", "cy"].map(|n| model.variable(n, 0.0..));
    let (q, demand) = (model.variable("q", 1.0..=3.0), model.parameter("demand", 0.0..=600.0));
    model.maximize(9 * (&px + &cx) + 15 * (&py + &cy) - 6 * &a - 16 * &b - 10 * (&cx + &cy));
    model.subject_to((&a + &b).equal_to(&px + &py));
    model.subject_to((3 * &a + &b).equal_to(&q * (&px + &py)));
    model.subject_to((&q * &px + 2 * &cx).at_most(2.5 * (&px + &cx)));
    model.subject_to((&q * &py + 2 * &cy).at_most(1.5 * (&py + &cy)));
    model.subject_to((px + cx).at_most(demand)).subject_to((py + cy).at_most(200));
    for (demand, profit) in [(100.0, 400.0), (600.0, 600.0)] {
        let minimum = minimise(&model.build().unwrap(), &[demand], &context(1e-4)).unwrap();
        assert!(minimum.is_proven() && (minimum.best().unwrap().objective + profit).abs() < 2e-4);
    }
}

#[test]
fn binaries_and_level_sets() {
    // With y = 1 the cost is least at x = 1, where it is −2 + 0.5.
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", 0.0..), model.binary("y"));
    let problem = model.minimize(x.pow(3) - 3 * &x * &y + 0.5 * &y).build().unwrap();
    let minimum = minimise(&problem, &[], &context(1e-8)).unwrap();
    let best = minimum.best().unwrap();
    assert!(minimum.is_proven() && best.x[1] == 1.0 && (best.objective + 1.5).abs() < 1e-8);
}

#[test]
fn a_needle_is_found() {
    let mut model = Problem::builder();
    let x = model.variable("x", -100.0..=100.0);
    let cost = 1e-4 * x.pow(2) - (-1e10 * (&x - 31.7).pow(2)).exp();
    let minimum = minimise(&model.minimize(cost).build().unwrap(), &[], &context(1e-4)).unwrap();
    assert!(minimum.is_proven() && (minimum.best().unwrap().x[0] - 31.7).abs() < 1e-6);
}

#[test]
fn a_missing_bound_is_named_and_a_limit_proves_nothing() {
    let falling: [fn(&Expr, &Expr) -> Expr; 2] = [|x, z| z.sin() + 0.5 * z + x, |x, z| x.sin() - z];
    for cost in falling {
        let mut model = Problem::builder();
        let (x, z) = (model.variable("x", 0.0..=1.0), model.variable("slide", ..));
        let error = minimise(&model.minimize(cost(&x, &z)).build().unwrap(), &[], &context(1e-3));
        assert!(matches!(error, Err(Error::Unsupported(text)) if text.contains("`slide`")));
    }
    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..=50.0);
    let problem = model.minimize(x.sin() * &x).build().unwrap();
    let stop = Cancellation::default();
    stop.cancel();
    assert!(!minimise(&problem, &[], &context(1e-3).with_cancellation(stop)).unwrap().is_proven());
    assert!(matches!(minimise(&problem, &[1.0], &context(1e-3)), Err(Error::Setting(_))));
}

#[test]
fn a_power_of_zero_is_a_feasible_point() {
    let mut model = Problem::builder();
    let (x, y) = (model.binary("x"), model.variable("y", 0.5..=2.0));
    let problem = model.minimize(x.pow(&y) + (y - 1).pow(2)).build().unwrap();
    let minimum = minimise(&problem, &[], &context(1e-6)).unwrap();
    assert!(minimum.lower_bound() <= 0.0, "{minimum:?}");
}

#[test]
fn goldstein_and_price_have_their_known_optimum() {
    let mut model = Problem::builder();
    let (x, y) = (model.variable("x", -2.0..=2.0), model.variable("y", -2.0..=2.0));
    let (u, v) = (&x + &y, 2 * x - 3 * y);
    let first = 1 + (&u + 1).pow(2) * (19 - 14 * &u + 3 * u.pow(2));
    let second = 30 + v.pow(2) * (18 - 16 * &v + 3 * v.pow(2));
    let minimum =
        minimise(&model.minimize(first * second).build().unwrap(), &[], &context(1e-6)).unwrap();
    assert!(minimum.is_proven() && (minimum.lower_bound() - 3.0).abs() <= 1.01e-6, "{minimum:?}");
}

//! The index changes no answer.

use mp_solve::{Problem, Solution, Solver};
use rand::Rng;

use crate::models::{clipped_box, integer_program, seeded};

fn assert_same(plain: &Solution, indexed: &Solution, point: &[f64]) {
    let (expected, found) = (plain.evaluate(point).unwrap(), indexed.evaluate(point).unwrap());
    assert_eq!(expected.status, found.status, "at {point:?}");
    if let Some((expected, found)) = expected.objective.zip(found.objective) {
        assert!((expected - found).abs() <= 1e-7 * (1.0 + expected.abs()), "at {point:?}");
    }
    if !plain.evaluator().regions_around(point).is_empty() {
        assert_eq!(expected, found, "at {point:?}");
    }
}

#[test]
fn an_index_agrees_with_trying_every_region() {
    let mut fenced = 0;
    for seed in 0..96 {
        let mut random = seeded(seed);
        let parameters = [1, 2, 3, 4, 5, 7, 9, 17][seed as usize % 8];
        let (unit, reach) = [(1.0, 3.0), (30.0, 3.0), (1.0, f64::INFINITY)][seed as usize % 3];
        let unit = if parameters > 9 { 1.0 } else { unit };
        let plain =
            Solver::new().solve(&integer_program(&mut random, parameters, unit, reach)).unwrap();
        let indexed = mp_solve::index(plain.clone()).unwrap();
        assert_eq!(indexed.is_indexed(), plain.regions().len() > 1);
        fenced += usize::from(indexed.tree().is_some_and(|tree| !tree.fences().is_empty()));
        let mut last = Vec::new();
        for k in 0..500 {
            let far = if reach.is_infinite() { 10f64.powi(k % 4) } else { 1.0 };
            let mut draw = |j: usize| {
                let value: f64 = random.random_range(-3.0..3.0);
                far * unit.powi(j as i32) * if k < 250 { value.round() } else { value }
            };
            let point: Vec<_> = (0..parameters).map(&mut draw).collect();
            assert_same(&plain, &indexed, &point);
            // Halving the way between two answers tries every distance from a border down to 10⁻⁸.
            if k > 490 {
                let (mut near, mut far) = (point.clone(), last);
                let region = |point: &[f64]| plain.evaluate(point).unwrap().region;
                for _ in 0..24 {
                    let middle: Vec<_> =
                        near.iter().zip(&far).map(|(a, b)| a.midpoint(*b)).collect();
                    assert_same(&plain, &indexed, &middle);
                    let end = if region(&middle) == region(&near) { &mut near } else { &mut far };
                    *end = middle;
                }
            }
            last = point;
        }
    }
    assert!(fenced > 40, "{fenced}");
}

#[test]
fn fences_hold_every_feasible_point_whatever_the_units() {
    for unit in [1e-6, 1.0, 1e6] {
        // x and y meet the constraints just where |s| + |t| ≤ 1.
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", ..) / unit, model.variable("y", ..) * unit);
        let (s, t) =
            (model.parameter("s", -2.0..=2.0), model.parameter("t", 998.0..=1002.0) - 1000);
        model.minimize(x.pow(2) + y.pow(2)).subject_to((&x + &y).at_most(1));
        for sign in [-1.0, 1.0] {
            model.subject_to(x.at_least(sign * &s)).subject_to(y.at_least(sign * &t));
        }
        let solution = mp_solve::solve(&model.build().unwrap()).unwrap();
        let fences = solution.tree().unwrap().fences();
        assert!(fences.len() >= 3 * 3, "{fences:?}");
        for fence in fences.chunks(3) {
            let corners = [[1.0, 1000.0], [-1.0, 1000.0], [0.0, 1001.0], [0.0, 999.0]];
            let excess = corners.map(|[s, t]| fence[0] * s + fence[1] * t - fence[2]);
            let nearest = excess.into_iter().fold(f64::MIN, f64::max);
            assert!((-1e-5..0.0).contains(&nearest), "{fence:?}");
        }
    }
}

#[test]
fn a_grid_of_regions_gets_short_lists() {
    let plain = Solver::new().solve(&clipped_box()).unwrap();
    assert!(mp_solve::index_with_effort(plain.clone(), f64::NAN).is_err());
    let solution = mp_solve::index_with_effort(plain, 1.0).unwrap();
    assert!(solution.tree().unwrap().leaves().all(|leaf| leaf.len() <= 2));
}

#[test]
fn the_tree_does_not_depend_on_the_thread_count() {
    let problem = integer_program(&mut seeded(1), 5, 1.0, 3.0);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| mp_solve::solve(&problem).unwrap())
    };
    assert!(on(1) == on(3));
}

#[test]
fn a_look_up_allocates_nothing() {
    for parameters in [2, 5, 9] {
        let mut random = seeded(2);
        let solution =
            mp_solve::solve(&integer_program(&mut random, parameters, 1.0, 3.0)).unwrap();
        let (mut evaluator, mut x) = (solution.evaluator(), [0.0; 3]);
        // Integers lie on borders, and 4 is outside.
        let points: Vec<_> =
            (0..2000 * parameters).map(|_| f64::from(random.random_range(-3..=4))).collect();
        let mut optimal = 0;
        let used = allocation_counter::measure(|| {
            for point in points.chunks(parameters) {
                evaluator.evaluate_into(point, &mut x);
                optimal += evaluator.objectives().count();
            }
        });
        assert!(used.count_total == 0 && optimal > 0, "{used:?} for {optimal} optima");
    }
}

#[test]
fn walks_arrive_where_many_regions_share_a_plane() {
    let solution = Solver::new().solve(&clipped_box()).unwrap();
    let walk = mp_core::internal::Walk::new(&solution).unwrap();
    let (mut find, mut random) = (walk.finder(), seeded(0));
    for _ in 0..500 {
        let point = [(); 2].map(|()| random.random_range(-2.0..2.0));
        assert_eq!(find(&point), solution.evaluate(&point).unwrap().region, "at {point:?}");
    }
}

//! The search tree changes no answer.

use mp_solve::{Solution, Solver};
use rand::Rng;

use crate::models::{clipped_box, integer_program, seeded};

fn assert_same(plain: &Solution, indexed: &Solution, point: &[f64]) {
    let (expected, found) = (plain.evaluate(point).unwrap(), indexed.evaluate(point).unwrap());
    assert_eq!(expected.status, found.status, "at {point:?}");
    if let Some((expected, found)) = expected.objective.zip(found.objective) {
        assert!((expected - found).abs() <= 1e-7 * (1.0 + expected.abs()), "at {point:?}");
    }
}

#[test]
fn a_tree_agrees_with_trying_every_region() {
    for seed in 0..90 {
        let mut random = seeded(seed);
        let parameters = [1, 2, 3, 4, 5, 7, 9][seed as usize % 7];
        let (unit, reach) = [(1.0, 3.0), (30.0, 3.0), (1.0, f64::INFINITY)][seed as usize % 3];
        let plain =
            Solver::new().solve(&integer_program(&mut random, parameters, unit, reach)).unwrap();
        let indexed = mp_solve::index(plain.clone()).unwrap();
        assert_eq!(indexed.tree().is_some(), plain.regions().len() > 1);
        for k in 0..600 {
            let far = if reach.is_infinite() { 10f64.powi(k % 4) } else { 1.0 };
            let mut draw = |j: usize| {
                let value: f64 = random.random_range(-3.0..3.0);
                far * unit.powi(j as i32) * if k < 300 { value.round() } else { value }
            };
            assert_same(&plain, &indexed, &(0..parameters).map(&mut draw).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_grid_of_regions_gets_short_lists() {
    let solution = mp_solve::solve(&clipped_box()).unwrap();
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

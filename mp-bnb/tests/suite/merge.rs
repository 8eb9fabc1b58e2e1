//! Merging on layouts whose best result is known.

use mp_bnb::merge_regions;
use mp_core::{AffineLaw, Cell, Guarantee, Problem, Region, Solution, Status};

use crate::{assert_no_overlap, points, seeded};

/// Merges rectangles `[left, right, bottom, top]` on which x is constant, checks that no answer
/// changes, and gives the number of regions left.
fn merged(side: f64, rectangles: &[([f64; 4], f64)]) -> usize {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    ["s", "t"].into_iter().for_each(|name| drop(model.parameter(name, 0.0..=side)));
    let problem = model.minimize(x).build().unwrap();
    let region = |&([left, right, bottom, top], x): &([f64; 4], f64)| {
        let rows = vec![-1.0, 0.0, -left, 1.0, 0.0, right, 0.0, -1.0, -bottom, 0.0, 1.0, top];
        Region::optimal(Cell::new(rows), AffineLaw::new(vec![0.0, 0.0, x]))
    };
    let before = Solution::builder(&problem, "layout", Guarantee::Exact)
        .regions(rectangles.iter().map(region).collect())
        .elsewhere(Status::Infeasible)
        .build()
        .unwrap();
    let after = merge_regions(before.clone()).unwrap();
    for point in points(&problem, 400, &mut seeded(0)).iter().step_by(2) {
        let [old, new] = [&before, &after].map(|solution| solution.evaluate(point).unwrap());
        assert_eq!(old.status, new.status);
        assert!(old.x.iter().zip(&new.x).all(|(old, new)| (old - new).abs() < 1e-9));
        assert_no_overlap(&after, point);
    }
    after.region_count()
}

const PINWHEEL: [[f64; 4]; 5] = [
    [0.0, 2.0, 0.0, 1.0],
    [2.0, 3.0, 0.0, 2.0],
    [1.0, 3.0, 2.0, 3.0],
    [0.0, 1.0, 1.0, 3.0],
    [1.0, 2.0, 1.0, 2.0],
];

#[test]
fn a_group_merges_though_no_pair_does() {
    assert_eq!(merged(3.0, &PINWHEEL.map(|rectangle| (rectangle, 1.0))), 1);
}

#[test]
fn a_ring_around_a_hole_or_another_law_stays() {
    let mut ring = PINWHEEL.map(|rectangle| (rectangle, 1.0));
    assert_eq!(merged(3.0, &ring[..4]), 4);
    ring[4].1 = 1.0 + 1e-6;
    assert_eq!(merged(3.0, &ring), 5);
}

#[test]
fn a_corner_and_a_gap_are_not_convex() {
    let (a, b, c) = ([0.0, 1.0, 0.0, 1.0], [1.0, 2.0, 0.0, 1.0], [0.0, 1.0, 1.0, 2.0]);
    assert_eq!(merged(3.0, &[(a, 1.0), (b, 1.0), (c, 1.0)]), 2);
    assert_eq!(merged(3.0, &[(a, 1.0), ([1.001, 2.0, 0.0, 1.0], 1.0)]), 2);
}

#[test]
fn a_large_grid_with_rounding_errors_becomes_its_two_halves() {
    let square = |k: u32| {
        let (s, t) = (f64::from(k / 100), f64::from(k % 100));
        ([s, s + 1.0, t, t + 1.0], f64::from(s < 5.0) + 1e-14 * f64::from(k % 7))
    };
    assert_eq!(merged(100.0, &(0..10_000).map(square).collect::<Vec<_>>()), 2);
}

//! Seeded polyhedra, made awkward on purpose. Linear programs and the double description share no
//! arithmetic, so each checks the other.

use mp_polytope::{Generators, Polytope};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{assert_close, cube, dot};

/// Small integers, which give ties, repeats, flat and empty sets; or numbers in general position.
fn rows(rng: &mut ChaCha8Rng, dimension: usize, count: usize) -> Polytope {
    let integers = rng.random_bool(0.6);
    let mut set = Polytope::whole(dimension);
    for _ in 0..count {
        let mut draw = |low: i32, high: i32| match integers {
            true => f64::from(rng.random_range(low..=high)),
            false => rng.random_range(f64::from(low)..f64::from(high)),
        };
        let normal: Vec<f64> = (0..dimension).map(|_| draw(-2, 2)).collect();
        let offset = draw(-1, 4);
        set.push(&normal, offset);
        if rng.random_bool(0.04) {
            set.push(&normal.iter().map(|a| -0.3 * a).collect::<Vec<_>>(), -0.3 * offset);
        }
    }
    set
}

fn bounded(rng: &mut ChaCha8Rng, dimension: usize) -> Polytope {
    let count = rng.random_range(0..10);
    cube(dimension).intersection(&rows(rng, dimension, count))
}

fn for_each_seed(count: u64, check: impl Fn(&mut ChaCha8Rng, usize)) {
    for seed in 0..count {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let run = std::panic::AssertUnwindSafe(|| check(&mut rng, 1 + seed as usize % 5));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed}");
    }
}

fn support(generators: &Generators, direction: &[f64]) -> f64 {
    if generators.rays().any(|ray| dot(ray, direction) > 1e-12)
        || generators.lines().any(|line| dot(line, direction).abs() > 1e-12)
    {
        return f64::INFINITY;
    }
    let heights = generators.vertices().map(|vertex| dot(vertex, direction));
    heights.fold(f64::NEG_INFINITY, f64::max)
}

fn direction(rng: &mut ChaCha8Rng, dimension: usize) -> Vec<f64> {
    (0..dimension).map(|_| rng.random_range(-1.0..1.0)).collect()
}

#[test]
fn every_representation_has_the_same_supports() {
    for_each_seed(3000, |rng, dimension| {
        let count = rng.random_range(0..14);
        let set = rows(rng, dimension, count);
        let generators = set.generators();
        let others = [generators.to_polytope(), set.reduced().unwrap(), set.clone()];
        for _ in 0..5 {
            let direction = direction(rng, dimension);
            let expected = support(&generators, &direction);
            for other in &others {
                let tolerance = 1e-8 * (1.0 + expected.abs().min(1e9));
                assert_close(other.support(&direction).unwrap(), expected, tolerance);
            }
        }
        if set.has_interior().unwrap() {
            assert_eq!(others[0].rows().len(), others[1].rows().len());
        }
    });
}

#[test]
fn the_hull_has_the_dimension_of_the_simplices_and_keeps_the_vertices() {
    for_each_seed(2000, |rng, dimension| {
        let set = bounded(rng, dimension);
        let mesh = set.triangulate().unwrap();
        let Some(hull) = set.affine_hull().unwrap() else {
            return assert_eq!(mesh.vertices().len(), 0);
        };
        assert!(mesh.simplices().all(|simplex| simplex.len() == hull.dimension() + 1));
        assert!(hull.polytope().contains(&vec![0.0; hull.dimension()], -1e-9));
        assert_eq!(hull.polytope().generators().vertices().len(), mesh.vertices().len());
        for vertex in mesh.vertices() {
            let lifted = hull.lift(&hull.coordinates(vertex));
            lifted.iter().zip(vertex).for_each(|(a, b)| assert_close(*a, *b, 1e-9));
        }
    });
}

#[test]
fn reversal_gives_a_partition() {
    for_each_seed(1000, |rng, dimension| {
        let (set, cut) = (bounded(rng, dimension), rows(rng, dimension, 4));
        let mut pieces = set.difference(&cut).unwrap();
        pieces.push(set.intersection(&cut));
        assert_close(pieces.iter().map(Polytope::volume).sum(), set.volume(), 1e-9);
        for (i, piece) in pieces.iter().enumerate() {
            assert!(piece.is_subset_of(&set).unwrap());
            assert!(!pieces[..i].iter().any(|p| p.intersection(piece).has_interior().unwrap()));
        }
    });
}

#[test]
fn a_shadow_has_the_supports_of_its_set() {
    for_each_seed(1000, |rng, kept| {
        let kept = kept.min(3);
        let set = if rng.random() { bounded(rng, 5) } else { rows(rng, 5, 8) };
        let shadow = set.project(&[4, 0, 2][..kept]).unwrap();
        for _ in 0..5 {
            let (short, mut long) = (direction(rng, kept), [0.0; 5]);
            [4, 0, 2].iter().zip(&short).for_each(|(&axis, d)| long[axis] = *d);
            let expected = set.support(&long).unwrap();
            let tolerance = 1e-7 * (1.0 + expected.abs().min(1e9));
            assert_close(shadow.support(&short).unwrap(), expected, tolerance);
        }
    });
}

#[test]
fn units_and_position_change_nothing() {
    for_each_seed(2000, |rng, dimension| {
        let set = bounded(rng, dimension);
        let units: Vec<f64> =
            (0..dimension).map(|_| 10f64.powi(rng.random_range(-6..=6))).collect();
        let distance = [0.0, 1.0, 300.0][rng.random_range(0..3)];
        let shift: Vec<f64> = direction(rng, dimension).iter().map(|d| distance * d).collect();
        let mut moved = Polytope::whole(dimension);
        for row in set.rows() {
            let factor = 10f64.powi(rng.random_range(-8..=8));
            let normal: Vec<f64> = row.iter().zip(&units).map(|(a, u)| factor * a / u).collect();
            moved.push(&normal, factor * (row[dimension] + dot(row, &shift)));
        }
        let span = |set: &Polytope| set.affine_hull().unwrap().map(|hull| hull.dimension());
        assert_eq!(span(&moved), span(&set));
        assert_close(moved.volume() / units.iter().product::<f64>(), set.volume(), 1e-8);
        if set.has_interior().unwrap() {
            assert_eq!(moved.necessary_rows().unwrap(), set.necessary_rows().unwrap());
            assert!(moved.contains(moved.chebyshev_ball().unwrap().unwrap().centre(), 0.0));
        }
    });
}

#[test]
fn noise_at_degenerate_vertices_loses_none() {
    for_each_seed(400, |rng, dimension| {
        let set = bounded(rng, dimension.min(4));
        if !set.has_interior().unwrap() {
            return;
        }
        let noise = 10f64.powi(rng.random_range(-17..-8));
        let twice = set.intersection(&set);
        let blurred = twice.as_flat().iter().map(|v| {
            if twice.rows().any(|row| row.iter().all(|&entry| entry == 0.0)) {
                return *v;
            }
            v + noise * rng.random_range(-1.0..1.0)
        });
        let blurred = Polytope::from_rows(set.dimension(), blurred.collect()).unwrap();
        assert_close(blurred.volume(), set.volume(), 1e-6);
        assert_close(blurred.reduced().unwrap().volume(), set.volume(), 1e-6);
    });
}

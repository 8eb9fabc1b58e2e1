use std::ops::Bound;

use mp_algebra::{Condition, Poly, RealRoot, Signs, intervals, to_f64};
use rand::Rng;

use crate::{poly, ratio, seeded};

#[test]
fn planted_roots_are_found_once_each() {
    for mut rng in seeded(200) {
        let mut product = poly(&[(1, &[2]), (1, &[1]), (1, &[])]);
        let mut expected = Vec::new();
        for _ in 0..rng.random_range(0..5) {
            let root = ratio(rng.random_range(-20..=20), rng.random_range(1..=90));
            let factor = &Poly::variable(0) - &Poly::constant(root.clone());
            product = &product * &factor.pow(rng.random_range(1..=2));
            expected.push((to_f64(&root), Some(root)));
        }
        let square = [2, 3, 5, 7][rng.random_range(0..4)];
        product = &product * &poly(&[(1, &[2]), (-square, &[])]);
        expected.extend([-1.0, 1.0].map(|sign| (sign * (square as f64).sqrt(), None)));
        expected.sort_by(|a, b| a.0.total_cmp(&b.0));
        expected.dedup();
        let roots = product.real_roots().unwrap();
        assert_eq!(roots.len(), expected.len());
        for (root, (value, exact)) in roots.iter().zip(expected) {
            assert_eq!(root.as_rational(), exact.as_ref());
            assert!((root.to_f64() - value).abs() <= 1e-15 * value.abs());
        }
    }
}

#[test]
fn roots_closer_than_floats_are_told_apart() {
    // Mignotte's t^20 − 2(100t − 1)² has two roots within 1e-21 of 1/100.
    let close = &poly(&[(1, &[20])]) - &poly(&[(100, &[1]), (-1, &[])]).pow(2).scaled(&ratio(2, 1));
    assert_eq!(close.real_roots().unwrap().len(), 4);
    assert!(Poly::default().real_roots().is_none() && Poly::variable(1).real_roots().is_none());
}

#[test]
fn intervals_have_exact_ends() {
    let end = |end: &Bound<RealRoot>| match end {
        Bound::Included(root) => format!("={}", root.polynomial().format(&["t"])),
        Bound::Excluded(root) => root.polynomial().format(&["t"]),
        Bound::Unbounded => "inf".into(),
    };
    // (t² − 2)·t² ≥ 0 and 3t ≠ 5.
    let conditions = [
        Condition::new(poly(&[(1, &[4]), (-2, &[2])]), Signs::NONNEGATIVE),
        Condition::new(poly(&[(3, &[1]), (-5, &[])]), Signs::NONZERO),
    ];
    let found: Vec<_> =
        intervals(&conditions).unwrap().iter().map(|(a, b)| [end(a), end(b)]).collect();
    assert_eq!(
        found,
        [["inf", "=t^2 - 2"], ["=t", "=t"], ["=t^2 - 2", "3*t - 5"], ["3*t - 5", "inf"]]
    );
    assert!(intervals(&[Condition::new(Poly::default(), Signs::POSITIVE)]).unwrap().is_empty());
}

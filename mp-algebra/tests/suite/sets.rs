use mp_algebra::internal::SignTest;
use mp_algebra::{Condition, Interval, Poly, Rational, SemialgebraicSet, Signs, decimal};
use rand::Rng;

use crate::{poly, random_point, random_poly, ratio, seeded};

fn space(conditions: &[(&Poly, Signs)]) -> SemialgebraicSet {
    let conditions = conditions.iter().map(|(poly, signs)| Condition::new((*poly).clone(), *signs));
    SemialgebraicSet::new(Vec::new()).with_conditions(conditions).with_work(2_000_000_000)
}

fn sign_at(poly: &Poly, point: &[Rational]) -> Signs {
    poly.eval(point).cmp(&Rational::ZERO).into()
}

/// A box around `point` whose sides may be infinite, or end at the point.
fn box_around(rng: &mut impl Rng, point: &[Rational]) -> Vec<Interval> {
    let mut gap = || rng.random_bool(0.85).then(|| ratio(rng.random_range(0..3), 7));
    let side = |x: &Rational| Interval::new(gap().map(|g| x - g), gap().map(|g| x + g)).unwrap();
    point.iter().map(side).collect()
}

#[test]
fn sign_tests_hold_every_sign_taken() {
    let mut settled = 0;
    for mut rng in seeded(3000) {
        let variables = [1, 2, 3, 20][rng.random_range(0..4)];
        let point = random_point(&mut rng, variables);
        let mut poly = random_poly(&mut rng, variables, 4, 4 + variables);
        if rng.random_bool(0.3) {
            poly = &poly - &Poly::constant(poly.eval(&point));
        }
        let bounds = box_around(&mut rng, &point);
        let test = SignTest::new(poly.clone());
        let middle: Vec<_> = bounds.iter().map(|side| side.middle().clone()).collect();
        assert_eq!(test.at_middle(&bounds), sign_at(&poly, &middle));
        assert!((sign_at(&poly, &point) | sign_at(&poly, &middle)).implies(test.over(&bounds)));
        settled += usize::from(test.over(&bounds).is_single());
    }
    assert!(settled > 800, "{settled}");
}

#[test]
fn a_planted_point_is_found_however_thin_the_set() {
    for mut rng in seeded(150) {
        let variables = rng.random_range(1..=3);
        let point = random_point(&mut rng, variables);
        let conditions: Vec<_> = (0..3)
            .map(|_| {
                let mut poly = random_poly(&mut rng, variables, 2, 4);
                if rng.random_bool(0.7) {
                    poly = &poly - &Poly::constant(poly.eval(&point));
                }
                let signs = sign_at(&poly, &point);
                Condition::new(poly, signs)
            })
            .collect();
        let set = SemialgebraicSet::new(box_around(&mut rng, &point)).with_conditions(conditions);
        assert_eq!(set.with_work(2_000_000_000).is_empty(), Some(false));
    }
}

#[test]
fn signs_at_irrational_points_are_exact() {
    // The only point is (√2, √3, √6), where r·s − t is zero and r + s − t is positive.
    let [r, s, t] = [0, 1, 2].map(Poly::variable);
    let squares = [(&r, 2), (&s, 3), (&t, 6)].map(|(x, n)| &x.pow(2) - &Poly::from(n));
    let mut point = vec![(&r, Signs::POSITIVE), (&s, Signs::POSITIVE), (&t, Signs::POSITIVE)];
    point.extend(squares.iter().map(|square| (square, Signs::ZERO)));
    for (probe, truth) in [(&(&r * &s) - &t, Signs::ZERO), (&(&r + &s) - &t, Signs::POSITIVE)] {
        for signs in [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE] {
            let set = space(&point).with_conditions([Condition::new(probe.clone(), signs)]);
            assert_eq!(set.is_empty(), Some(signs != truth));
        }
    }
}

#[test]
fn a_combination_of_equations_vanishes_on_their_solutions() {
    let mut inhabited = 0;
    for mut rng in seeded(60) {
        let [f, g] = [(); 2].map(|()| random_poly(&mut rng, 2, 2, 5));
        let [a, b] = [(); 2].map(|()| random_poly(&mut rng, 2, 1, 3));
        let combination = &(&a * &f) + &(&b * &g);
        let with = |signs| space(&[(&f, Signs::ZERO), (&g, Signs::ZERO), (&combination, signs)]);
        let solutions = space(&[(&f, Signs::ZERO), (&g, Signs::ZERO)]).is_empty();
        assert_eq!(with(Signs::NONZERO).is_empty(), Some(true));
        assert_eq!(with(Signs::ZERO).is_empty(), solutions);
        inhabited += usize::from(solutions == Some(false));
    }
    assert!(inhabited > 20);
}

#[test]
fn motzkins_polynomial_touches_zero_and_is_never_negative() {
    let motzkin = poly(&[(1, &[4, 2]), (1, &[2, 4]), (-3, &[2, 2]), (1, &[])]);
    assert_eq!(space(&[(&motzkin, Signs::NEGATIVE)]).is_empty(), Some(true));
    let zeros = space(&[(&motzkin, Signs::NONPOSITIVE)]);
    assert_eq!((zeros.is_empty(), zeros.has_interior()), (Some(false), Some(false)));
    assert_eq!(zeros.with_work(100).is_empty(), None);
}

#[test]
fn a_polynomial_that_vanishes_on_a_whole_fibre() {
    // (r² − 2)·t + (s² − 2) is zero for every t at r = s = √2.
    let [r, s, t] = [0, 1, 2].map(Poly::variable);
    let [first, second] = [&r, &s].map(|x| &x.pow(2) - &Poly::from(2));
    let (fibre, far) = (&(&first * &t) + &second, &t - &Poly::from(5));
    let with = |signs| {
        space(&[
            (&first, Signs::ZERO),
            (&fibre, Signs::ZERO),
            (&far, Signs::ZERO),
            (&second, signs),
        ])
    };
    assert_eq!(with(Signs::ZERO).is_empty(), Some(false));
    assert_eq!(with(Signs::NONZERO).is_empty(), Some(true));
}

#[test]
fn open_sides_leave_their_border_uncovered() {
    let curve = poly(&[(1, &[2, 0]), (1, &[0, 2]), (-3, &[])]);
    let side = |scale: &Poly, signs| [Condition::new(&curve * scale, signs)];
    let (one, positive) = (Poly::from(1), poly(&[(1, &[2]), (1, &[])]));
    let inside = side(&one, Signs::NEGATIVE);
    for (signs, covered) in [(Signs::NONNEGATIVE, true), (Signs::POSITIVE, false)] {
        assert_eq!(space(&[]).is_covered_by([&inside[..], &side(&positive, signs)]), Some(covered));
    }
}

#[test]
fn essential_conditions_cut_the_same_set() {
    let [s, t] = [0, 1].map(Poly::variable);
    let nonnegative = |poly: &Poly| Condition::new(poly.clone(), Signs::NONNEGATIVE);
    let kept = space(&[]).essential([&s, &(&s + &t), &(&s * &t), &t].map(nonnegative).to_vec());
    assert_eq!(kept, [&t, &s].map(nonnegative));
    let mut dropped = 0;
    for mut rng in seeded(60) {
        let all: Vec<_> = (0..5).map(|_| nonnegative(&random_poly(&mut rng, 2, 2, 4))).collect();
        let kept = SemialgebraicSet::new(Vec::new()).essential(all.clone());
        dropped += all.len() - kept.len();
        for _ in 0..200 {
            let point = random_point(&mut rng, 2);
            let holds = |conditions: &[Condition]| conditions.iter().all(|c| c.holds_at(&point));
            assert_eq!(holds(&all), holds(&kept));
        }
    }
    assert!(dropped > 60);
}

#[test]
fn a_narrow_slab_in_twelve_variables() {
    let cube = vec![Interval::new(Some(ratio(0, 1)), Some(ratio(1, 1))).unwrap(); 12];
    let sum = (0..12).fold(Poly::default(), |sum, k| &sum + &Poly::variable(k));
    let slab = |lowest: i64| {
        let side = |end, signs| Condition::new(&sum - &Poly::constant(ratio(end, 1000)), signs);
        let sides = [side(lowest, Signs::NONNEGATIVE), side(1000, Signs::NONPOSITIVE)];
        SemialgebraicSet::new(cube.clone()).with_conditions(sides)
    };
    assert_eq!(slab(999).has_interior(), Some(true));
    assert_eq!(slab(1001).is_empty(), Some(true));
}

#[test]
fn a_set_around_a_planted_point_has_an_interior() {
    let mut decided = 0;
    for mut rng in seeded(200) {
        let variables = rng.random_range(2..=5);
        let point = random_point(&mut rng, variables);
        let around = |_| {
            let poly = random_poly(&mut rng, variables, 2, 5);
            let level = Poly::constant(poly.eval(&point) - ratio(1, 100));
            Condition::new(&poly - &level, Signs::NONNEGATIVE)
        };
        let conditions: Vec<_> = (0..6).map(around).collect();
        let set = SemialgebraicSet::new(box_around(&mut rng, &point)).with_conditions(conditions);
        let answer = set.with_work(1_000_000).has_interior();
        assert_ne!(answer, Some(false));
        decided += usize::from(answer.is_some());
    }
    assert!(decided > 180, "{decided}");
}

#[test]
fn signs_in_a_tower_of_square_roots_agree_with_floats() {
    // r = √2, s = √(1 + r) and t = √(r + s), each defined by those before.
    let [r, s, t] = [0, 1, 2].map(Poly::variable);
    let equations =
        [&r.pow(2) - &Poly::from(2), &(&s.pow(2) - &r) - &Poly::from(1), &(&t.pow(2) - &r) - &s];
    let mut point = vec![(&r, Signs::POSITIVE), (&s, Signs::POSITIVE), (&t, Signs::POSITIVE)];
    point.extend(equations.iter().map(|equation| (equation, Signs::ZERO)));
    let second = (1.0 + 2f64.sqrt()).sqrt();
    let nearby = [2f64.sqrt(), second, (2f64.sqrt() + second).sqrt()].map(|x| decimal(x).unwrap());
    for mut rng in seeded(12) {
        let rest = if rng.random() { random_poly(&mut rng, 3, 1, 4) } else { Poly::default() };
        let multiples =
            equations.iter().map(|equation| equation * &Poly::from(rng.random_range(1..4)));
        let probe = multiples.fold(rest.clone(), |sum, multiple| &sum + &multiple);
        for signs in [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE] {
            let set = space(&point).with_conditions([Condition::new(probe.clone(), signs)]);
            assert_eq!(set.is_empty(), Some(signs != sign_at(&rest, &nearby)));
        }
    }
}

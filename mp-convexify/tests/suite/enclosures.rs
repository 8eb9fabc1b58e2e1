use mp_convexify::internal::{SimplexModels, TapeBox};
use mp_convexify::{Domain, Interval, bernstein_over_box, bernstein_over_simplex};
use mp_core::{Expr, Function, Polynomial, Respect, Tape};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn expression(random: &mut ChaCha8Rng, depth: u32) -> Expr {
    if depth == 0 {
        return match random.random_range(0..4) {
            0 => Expr::parameter(0),
            1 => random.random_range(-2.0..2.0).into(),
            j => Expr::variable(j - 2),
        };
    }
    let (a, b) = (expression(random, depth - 1), expression(random, depth - 1));
    match random.random_range(0..9) {
        0 | 1 => a + b,
        2 => a - b,
        3 | 4 => a * b,
        5 => a / b,
        6 => a.pow([2.0, 3.0, -1.0, -2.0, 1.5, 0.3, 7.0][random.random_range(0..7)]),
        _ => a.call(Function::ALL[random.random_range(0..Function::ALL.len())]),
    }
}

/// Whether `range` holds a value that was itself computed with rounding.
fn holds(range: Interval, value: f64) -> bool {
    let slack = 1e-9 * (1.0 + value.abs());
    value.abs() > 1e6 || (range.lower() <= value + slack && value - slack <= range.upper())
}

fn side(random: &mut ChaCha8Rng) -> Interval {
    let lower = random.random_range(-2.0..2.0);
    Interval::new(lower, lower + 10f64.powf(random.random_range(-2.0..0.5)))
}

#[test]
fn boxes_enclose_values_and_derivatives_and_narrowing_keeps_points() {
    let mut checked = 0;
    for seed in 0..1500 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let tape = Tape::new(&[expression(random, 3)], 2, 1);
        let sides = [side(random), side(random), side(random)];
        let (mut enclosure, mut point) = (TapeBox::new(&tape), tape.point());
        let (mut bounds, mut hessian) = ([Interval::ZERO; 9], [0.0; 9]);
        for _ in 0..5 {
            let z = sides.map(|side| random.random_range(side.lower()..=side.upper()));
            enclosure.set(&sides[..2], &sides[2..]);
            point.set(&z[..2], &z[2..]);
            let value = point.value(0);
            assert!(
                !(value.is_nan() && enclosure.is_defined(0) && enclosure.value(0).is_bounded()),
                "seed {seed}"
            );
            if !(enclosure.is_defined(0) && value.is_finite()) {
                continue;
            }
            enclosure.hessian([1.0], Respect::Both, &mut bounds);
            point.hessian([1.0], Respect::Both, &mut hessian);
            let ranges =
                [&[enclosure.value(0)], enclosure.gradient(0, Respect::Both), &bounds].concat();
            let values = [&[value], point.gradient(0, Respect::Both), &hessian].concat();
            assert!(
                ranges.iter().zip(values).all(|(range, v)| v.is_nan() || holds(*range, v)),
                "seed {seed}"
            );
            let (mut narrowed, slack) = ([Interval::WHOLE; 2], 1e-6 * (1.0 + value.abs()));
            assert!(
                enclosure.narrow(&[Interval::new(value - slack, value + slack)], &mut narrowed),
                "seed {seed}"
            );
            assert!(holds(narrowed[0], z[0]) && holds(narrowed[1], z[1]), "seed {seed}");
            checked += 1;
        }
    }
    assert!(checked > 3000);
}

#[test]
fn models_enclose_values_on_simplices() {
    let mut bounded = 0;
    for seed in 0..1500 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (tape, corners) =
            (Tape::new(&[expression(random, 4)], 2, 1), random.random_range(2..=7));
        let mut models = SimplexModels::new(&tape, corners);
        let radius = if seed % 3 == 0 { 0.01 } else { 0.0 };
        let inputs = [0, 1, 2].map(|input| {
            let side = side(random);
            let values: Vec<_> =
                (0..corners).map(|_| random.random_range(side.lower()..=side.upper())).collect();
            models.set_input(input, &values, radius);
            values
        });
        models.run();
        let (model, mut point) = (models.output(0), tape.point());
        if model.radius().is_infinite() {
            continue;
        }
        bounded += 1;
        for _ in 0..8 {
            let (share, shift) = (random.random::<f64>(), radius * random.random_range(-1.0..=1.0));
            let z =
                inputs.each_ref().map(|values| values[0] + share * (values[1] - values[0]) + shift);
            point.set(&z[..2], &z[2..]);
            let (value, chord) =
                (point.value(0), (1.0 - share) * model.at_vertex(0) + share * model.at_vertex(1));
            let around =
                Interval::new(-model.radius(), model.radius()) + model.on_edge(0, 1, share);
            for range in [model.range(), model.sharp_range(), around, model.bend() + chord] {
                assert!(holds(range, value), "seed {seed}: {value} is not in {range:?}");
            }
        }
    }
    assert!(bounded > 500);
}

#[test]
fn rounding_is_outward_and_exact_results_stay_exact() {
    let sum = Interval::point(0.1) + 0.2;
    assert!(sum.contains(0.3) && sum.contains(0.1 + 0.2));
    assert_eq!(Interval::ONE - Interval::new(-1.0, 1.0).square(), Interval::new(0.0, 1.0));
    assert_eq!(Interval::ZERO * Interval::WHOLE, Interval::ZERO);
    assert_eq!(Interval::NONNEGATIVE.recip(), Interval::NONNEGATIVE);
    assert!(Interval::new(-2.0, -1.0).ln().is_empty());
    assert_eq!(Interval::new(1.0, 2.0).sin().upper(), 1.0);
    assert!(Interval::new(-1.0, 0.5).powf(1e10).contains(1.0));
    assert!(Interval::new(-1.0, 0.5).powf(1e10 + 1.0).contains(-1.0));
}

#[test]
fn a_domain_encloses_a_hessian() {
    let (x, t) = (Expr::variable(0), Expr::parameter(0));
    let domain = Domain::new(vec![Interval::new(1.0, 2.0)], vec![Interval::new(-1.0, 1.0)]);
    let exact = [(-12.0, 12.0), (3.0, 12.0), (3.0, 12.0), (0.0, 0.0)];
    for (entry, (lower, upper)) in domain.hessian(&(&t * x.pow(3))).into_iter().zip(exact) {
        assert!(entry.contains(lower) && entry.contains(upper));
        assert!(entry.width() < upper - lower + 1e-12);
    }
    assert_eq!(domain.hessian(&(x * t.sqrt())), [Interval::WHOLE; 4]);
}

#[test]
fn a_mixture_weighs_models_by_the_coordinates_and_a_switch_hides_what_is_undefined() {
    let (x, weight) = (Expr::variable(0), Expr::parameter(0));
    let tape = Tape::new(&[x.pow(2), &x + 1, weight * (&x - 2).log(), &x * (&x - 2).log()], 1, 1);
    let mut models = SimplexModels::with_switches(&tape, 2, 1..2);
    models.set_input(0, &[1.0, 3.0], 0.0);
    models.set_input(1, &[0.0, 0.0], 0.0);
    models.run();
    let mut mixture = models.mixture();
    mixture.add(None, 1.0, models.output(1));
    mixture.add(Some(0), 1.0, models.output(0));
    mixture.add(Some(1), -1.0, models.output(1));
    // A quarter of the way, x is 1.5.
    assert_eq!(mixture.model().on_edge(0, 1, 0.25), 2.5 + 0.75 * 2.25 - 0.25 * 2.5);
    assert_eq!(models.output(2).range(), Interval::ZERO);
    mixture.add(Some(1), 1.0, models.output(3));
    assert_eq!(mixture.model().range(), Interval::WHOLE);
}

#[test]
fn a_function_undefined_on_part_of_a_box_is_reported() {
    let x = Expr::variable(0);
    let tape = Tape::new(&[x.sqrt(), (&x + 1).sqrt(), 1 / &x], 1, 0);
    let mut enclosure = TapeBox::new(&tape);
    enclosure.set(&[Interval::new(-1.0, 1.0)], &[]);
    assert_eq!([0, 1, 2].map(|output| enclosure.is_defined(output)), [false, true, false]);
    assert_eq!(enclosure.value(0), Interval::new(0.0, 1.0));
}

#[test]
fn bernstein_bounds_are_tight_where_intervals_are_not() {
    // z₀ − z₀² + z₀z₁ has the range [0, 1] on the unit square, and [0, 1/2] on its lower triangle.
    let polynomial = Polynomial::from_terms([(1.0, &[0][..]), (-1.0, &[0, 0]), (1.0, &[0, 1])]);
    let on_box = bernstein_over_box(&polynomial, &[Interval::new(0.0, 1.0); 2]);
    assert!(on_box.contains(0.0) && on_box.contains(1.0) && on_box.width() < 1.0 + 1e-12);
    let shifted =
        bernstein_over_box(&polynomial, &[Interval::new(2.0, 4.0), Interval::new(1.0, 2.0)]);
    assert!(shifted.contains(-8.0) && shifted.contains(2.0) && shifted.width() < 10.0 + 1e-12);
    let on_triangle = bernstein_over_simplex(&polynomial, &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
    assert!(on_triangle.contains(0.0) && on_triangle.contains(0.5) && on_triangle.width() < 0.54);
}

//! Relaxations and bound tightening, on seeded random functions.

mod factorable;
mod terms;

use mp_convexify::Interval;
use mp_core::Expr;
use rand::Rng;

type Random = rand_chacha::ChaCha8Rng;

/// Two variables and one parameter.
fn unknown(random: &mut Random) -> Expr {
    [Expr::variable(0), Expr::variable(1), Expr::parameter(0)][random.random_range(0..3)].clone()
}

/// A function that may be undefined in places.
fn function(random: &mut Random, depth: usize) -> Expr {
    let weight: f64 = random.random_range(-2.0..2.0);
    if depth == 0 {
        return if random.random_bool(0.5) {
            unknown(random)
        } else {
            weight * unknown(random) + 0.7
        };
    }
    let shallower = random.random_range(0..depth);
    let (u, v) = (function(random, depth - 1), function(random, shallower));
    match random.random_range(0..14) {
        0..=2 => u + weight * v,
        3 | 4 => u * v,
        5 => u / v,
        6 => weight * u.pow(random.random_range(-3..=5)),
        7 => weight * u.pow([0.5, 0.3, 1.5, -0.5][random.random_range(0..4)]),
        8 => weight * u.sin(),
        9 => weight * u.cos(),
        10 => weight * u.exp(),
        11 => weight * u.log(),
        12 => &v * v.log(),
        _ => weight * u.abs(),
    }
}

/// A box of any size, often with an end at zero.
fn region(random: &mut Random) -> Vec<Interval> {
    let mut side = || {
        let (low, width) =
            (random.random_range(-2.0..2.0), 10f64.powf(random.random_range(-2.0..1.0)));
        let low = [low, low, 0.0, -width][random.random_range(0..4)];
        Interval::new(low, low + width)
    };
    vec![side(), side(), side()]
}

/// A point of a box, often on its border.
fn point(random: &mut Random, region: &[Interval]) -> Vec<f64> {
    let place = |range: &Interval| {
        let share: f64 = random.random_range(-0.1..1.1);
        (range.lower() + share * range.width()).clamp(range.lower(), range.upper())
    };
    region.iter().map(place).collect()
}

fn value(expr: &Expr, point: &[f64]) -> f64 {
    expr.eval(&point[..2], &point[2..])
}

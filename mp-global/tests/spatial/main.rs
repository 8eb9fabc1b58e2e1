//! Global minima and the nonconvex certificate.

mod certificate;
mod minimum;

use mp_backends::Embedded;
use mp_core::{Context, Expr, Settings};
use rand::Rng;

type Random = rand_chacha::ChaCha8Rng;

fn context(tolerance: f64) -> Context<'static> {
    Context::new(&Embedded, Settings::default().with_tolerance(tolerance).unwrap())
}

/// A function with several minima, which is defined everywhere.
fn landscape(random: &mut Random, unknowns: &[Expr]) -> Expr {
    let mut term = || {
        let mut form = || {
            let unknown = &unknowns[random.random_range(0..unknowns.len())];
            random.random_range(-2.0..2.0) * unknown + random.random_range(-0.5..0.5)
        };
        let (u, v, weight) = (form(), form(), random.random_range(-1.0..1.0));
        weight
            * match random.random_range(0..8) {
                0 => u * v,
                1 => (2 * u + v).sin(),
                2 => u.cos() * v,
                3 => (u + v).abs(),
                4 => u / (v.pow(2) + 1),
                5 => (-8 * (u - v).pow(2)).exp(),
                6 => u.pow(3),
                _ => (u + v).pow(2),
            }
    };
    (0..4).map(|_| term()).sum()
}

/// The points of a grid on [−1, 1].
fn grid(steps: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |k| 2.0 * k as f64 / steps as f64 - 1.0)
}

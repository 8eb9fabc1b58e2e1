//! Seeded families of problems, shared by the benchmarks and the stress tests.

pub(crate) mod linear;
pub(crate) mod qcqp;

use rand::{Rng, SeedableRng};

/// A generator that gives the same numbers on every platform.
pub(crate) type Random = rand_chacha::ChaCha8Rng;

pub(crate) fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// A standard normal number, by the transform of Box and Muller.
pub(crate) fn normal(random: &mut Random) -> f64 {
    let (radius, turn): (f64, f64) = (1.0 - random.random::<f64>(), random.random());
    (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * turn).cos()
}

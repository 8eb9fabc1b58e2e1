//! Tests of the exact algebra against evaluation, planted factors and planted points.

mod polynomials;
mod roots;
mod sets;

use mp_algebra::{Integer, Poly, Rational};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn seeded(count: u64) -> impl Iterator<Item = ChaCha8Rng> {
    (0..count).map(ChaCha8Rng::seed_from_u64)
}

fn ratio(above: i64, below: i64) -> Rational {
    Rational::from_parts_signed(Integer::from(above), Integer::from(below))
}

fn random_point(rng: &mut impl Rng, variables: usize) -> Vec<Rational> {
    (0..variables).map(|_| ratio(rng.random_range(-6..=6), rng.random_range(1..=3))).collect()
}

/// A sum of `terms` terms with small integer coefficients, each of at most this total degree.
fn random_poly(rng: &mut impl Rng, variables: usize, degree: u32, terms: usize) -> Poly {
    Poly::from_terms((0..terms).map(|_| {
        let mut exponents = vec![0; variables];
        for _ in 0..rng.random_range(0..=degree) {
            exponents[rng.random_range(0..variables)] += 1;
        }
        (ratio(rng.random_range(-4..=4), 1), exponents)
    }))
}

fn poly(terms: &[(i64, &[u32])]) -> Poly {
    Poly::from_terms(terms.iter().map(|(c, exponents)| (ratio(*c, 1), exponents.to_vec())))
}

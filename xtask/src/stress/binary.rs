//! Problems with binaries: small integers, so ties and flat feasible sets; products with binaries;
//! big-M rows; parameters in the matrix; and convex nonlinear terms.

use mp_core::{Expr, Problem, Settings};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::Case;
use crate::Result;
use crate::families::Random;

const ALL: f64 = f64::INFINITY;
const VARIABLE_RANGES: [(f64, f64); 5] =
    [(0.0, 3.0), (-2.0, 2.0), (0.0, 1.0), (0.0, ALL), (-ALL, ALL)];
const PARAMETER_RANGES: [(f64, f64); 4] = [(-2.0, 2.0), (0.0, 1.0), (-0.3, 1.7), (0.0, ALL)];

fn form(random: &mut Random, terms: &[Expr]) -> Expr {
    terms.iter().map(|term| random.random_range(-3..=3) * term).sum()
}

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let (is_nonlinear, is_moving) = (random.random_bool(0.15), random.random_bool(0.15));
    let parameters = random.random_range(1..=if is_nonlinear || is_moving { 2 } else { 3 });
    let (variables, binaries) = (random.random_range(1..=3), random.random_range(1..=4));
    // Nonlinear problems get the bounded ranges, which come first.
    let mut range = |ranges: &[(f64, f64)]| {
        let ranges = if is_nonlinear { &ranges[..3] } else { ranges };
        ranges.choose(random).map_or(0.0..=1.0, |range| range.0..=range.1)
    };
    let t: Vec<_> = (1..=parameters)
        .map(|j| model.parameter(format!("t{j}"), range(&PARAMETER_RANGES)))
        .collect();
    let x: Vec<_> =
        (1..=variables).map(|i| model.variable(format!("x{i}"), range(&VARIABLE_RANGES))).collect();
    let y: Vec<_> = (1..=binaries).map(|i| model.binary(format!("y{i}"))).collect();
    if random.random_bool(0.2) {
        model.parameter_set(t.iter().cloned().sum::<Expr>().at_most(1));
    }
    let (z, last) = ([&x[..], &y].concat(), &y[binaries - 1]);

    let mut cost = form(random, &z);
    let mut rows = Vec::new();
    for _ in 0..random.random_range(1..=4) {
        rows.push(form(random, &z) + form(random, &t) - random.random_range(0..=3));
    }
    for feature in 0..8 {
        match feature {
            _ if !random.random_bool(0.25) => {}
            0 => cost += form(random, &t) * &x[0] + form(random, &t) * &y[0],
            1 => cost += (form(random, &z) + form(random, &t)).pow(2) + x[0].pow(2),
            2 => cost += &y[0] * form(random, &z),
            3 => cost += (&x[0] - &t[0]).abs(),
            4 => rows[0] += last * form(random, &t),
            5 => rows[0] += (1 - last) * form(random, &x),
            6 => rows.extend([&x[0] - 1000 * &y[0], -&x[0] - 1000 * &y[0]]),
            _ => rows.push(y.iter().cloned().sum::<Expr>() - 1),
        }
    }
    if is_moving {
        rows[0] += &t[0] * &x[0];
    }
    if is_nonlinear {
        cost += (0.2 * (form(random, &x) + form(random, &t))).exp();
        rows.push((&x[0] - last).pow(2) - 2 - &t[0]);
    }
    let decades = if !is_nonlinear && random.random_bool(0.3) { 3 } else { 0 };
    for row in rows {
        let row = 10f64.powi(random.random_range(-decades..=decades)) * row;
        let is_equality = !is_nonlinear && random.random_bool(0.12);
        model.subject_to(if is_equality { row.equal_to(0) } else { row.at_most(0) });
    }
    Ok(Case::new(model.minimize(cost).build()?, Settings::default().with_tolerance(0.01)?))
}

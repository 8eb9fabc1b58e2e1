//! Nonconvex programs: wells, ridges, kinks and concave costs, under linear rows that repeat and
//! curved constraints that end the feasible set, in units that span four decades.

use mp_core::{Expr, Problem, Settings};
use rand::Rng;

use super::Case;
use crate::Result;
use crate::families::Random;

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let decades = if random.random_bool(0.3) { 2 } else { 0 };
    let (variables, parameters) = (random.random_range(1..=3), random.random_range(0..=2));
    let mut unit = || 10f64.powi(random.random_range(-decades..=decades));
    // Each of these ranges over [−1, 1].
    let mut x = Vec::new();
    let mut t = vec![Expr::from(0.5)];
    for k in 1..=variables + parameters {
        let unit = unit();
        match k <= variables {
            true => x.push(model.variable(format!("x{k}"), -unit..=unit) / unit),
            false => t.push(model.parameter(format!("t{}", k - variables), -unit..=unit) / unit),
        }
    }
    if parameters == 2 && random.random_bool(0.2) {
        let power = random.random_range(1..=2);
        model.parameter_set((t[1].pow(power) + t[2].pow(power)).at_most(0.8));
    }
    let pick = |random: &mut Random, all: &[Expr]| all[random.random_range(0..all.len())].clone();
    let half = |random: &mut Random| f64::from(random.random_range(-3..=3)) / 2.0;
    let form = |random: &mut Random| {
        pick(random, &x) + half(random) * pick(random, &x) + half(random) * pick(random, &t)
    };
    let term = |random: &mut Random| {
        let (u, v, weight) = (form(random), pick(random, &x), half(random));
        weight
            * match random.random_range(0..9) {
                0 | 1 => u * v,
                2 => (2 * u).sin(),
                3 => u.abs(),
                4 => (v + 1).sqrt(),
                5 => u / (v.pow(2) + 1),
                6 => (-30 * u.pow(2)).exp(),
                7 => (2 * v.pow(2) - 1).pow(2),
                _ => pick(random, &t) * v,
            }
    };
    let terms: Expr = (0..random.random_range(2..=4)).map(|_| term(random)).sum();
    model.minimize(terms - 0.25 * x[0].pow(2));
    for _ in 0..random.random_range(0..=2) {
        let row = form(random) + half(random) * pick(random, &x) - half(random).abs();
        let is_equality = variables > 1 && random.random_bool(0.15);
        model.subject_to(if is_equality { row.equal_to(0) } else { row.at_most(0) });
        if random.random_bool(0.2) {
            model.subject_to((3 * row).at_most(0));
        }
    }
    if random.random_bool(0.4) {
        let side = term(random) + 0.5 * form(random) - half(random).abs();
        let is_equality = variables > 1 && random.random_bool(0.2);
        model.subject_to(if is_equality { side.equal_to(0) } else { side.at_most(0) });
    }
    Ok(Case::new(model.build()?, Settings::default().with_tolerance(1e-2)?))
}

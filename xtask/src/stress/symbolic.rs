//! LPs and convex QPs with parameters in the matrix: small integers, ties, repeated and dependent
//! rows, slivers, singular Hessians, curved parameter sets, and rows, variables, parameters and costs
//! in units that span twelve decades.

use mp_core::{Expr, Problem, Settings};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::{Case, lemke};
use crate::Result;
use crate::families::Random;

const ALL: f64 = f64::INFINITY;
const VARIABLE_RANGES: [(f64, f64); 6] =
    [(0.0, ALL), (0.0, ALL), (0.0, 3.0), (-2.0, 2.0), (-ALL, 1.0), (-ALL, ALL)];
const PARAMETER_RANGES: [(f64, f64); 5] =
    [(-2.0, 2.0), (-2.0, 2.0), (0.0, 1.0), (-0.3, 1.7), (-1.0, ALL)];

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let parameters = random.random_range(1..=3);
    let size = 6 - parameters;
    let decades = [0, 0, 3, 6][random.random_range(0..4)];
    let unit = |random: &mut Random| 10f64.powi(random.random_range(-decades..=decades));
    // A range in some unit, with ends that are short decimals.
    let mut range = |ranges: &[(f64, f64)]| {
        let (&(min, max), unit) = (ranges.choose(random).unwrap_or(&(0.0, 1.0)), unit(random));
        let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
        (short(min * unit)..=short(max * unit), short(unit))
    };
    let (mut t, mut x) = (Vec::new(), Vec::new());
    for k in 1..=parameters {
        let (range, unit) = range(&PARAMETER_RANGES);
        t.push(model.parameter(format!("t{k}"), range) / unit);
    }
    for k in 1..=size {
        let (range, unit) = range(&VARIABLE_RANGES);
        x.push(model.variable(format!("x{k}"), range) / unit);
    }
    if random.random_bool(0.2) {
        let power = random.random_range(1..=2);
        model.parameter_set(t.iter().map(|t| t.pow(power)).sum::<Expr>().at_most(1));
    }
    let largest = if random.random_bool(0.5) { 2 } else { 9 };
    let entry = |random: &mut Random, moves: f64| {
        let slope = if random.random_bool(moves) { random.random_range(-2..=2) } else { 0 };
        random.random_range(-largest / 2..=largest) + slope * &t[random.random_range(0..parameters)]
    };
    let form =
        |random: &mut Random, moves: f64| x.iter().map(|x| entry(random, moves) * x).sum::<Expr>();

    let mut cost = -form(random, 0.3);
    if random.random_bool(0.4) {
        for _ in 0..random.random_range(1..=size) {
            cost += form(random, 0.1).pow(2);
        }
    }
    if random.random_bool(0.1) {
        cost += (&x[0] - &t[0]).abs();
    }
    model.minimize(unit(random) * cost);

    let mut rows = vec![form(random, 0.2) + &t[0] * &x[1] - entry(random, 0.5)];
    for _ in 0..random.random_range(0..=size) {
        let earlier = |random: &mut Random| &rows[random.random_range(0..rows.len())];
        let row = match random.random_range(0..10) {
            0 => earlier(random).clone(),
            1 => earlier(random) + earlier(random),
            2 => -earlier(random).clone() - [0.0, 1e-9][random.random_range(0..2)],
            3 => earlier(random).clone() * &t[0],
            _ => form(random, 0.25) - entry(random, 0.5),
        };
        rows.push(row);
    }
    for row in rows {
        let row = unit(random) * row;
        model.subject_to(if random.random_bool(0.12) { row.equal_to(0) } else { row.at_most(0) });
    }
    Ok(Case::new(model.build()?, Settings::default())
        .checked_by(lemke::compare)
        .settled_by(lemke::compare_at))
}

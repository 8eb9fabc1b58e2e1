//! Convex programs with free variables, singular Hessians, absolute values, equalities, weights that
//! vanish, and feasible sets that end inside the parameter set or shrink to a point on its border.

use mp_core::{Expr, Problem, Settings};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::Case;
use crate::Result;
use crate::families::Random;
use crate::families::qcqp::Qcqp;

const ALL: f64 = f64::INFINITY;
const VARIABLE_RANGES: [(f64, f64); 5] =
    [(0.0, ALL), (0.0, 3.0), (-2.0, 2.0), (-ALL, 1.0), (-ALL, ALL)];

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let (variables, parameters) = (random.random_range(1..=4), random.random_range(1..=2));
    let settings = Settings::default().with_tolerance(if parameters == 1 { 1e-3 } else { 2e-2 })?;
    if random.random_bool(0.15) {
        return Ok(Case::new(Qcqp::new(variables, parameters).generate(random)?, settings));
    }
    let mut model = Problem::builder();
    let t: Vec<_> = (1..=parameters).map(|k| model.parameter(format!("t{k}"), 0.0..=1.0)).collect();
    let mut range = || VARIABLE_RANGES.choose(random).map_or(0.0..=1.0, |r| r.0..=r.1);
    let x: Vec<_> = (1..=variables).map(|j| model.variable(format!("x{j}"), range())).collect();
    let mut weights = t.clone();
    if random.random_bool(0.3) {
        model.parameter_set(t.iter().sum::<Expr>().at_most(1));
        weights.push(1 - t.iter().sum::<Expr>());
    }
    weights.extend([1.into(), 1.into(), 0.5.into()]);

    let entry = |random: &mut Random, moves: f64| {
        let slope = if random.random_bool(moves) { random.random_range(-2..=2) } else { 0 };
        0.5 * (random.random_range(-2..=2) + slope * &t[random.random_range(0..parameters)])
    };
    let form = |random: &mut Random, moves: f64| {
        x.iter().map(|x| entry(random, moves) * x).sum::<Expr>() + entry(random, 0.8)
    };
    let bowl =
        |random: &mut Random| x.iter().map(|x| (x - entry(random, 0.5)).pow(2)).sum::<Expr>();
    let convex = |random: &mut Random| {
        let (u, v) = (form(random, 0.15), form(random, 0.0));
        match random.random_range(0..7) {
            0 => u.exp(),
            1 => u.abs(),
            2 => u.pow(4),
            3 => (u.exp() + v.exp()).log(),
            4 => (1 + u.pow(2) + v.pow(2)).sqrt(),
            _ => u.pow(2),
        }
    };

    // A bowl in the cost or in a constraint makes sure that there is an optimum.
    let mut cost = form(random, 0.3);
    for _ in 0..random.random_range(0..=2) {
        cost += &weights[random.random_range(0..weights.len())] * convex(random);
    }
    if random.random_bool(0.5) {
        cost += 0.5 * bowl(random);
        model.subject_to(convex(random).at_most(2 + entry(random, 1.0)));
    } else {
        model.subject_to(bowl(random).at_most(random.random_range(0..=3) + 2 * &t[0]));
    }
    for _ in 0..random.random_range(0..=2) {
        model.subject_to(match random.random_range(0..6) {
            0 => form(random, 0.0).equal_to(0),
            1 => convex(random).at_most(1 + entry(random, 1.0)),
            2 => form(random, 0.4).at_most(0),
            _ => form(random, 0.0).at_most(0),
        });
    }
    Ok(Case::new(model.minimize(cost).build()?, settings))
}

//! Two or three levels with a parameter or two: small integers and so many ties, concave and
//! bilinear followers, binaries, kinks, missing bounds, and rows scaled over six decades.

use mp_core::{Constraint, Expr, Level, Problem, Relation, Sense, Settings};
use rand::Rng;

use super::Case;
use crate::Result;
use crate::families::Random;

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let count = if random.random_bool(0.3) { 3 } else { 2 };
    let parameters = if count == 2 && random.random_bool(0.3) { 2 } else { 1 };
    let mut all: Vec<_> =
        (1..=parameters).map(|k| model.parameter(format!("t{k}"), 0.0..=3.0)).collect();
    let is_linear = random.random_bool(0.4);
    let mut controls = Vec::new();
    for level in 1..=count {
        let start = all.len();
        for k in 1..=if level == count { 2 } else { 1 } {
            let name = format!("x{level}_{k}");
            all.push(match random.random_range(0..10) {
                0 => model.binary(name),
                1 | 2 if is_linear => model.variable(name, 0.0..),
                _ => model.variable(name, 0.0..=4.0),
            });
        }
        controls.push(start..all.len());
    }
    let form = |random: &mut Random, terms: &[Expr]| {
        Expr::dot(terms.iter().map(|_| f64::from(random.random_range(-2..=2))), terms)
    };
    for (index, own) in controls.into_iter().enumerate() {
        let shifted = form(random, &all) - random.random_range(0..=3);
        let curved = match if is_linear { 0 } else { random.random_range(0..6) } {
            1 | 2 => shifted.pow(2),
            3 => -shifted.pow(2),
            4 => form(random, &all[..own.start]) * form(random, &all[own.clone()]),
            5 => 2 * shifted.abs(),
            _ => 0.into(),
        };
        let cost = form(random, &all[parameters..]) + curved;
        let mut level = match random.random_bool(0.5) {
            true => Level::new(&all[own], Sense::Minimize, cost),
            false => Level::new(&all[own], Sense::Maximize, -cost),
        };
        for _ in 0..random.random_range(0..=if index + 1 == count { 3 } else { 1 }) {
            let scale = 10f64.powi(random.random_range(-3..=3));
            let relation = if random.random_bool(0.1) { Relation::Equal } else { Relation::AtMost };
            let limit = scale * Expr::from(random.random_range(0..=5));
            level = level.subject_to(Constraint::new(scale * form(random, &all), relation, limit));
        }
        model.level(level);
    }
    Ok(Case::new(model.build()?, Settings::default()))
}

//! Nonconvex programs: wells, ridges, kinks, roots at their edges and concave costs, under linear
//! rows that repeat, depend on each other or leave only a sliver, and curved constraints that end the
//! feasible set. Units span twelve decades, and a parameter may lie far from zero.

use mp_core::{Expr, Problem, ProblemBuilder, Settings};
use rand::Rng;

use super::{Case, grid};
use crate::Result;
use crate::families::Random;

/// The variables and the parameters, each shifted and scaled to range over [−1, 1].
struct Unknowns {
    x: Vec<Expr>,
    t: Vec<Expr>,
}

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let decades = [0, 0, 2, 6][random.random_range(0..4)];
    let unit = |random: &mut Random| 10f64.powi(random.random_range(-decades..=decades));
    let (variables, parameters) = (random.random_range(1..=3), random.random_range(0..=2));
    let mut z = Unknowns { x: Vec::new(), t: vec![0.5.into()] };
    for k in 1..=variables {
        let unit = unit(random);
        z.x.push(model.variable(format!("x{k}"), -unit..=unit) / unit);
    }
    for k in 1..=parameters {
        let unit = unit(random);
        let centre = if random.random_bool(0.1) { 1e4 * unit } else { 0.0 };
        z.t.push((model.parameter(format!("t{k}"), centre - unit..=centre + unit) - centre) / unit);
    }
    if parameters == 2 && random.random_bool(0.2) {
        let power = random.random_range(1..=2);
        model.parameter_set((z.t[1].pow(power) + z.t[2].pow(power)).at_most(0.8));
    }

    let mut cost: Expr = (0..random.random_range(2..=4)).map(|_| z.term(random)).sum();
    let mut rows: Vec<Expr> = Vec::new();
    for _ in 0..random.random_range(0..=3) {
        let row = match random.random_range(0..8) {
            0 if !rows.is_empty() => 3 * pick(random, &rows),
            1 if !rows.is_empty() => pick(random, &rows) + pick(random, &rows),
            2 if !rows.is_empty() => -pick(random, &rows) - [0.0, 1e-6][random.random_range(0..2)],
            _ => z.form(random) + half(random) * pick(random, &z.x) - half(random).abs(),
        };
        let scaled = unit(random) * &row;
        require(&mut model, scaled, variables > 1 && random.random_bool(0.15));
        if random.random_bool(0.05) {
            cost += 0.3 * (-&row).sqrt();
        }
        rows.push(row);
    }
    if random.random_bool(0.4) {
        let side = z.term(random) + 0.5 * z.form(random) - half(random).abs();
        let is_equality = variables > 1 && random.random_bool(0.2);
        for _ in 0..if random.random_bool(0.15) { 2 } else { 1 } {
            require(&mut model, side.clone(), is_equality);
        }
    }
    let worth = unit(random);
    model.minimize(worth * (cost - 0.25 * z.x[0].pow(2)));
    let settings = Settings::default().with_tolerance(1e-2 * worth)?;
    Ok(Case::new(model.build()?, settings.with_feasibility_tolerance(1e-2)?)
        .checked_by(grid::compare))
}

fn require(model: &mut ProblemBuilder, side: Expr, is_equality: bool) {
    model.subject_to(if is_equality { side.equal_to(0) } else { side.at_most(0) });
}

fn pick(random: &mut Random, all: &[Expr]) -> Expr {
    all[random.random_range(0..all.len())].clone()
}

/// Halves make ties.
fn half(random: &mut Random) -> f64 {
    f64::from(random.random_range(-3..=3)) / 2.0
}

impl Unknowns {
    fn form(&self, random: &mut Random) -> Expr {
        let (x, t) = (&self.x, &self.t);
        pick(random, x) + half(random) * pick(random, x) + half(random) * pick(random, t)
    }

    fn term(&self, random: &mut Random) -> Expr {
        let (u, v, t) = (self.form(random), pick(random, &self.x), pick(random, &self.t));
        half(random)
            * match random.random_range(0..12) {
                0 | 1 => u * v,
                2 => (2 * u).sin(),
                3 => u.abs(),
                4 => (v + 1).sqrt(),
                5 => u / (v.pow(2) + 1),
                6 => (-30 * u.pow(2)).exp(),
                7 => (2 * v.pow(2) - 1).pow(2),
                8 => 3 * (u * v - 0.25).abs(),
                9 => (v + 1).pow(0.75 + 0.25 * t),
                10 => (u.pow(2) + 0.1).log(),
                _ => t * v,
            }
    }
}

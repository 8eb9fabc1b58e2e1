//! Convex programs whose optimum x*(θ) is planted, so that the reference needs no solver.
//!
//! The right-hand sides put x* on the active rows, and a linear term in the cost cancels the
//! Lagrangian's gradient there. Variables, parameters, linear rows and the cost are then scaled over
//! twelve decades. Rows may be repeated, weakly active, or the two sides of a thin slab.

use mp_core::{Expr, Problem, Settings, Solution, Status, Symbol};
use rand::Rng;

use super::Case;
use crate::Result;
use crate::families::{Random, seeded};

const POINTS: usize = 200;
/// The share of a function's scale that is rounding, as in `verify`.
const ROUNDING: f64 = 1e-6;

/// The function `scale`·`residual`, which is at most zero, or zero.
struct Row {
    residual: Expr,
    scale: f64,
    is_equality: bool,
    /// Whether it is linear with constant coefficients, and so must hold up to rounding.
    is_linear: bool,
}

/// A program in well-scaled variables y and parameters u, which lie in the unit cube.
struct Planted {
    cost: Expr,
    rows: Vec<Row>,
    ranges: Vec<[f64; 2]>,
    optimum: Vec<Expr>,
}

fn half(random: &mut Random, most: i32) -> f64 {
    0.5 * f64::from(random.random_range(-most..=most))
}

fn decade(random: &mut Random, is_scaled: bool) -> f64 {
    if is_scaled { 10f64.powi(random.random_range(-6..=6)) } else { 1.0 }
}

/// A convex function of variables, of which those in `positive` have a lower bound of zero.
fn convex(random: &mut Random, y: &[Expr], positive: &[Expr]) -> Expr {
    let [u, v] = [(); 2].map(|()| y.iter().map(|y| half(random, 2) * y).sum::<Expr>());
    let w = positive.get(random.random_range(0..positive.len().max(1)));
    match (random.random_range(0..9), w) {
        (0, Some(w)) => -w.log(),
        (1, Some(w)) => -w.sqrt(),
        (2, Some(w)) => w * w.log(),
        (3, Some(w)) => u.pow(2) / (w + 0.5),
        (4, _) => (0.5 * u).exp(),
        (5, _) => (u.exp() + v.exp()).log(),
        (6, _) => (1 + u.pow(2) + v.pow(2)).sqrt(),
        _ => u.pow(2),
    }
}

fn plant(random: &mut Random, variables: usize, parameters: usize, is_scaled: bool) -> Planted {
    let y: Vec<_> = (0..variables).map(Expr::variable).collect();
    let any = |random: &mut Random| Expr::parameter(random.random_range(0..parameters));
    let (mut optimum, mut ranges, mut straight, mut positive) = (vec![], vec![], vec![], vec![]);
    for y in &y {
        let bend = match random.random_range(0..4) {
            0 => any(random) * any(random),
            1 => (0.1 + any(random)).sqrt(),
            _ => 0.into(),
        };
        straight.extend(bend.is_zero().then(|| y.clone()));
        // It lies between 0.25 and 2.3.
        optimum.push(0.75 + 0.5 * half(random, 2) * any(random) + bend);
        let lower = if random.random_bool(0.5) { 0.0 } else { f64::NEG_INFINITY };
        positive.extend((lower == 0.0).then(|| y.clone()));
        ranges.push([lower, if random.random_bool(0.4) { 3.0 } else { f64::INFINITY }]);
    }
    let at_optimum = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Variable(j) => optimum[j].clone(),
            other => other.into(),
        })
    };
    let mut cost = convex(random, &y, &positive) + any(random) * convex(random, &y, &positive);
    let bowl: Expr = y.iter().map(|y| y.pow(2)).sum();
    let mut functions = Vec::new();
    // A bowl in the cost or in a constraint keeps the optima bounded.
    if random.random_bool(0.6) {
        cost += 0.25 * bowl;
    } else {
        functions.push((0.5 * bowl, false));
    }
    for _ in 0..random.random_range(0..=3) {
        functions.push(match random.random_bool(0.5) && !straight.is_empty() {
            true => (straight.iter().map(|y| (0.25 + half(random, 2)) * y).sum(), true),
            false => (convex(random, &y, &positive), false),
        });
    }
    let (mut lagrangian, mut rows) = (cost.clone(), Vec::new());
    for (function, is_linear) in functions {
        let (kind, mut residual) = (random.random_range(0..6), &function - at_optimum(&function));
        match kind {
            0 => residual -= 0.5,
            1 => residual -= any(random),
            2 => lagrangian += any(random) * &function,
            _ => lagrangian += (0.5 + any(random)) * &function,
        }
        let mut sides = vec![residual.clone(); 1 + usize::from(random.random_bool(0.3))];
        if is_linear && kind == 4 {
            sides.push(-&residual - 10f64.powi(random.random_range(-8..=-2)));
        }
        for residual in sides {
            let scale = decade(random, is_scaled && is_linear);
            rows.push(Row { residual, scale, is_equality: is_linear && kind == 5, is_linear });
        }
    }
    for (j, y) in y.iter().enumerate() {
        cost -= at_optimum(&lagrangian.derivative(Symbol::Variable(j))) * y;
    }
    Planted { cost, rows, ranges, optimum }
}

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let (variables, parameters) = (random.random_range(1..=4), random.random_range(1..=2));
    let is_scaled = random.random_bool(0.6);
    let planted = plant(random, variables, parameters, is_scaled);
    let units: Vec<f64> = (0..variables).map(|_| decade(random, is_scaled)).collect();
    let widths: Vec<f64> = (0..parameters).map(|_| decade(random, is_scaled)).collect();
    let (weight, tolerance) =
        (decade(random, is_scaled), if parameters == 1 { 1e-3 } else { 2e-2 });

    let mut model = Problem::builder();
    for (j, ([lower, upper], unit)) in planted.ranges.iter().zip(&units).enumerate() {
        model.variable(format!("x{}", j + 1), lower * unit..=upper * unit);
    }
    for (k, &width) in widths.iter().enumerate() {
        model.parameter(format!("t{}", k + 1), 0.0..=width);
    }
    let scaled = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Variable(j) => Expr::from(symbol) / units[j],
            Symbol::Parameter(k) => Expr::from(symbol) / widths[k],
        })
    };
    for row in &planted.rows {
        let residual = row.scale * scaled(&row.residual);
        model.subject_to(if row.is_equality { residual.equal_to(0) } else { residual.at_most(0) });
    }
    let problem = model.minimize(weight * scaled(&planted.cost)).build()?;
    let settings = Settings::default()
        .with_tolerance(weight * tolerance)?
        .with_feasibility_tolerance(tolerance)?;
    Ok(Case::new(problem, settings).checked_by(move |solution, seed| {
        planted.check(solution, seed, &units, &widths, tolerance)
    }))
}

impl Planted {
    /// A third of the coordinates lie on the border of their range.
    fn check(
        &self,
        solution: &Solution,
        seed: u64,
        units: &[f64],
        widths: &[f64],
        tolerance: f64,
    ) -> Result<usize, String> {
        let (mut random, mut compared) = (seeded(seed), 0);
        for _ in 0..POINTS {
            let u: Vec<f64> = widths
                .iter()
                .map(|_| random.random_range(-0.25..1.25f64).clamp(0.0, 1.0))
                .collect();
            let point: Vec<f64> = u.iter().zip(widths).map(|(u, width)| u * width).collect();
            let answer = solution.evaluate(&point).map_err(|error| error.to_string())?;
            match answer.status {
                Status::Optimal => compared += 1,
                Status::Unresolved => continue,
                status => return Err(format!("at {point:?}: {status}, but there is an optimum")),
            }
            let y: Vec<f64> = answer.x.iter().zip(units).map(|(x, unit)| x / unit).collect();
            let best: Vec<f64> = self.optimum.iter().map(|y| y.eval(&[], &u)).collect();
            let gap = self.cost.eval(&y, &u) - self.cost.eval(&best, &u);
            if gap.is_nan() || gap > tolerance + ROUNDING {
                return Err(format!("at {point:?}: the gap is {:.3e} tolerances", gap / tolerance));
            }
            for (number, row) in (1..).zip(&self.rows) {
                let value = row.residual.eval(&y, &u);
                let value = if row.is_equality { value.abs() } else { value };
                if value.is_nan() || value > ROUNDING + if row.is_linear { 0.0 } else { tolerance }
                {
                    return Err(format!(
                        "at {point:?}: row {number} is off by {value:.3e}, unscaled"
                    ));
                }
            }
        }
        Ok(compared)
    }
}

//! Two or three levels with up to two parameters: small integers and so many ties, concave and
//! bilinear followers, binaries, kinks, repeated rows, missing bounds, and units over twelve
//! decades. A second family has followers with several wells.
//!
//! The reference lists the last level's optimal replies by plane geometry, or by a scan. The level
//! above it tries a grid of choices, so whatever it finds is a witness.

use mp_core::{
    Constraint, Expr, Level, Polynomial, Problem, Relation, Sense, Settings, Status, Symbol,
};
use rand::Rng;

use super::disguise::{Disguise, allowed, at_most, form, violation};
use super::{Case, SAMPLES};
use crate::Result;
use crate::families::{Random, seeded};

/// Costs and constraints that differ by less than this are tied, or hold.
const TIE: f64 = 1e-11;
/// This stands in for a missing bound. A reply that is better out there shows that none is optimal.
const FAR: f64 = 1000.0;
/// The steps of the grid of choices, and of the scan for wells.
const CHOICES: u32 = 24;
const SCAN: u32 = 100;

/// Given the parameters and the choices above the last level, points that hold its minimisers.
type Candidates = dyn Fn(&[f64], &[f64]) -> Vec<Vec<f64>> + Sync;

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let count = if random.random_bool(0.3) { 3 } else { 2 };
    let parameters = [0, 1, 1, 4 - count][random.random_range(0..4)];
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
    let form = |random: &mut Random, terms: &[Expr]| form(random, 2, terms);
    let (mut smooth, mut kink) = (None, Expr::from(0));
    for (index, own) in controls.into_iter().enumerate() {
        let linear = form(random, &all[parameters..]);
        kink = form(random, &all) - random.random_range(0..=3);
        let shape = if is_linear { 0 } else { random.random_range(0..6) };
        let curved = match shape {
            1 | 2 => kink.pow(2),
            3 => -kink.pow(2),
            4 => form(random, &all[..own.start]) * form(random, &all[own.clone()]),
            5 => 2 * kink.abs(),
            _ => 0.into(),
        };
        let cost = &linear + curved;
        smooth = (shape != 5).then(|| cost.clone());
        let mut level = match random.random_bool(0.5) {
            true => Level::new(&all[own], Sense::Minimize, cost),
            false => Level::new(&all[own], Sense::Maximize, -cost),
        };
        for _ in 0..random.random_range(0..=if index + 1 == count { 3 } else { 1 }) {
            let relation = if random.random_bool(0.1) { Relation::Equal } else { Relation::AtMost };
            let row = Constraint::new(form(random, &all), relation, random.random_range(0..=5));
            if random.random_bool(0.15) {
                level = level.subject_to(row.map(|side| 3 * side));
            }
            level = level.subject_to(row);
        }
        model.level(level);
    }
    let plain = model.build()?;
    let corners = corners(&plain, smooth.as_ref(), &kink);
    checked(plain, is_linear, Box::new(corners), random)
}

/// A follower whose cost is a quartic that the leader bends, on an interval that the leader moves.
pub(super) fn wells(random: &mut Random) -> Result<Case> {
    let mut model = Problem::builder();
    let mut given =
        Vec::from_iter(random.random_bool(0.2).then(|| model.parameter("t", 0.0..=1.0)));
    let (x, y) = (model.variable("x", -1.0..=1.0), model.variable("y", -1.0..=1.0));
    given.extend([x.clone(), 1.into()]);
    let all = [&given[..], std::slice::from_ref(&y)].concat();
    let mut cost = Expr::from(0);
    for power in 1..=4 {
        if random.random_bool(0.7) {
            cost += form(random, 2, &given) * y.pow(power);
        }
    }
    let wish = form(random, 2, &all) + random.random_range(0..=2) * form(random, 1, &all).pow(2);
    let floor = if random.random_bool(0.4) { 0.5 * form(random, 1, &given) } else { (-1).into() };
    let slope = cost.derivative(Symbol::Variable(1));
    model.level(Level::new([&x], Sense::Minimize, wish));
    model.level(Level::new([&y], Sense::Minimize, cost).subject_to(y.at_least(&floor)));
    let minima = move |point: &[f64], above: &[f64]| {
        let low = floor.eval(above, point).clamp(-1.0, 1.0);
        let falls = |y: f64| slope.eval(&[above[0], y], point) < 0.0;
        let at = |k: u32| low + (1.0 - low) * f64::from(k) / f64::from(SCAN);
        let bottom = |k: u32| {
            let halve = |(a, b): (f64, f64), _| {
                if falls(a.midpoint(b)) { (a.midpoint(b), b) } else { (a, a.midpoint(b)) }
            };
            (0..50).fold((at(k), at(k + 1)), halve).0
        };
        let wells = (0..SCAN).filter(|&k| falls(at(k)) && !falls(at(k + 1))).map(bottom);
        wells.chain([low, 1.0]).map(|y| vec![above[0], y]).collect()
    };
    checked(model.build()?, false, Box::new(minima), random)
}

/// Where two of the last level's lines cross: its constraints, its bounds, its `kink`, and the lines
/// on which a `smooth` cost is level along one of those. A piecewise linear cost needs no such line.
fn corners(
    problem: &Problem,
    smooth: Option<&Expr>,
    kink: &Expr,
) -> impl Fn(&[f64], &[f64]) -> Vec<Vec<f64>> + use<> {
    let count = problem.variables().len();
    let own = [count - 2, count - 1];
    let slopes = |f: &Expr| own.map(|i| f.derivative(Symbol::Variable(i)));
    let mut lines = vec![kink.clone()];
    let last = problem.levels().last().map_or(&[][..], Level::constraints);
    lines.extend(last.iter().map(Constraint::residual));
    for (i, variable) in own.map(|i| (i, &problem.variables()[i])) {
        lines.extend([variable.min(), variable.max().min(FAR)].map(|end| Expr::variable(i) - end));
    }
    if let Some([du, dv]) = smooth.map(slopes) {
        lines.extend(Vec::from_iter(lines.iter().map(slopes).map(|[a, b]| a * &dv - b * &du)));
    }
    let width = count + problem.parameters().len();
    let row = |line: &Expr| Polynomial::from_expr(line, count, 2)?.as_affine(width);
    let rows: Vec<_> = lines.iter().filter_map(row).collect();
    move |point, above| {
        let known = [above, &[0.0, 0.0], point, &[1.0]].concat();
        let line = |row: &Vec<f64>| {
            (row[own[0]], row[own[1]], -row.iter().zip(&known).map(|(a, z)| a * z).sum::<f64>())
        };
        let lines: Vec<_> = rows.iter().map(line).collect();
        let mut crossings = Vec::new();
        for (k, &(a, b, e)) in lines.iter().enumerate() {
            for &(c, d, f) in lines[..k].iter().filter(|(c, d, _)| a * d != b * c) {
                let crossing = [e * d - b * f, a * f - e * c].map(|z| z / (a * d - b * c));
                crossings.push([above, &crossing].concat());
            }
        }
        crossings
    }
}

struct Referee {
    disguise: Disguise,
    candidates: Box<Candidates>,
}

fn checked(
    plain: Problem,
    is_exact: bool,
    candidates: Box<Candidates>,
    random: &mut Random,
) -> Result<Case> {
    let (disguise, problem) = Disguise::draw(plain, is_exact, random)?;
    let referee = Referee { disguise, candidates };
    Ok(Case::new(problem, Settings::default()).checked_by(move |solution, seed| {
        let judge =
            |point: &[f64], status, x: &[f64]| referee.judge(point, status, x, allowed(solution));
        referee.disguise.check(solution, SAMPLES, &mut seeded(seed), judge)
    }))
}

impl Referee {
    /// The last level's least cost after the choices `above`, and the replies that reach it.
    fn replies(&self, point: &[f64], above: &[f64]) -> (f64, Vec<Vec<f64>>) {
        let (plain, mut replies) = (&self.disguise.plain, (self.candidates)(point, above));
        let last = &plain.levels()[plain.levels().len() - 1];
        let is_allowed = |(x, variable): (&f64, &mp_core::Variable)| {
            (variable.min() - TIE..=variable.max() + TIE).contains(x)
                && (!variable.is_binary() || (x - x.round()).abs() <= TIE)
        };
        replies.retain(|x| {
            x.iter().zip(plain.variables()).all(is_allowed) && violation(last, x, point) <= TIE
        });
        let cost = last.cost();
        let least = replies.iter().map(|x| cost.eval(x, point)).fold(f64::INFINITY, f64::min);
        replies.retain(|x| cost.eval(x, point) <= least + TIE && x.iter().all(|x| *x < 0.9 * FAR));
        (least, replies)
    }

    /// The least cost of the second last level on its grid, after the choices `above`.
    fn best_choice(&self, point: &[f64], above: &[f64]) -> f64 {
        let plain = &self.disguise.plain;
        let (level, variable) = (&plain.levels()[above.len()], &plain.variables()[above.len()]);
        let steps = if variable.is_binary() { 1 } else { CHOICES };
        let width = variable.max().min(4.0) - variable.min();
        let choices = (0..=steps).map(|k| variable.min() + width * f64::from(k) / f64::from(steps));
        let replies =
            choices.flat_map(|choice| self.replies(point, &[above, &[choice]].concat()).1);
        let allowed = replies.filter(|x| violation(level, x, point) <= TIE);
        allowed.map(|x| level.cost().eval(&x, point)).fold(f64::INFINITY, f64::min)
    }

    fn judge(
        &self,
        point: &[f64],
        status: Status,
        x: &[f64],
        (tolerance, feasibility): (f64, f64),
    ) -> Result<(), String> {
        let levels = self.disguise.plain.levels();
        let last = levels.len() - 1;
        if status != Status::Optimal {
            let is_refutable = last == 1 && status != Status::Unbounded;
            return match is_refutable.then(|| self.best_choice(point, &[])) {
                Some(cost) if cost.is_finite() => Err(format!("{status}, yet {cost} is reached")),
                _ => Ok(()),
            };
        }
        for level in levels {
            at_most("a violation", violation(level, x, point), feasibility, x)?;
        }
        let optima = [self.best_choice(point, &x[..last - 1]), self.replies(point, &x[..last]).0];
        for (index, optimum) in (last - 1..).zip(optima) {
            let limit = optimum + if index == 0 { tolerance } else { tolerance / 10.0 };
            let what = format!("the cost of level {}", index + 1);
            at_most(&what, levels[index].cost().eval(x, point), limit, x)?;
        }
        Ok(())
    }
}

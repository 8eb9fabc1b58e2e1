//! Two or three objectives of two variables and perhaps a binary, in each named scalarization.
//! Small integers make many minimisers tie. The reference is a grid of the variables, on which the
//! scalarization is worked out from its definition.

use mp_core::{Problem, Scalarization, Settings, Solution, Status};
use mp_solve::multiobjective::{FROM_PAYOFF_TABLE, pareto_front};
use rand::Rng;

use super::disguise::{allowed, at_most, form, violation};
use super::{Case, SAMPLES};
use crate::Result;
use crate::families::{Random, seeded};

/// The steps of the grid along each variable.
const STEPS: u32 = 24;
const NAMES: [&str; 3] = ["f", "g", "h"];
/// The objectives that are weighted, and then those of each limit.
const FORMS: [&[&[usize]]; 7] = [
    &[&[0, 1]],
    &[&[0, 1, 2]],
    &[&[0], &[1]],
    &[&[0], &[1], &[2]],
    &[&[0, 1], &[2]],
    &[&[0, 1], &[0]],
    &[&[0], &[1, 2]],
];

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let lists = FORMS[random.random_range(0..FORMS.len())];
    let count = lists.concat().into_iter().max().map_or(0, |last| last + 1);
    let mut model = Problem::builder();
    let mut x = vec![model.variable("x1", -1.0..=2.0), model.variable("x2", -1.0..=2.0)];
    x.extend(random.random_bool(0.25).then(|| model.binary("y")));
    let has_parameter = lists.concat().len() == 2 && random.random_bool(0.3);
    let given = [has_parameter.then(|| model.parameter("t", 0.0..=1.0)), Some(1.into())];
    let all: Vec<_> = x.iter().cloned().chain(given.into_iter().flatten()).collect();
    for name in &NAMES[..count] {
        let objective = match random.random_range(0..5) {
            0 => 0.25 * (form(random, 1, &all).pow(2) + form(random, 1, &all).pow(2)),
            1 => 0.25 * form(random, 1, &all).pow(2),
            2 => form(random, 1, &all).abs() + form(random, 1, &x),
            _ => form(random, 2, &all),
        };
        model.objective(*name, objective);
    }
    // Each row allows the origin, so the payoff table is never empty.
    for _ in 0..random.random_range(0..=2) {
        model.subject_to(form(random, 2, &x).at_most(random.random_range(0..=2)));
    }
    let names = |list: &'static [usize]| list.iter().map(|&k| NAMES[k]);
    let limit = |form: Scalarization, list: &&'static _| form.limit(names(list), FROM_PAYOFF_TABLE);
    model.scalarization(lists[1..].iter().fold(Scalarization::minimize(names(lists[0])), limit));
    let problem = model.build()?;
    let case = Case::new(problem.clone(), Settings::default().with_tolerance(0.02)?);
    Ok(case.checked_by(move |solution, seed| check(&problem, lists, solution, &mut seeded(seed))))
}

fn outcome(problem: &Problem, x: &[f64], given: &[f64]) -> Vec<f64> {
    problem.objectives().iter().map(|(_, objective)| objective.eval(x, given)).collect()
}

/// The objectives at each feasible point of the grid.
fn outcomes(problem: &Problem, given: &[f64]) -> Vec<Vec<f64>> {
    let along = || (0..=STEPS).map(|k| 3.0 * f64::from(k) / f64::from(STEPS) - 1.0);
    let plane = along().flat_map(|a| along().flat_map(move |b| [[a, b, 0.0], [a, b, 1.0]]));
    let feasible = plane.filter(|x| violation(&problem.levels()[0], x, given) <= 0.0);
    feasible.map(|x| outcome(problem, &x, given)).collect()
}

/// The weighted sum of `objectives`, and by how much they pass the worst limit.
fn scalarized(lists: &[&[usize]], preferences: &[f64], objectives: &[f64]) -> (f64, f64) {
    let mut preferences = preferences.iter().copied();
    let (mut cost, mut excess) = (0.0, f64::NEG_INFINITY);
    for (number, list) in lists.iter().enumerate() {
        let mut weights: Vec<_> = preferences.by_ref().take(list.len() - 1).collect();
        weights.push(1.0 - weights.iter().sum::<f64>());
        let sum = list.iter().zip(weights).map(|(&k, weight)| weight * objectives[k]).sum();
        match number {
            0 => cost = sum,
            _ => excess = excess.max(sum - preferences.next().unwrap_or(f64::NAN)),
        }
    }
    (cost, excess)
}

fn check(
    problem: &Problem,
    lists: &[&[usize]],
    solution: &Solution,
    random: &mut Random,
) -> Result<usize, String> {
    let (tolerance, feasibility) = allowed(solution);
    let given: Vec<_> = problem.parameters().iter().map(|_| random.random()).collect();
    let (grid, mut compared) = (outcomes(problem, &given), 0);
    let preferences = &solution.problem().parameters()[given.len()..];

    let limits = preferences.iter().filter(|parameter| parameter.name().starts_with("eps"));
    for (limit, list) in limits.zip(&lists[1..]) {
        let least = grid.iter().flat_map(|f| list.iter().map(|&k| f[k])).fold(f64::MAX, f64::min);
        at_most("the least limit", limit.min(), least + 0.02, &[])?;
    }
    for _ in 0..SAMPLES {
        let pick = |p: &mp_core::Parameter| match random.random_range(0..6) {
            0 => p.min(),
            1 => p.max(),
            _ => random.random_range(p.min()..=p.max()),
        };
        let chosen: Vec<_> = preferences.iter().map(pick).collect();
        let answer =
            solution.evaluate(&[&given[..], &chosen].concat()).map_err(|e| e.to_string())?;
        let allowed = grid.iter().map(|f| scalarized(lists, &chosen, f)).filter(|s| s.1 < -1e-12);
        let least = allowed.fold(f64::INFINITY, |least, (cost, _)| least.min(cost));
        let verdict = match answer.status {
            Status::Outside | Status::Unresolved => continue,
            Status::Optimal => {
                let x = &answer.x;
                let (cost, excess) = scalarized(lists, &chosen, &outcome(problem, x, &given));
                let broken = excess.max(violation(&problem.levels()[0], x, &given));
                at_most("a violation", broken, feasibility, x).and(at_most(
                    "the weighted sum",
                    cost,
                    least + tolerance,
                    x,
                ))
            }
            Status::Infeasible if least.is_infinite() => Ok(()),
            status => Err(format!("{status}, yet {least} is reached")),
        };
        verdict.map_err(|fault| format!("at {given:?} and {chosen:?}, {fault}"))?;
        compared += 1;
    }
    // No point may beat one of the front in every objective.
    for point in pareto_front(solution, &given, SAMPLES).map_err(|e| e.to_string())? {
        for other in &grid {
            let leads = point.objectives().iter().zip(other).map(|(own, other)| own - other);
            let lead = leads.fold(f64::INFINITY, f64::min);
            at_most("a lead over the front", lead, tolerance.max(feasibility), point.x())?;
        }
    }
    Ok(compared)
}

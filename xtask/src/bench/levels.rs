//! Multilevel problems with known optima, and Table 2.4 of Pangia (2023).

use mp_core::{Expr, Level, Problem, Scalarization, Sense, Settings};
use mp_solve::multiobjective::{
    epsilon_constraint, modified_hybrid, reduced_epsilon_constraint, weighted_sum,
};
use mp_solve::{Method, Solver};
use rand::Rng;

use super::Options;
use crate::Result;
use crate::families::{normal, seeded};
use crate::measure::{largest, median, solve};
use crate::table::{Table, row};

macro_rules! case {
    ($name:literal, $parameters:expr, $optimum:expr) => {
        (
            $name,
            include_str!(concat!("../../models/levels/", $name, ".toml")),
            $parameters,
            $optimum,
        )
    };
}

/// A name, a model, a parameter value and the leader's optimum there.
const CASES: [(&str, &str, &[f64], f64); 8] = [
    case!("linear", &[], -12.0),
    case!("quadratic", &[], 100.0),
    case!("indifferent-follower", &[], 0.03125),
    case!("duopoly-with-parameter", &[4.0], 18.0),
    case!("four-firms", &[], 8.0),
    case!("bilinear-follower", &[], -11.0 / 6.0),
    case!("concave-third-level", &[], -6.0),
    case!("two-wells", &[], 0.5),
];

/// The leader's variables, the follower's, and the follower's constraints.
const SIZES: [(usize, usize, usize); 3] = [(2, 5, 10), (3, 10, 20), (2, 20, 40)];

const ELASTIC_NET: &str = include_str!("../../../examples/models/elastic-net.toml");
const PORTFOLIO: &str = include_str!("../../../examples/models/portfolio.toml");

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    Ok(vec![known_optima()?, random_bilevel(options)?, scalarizations()?])
}

fn known_optima() -> Result<Table> {
    let mut table = Table::new(
        "Multilevel problems",
        "The default method on one thread. The target is 200 ms each. The error is the leader's.",
        &["problem", "levels", "guarantee", "error", "ms"],
    );
    for (name, model, parameters, optimum) in CASES {
        let problem = mp_io::from_toml(model)?;
        let run = solve(&Solver::new(), &problem)?;
        let error = run.result.evaluate(parameters)?.objective.map(|value| (value - optimum).abs());
        let guarantee = run.result.guarantee().to_string();
        table.push(row![name, problem.levels().len(), guarantee, error, 1e3 * run.seconds]);
    }
    Ok(table)
}

fn random_bilevel(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "Random bilevel programs",
        "A convex quadratic leader over a dense follower, solved exactly on one thread.",
        &[
            "follower",
            "leader's variables × follower's × rows",
            "complete",
            "median pieces",
            "median s",
            "largest s",
        ],
    );
    for (kind, curvature) in [("LP", 0.0), ("QP", 1.0)] {
        for size in SIZES {
            let (mut complete, mut pieces, mut seconds) = (0, vec![], vec![]);
            for seed in 0..options.samples {
                let run = solve(&Solver::new(), &bilevel(seed, size, curvature)?)?;
                complete += u64::from(run.result.is_complete());
                pieces.extend(run.result.statistic("pieces"));
                seconds.push(run.seconds);
            }
            let size = format!("{} × {} × {}", size.0, size.1, size.2);
            let complete = format!("{complete} of {}", options.samples);
            table.push(row![
                kind,
                size,
                complete,
                median(&pieces),
                median(&seconds),
                largest(&seconds)
            ]);
        }
    }
    Ok(table)
}

fn bilevel(
    seed: u64,
    (upper, lower, rows): (usize, usize, usize),
    curvature: f64,
) -> Result<Problem> {
    let (mut random, mut model) = (seeded(seed), Problem::builder());
    let z: Vec<_> =
        (0..upper + lower).map(|i| model.variable(format!("z{i}"), -1.0..=1.0)).collect();
    let (x, y) = z.split_at(upper);
    let distance: Expr = z.iter().map(|z| (z - random.random_range(-1.0..1.0)).pow(2)).sum();
    let mut form = |terms: &[Expr]| Expr::dot(terms.iter().map(|_| normal(&mut random)), terms);
    let cost = form(y) + curvature * y.iter().map(|y| y.pow(2)).sum::<Expr>();
    let follower = Level::new(y, Sense::Minimize, cost);
    model.level(Level::new(x, Sense::Minimize, distance));
    model.level((0..rows).fold(follower, |level, _| level.subject_to(form(&z).at_most(1))));
    Ok(model.build()?)
}

/// One entry of the dissertation's table.
struct Entry {
    problem: &'static str,
    form: (&'static str, Scalarization),
    method: Method,
    /// On the objective, and on the constraints.
    tolerances: (f64, f64),
    published_seconds: f64,
}

fn entries() -> [Entry; 7] {
    let net = |name, form, published_seconds| Entry {
        problem: "elastic net",
        form: (name, form),
        method: Method::Auto,
        tolerances: (0.01, 0.001),
        published_seconds,
    };
    let portfolio = |name, form, published_seconds| Entry {
        problem: "portfolio",
        tolerances: (0.05, 0.01),
        ..net(name, form, published_seconds)
    };
    let hybrid = modified_hybrid(&["risk", "liquidity"], &[("loss", -20.0..=13.5)]);
    let penalties = [("ridge", 0.0..=0.186), ("lasso", 0.0..=0.601)];
    let variances = [("risk", 0.12..=1.0), ("liquidity", 0.53..=2.0)];
    let one_penalty = reduced_epsilon_constraint("error", (&["ridge", "lasso"], 0.0..=0.6), &[]);
    let one_variance =
        reduced_epsilon_constraint("loss", (&["risk", "liquidity"], 0.12..=2.0), &[]);
    [
        Entry {
            tolerances: (1e-4, 1e-4),
            ..net("weighted sum", weighted_sum(&["error", "ridge", "lasso"]), 91.7)
        },
        net("ε-constraint", epsilon_constraint("error", &penalties), 18.9),
        net("reduced ε-constraint", one_penalty, 10.9),
        portfolio("modified hybrid", hybrid.clone(), 67.4),
        Entry {
            method: Method::Simplex,
            tolerances: (0.01, 0.01),
            ..portfolio("modified hybrid", hybrid, 14.5)
        },
        portfolio("ε-constraint", epsilon_constraint("loss", &variances), 39.8),
        portfolio("reduced ε-constraint", one_variance, 19.6),
    ]
}

fn scalarizations() -> Result<Table> {
    let mut table = Table::new(
        "Table 2.4 of Pangia (2023)",
        "On one thread. The target is 2 s and 500 MB each. The published times are from another \
         machine, and the published approximations have no bound on their error.",
        &[
            "problem",
            "scalarization",
            "method",
            "guarantee",
            "tol",
            "regions",
            "s",
            "MB",
            "published s",
        ],
    );
    for Entry { problem, form: (name, form), method, tolerances, published_seconds } in entries() {
        let model = mp_io::from_toml(if problem == "portfolio" { PORTFOLIO } else { ELASTIC_NET })?;
        let settings = Settings::default()
            .with_tolerance(tolerances.0)?
            .with_feasibility_tolerance(tolerances.1)?;
        let solver = Solver::new().method(method).settings(settings);
        let run = solve(&solver, &model.to_builder().scalarization(form).build()?)?;
        let solution = &run.result;
        let guarantee = match solution.is_complete() {
            true => solution.guarantee().to_string(),
            false => "incomplete".into(),
        };
        table.push(row![
            problem,
            name,
            solution.method(),
            guarantee,
            solution.tolerances().map(|(objective, _)| objective),
            solution.region_count(),
            run.seconds,
            run.megabytes,
            published_seconds
        ]);
    }
    Ok(table)
}

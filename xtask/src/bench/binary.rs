//! Binaries: Table 4.1 of Pangia (2023), extended to eight binaries and to two parameters, and
//! random mp-MILPs and mp-MIQPs.

use mp_core::{Expr, Guarantee, Problem, Settings};
use mp_solve::Solver;

use super::Options;
use crate::Result;
use crate::families::qcqp::Qcqp;
use crate::families::{Random, normal, seeded};
use crate::measure::{largest, median, solve};
use crate::table::{Table, row};

/// Binaries and parameters, and the dissertation's median seconds and nodes.
type QcqpRow = (usize, usize, Option<(f64, u32)>);

const QCQP_ROWS: [QcqpRow; 7] = [
    (2, 1, Some((4.4, 5))),
    (3, 1, Some((20.1, 12))),
    (4, 1, Some((57.1, 19))),
    (6, 1, None),
    (8, 1, None),
    (2, 2, None),
    (4, 2, None),
];

/// Whether the cost is quadratic, and the binaries, continuous variables, rows and parameters.
const EXACT_ROWS: [(bool, [usize; 4]); 5] = [
    (false, [10, 5, 10, 2]),
    (false, [20, 10, 20, 2]),
    (false, [10, 5, 10, 3]),
    (true, [4, 3, 6, 2]),
    (true, [8, 5, 10, 2]),
];

const COLUMNS: [&str; 7] = [
    "complete and proven",
    "median regions",
    "median nodes visited",
    "median nodes solved",
    "median ms",
    "largest ms",
    "largest MB",
];

/// Standard normal data, with 0 feasible at θ = 0, |x| ≤ 5 and |θ| ≤ 1.
fn exact_problem(is_quadratic: bool, size: [usize; 4], random: &mut Random) -> Result<Problem> {
    let ([binaries, variables, rows, parameters], mut model) = (size, Problem::builder());
    let t: Vec<_> =
        (1..=parameters).map(|j| model.parameter(format!("t{j}"), -1.0..=1.0)).collect();
    let mut z: Vec<_> =
        (1..=variables).map(|i| model.variable(format!("x{i}"), -5.0..=5.0)).collect();
    z.extend((1..=binaries).map(|i| model.binary(format!("y{i}"))));
    let mut form = |terms: &[Expr]| Expr::dot(terms.iter().map(|_| normal(random)), terms);
    let mut cost = 3 * form(&z);
    for variable in z.iter().filter(|_| is_quadratic) {
        cost += 0.5 * form(&z).pow(2) + form(&t) * variable;
    }
    for _ in 0..rows {
        model.subject_to(form(&z).at_most(0.5 + form(&[1.into()]).eval(&[], &[]).abs() + form(&t)));
    }
    Ok(model.minimize(cost).build()?)
}

/// The cells under [`COLUMNS`].
fn figures(
    solver: &Solver,
    options: &Options,
    generate: impl Fn(&mut Random) -> Result<Problem>,
) -> Result<Vec<serde_json::Value>> {
    let runs = (0..options.samples).map(|seed| solve(solver, &generate(&mut seeded(seed))?));
    let (mut proven, mut columns) = (0, [const { Vec::new() }; 5]);
    for run in runs {
        let run = run?;
        let solution = &run.result;
        proven += u64::from(solution.is_complete() && solution.guarantee() != Guarantee::Estimated);
        let statistic = |name| solution.statistic(name).unwrap_or(f64::NAN);
        let values = [
            solution.region_count() as f64,
            statistic("nodes visited"),
            statistic("nodes solved"),
            1e3 * run.seconds,
            run.megabytes.unwrap_or(f64::NAN),
        ];
        columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
    }
    let [regions, visited, solved, times, memory] = &columns;
    let proven = format!("{proven} of {}", options.samples);
    Ok(row![
        proven,
        median(regions),
        median(visited),
        median(solved),
        median(times),
        largest(times),
        largest(memory)
    ])
}

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    let solver = Solver::new().settings(Settings::default().with_tolerance(0.01)?);
    let first = ["binaries", "parameters", "nodes of the tree"];
    let mut qcqps = Table::new(
        "Random mixed-binary QCQPs (Pangia, 2023, Table 4.1)",
        "Three continuous variables, one quadratic and two linear rows; certified to 0.01, on one \
         thread. A node is solved if it gets a parametric solve; other visited nodes get a few \
         pointwise ones. With one parameter the targets are 50 ms for 4 binaries, and for 8 \
         binaries 1 s, 500 MB and under a quarter of the nodes.",
        &[&first[..], &COLUMNS, &["published median s", "published median nodes"]].concat(),
    );
    for (binaries, parameters, published) in QCQP_ROWS {
        let family = Qcqp { binaries, linear_rows: 2, ..Qcqp::new(3, parameters) };
        let mut cells = row![binaries, parameters, (2 << binaries) - 1];
        cells.extend(figures(&solver, options, |random| family.generate(random))?);
        cells.extend(row![published.map(|p| p.0), published.map(|p| p.1)]);
        qcqps.push(cells);
    }
    let mut exact = Table::new(
        "Random mp-MILPs and mp-MIQPs",
        "Dense standard normal data, exact, on one thread. The target for the mp-MILP with 20 \
         binaries is 10 s.",
        &[&["class", "binaries × continuous × rows × parameters"][..], &COLUMNS].concat(),
    );
    for (is_quadratic, size) in EXACT_ROWS {
        let class = if is_quadratic { "mp-MIQP" } else { "mp-MILP" };
        let mut cells = row![class, size.map(|count| count.to_string()).join(" × ")];
        cells
            .extend(figures(&solver, options, |random| exact_problem(is_quadratic, size, random))?);
        exact.push(cells);
    }
    Ok(vec![qcqps, exact])
}

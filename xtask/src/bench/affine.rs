//! The `active-set` method: time per region across sizes, as regions grow, and on two threads.

use mp_core::{Problem, Solution};
use mp_solve::Solver;

use super::Options;
use crate::Result;
use crate::families::linear::{Plant, random_lp, random_qp};
use crate::families::seeded;
use crate::measure::{Measured, on_one_and_two_threads, solve};
use crate::table::{Table, row};

pub(super) fn tables(_: &Options) -> Result<Vec<Table>> {
    Ok(vec![sizes()?, growth()?, threads()?])
}

fn microseconds_per_region(run: &Measured<Solution>) -> f64 {
    1e6 * run.seconds / run.result.region_count() as f64
}

fn large() -> Result<[(&'static str, Problem); 2]> {
    Ok([
        ("3 masses, horizon 5", Plant::masses(3).control(5)?),
        ("random QP, 20 × 40 × 5", random_qp(&mut seeded(0), [20, 40, 5], 1.0)?),
    ])
}

fn sizes() -> Result<Table> {
    let mut table = Table::new(
        "Exact LP and QP",
        "One thread, with presolve. Random programs are variables × rows × parameters, and have bounds too.",
        &[
            "problem",
            "variables",
            "rows",
            "parameters",
            "regions",
            "complete",
            "ms",
            "µs per region",
        ],
    );
    let small = [
        ("random QP, 3 × 6 × 2", random_qp(&mut seeded(0), [3, 6, 2], 1.0)?),
        ("double integrator, horizon 20", Plant::double_integrator().control(20)?),
        ("2 masses, horizon 6", Plant::masses(2).control(6)?),
        ("3 masses, horizon 2", Plant::masses(3).control(2)?),
        ("random LP, 8 × 24 × 4", random_lp(&mut seeded(0), [8, 24, 4])?),
        ("random QP, 10 × 30 × 4", random_qp(&mut seeded(0), [10, 30, 4], 1.0)?),
    ];
    for (name, problem) in small.into_iter().chain(large()?) {
        let run = solve(&Solver::new(), &problem)?;
        table.push(row![
            name,
            problem.variables().len(),
            problem.constraints().len(),
            problem.parameters().len(),
            run.result.region_count(),
            run.result.is_complete(),
            1e3 * run.seconds,
            microseconds_per_region(&run),
        ]);
    }
    Ok(table)
}

fn growth() -> Result<Table> {
    let mut table = Table::new(
        "Time per region as regions grow",
        "One random QP of 20 × 40 × 5 over a growing box of parameters, on one thread.",
        &["half-width of the box", "regions", "ms", "µs per region", "peak MB"],
    );
    for range in [0.05, 0.1, 0.2, 0.4, 1.0] {
        let run = solve(&Solver::new(), &random_qp(&mut seeded(0), [20, 40, 5], range)?)?;
        let (regions, each) = (run.result.region_count(), microseconds_per_region(&run));
        table.push(row![range, regions, 1e3 * run.seconds, each, run.megabytes]);
    }
    Ok(table)
}

fn threads() -> Result<Table> {
    let mut table = Table::new(
        "Exact QP on two threads",
        "Wall time of the whole solve, as the median of three runs.",
        &["problem", "one thread, s", "two threads, s", "speed-up", "same solution"],
    );
    for (name, problem) in large()? {
        let ([one, two], is_same) = on_one_and_two_threads(&problem)?;
        table.push(row![name, one, two, one / two, is_same]);
    }
    Ok(table)
}

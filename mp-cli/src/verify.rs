//! `mp verify`.

use std::path::PathBuf;

use mp_solve::{Fault, Solver, Verification};
use serde_json::json;

use crate::failure::{Exit, Outcome};

const MOST_DIFFERENCES_SHOWN: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The solution file
    solution: PathBuf,
    /// The pointwise solvers to compare with
    #[arg(long, default_value = "embedded")]
    backend: String,
    /// Random points, beside the centres and borders of the regions
    #[arg(long, default_value_t = 1000, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=10_000_000))]
    samples: u32,
    /// The seed of the random points
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let solver = Solver::new().backend_names(&options.backend)?;
    let solution = mp_io::load_solution(&options.solution)?;
    let report = solver.verify(&solution, options.samples as usize, options.seed)?;
    let describe = if options.json { object } else { text };
    crate::print(describe(&report, solution.is_complete()))?;
    Ok(if report.passed() { Exit::Done } else { Exit::Failed })
}

fn shown_differences(report: &Verification) -> Vec<String> {
    report.differences.iter().take(MOST_DIFFERENCES_SHOWN).map(ToString::to_string).collect()
}

fn object(report: &Verification, is_complete: bool) -> String {
    let object = json!({
        "passed": report.passed(),
        "complete": is_complete,
        "compared": report.compared,
        "skipped": report.skipped,
        "worst_gap": report.worst_gap,
        "worst_violation": report.worst_violation,
        "holes": report.count(Fault::Hole),
        "overlaps": report.count(Fault::Overlap),
        "differences": report.differences.len(),
        "examples": shown_differences(report),
    });
    format!("{object}\n")
}

fn text(report: &Verification, is_complete: bool) -> String {
    let mut lines = vec![
        format!("points compared  {}", report.compared),
        format!("points skipped   {}", report.skipped),
        format!("worst gap        {:.2e}", report.worst_gap),
        format!("worst violation  {:.2e}", report.worst_violation),
        format!("holes            {}", report.count(Fault::Hole)),
        format!("overlaps         {}", report.count(Fault::Overlap)),
        match report.differences.len() {
            0 if report.passed() => "passed: no point shows a difference".into(),
            0 => "FAILED: no point could be compared".into(),
            count => format!("FAILED: the solution is wrong at {count} of the points"),
        },
    ];
    lines.extend(shown_differences(report).iter().map(|difference| format!("  {difference}")));
    if !is_complete {
        lines.push("note: the solution is partial, and its unresolved points were skipped".into());
    }
    lines.join("\n") + "\n"
}

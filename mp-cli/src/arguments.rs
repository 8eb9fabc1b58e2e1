//! The command line, and the options that several commands share.

use std::time::Duration;

use clap::{Parser, Subcommand};
use mp_solve::Problem;

use crate::failure::Failure;
use crate::{eval, export, show, solve, trace, verify};

/// Solves an optimisation problem once for all values of its parameters.
#[derive(Parser)]
#[command(name = "mp", version, after_help = EXIT_CODES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
}

const EXIT_CODES: &str = "Exit codes: 0 done; 1 failure, or `verify` found a difference; \
    2 bad input or usage; 3 stopped early, with the partial result written.";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solve a model for all values of its parameters
    Solve(solve::Options),
    /// Look up answers in a solution, as CSV
    Eval(eval::Options),
    /// Print a solution's regions, laws, multipliers and values as formulas
    Show(show::Options),
    /// Compare a solution with fresh pointwise solves
    Verify(verify::Options),
    /// Draw the regions, the objective, variables or a Pareto front, as SVG or PNG
    #[cfg(feature = "plot")]
    Plot(crate::plot::Options),
    /// Write a stand-alone evaluator in C or Rust
    Export(export::Options),
    /// Follow a local optimum along the curve that `parameter_set` defines, as CSV
    Trace(trace::Options),
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::from_secs_f64(seconds.min(f64::from(u32::MAX))))
        }
        _ => Err("expected a number of seconds that is not negative"),
    }
}

/// The values that the lists `a=1,b=2` of `option` give to the parameters.
pub(crate) fn assignments(
    problem: &Problem,
    option: &str,
    lists: &[String],
) -> Result<Vec<Option<f64>>, Failure> {
    mp_io::internal::parse_assignments(problem, &lists.join(","))
        .map_err(|error| Failure::from(error).about(option))
}

/// As [`assignments`], where every parameter needs a value.
pub(crate) fn point(problem: &Problem, option: &str, list: &str) -> Result<Vec<f64>, Failure> {
    let values = assignments(problem, option, &[list.into()])?;
    let missing = problem.parameters().iter().zip(&values).filter(|(_, value)| value.is_none());
    let missing: Vec<_> = missing.map(|(parameter, _)| format!("`{}`", parameter.name())).collect();
    if !missing.is_empty() {
        return Err(Failure::usage(format!(
            "{option} gives no value for {}: a point is one list, such as a=1,b=2",
            missing.join(", ")
        )));
    }
    Ok(values.into_iter().flatten().collect())
}

/// The variables that `--keep` names, as the model spells them.
pub(crate) fn variables(problem: &Problem, kept: &[String]) -> Result<Vec<String>, Failure> {
    let name = |typed: &String| match mp_io::internal::find_variable(problem, typed) {
        Ok(index) => Ok(problem.variables()[index].name().to_owned()),
        Err(error) => Err(Failure::from(error).about("--keep")),
    };
    kept.iter().map(name).collect()
}

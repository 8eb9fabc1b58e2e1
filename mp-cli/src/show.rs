//! `mp show`, and the summary that `mp solve` shares with it.

use std::path::PathBuf;

use mp_io::Formulas;
use mp_solve::{Guarantee, Number, Solution};

use crate::failure::{Exit, Outcome};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The solution file
    solution: PathBuf,
    /// Show only the region with this number
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    region: Option<u32>,
    /// The significant digits of numbers that are not exact
    #[arg(long, default_value_t = 6, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=17))]
    digits: u8,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let solution = mp_io::load_solution(&options.solution)?;
    let formulas = Formulas::new(&solution).digits(options.digits.into());
    match options.region {
        Some(number) => crate::print(formulas.region(number as usize - 1)?)?,
        None => crate::print(format_args!("{}\n{formulas}", summary(&solution)))?,
    }
    Ok(Exit::Done)
}

pub(crate) fn summary(solution: &Solution) -> String {
    let problem = solution.problem();
    let counted =
        |count: usize, what: &str| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
    let constraints = problem.levels().iter().map(|level| level.constraints().len()).sum();
    let sizes = [
        counted(problem.variables().len(), "variable"),
        counted(problem.parameters().len(), "parameter"),
        counted(constraints, "constraint"),
    ];
    let guarantee = match (solution.guarantee(), solution.tolerances()) {
        (guarantee @ Guarantee::Exact, _) | (guarantee, None) => guarantee.to_string(),
        (guarantee, Some((objective, feasibility))) => format!(
            "{guarantee}: objective within {}, constraints within {}",
            Number::from(objective),
            Number::from(feasibility)
        ),
    };
    let mut regions = solution.region_count().to_string();
    match solution
        .regions()
        .iter()
        .filter(|region| region.is_thin() && region.law().is_some())
        .count()
    {
        0 => {}
        thin => regions += &format!(", and {thin} thin"),
    }
    let complete = match (solution.is_complete(), solution.stop()) {
        (true, _) => "yes".into(),
        (false, Some(stop)) => format!("no: stopped by {stop}"),
        (false, None) => "no: some parameter values are unresolved".into(),
    };

    let mut lines: Vec<_> = problem
        .name()
        .filter(|name| !name.is_empty())
        .map(|name| ("model", name.to_owned()))
        .into_iter()
        .collect();
    lines.extend([
        ("class", format!("{} with {}", solution.class(), sizes.join(", "))),
        ("method", solution.method().into()),
        ("guarantee", guarantee),
        ("regions", regions),
        ("complete", complete),
    ]);
    let notes = solution.notes().iter().flat_map(|note| note.lines().enumerate());
    lines.extend(notes.map(|(k, line)| (if k == 0 { "note" } else { "" }, line.into())));
    lines
        .iter()
        .map(|(label, text)| format!("{label:10} {}\n", text.replace(char::is_control, " ")))
        .collect()
}

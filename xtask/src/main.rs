//! Benchmarks and stress tests of the workspace, run as `cargo xtask`.

mod bench;
mod families;
mod measure;
mod stress;
mod table;

use std::process::ExitCode;

use clap::Parser;

type Result<T, E = Box<dyn std::error::Error + Send + Sync>> = std::result::Result<T, E>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Prints benchmark tables as Markdown
    Bench(bench::Options),
    /// Solves awkward random problems and compares them with pointwise solves
    Stress(stress::Options),
}

/// The entries of `all` that `chosen` names, or all of them if it is empty.
fn select<'a, T>(all: &'a [T], name: impl Fn(&T) -> &str, chosen: &[String]) -> Result<Vec<&'a T>> {
    if chosen.is_empty() {
        return Ok(all.iter().collect());
    }
    let find = |wanted: &String| {
        all.iter().find(|entry| name(entry) == wanted).ok_or_else(|| {
            let names: Vec<_> = all.iter().map(&name).collect();
            format!("{wanted:?} is not one of {}", names.join(", ")).into()
        })
    };
    chosen.iter().map(find).collect()
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Bench(options) => bench::run(&options),
        Task::Stress(options) => stress::run(&options),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

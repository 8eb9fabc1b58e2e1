//! `cargo xtask bench`: every measured figure of the manual.

mod affine;
mod binary;
mod cases;
mod convex;
mod levels;
mod lookup;
mod nonconvex;
mod path;
mod symbolic;

use std::io::Write;
use std::path::PathBuf;

use crate::Result;
use crate::table::Table;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The groups of tables to run (default: all)
    groups: Vec<String>,
    /// Random problems per row
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..))]
    samples: u64,
    /// Also write the tables to this file as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Model files, or folders of them, for the groups `cases` and `lookup`
    #[arg(long, value_name = "PATH", num_args = 1..)]
    cases: Vec<PathBuf>,
    /// A command that times PPOPT on the model file appended to it, for the group `cases`
    #[arg(long, value_name = "COMMAND", requires = "cases")]
    ppopt: Option<String>,
}

type Group = (&'static str, fn(&Options) -> Result<Vec<Table>>);

const GROUPS: &[Group] = &[
    ("affine", affine::tables),
    ("symbolic", symbolic::tables),
    ("convex", convex::tables),
    ("biconvex", convex::published_rules),
    ("simplices", convex::simplices),
    ("nonconvex", nonconvex::tables),
    ("path", path::tables),
    ("binary", binary::tables),
    ("levels", levels::tables),
    ("lookup", lookup::tables),
    ("cases", cases::tables),
];

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut all = Vec::new();
    for (_, tables) in crate::select(GROUPS, |group| group.0, &options.groups)? {
        for table in tables(options)? {
            writeln!(std::io::stdout(), "{table}")?;
            all.push(table.to_json());
        }
    }
    if let Some(path) = &options.json {
        std::fs::write(path, serde_json::to_string_pretty(&all)?)
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(())
}

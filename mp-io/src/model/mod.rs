//! Model files: expressions in TOML, and matrices in JSON.

mod document;
pub(crate) mod expression;
mod matrices;
mod sections;
mod tokens;
mod write;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use matrices::from_json;
use mp_core::Problem;
pub use sections::from_toml;
pub use write::to_toml;

use crate::encoding::{Lines, decoded, is_garbled, narrowed};
use crate::error::clipped;
use crate::{Error, Result, names};

const MOST_BYTES: usize = 64 << 20;
/// The methods keep dense matrices, which far past these sizes no longer fit in memory.
const MOST_VARIABLES: usize = 2_000;
pub(crate) const MOST_PARAMETERS: usize = 1_000;
const MOST_CONSTRAINTS: usize = 200_000;
/// The constraints times the variables and parameters: 400 MB for each copy of their matrix.
const MOST_ENTRIES: usize = 50_000_000;

/// Reads a model file: the matrix form if it starts with `{` or is named `*.json`, else TOML.
///
/// The file may be in UTF-8, UTF-16 or Windows-1252, with any line ending.
pub fn read_model(path: impl AsRef<Path>) -> Result<Problem> {
    let path = path.as_ref();
    let named_json = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    let parse = |bytes: Vec<u8>| {
        let text = decoded(&bytes);
        let is_json = named_json || text.trim_start().starts_with('{');
        let problem = if is_json { from_json(&text) } else { from_toml(&text) };
        match text {
            Cow::Borrowed(_) => problem,
            Cow::Owned(_) => problem.and_then(refuse_garbled_names).map_err(|error| {
                error.with_remark("the file is not UTF-8, and was read as Windows-1252")
            }),
        }
    };
    read_bytes(path).and_then(parse).map_err(|error| error.in_file(path))
}

fn refuse_garbled_names(problem: Problem) -> Result<Problem> {
    let variables = problem.variables().iter().map(|variable| variable.name());
    let garbled = (variables.chain(names::parameters(&problem)).chain(problem.name()))
        .find(|name| is_garbled(name))
        .map(|name| format!("the name `{}` looks garbled: save the file as UTF-8", clipped(name)));
    garbled.map_or(Ok(problem), |message| Err(Error::input(message)))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let source = File::open(path).and_then(narrowed).map_err(Error::unreadable)?;
    let mut source = Lines::new(source, usize::MAX).take(MOST_BYTES as u64 + 1);
    source.read_to_end(&mut bytes).map_err(Error::unreadable)?;
    if bytes.len() > MOST_BYTES {
        let limit = MOST_BYTES >> 20;
        return Err(Error::input(format!("a model file may be at most {limit} MiB in size")));
    }
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input(
            "the file is empty: a model needs `minimize` or `maximize`, and variables",
        ));
    }
    Ok(bytes)
}

pub(crate) fn check_count(what: &str, count: usize, most: usize) -> Result<(), String> {
    if count > most {
        return Err(format!("the model has {count} {what}, and the limit is {most}"));
    }
    Ok(())
}

/// Refuses constraints that are too many, by themselves or for this many variables and parameters.
fn check_constraints(count: usize, unknowns: usize) -> Result<(), String> {
    check_count("constraints", count, MOST_CONSTRAINTS)?;
    let what = format!("constraints on {unknowns} variables and parameters");
    check_count(&what, count, MOST_ENTRIES / unknowns.max(1))
}

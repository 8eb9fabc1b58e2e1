//! Model files: expressions in TOML, and matrices in JSON.

mod document;
pub(crate) mod expression;
mod matrices;
mod sections;
mod tokens;
mod write;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use matrices::from_json;
use mp_core::Problem;
pub use sections::from_toml;
pub use write::to_toml;

use crate::encoding::{Lines, decoded, narrowed};
use crate::{Error, Result};

const MOST_BYTES: usize = 64 << 20;
/// The methods keep dense matrices, which far past these sizes no longer fit in memory.
const MOST_VARIABLES: usize = 2_000;
pub(crate) const MOST_PARAMETERS: usize = 1_000;
const MOST_CONSTRAINTS: usize = 200_000;

/// Reads a model file: the matrix form if it starts with `{` or is named `*.json`, else TOML.
///
/// The file may be in UTF-8, UTF-16 or Windows-1252, with any line ending.
pub fn read_model(path: impl AsRef<Path>) -> Result<Problem> {
    let path = path.as_ref();
    let named_json = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    let parse = |text: String| {
        if named_json || text.trim_start().starts_with('{') {
            from_json(&text)
        } else {
            from_toml(&text)
        }
    };
    read_text(path).and_then(parse).map_err(|error| error.in_file(path))
}

fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let source = File::open(path).and_then(narrowed).map_err(Error::unreadable)?;
    let mut source = Lines::new(source, usize::MAX).take(MOST_BYTES as u64 + 1);
    source.read_to_end(&mut bytes).map_err(Error::unreadable)?;
    if bytes.len() > MOST_BYTES {
        let limit = MOST_BYTES >> 20;
        return Err(Error::input(format!("a model file may be at most {limit} MiB in size")));
    }
    Ok(decoded(&bytes).into_owned())
}

pub(crate) fn check_count(what: &str, count: usize, most: usize) -> Result<(), String> {
    if count > most {
        return Err(format!("the model has {count} {what}, and the limit is {most}"));
    }
    Ok(())
}

//! Finding the header of a table, its separator, and the column of each parameter.

use std::io::BufRead;

use crate::encoding::decoded;
use crate::{Error, Result, names};

/// How many lines of a title or of notes may stand above the header.
const MOST_TITLE_LINES: usize = 100;

pub(super) struct Header {
    pub(super) line: usize,
    pub(super) separator: u8,
    pub(super) cells: Vec<String>,
    /// The column of each parameter.
    pub(super) columns: Vec<usize>,
}

/// A cell without the space around it, and the quotes that such space hid from the CSV reader.
pub(super) fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    });
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, str::trim)
}

pub(super) fn csv_reader<R: std::io::Read>(source: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(source)
}

fn cells(line: &str, separator: u8) -> Vec<String> {
    let record = csv_reader(line.as_bytes(), separator).into_records().flatten().next();
    let cells = record.iter().flatten().map(|cell| trimmed(cell).to_owned());
    cells.filter(|cell| separator != b' ' || !cell.is_empty()).collect()
}

/// The columns that could be each parameter's: those with its name, or else those that differ in
/// letter case alone and could be no other parameter's.
fn candidates(cells: &[String], parameters: &[&str]) -> Vec<Vec<usize>> {
    let mut columns = vec![Vec::new(); parameters.len()];
    for (column, cell) in cells.iter().enumerate() {
        if let Some(parameter) = names::find(cell, parameters) {
            columns[parameter].push(column);
        }
    }
    for (columns, name) in columns.iter_mut().zip(parameters) {
        if columns.iter().any(|&column| cells[column] == *name) {
            columns.retain(|&column| cells[column] == *name);
        }
        // Our own tables write a parameter so if a column of results has its name.
        let qualified = |cell: &String| cell.strip_prefix("parameter.") == Some(name);
        if let Some(column) = cells.iter().position(qualified) {
            *columns = vec![column];
        }
    }
    columns
}

/// Reads up to the first line that names every parameter.
pub(super) fn find(source: &mut impl BufRead, parameters: &[&str]) -> Result<Header> {
    // The line that names the most parameters: how many it lacks, its number and its cells.
    let mut nearest: Option<(Vec<&str>, usize, Vec<String>)> = None;
    let lines = (1..).zip(source.split(b'\n'));
    let lines =
        lines.filter(|(_, bytes)| !bytes.as_ref().is_ok_and(|bytes| bytes.trim_ascii().is_empty()));
    for (line, bytes) in lines.take(MOST_TITLE_LINES + 1) {
        let text = decoded(&bytes.map_err(Error::unreadable)?).into_owned();
        // NumPy and gnuplot put the header behind a comment sign.
        let text = text
            .strip_prefix('#')
            .filter(|rest| !rest.starts_with([',', ';', '\t']))
            .unwrap_or(&text);
        for separator in *b",;\t| " {
            let cells = cells(text, separator);
            let columns = candidates(&cells, parameters);
            let missing: Vec<_> = (0..columns.len())
                .filter(|&j| columns[j].is_empty())
                .map(|j| parameters[j])
                .collect();
            // A sentence in a title may name every parameter too.
            if separator == b' ' && cells.len() != parameters.len() {
                continue;
            }
            if let Some(twice) =
                columns.iter().position(|found| missing.is_empty() && found.len() > 1)
            {
                let message = format!("several columns are named `{}`", parameters[twice]);
                return Err(Error::input(message).on_line(line));
            }
            if missing.is_empty() {
                // Under a single heading, a comma can only be part of a number.
                let separator = if cells.len() == 1 { b'\t' } else { separator };
                return Ok(Header { line, separator, cells, columns: columns.concat() });
            }
            let is_nearer = |(fewest, first, known): &(Vec<_>, usize, Vec<_>)| {
                missing.len() < fewest.len()
                    || missing.len() == fewest.len() && *first == line && cells.len() > known.len()
            };
            if nearest.as_ref().is_none_or(is_nearer) {
                nearest = Some((missing, line, cells));
            }
        }
    }
    let Some((missing, line, cells)) = nearest else {
        return Err(Error::input(format!(
            "the file is empty: it needs a header with {}",
            names::list(parameters)
        )));
    };
    let found = names::list(&cells.iter().map(String::as_str).collect::<Vec<_>>());
    let message = format!("the header has no column for {}: it has {found}", names::list(&missing));
    Err(Error::input(message).on_line(line))
}

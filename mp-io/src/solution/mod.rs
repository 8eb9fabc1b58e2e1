//! The solution file: JSON that holds a whole [`Solution`] and its model.

mod head;
mod model;
mod polynomial;
mod region;
mod split;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use mp_core::internal::SearchTree;
use mp_core::{Region, Solution};
use rayon::prelude::*;

use crate::encoding::narrowed;
use crate::number::{push_integer, push_number};
use crate::{Error, Result, write_file};
use head::Head;
use polynomial::Allowance;

/// Entries of a long list that one task formats, and tasks whose text is in memory at once.
const TASK: usize = 32;
const WAVE: usize = 32;

/// Writes a solution file through a temporary file, so that a failure damages no earlier one.
pub fn save_solution(solution: &Solution, path: impl AsRef<Path>) -> Result<()> {
    write_file(path, |writer| write(solution, writer))
}

/// Writes a solution as JSON, one region to a line. Equal solutions give equal bytes.
pub fn write_solution(solution: &Solution, mut writer: impl Write) -> Result<()> {
    write(solution, &mut writer).map_err(Error::output)
}

fn write(solution: &Solution, writer: &mut dyn Write) -> io::Result<()> {
    let head = serde_json::to_string_pretty(&Head::of(solution))?;
    writer.write_all(head.strip_suffix("\n}").unwrap_or(&head).as_bytes())?;
    let width = solution.problem().parameters().len() + 1;
    writer.write_all(b",\n  \"regions\": ")?;
    write_list(writer, solution.regions().len(), |text, i| {
        region::push(text, &solution.regions()[i], width);
    })?;
    if let Some(tree) = solution.tree() {
        write_tree(writer, tree, width)?;
    }
    writer.write_all(b"\n}\n")
}

fn write_tree(writer: &mut dyn Write, tree: &SearchTree, width: usize) -> io::Result<()> {
    let push_indices = |text: &mut String, indices: &[u32]| {
        push_list(text, indices, |text, &index| push_integer(text, index as usize));
    };
    let (nodes, leaves) = (tree.children().len(), tree.leaves().collect::<Vec<_>>());
    writer.write_all(b",\n  \"tree\": {\"planes\": ")?;
    write_list(writer, nodes, |text, i| push_row(text, &tree.planes()[i * width..][..width]))?;
    writer.write_all(b", \"children\": ")?;
    write_list(writer, nodes, |text, i| push_indices(text, &tree.children()[i]))?;
    writer.write_all(b", \"leaves\": ")?;
    write_list(writer, leaves.len(), |text, i| push_indices(text, leaves[i]))?;
    if !tree.fences().is_empty() {
        writer.write_all(b", \"fences\": ")?;
        let fence = |text: &mut String, i| push_row(text, &tree.fences()[i * width..][..width]);
        write_list(writer, tree.fences().len() / width, fence)?;
    }
    writer.write_all(b"}")
}

/// Writes a list with an entry to a line, a wave at a time. Other threads format the next wave
/// while this one writes.
fn write_list(
    writer: &mut dyn Write,
    count: usize,
    entry: impl Fn(&mut String, usize) + Sync,
) -> io::Result<()> {
    let [mut ready, mut next] = [(); 2].map(|()| vec![String::new(); WAVE]);
    writer.write_all(b"[")?;
    for wave in (0..count + TASK * WAVE).step_by(TASK * WAVE) {
        let format = |(task, text): (usize, &mut String)| {
            text.clear();
            for i in (wave + task * TASK..count).take(TASK) {
                text.push_str(if i == 0 { "\n" } else { ",\n" });
                entry(text, i);
            }
        };
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| next.par_iter_mut().with_max_len(1).enumerate().for_each(format));
            ready.iter().try_for_each(|text| writer.write_all(text.as_bytes()))
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    writer.write_all(b"\n  ]")
}

fn push_list<T>(
    text: &mut String,
    entries: impl IntoIterator<Item = T>,
    mut push: impl FnMut(&mut String, T),
) {
    text.push('[');
    for (i, entry) in entries.into_iter().enumerate() {
        if i > 0 {
            text.push(',');
        }
        push(text, entry);
    }
    text.push(']');
}

fn push_row(text: &mut String, row: &[f64]) {
    push_list(text, row.iter().copied(), push_number);
}

/// Reads a solution file.
pub fn load_solution(path: impl AsRef<Path>) -> Result<Solution> {
    let file = File::open(&path).map_err(Error::unreadable);
    file.and_then(read_solution).map_err(|error| error.in_file(path))
}

/// Reads the JSON of a solution, without ever holding all of its text.
pub fn read_solution(reader: impl Read) -> Result<Solution> {
    // A region's fault waits for the head, since a newer version explains it better.
    let mut regions: Result<Vec<(Region, Option<usize>)>> = Ok(Vec::new());
    let allowance = Allowance::new();
    let head = split::regions(narrowed(reader).map_err(Error::unreadable)?, |batch| {
        let Ok(known) = &mut regions else { return };
        allowance.grant(batch.iter().map(|text| text.len()).sum());
        let parsed: Vec<_> = batch.par_iter().map(|text| region::parse(text, &allowance)).collect();
        let mut add = |region: Result<_, String>| {
            known.push(region.map_err(|fault| format!("region {}: {fault}", known.len() + 1))?);
            Ok(())
        };
        // Which region overdraws the allowance depends on the threads, so none is named.
        if let Err(fault) =
            allowance.check().and_then(|()| parsed.into_iter().try_for_each(&mut add))
        {
            regions = Err(damaged(fault));
        }
    })?;
    let head = Head::parse(&head)?;
    head.into_solution(regions?).map_err(damaged)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the solution file is damaged: {cause}"))
}

//! Cutting the regions out of a stream of JSON, so that they are parsed in parallel batches and
//! their text is never all in memory. Only strings and brackets matter, so any layout will do.

use std::io::Read;

use super::damaged;
use crate::{Error, Result};

const BLOCK_BYTES: u64 = 4 << 20;
/// The most text of one region, and of all that is not a region.
const MOST_BYTES: usize = 1 << 30;

#[derive(Default)]
struct Splitter {
    /// The text with an empty list of regions. It keeps every line break, and so its line numbers.
    head: Vec<u8>,
    /// The text of the regions not yet handed on, and where each whole one ends.
    regions: Vec<u8>,
    ends: Vec<usize>,
    in_regions: bool,
    any_region: bool,
    depth: usize,
    in_string: bool,
    escaped: bool,
}

/// Hands the text of each entry of the top-level list `regions` to `take`, and gives the rest.
pub(super) fn regions(mut reader: impl Read, mut take: impl FnMut(&[&[u8]])) -> Result<Vec<u8>> {
    let (mut splitter, mut block) = (Splitter::default(), Vec::new());
    loop {
        block.clear();
        reader.by_ref().take(BLOCK_BYTES).read_to_end(&mut block).map_err(Error::unreadable)?;
        splitter.scan(&block);
        let Splitter { head, regions, ends, .. } = &mut splitter;
        if block.is_empty() || head.trim_ascii_start().first().is_some_and(|first| *first != b'{') {
            return Ok(splitter.head);
        }
        if head.len().max(regions.len()) > MOST_BYTES {
            return Err(damaged(format!("one part passes the limit of {} MiB", MOST_BYTES >> 20)));
        }
        let mut start = 0;
        let cut = |end| &regions[std::mem::replace(&mut start, end)..end];
        take(&ends.drain(..).map(cut).collect::<Vec<_>>());
        regions.drain(..start);
    }
}

/// Whether a byte can change the state within a region. Digits and commas, nearly all, cannot.
const MATTERS: [bool; 256] = {
    let (mut table, marks, mut i) = ([false; 256], b"\"\\[]{}\n", 0);
    while i < marks.len() {
        table[marks[i] as usize] = true;
        i += 1;
    }
    table
};

impl Splitter {
    fn scan(&mut self, mut block: &[u8]) {
        loop {
            if self.in_regions && self.depth > 2 && !self.escaped {
                let plain = block.iter().position(|&byte| MATTERS[usize::from(byte)]);
                let (plain, rest) = block.split_at(plain.unwrap_or(block.len()));
                self.regions.extend_from_slice(plain);
                block = rest;
            }
            let Some((&byte, rest)) = block.split_first() else { return };
            self.step(byte);
            block = rest;
        }
    }

    fn step(&mut self, byte: u8) {
        let between_regions = self.in_regions && self.depth == 2 && !self.in_string;
        match byte {
            _ if self.escaped => self.escaped = false,
            b'\\' => self.escaped = self.in_string,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => {}
            b',' if between_regions => {
                self.any_region = true;
                return self.ends.push(self.regions.len());
            }
            b']' | b'}' if between_regions => {
                if self.any_region || !self.regions.trim_ascii().is_empty() {
                    self.ends.push(self.regions.len());
                }
                (self.in_regions, self.depth) = (false, 1);
            }
            b'[' if self.depth == 1 && self.follows_regions_key() => {
                (self.in_regions, self.depth) = (true, 2);
                return self.head.push(byte);
            }
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if self.in_regions {
            self.regions.push(byte);
        }
        if !self.in_regions || byte == b'\n' {
            self.head.push(byte);
        }
    }

    fn follows_regions_key(&self) -> bool {
        let key = self.head.trim_ascii_end().strip_suffix(b":");
        key.is_some_and(|key| key.trim_ascii_end().ends_with(b"\"regions\""))
    }
}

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
/// Other threads take one block's regions while this one reads the next.
pub(super) fn regions(
    mut reader: impl Read,
    mut take: impl FnMut(&[&[u8]]) + Send,
) -> Result<Vec<u8>> {
    let (mut splitter, mut block) = (Splitter::default(), Vec::new());
    let (mut batch, mut batch_ends, mut has_begun) = (Vec::new(), Vec::new(), false);
    loop {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let mut start = 0;
                let cut = |end| &batch[std::mem::replace(&mut start, end)..end];
                take(&batch_ends.drain(..).map(cut).collect::<Vec<_>>());
            });
            block.clear();
            let read = reader.by_ref().take(BLOCK_BYTES).read_to_end(&mut block);
            read.map(|_| splitter.scan(&block)).map_err(Error::unreadable)
        })?;
        let first = block.trim_ascii_start().first().filter(|_| !has_begun);
        if block.is_empty() || first.is_some_and(|first| *first != b'{') {
            return Ok(splitter.head);
        }
        has_begun |= first.is_some();
        let Splitter { head, regions, ends, .. } = &mut splitter;
        if head.len().max(regions.len()) > MOST_BYTES {
            return Err(damaged(format!("one part passes the limit of {} MiB", MOST_BYTES >> 20)));
        }
        if let Some(&end) = ends.last() {
            batch.clear();
            batch.extend_from_slice(&regions[end..]);
            std::mem::swap(&mut batch, regions);
            std::mem::swap(&mut batch_ends, ends);
        }
    }
}

/// How many bytes pass before one that can change the state within a region. Digits and commas,
/// nearly all, cannot.
fn plain_length(block: &[u8]) -> usize {
    // Without its bit 0x20, a brace is a bracket, and the backslash lies between the brackets. A
    // test without a branch takes 16 bytes at once.
    let matters =
        |byte: &u8| ((byte & !0x20).wrapping_sub(b'[') < 3) | (*byte == b'"') | (*byte == b'\n');
    let is_plain = |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, byte| any | matters(byte));
    let skipped = 16 * block.as_chunks().0.iter().take_while(is_plain).count();
    block[skipped..].iter().position(matters).map_or(block.len(), |place| skipped + place)
}

impl Splitter {
    fn scan(&mut self, mut block: &[u8]) {
        loop {
            if self.in_regions && self.depth > 2 && !self.escaped {
                let (plain, rest) = block.split_at(plain_length(block));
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

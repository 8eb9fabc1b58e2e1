//! The walk over neighbouring regions, until every facet is closed.
//!
//! A facet is closed when it lies on the border of the parameter set, when a cut shows that nothing
//! beyond it has an optimum, or when regions cover it from the other side. The values with an
//! optimum form a convex set, so once all facets are closed, the regions fill it.
//!
//! Work is done in batches whose results are merged in order, so threads do not change the output.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use mp_core::{Context, Stop};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::atlas::{Atlas, Fate, Found};
use super::cover::cover;
use super::geometry::blunt_tips;
use super::path::Cut;
use super::presolve::Recovery;
use super::reduced::RowSet;
use super::region::{Scratch, UNSEEN};
use super::seed::Slice;

/// The most tasks between two merges, and the fewest that are worth sharing among threads.
const LARGEST_BATCH: usize = 4096;
const SMALLEST_SHARED_BATCH: usize = 24;
/// The memory that regions may take, and about what one takes beside its numbers.
const MOST_BYTES: u64 = 6 << 30;
const BYTES_PER_REGION: usize = 1000;

enum Start {
    /// Next to this region.
    Beside(usize),
    Inside(Vec<f64>),
}

struct Task {
    candidate: usize,
    set: RowSet,
    start: Start,
}

/// What a search found.
#[derive(Debug, Default)]
pub(super) struct Map {
    pub(super) regions: Vec<Found>,
    /// In all parameters.
    pub(super) cuts: Vec<Cut>,
    pub(super) candidates: usize,
    pub(super) covered_facets: usize,
    pub(super) stop: Option<Stop>,
    /// Whether rounding kept some facet open.
    pub(super) failed: bool,
}

pub(super) struct Search<'a> {
    slice: &'a Slice,
    /// Without it, only the cuts of infeasibility are wanted, and no laws.
    recovery: Option<&'a Recovery>,
    context: &'a Context<'a>,
    candidates: FxHashMap<RowSet, usize>,
    atlas: Atlas,
    queue: VecDeque<Task>,
    bytes: u64,
    map: Map,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        slice: &'a Slice,
        recovery: Option<&'a Recovery>,
        context: &'a Context<'a>,
    ) -> Self {
        let (candidates, atlas, queue, map) = Default::default();
        Self { slice, recovery, context, candidates, atlas, queue, bytes: 0, map }
    }

    /// Explores from the region of `set`, which has the point `inside`.
    pub(super) fn run(mut self, set: RowSet, inside: Vec<f64>, scratch: &mut Scratch) -> Map {
        self.require(set, inside);
        let mut checked = 0;
        while !self.queue.is_empty() && self.map.stop.is_none() {
            self.build_batch(scratch);
            if self.queue.is_empty() {
                self.close_facets(checked, scratch);
                checked = self.atlas.regions.len();
            }
            self.map.stop = self.checkpoint();
        }
        Map { candidates: self.atlas.fates.len(), regions: self.atlas.regions, ..self.map }
    }

    fn checkpoint(&self) -> Option<Stop> {
        if self.queue.is_empty() && !self.map.failed {
            return None;
        }
        let stop = match self.recovery {
            Some(_) => self.context.checkpoint(self.atlas.regions.len(), self.queue.len()),
            None => self.context.interrupted(),
        };
        stop.or((self.bytes > MOST_BYTES).then_some(Stop::SizeLimit))
    }

    /// Queues `set`, unless it has been seen.
    fn propose(&mut self, set: RowSet, start: Start) -> usize {
        match self.candidates.entry(set) {
            Entry::Occupied(seen) => *seen.get(),
            Entry::Vacant(new) => {
                let candidate = self.atlas.fates.len();
                self.queue.push_back(Task { candidate, set: new.key().clone(), start });
                self.atlas.fates.push(Fate::Waiting);
                *new.insert(candidate)
            }
        }
    }

    /// Queues a set that is known to be optimal around `inside`, even if it was once rejected.
    fn require(&mut self, set: RowSet, inside: Vec<f64>) {
        match self.candidates.get(&set) {
            None => drop(self.propose(set, Start::Inside(inside))),
            Some(&candidate) if self.atlas.fates[candidate] == Fate::Rejected => {
                self.atlas.fates[candidate] = Fate::Waiting;
                self.queue.push_back(Task { candidate, set, start: Start::Inside(inside) });
            }
            Some(_) => {}
        }
    }

    fn build_batch(&mut self, scratch: &mut Scratch) {
        let limit = self.recovery.and(self.context.settings().max_regions());
        let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.atlas.regions.len()));
        let count = self.queue.len().min(room).clamp(1, LARGEST_BATCH);
        let tasks: Vec<Task> = self.queue.drain(..count).collect();
        let results = in_parallel(&tasks, scratch, |task, scratch| {
            self.context.interrupted().is_none().then(|| self.build(task, scratch))
        });
        for (task, result) in tasks.into_iter().zip(results) {
            match result {
                Some(Some(found)) => self.store(task.candidate, found),
                Some(None) => {
                    self.atlas.fates[task.candidate] = Fate::Rejected;
                    self.map.failed |= matches!(task.start, Start::Inside(_));
                }
                None => self.queue.push_back(task),
            }
        }
    }

    fn build(&self, task: &Task, scratch: &mut Scratch) -> Option<Found> {
        let (start, is_inside) = match &task.start {
            Start::Beside(region) => (&self.atlas.regions[*region].shape.inside, false),
            Start::Inside(point) => (point, true),
        };
        let mut shape = scratch.build(&self.slice.program, &task.set, start, is_inside)?;
        shape.cuts.retain(|cut| self.wants(cut));
        let law = self
            .recovery
            .map(|recovery| recovery.law(&scratch.basis, &self.slice.axes, &shape.inside));
        // Most neighbours have been seen, and looking them up here leaves the merge little to do.
        for crossing in &mut shape.crossings {
            if let Some(&candidate) = self.candidates.get(&crossing.apply(&task.set)) {
                crossing.candidate = candidate as u32;
            }
        }
        let mut guards = scratch.steep_sides(&task.set);
        if law.is_some() {
            blunt_tips(&shape.facets, &shape.inside, &mut scratch.walk, &mut guards);
        }
        Some(Found { shape, guards, law })
    }

    fn wants(&self, cut: &Cut) -> bool {
        cut.unbounded || self.recovery.is_none()
    }

    fn keep_cuts(&mut self, cuts: Vec<Cut>) {
        for cut in cuts {
            if self.wants(&cut) {
                self.map.cuts.push(Cut { row: self.slice.widen(&cut.row), ..cut });
            }
        }
    }

    fn store(&mut self, candidate: usize, mut found: Found) {
        let index = self.atlas.regions.len();
        self.atlas.fates[candidate] = Fate::Built(index as u32);
        for crossing in found.shape.crossings.iter_mut().filter(|c| c.candidate == UNSEEN) {
            let set = crossing.apply(&found.shape.set);
            crossing.candidate = self.propose(set, Start::Beside(index)) as u32;
        }
        self.keep_cuts(std::mem::take(&mut found.shape.cuts));
        let law = found.law.as_ref().map_or(0, |law| law.rows().len() + law.multipliers().len());
        self.bytes += (BYTES_PER_REGION + 8 * (law + found.shape.facets.entries().len())) as u64;
        self.atlas.regions.push(found);
    }

    /// Covers the open facets of the regions from `first` on.
    fn close_facets(&mut self, first: usize, scratch: &mut Scratch) {
        let atlas = &mut self.atlas;
        let facets = in_parallel(&atlas.regions[first..], scratch, |found, _| {
            atlas.open_facets(&found.shape)
        });
        let mut open = Vec::new();
        for (region, facets) in (first..).zip(facets).filter(|(_, facets)| !facets.is_empty()) {
            atlas.note_gaps(region);
            open.extend(facets.into_iter().map(|facet| (region, facet)));
        }
        let covers = in_parallel(&open, scratch, |&(region, facet), scratch| {
            cover(&self.slice.program, atlas, region, facet, scratch, self.context)
        });
        self.map.covered_facets += open.len();
        for cover in covers {
            self.map.failed |= cover.failed;
            self.keep_cuts(cover.cuts);
            cover.neighbours.into_iter().for_each(|(set, inside)| self.require(set, inside));
        }
    }
}

/// Maps `items` in order, on several threads if there are enough of both.
fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    scratch: &mut Scratch,
    work: impl Fn(&T, &mut Scratch) -> R + Sync,
) -> Vec<R> {
    if items.len() < SMALLEST_SHARED_BATCH || rayon::current_num_threads() == 1 {
        return items.iter().map(|item| work(item, scratch)).collect();
    }
    let items = items.par_iter().with_min_len(4).with_max_len(64);
    items.map_init(Scratch::default, |scratch, item| work(item, scratch)).collect()
}

//! The walk over neighbouring regions, until every facet is closed.
//!
//! A facet is closed when it lies on the border of the parameter set, when a cut shows that nothing
//! beyond it has an optimum, or when regions cover it from the other side. The values with an
//! optimum form a convex set, so once all facets are closed, the regions fill it.
//!
//! Work is done in batches whose results are merged in order, so threads do not change the output.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use mp_core::{AffineLaw, Context, Stop};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cover::cover;
use super::geometry::coincide;
use super::path::Cut;
use super::presolve::Recovery;
use super::reduced::RowSet;
use super::region::{Crossing, Scratch, Shape};
use super::seed::Slice;

/// The most tasks between two merges, and the fewest that are worth sharing among threads.
const LARGEST_BATCH: usize = 4096;
const SMALLEST_SHARED_BATCH: usize = 24;
/// The memory that regions may take, and about what one takes beside its numbers.
const MOST_BYTES: u64 = 6 << 30;
const BYTES_PER_REGION: usize = 1000;

#[derive(Debug)]
pub(super) struct Found {
    pub(super) shape: Shape,
    pub(super) law: Option<AffineLaw>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Waiting,
    Rejected,
    Built(usize),
}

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
    fates: Vec<Fate>,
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
        let (candidates, fates, queue, map) = Default::default();
        Self { slice, recovery, context, candidates, fates, queue, bytes: 0, map }
    }

    /// Explores from the region of `set`, which has the point `inside`.
    pub(super) fn run(mut self, set: RowSet, inside: Vec<f64>, scratch: &mut Scratch) -> Map {
        self.require(set, inside);
        let mut checked = 0;
        while !self.queue.is_empty() && self.map.stop.is_none() {
            self.build_batch(scratch);
            if self.queue.is_empty() {
                let open = self.open_facets(checked, scratch);
                checked = self.map.regions.len();
                self.cover_facets(&open, scratch);
            }
            self.map.stop = self.checkpoint();
        }
        self.map.candidates = self.fates.len();
        self.map
    }

    fn checkpoint(&self) -> Option<Stop> {
        if self.queue.is_empty() && !self.map.failed {
            return None;
        }
        let stop = match self.recovery {
            Some(_) => self.context.checkpoint(self.map.regions.len(), self.queue.len()),
            None => self.context.interrupted(),
        };
        stop.or((self.bytes > MOST_BYTES).then_some(Stop::SizeLimit))
    }

    /// Queues `set`, unless it has been seen.
    fn propose(&mut self, set: RowSet, start: Start) -> usize {
        match self.candidates.entry(set) {
            Entry::Occupied(seen) => *seen.get(),
            Entry::Vacant(new) => {
                let candidate = self.fates.len();
                self.queue.push_back(Task { candidate, set: new.key().clone(), start });
                self.fates.push(Fate::Waiting);
                *new.insert(candidate)
            }
        }
    }

    /// Queues a set that is known to be optimal around `inside`, even if it was once rejected.
    fn require(&mut self, set: RowSet, inside: Vec<f64>) {
        match self.candidates.get(&set) {
            None => drop(self.propose(set, Start::Inside(inside))),
            Some(&candidate) if self.fates[candidate] == Fate::Rejected => {
                self.fates[candidate] = Fate::Waiting;
                self.queue.push_back(Task { candidate, set, start: Start::Inside(inside) });
            }
            Some(_) => {}
        }
    }

    fn build_batch(&mut self, scratch: &mut Scratch) {
        let limit = self.recovery.and(self.context.settings().max_regions());
        let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(self.map.regions.len()));
        let count = self.queue.len().min(room).clamp(1, LARGEST_BATCH);
        let tasks: Vec<Task> = self.queue.drain(..count).collect();
        let results = in_parallel(&tasks, scratch, |task, scratch| {
            self.context.interrupted().is_none().then(|| self.build(task, scratch))
        });
        for (task, result) in tasks.into_iter().zip(results) {
            match result {
                Some(Some(found)) => self.store(task.candidate, found),
                Some(None) => {
                    self.fates[task.candidate] = Fate::Rejected;
                    self.map.failed |= matches!(task.start, Start::Inside(_));
                }
                None => self.queue.push_back(task),
            }
        }
    }

    fn build(&self, task: &Task, scratch: &mut Scratch) -> Option<Found> {
        let (start, is_inside) = match &task.start {
            Start::Beside(region) => (&self.map.regions[*region].shape.inside, false),
            Start::Inside(point) => (point, true),
        };
        let mut shape = scratch.build(&self.slice.program, &task.set, start, is_inside)?;
        shape.cuts.retain(|cut| self.wants(cut));
        let law = self
            .recovery
            .map(|recovery| recovery.law(&scratch.basis, &self.slice.axes, &shape.inside));
        Some(Found { shape, law })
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
        let index = self.map.regions.len();
        self.fates[candidate] = Fate::Built(index);
        for crossing in &mut found.shape.crossings {
            let set = crossing.apply(&found.shape.set);
            crossing.candidate = self.propose(set, Start::Beside(index)) as u32;
        }
        self.keep_cuts(std::mem::take(&mut found.shape.cuts));
        let law = found.law.as_ref().map_or(0, |law| law.rows().len() + law.multipliers().len());
        self.bytes += (BYTES_PER_REGION + 8 * (law + found.shape.facets.entries().len())) as u64;
        self.map.regions.push(found);
    }

    fn neighbour(&self, crossing: &Crossing) -> Option<&Shape> {
        match self.fates[crossing.candidate as usize] {
            Fate::Built(region) => Some(&self.map.regions[region].shape),
            _ => None,
        }
    }

    /// The facets, as (region, facet), of the regions from `first` on, for which some expected
    /// neighbour is missing or does not have the same border.
    fn open_facets(&self, first: usize, scratch: &mut Scratch) -> Vec<(usize, usize)> {
        let regions = &self.map.regions;
        let open = in_parallel(&regions[first..], scratch, |found, _| {
            let mut open = found.shape.unclear.clone();
            // Fetching all neighbours first lets their cache misses overlap.
            let fetch =
                |crossing| self.neighbour(crossing).map_or(&[][..], |shape| shape.facets.entries());
            let neighbours: SmallVec<[_; 32]> = found.shape.crossings.iter().map(fetch).collect();
            for (crossing, neighbour) in found.shape.crossings.iter().zip(neighbours) {
                let plane = &found.shape.facets[crossing.facet()];
                let closed =
                    neighbour.chunks_exact(plane.len()).any(|row| coincide(plane, -1.0, row));
                if !closed && open.last() != Some(&crossing.facet()) {
                    open.push(crossing.facet());
                }
            }
            open
        });
        let pairs = |(region, open): (usize, Vec<usize>)| {
            open.into_iter().map(move |facet| (region, facet))
        };
        (first..).zip(open).flat_map(pairs).collect()
    }

    fn cover_facets(&mut self, open: &[(usize, usize)], scratch: &mut Scratch) {
        let covers = in_parallel(open, scratch, |&(region, facet), scratch| {
            let shape = &self.map.regions[region].shape;
            let across = shape.crossings.iter().filter(|crossing| crossing.facet() == facet);
            let nearby = across.filter_map(|crossing| self.neighbour(crossing));
            cover(&self.slice.program, shape, facet, nearby, scratch, self.context)
        });
        self.map.covered_facets += open.len();
        for (&(region, facet), cover) in open.iter().zip(covers) {
            let shift = cover.shift();
            self.map.failed |= cover.failed;
            self.keep_cuts(cover.cuts);
            cover.neighbours.into_iter().for_each(|(set, inside)| self.require(set, inside));
            if self.recovery.is_some_and(|recovery| shift > 0.5 * recovery.border()) {
                // The gap is too thin to resolve, but a look-up could fall into it.
                self.map.regions[region].shape.facets[facet][self.slice.axes.len()] += shift;
            }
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

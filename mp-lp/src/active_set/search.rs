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
use super::region::{Crossing, Finding, Scratch, Shape};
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
    /// It lost a tie, or rounding left doubt.
    Rejected,
    Nothing,
    Passage,
    Built(usize),
}

#[derive(Clone, Copy)]
enum Place {
    Region(usize),
    Passage(usize),
}

enum Start {
    Beside(Place),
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
    passages: Vec<Shape>,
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
        Self {
            slice,
            recovery,
            context,
            candidates,
            fates,
            queue,
            passages: Vec::new(),
            bytes: 0,
            map,
        }
    }

    /// Explores from the region of `set`, which has the point `inside`.
    pub(super) fn run(mut self, set: RowSet, inside: Vec<f64>, scratch: &mut Scratch) -> Map {
        self.require(set, inside);
        let mut checked = (0, 0);
        while !self.queue.is_empty() && self.map.stop.is_none() {
            self.build_batch(scratch);
            if self.queue.is_empty() {
                let mut open = self.open_facets(checked.0, scratch);
                open.extend(self.open_faces(checked.1));
                checked = (self.map.regions.len(), self.passages.len());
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
            Some(&candidate)
                if !matches!(self.fates[candidate], Fate::Waiting | Fate::Built(_)) =>
            {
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
                Some(Some((finding, law))) => self.store(task.candidate, finding, law),
                Some(None) => {
                    self.fates[task.candidate] = Fate::Rejected;
                    self.map.failed |= matches!(task.start, Start::Inside(_));
                }
                None => self.queue.push_back(task),
            }
        }
    }

    fn build(&self, task: &Task, scratch: &mut Scratch) -> Option<(Finding, Option<AffineLaw>)> {
        let (start, is_inside) = match &task.start {
            Start::Beside(place) => (&self.shape(*place).inside, false),
            Start::Inside(point) => (point, true),
        };

        let mut finding = scratch.build(&self.slice.program, &task.set, start, is_inside)?;
        let mut law = None;
        if let Finding::Region(shape) = &mut finding {
            shape.cuts.retain(|cut| self.wants(cut));
            law = self
                .recovery
                .map(|recovery| recovery.law(&scratch.basis, &self.slice.axes, &shape.inside));
        }
        Some((finding, law))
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

    fn store(&mut self, candidate: usize, finding: Finding, law: Option<AffineLaw>) {
        let (region, passage) = (self.map.regions.len(), self.passages.len());
        self.fates[candidate] = match finding {
            Finding::Region(mut shape) => {
                self.follow_crossings(&mut shape, Place::Region(region));
                let laws = law.as_ref().map_or(0, |law| law.rows().len() + law.multipliers().len());
                self.bytes += (BYTES_PER_REGION + 8 * (laws + shape.facets.entries().len())) as u64;
                self.map.regions.push(Found { shape, law });
                Fate::Built(region)
            }
            Finding::Passage(mut shape) => {
                self.follow_crossings(&mut shape, Place::Passage(passage));
                self.bytes += BYTES_PER_REGION as u64;
                self.passages.push(shape);
                Fate::Passage
            }
            Finding::Nothing => Fate::Nothing,
        };
    }

    fn follow_crossings(&mut self, shape: &mut Shape, place: Place) {
        for crossing in &mut shape.crossings {
            crossing.candidate =
                self.propose(crossing.apply(&shape.set), Start::Beside(place)) as u32;
        }
        self.keep_cuts(std::mem::take(&mut shape.cuts));
    }

    fn fate(&self, crossing: &Crossing) -> Fate {
        self.fates[crossing.candidate as usize]
    }

    fn shape(&self, place: Place) -> &Shape {
        match place {
            Place::Region(region) => &self.map.regions[region].shape,
            Place::Passage(passage) => &self.passages[passage],
        }
    }

    fn neighbour(&self, crossing: &Crossing) -> Option<&Shape> {
        match self.fate(crossing) {
            Fate::Built(region) => Some(&self.map.regions[region].shape),
            _ => None,
        }
    }

    /// The facets of the regions from `first` on, for which some expected
    /// neighbour is missing or does not have the same border.
    fn open_facets(&self, first: usize, scratch: &mut Scratch) -> Vec<(Place, usize)> {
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
                    neighbour.chunks_exact(plane.len()).any(|row| coincide(plane, -1.0, row))
                        || self.fate(crossing) == Fate::Passage;
                if !closed && open.last() != Some(&crossing.facet()) {
                    open.push(crossing.facet());
                }
            }
            open
        });
        let pairs = |(region, open): (usize, Vec<usize>)| {
            open.into_iter().map(move |facet| (Place::Region(region), facet))
        };
        (first..).zip(open).flat_map(pairs).collect()
    }

    /// Both faces of each passage from `first` on that leads to a set which could not be judged.
    fn open_faces(&self, first: usize) -> impl Iterator<Item = (Place, usize)> {
        let is_open = |&passage: &usize| {
            let Shape { unclear, crossings, .. } = &self.passages[passage];
            !unclear.is_empty()
                || crossings.iter().any(|crossing| self.fate(crossing) == Fate::Rejected)
        };
        (first..self.passages.len())
            .filter(is_open)
            .flat_map(|passage| [0, 1].map(|face| (Place::Passage(passage), face)))
    }

    fn cover_facets(&mut self, open: &[(Place, usize)], scratch: &mut Scratch) {
        let covers = in_parallel(open, scratch, |&(place, facet), scratch| {
            let shape = self.shape(place);
            let across = shape.crossings.iter().filter(|crossing| crossing.facet() == facet);
            let nearby = across.filter_map(|crossing| self.neighbour(crossing));
            cover(&self.slice.program, shape, facet, nearby, scratch, self.context)
        });
        self.map.covered_facets += open.len();
        for (&(place, facet), cover) in open.iter().zip(covers) {
            let shift = cover.shift();
            self.map.failed |= cover.failed;
            self.keep_cuts(cover.cuts);
            cover.neighbours.into_iter().for_each(|(set, inside)| self.require(set, inside));
            if let Place::Region(region) = place
                && self.recovery.is_some_and(|recovery| shift > 0.5 * recovery.border())
            {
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

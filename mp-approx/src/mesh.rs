//! The refinement of simplices, in waves.
//!
//! A wave judges its simplices in parallel, and then solves each new vertex once, in parallel too.
//! Vertices are numbered in between, so nothing depends on the threads.

use mp_core::{Result, Stop};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::point::{Side, Vertex, mean};
use crate::rules::{Decision, Finding, Split, furthest};
use crate::setup::Setup;

/// A thread takes at most this many simplices, or vertices, at a time. One can cost a hundred times
/// as much as the next, so a wave is cut into many batches where it can be.
const BATCH: usize = 16;
const BATCHES: usize = 64;
/// Fewer items are not worth waking another thread.
const FEWEST_SHARED: usize = 8;
/// A wave has at most this many simplices, which bounds the time between two checks of the limits.
const WIDEST_WAVE: usize = 1 << 13;
/// The numbers that the regions may hold in all.
const MOST_NUMBERS: usize = 60_000_000;
/// An edge shorter than this, in the widths of the parameters' ranges, is not split.
const SHORTEST_EDGE: f64 = 1e-13;
/// Nor is one of about this many steps between floating-point numbers, far from the origin.
const FEWEST_STEPS: f64 = 8.0;
/// Nor is a simplex after this many splits per corner.
const DEEPEST: usize = 60;
/// After this many splits per corner that do not bring the error down to this share, the longest edge
/// is halved. Otherwise ever thinner simplices can pile up along an edge whose own error looks small.
const STALLS: usize = 2;
const PROGRESS: f64 = 0.7;
/// Splits that may never help are tried this many times in a row per corner, or in all.
const RETRIES: usize = 3;
const FEWEST_RETRIES: usize = 10;

/// The vertices of a simplex, by their numbers.
pub(crate) type Corners = SmallVec<[u32; 4]>;

/// A simplex that has been judged.
#[derive(Clone)]
pub(crate) struct Piece {
    pub(crate) corners: Corners,
    /// The fork that it is a part of.
    pub(crate) parent: Option<u32>,
    pub(crate) finding: Finding,
}

struct Simplex {
    corners: Corners,
    parent: Option<u32>,
    depth: usize,
    retries: usize,
    /// The error when it last fell, and the splits since.
    record: f64,
    stalls: usize,
}

impl Simplex {
    fn new(corners: &[usize]) -> Self {
        let corners = corners.iter().map(|&vertex| vertex as u32).collect();
        Self { corners, parent: None, depth: 0, retries: 0, record: f64::INFINITY, stalls: 0 }
    }

    fn found(self, finding: Finding) -> Piece {
        Piece { corners: self.corners, parent: self.parent, finding }
    }

    /// Counts a split, and says whether the longest edge must go instead.
    fn stalls_with(&mut self, split: &Split) -> bool {
        match *split {
            Split::Crossing(_) => return false,
            Split::Edge(_, excess) if excess < PROGRESS * self.record => {
                (self.record, self.stalls) = (excess, 0)
            }
            Split::Edge(..) => self.stalls += 1,
            // A split at an inner point flattens a simplex much faster.
            Split::Point(_) => self.stalls += STALLS,
        }
        let has_stalled = self.stalls >= STALLS * self.corners.len();
        if has_stalled {
            (self.record, self.stalls) = (f64::INFINITY, 0);
        }
        has_stalled
    }
}

/// A vertex that is still to be solved.
enum Order {
    Among(Vec<(u32, f64)>),
    Crossing([u32; 2]),
}

#[derive(Default)]
pub(crate) struct Mesh {
    pub(crate) vertices: Vec<Vertex>,
    /// The finished simplices, but for the empty ones.
    pub(crate) leaves: Vec<Piece>,
    /// The simplices that were split.
    pub(crate) forks: Vec<Piece>,
    pub(crate) stop: Option<Stop>,
    pending: std::collections::VecDeque<Simplex>,
    /// The vertex that splits each edge, and whether it is a crossing.
    splits: FxHashMap<([u32; 2], bool), u32>,
    orders: Vec<Order>,
    /// Whether retries have failed once. The proof is lost then, and more would only cost time.
    has_given_up: bool,
}

impl Mesh {
    /// Refines with the constraints as they are, and starts again with them loosened if a vertex
    /// calls for that.
    pub(crate) fn refined(mut self, setup: &mut Setup<'_>) -> Result<Self> {
        loop {
            if let Some(mesh) = self.refine(setup)? {
                return Ok(mesh);
            }
            setup.is_loosened = true;
            self = Self::start(setup)?;
        }
    }

    fn refine(self, setup: &Setup<'_>) -> Result<Option<Self>> {
        let (mut mesh, mut seen) = (self, 0);
        let numbers = (setup.domain.parameters().len() + 1)
            * (setup.space.axes.len() + 8 + 2 * setup.domain.variables().len());
        while !mesh.pending.is_empty() {
            if mesh.vertices[seen..].iter().any(|vertex| setup.calls_for_loosening(vertex)) {
                return Ok(None);
            }
            seen = mesh.vertices.len();
            let (done, pending) = (mesh.leaves.len(), mesh.pending.len());
            let is_full = (done + pending) * numbers > MOST_NUMBERS;
            mesh.stop =
                setup.context.checkpoint(done, pending).or(is_full.then_some(Stop::SizeLimit));
            if mesh.stop.is_some() {
                break;
            }
            let allowed =
                setup.context.settings().max_regions().map_or(usize::MAX, |most| most - done);
            let wave: Vec<_> =
                mesh.pending.drain(..pending.min(WIDEST_WAVE).min(allowed)).collect();
            let decisions = mesh.judge(setup, &wave);
            let mut unjudged = Vec::new();
            for (simplex, decision) in wave.into_iter().zip(decisions) {
                match decision {
                    Some(Decision::Loosen) => return Ok(None),
                    Some(decision) => mesh.apply(setup, simplex, decision),
                    None => unjudged.push(simplex),
                }
            }
            mesh.pending.extend(unjudged);
            mesh.solve_orders(setup)?;
        }
        mesh.leaves
            .extend(mesh.pending.drain(..).map(|simplex| simplex.found(Finding::Unresolved)));
        Ok(Some(mesh))
    }

    /// The first simplices, with their vertices solved.
    pub(crate) fn start(setup: &Setup<'_>) -> Result<Self> {
        let mut mesh = Self::default();
        for parameters in &setup.space.vertices {
            let vertex = match setup.context.interrupted() {
                Some(_) => Vertex::unknown(parameters.clone()),
                None => setup.vertex(parameters.clone(), &[])?,
            };
            mesh.vertices.push(vertex);
        }
        mesh.pending = setup.space.simplices.iter().map(|corners| Simplex::new(corners)).collect();
        Ok(mesh)
    }

    pub(crate) fn corners(&self, corners: &Corners) -> SmallVec<[&Vertex; 4]> {
        corners.iter().map(|&vertex| &self.vertices[vertex as usize]).collect()
    }

    /// The decision on each simplex, unless the solve is interrupted first.
    fn judge(&self, setup: &Setup<'_>, wave: &[Simplex]) -> Vec<Option<Decision>> {
        in_batches(wave, |batch| {
            let is_running = setup.context.interrupted().is_none();
            setup.with_scratch(|scratch| {
                let decide = |simplex: &Simplex| {
                    is_running.then(|| setup.decide(&self.corners(&simplex.corners), scratch))
                };
                batch.iter().map(decide).collect()
            })
        })
    }

    fn apply(&mut self, setup: &Setup<'_>, mut simplex: Simplex, decision: Decision) {
        let count = simplex.corners.len();
        let (mut split, fallback) = match decision {
            Decision::Keep(finding) => return self.keep(simplex, finding),
            Decision::Loosen => return self.keep(simplex, Finding::Unresolved),
            Decision::Split(split) => (split, None),
            Decision::Retry(split, finding) => (split, Some(finding)),
        };
        // A law is kept unproven only after a run of new vertices that it had foreseen.
        let newest = simplex.corners.iter().max().map(|&vertex| &self.vertices[vertex as usize]);
        let counts = fallback.is_some_and(|finding| {
            finding == Finding::Unresolved || newest.is_some_and(|vertex| vertex.was_foreseen)
        });
        simplex.retries = if counts && simplex.depth > 0 { simplex.retries + 1 } else { 0 };
        let is_hopeless = simplex.retries
            > if self.has_given_up { count } else { (RETRIES * count).max(FEWEST_RETRIES) };
        if simplex.stalls_with(&split) {
            let corners = self.corners(&simplex.corners);
            split = Split::halving(furthest(count, |a, b| setup.distance(corners[a], corners[b])));
        }
        let is_tiny = match split {
            Split::Edge([a, b], _) | Split::Crossing([a, b]) => {
                let corners = self.corners(&simplex.corners);
                let mut ends = corners[a].parameters.iter().zip(&corners[b].parameters);
                a == b
                    || setup.distance(corners[a], corners[b]) < SHORTEST_EDGE
                    || ends.all(|(a, b)| (a - b).abs() <= FEWEST_STEPS * f64::EPSILON * a.abs())
            }
            Split::Point(_) => false,
        };
        if is_hopeless || is_tiny || simplex.depth > DEEPEST * count {
            self.has_given_up = true;
            return self.keep(simplex, fallback.unwrap_or(Finding::Unresolved));
        }
        let (vertex, replaced) = self.order(&simplex, split);
        let parent = Some(self.forks.len() as u32);
        for place in replaced {
            let mut corners = simplex.corners.clone();
            corners[place] = vertex;
            self.pending.push_back(Simplex {
                corners,
                parent,
                depth: simplex.depth + 1,
                ..simplex
            });
        }
        self.forks.push(simplex.found(Finding::Unresolved));
    }

    fn keep(&mut self, simplex: Simplex, finding: Finding) {
        if finding != Finding::Empty {
            self.leaves.push(simplex.found(finding));
        }
    }

    /// The number of a split's vertex, and the places of the corners that it replaces in turn.
    fn order(&mut self, simplex: &Simplex, split: Split) -> (u32, SmallVec<[usize; 4]>) {
        let next = (self.vertices.len() + self.orders.len()) as u32;
        let (places, share) = match split {
            Split::Edge(places, excess) => (places, Some(share(excess))),
            Split::Crossing(places) => (places, None),
            Split::Point(weights) => {
                let places: SmallVec<_> =
                    (0..weights.len()).filter(|&place| weights[place] > 0.0).collect();
                let around = places.iter().map(|&place| (simplex.corners[place], weights[place]));
                self.orders.push(Order::Among(around.collect()));
                return (next, places);
            }
        };
        let [a, b] = places.map(|place| simplex.corners[place]);
        let vertex = *self.splits.entry(([a.min(b), a.max(b)], share.is_none())).or_insert(next);
        if vertex == next {
            let among = |share| Order::Among(vec![(a, 1.0 - share), (b, share)]);
            self.orders.push(share.map_or(Order::Crossing([a, b]), among));
        }
        (vertex, places.into_iter().collect())
    }

    fn solve_orders(&mut self, setup: &Setup<'_>) -> Result<()> {
        let at = |vertex: u32| &self.vertices[vertex as usize];
        let solve = |order: &Order| {
            let around: Vec<_> = match order {
                Order::Among(around) => {
                    around.iter().map(|&(vertex, weight)| (at(vertex), weight)).collect()
                }
                Order::Crossing(ends) => ends.map(|end| (at(end), 0.5)).to_vec(),
            };
            let parameters =
                mean(around.iter().map(|(vertex, weight)| (&vertex.parameters[..], *weight)));
            match order {
                _ if setup.context.interrupted().is_some() => Ok(Vertex::unknown(parameters)),
                Order::Among(_) => setup.vertex(parameters, &around),
                Order::Crossing(_) => setup.crossing(around[0].0, around[1].0),
            }
        };
        let solved = in_batches(&self.orders, |batch| batch.iter().map(solve).collect());
        self.orders.clear();
        solved.into_iter().try_for_each(|vertex| vertex.map(|vertex| self.vertices.push(vertex)))
    }

    /// The mesh with these finished simplices waiting to be judged again.
    pub(crate) fn reopened(mut self, simplices: Vec<Corners>) -> Self {
        let reopened: FxHashSet<_> = simplices.iter().collect();
        self.leaves.retain(|leaf| !reopened.contains(&leaf.corners));
        let waiting = |corners| Simplex { corners, ..Simplex::new(&[]) };
        self.pending.extend(simplices.into_iter().map(waiting));
        self
    }

    /// Whether the backend failed at some vertex.
    pub(crate) fn has_failures(&self) -> bool {
        self.vertices.iter().any(|vertex| vertex.side == Side::Unknown)
    }
}

/// Where to split an edge whose error is `excess` times too large. The error falls with the square
/// of the length, so the edge will end in about √excess parts: three are better than four.
fn share(excess: f64) -> f64 {
    let parts = (1.15 * excess).sqrt().ceil().clamp(2.0, 16.0);
    (parts / 2.0).floor() / parts
}

/// Maps batches in parallel and keeps their order.
pub(crate) fn in_batches<T: Sync, U: Send>(
    items: &[T],
    map: impl Fn(&[T]) -> Vec<U> + Sync + Send,
) -> Vec<U> {
    if items.len() < FEWEST_SHARED {
        return map(items);
    }
    // Left alone, rayon gives a thread a quarter of the wave at once, which no other can share.
    let batches = items.par_chunks((items.len() / BATCHES).clamp(1, BATCH)).with_max_len(1);
    let mut all = Vec::with_capacity(items.len());
    batches.map(map).collect::<Vec<_>>().into_iter().for_each(|batch| all.extend(batch));
    all
}

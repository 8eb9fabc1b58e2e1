//! Branch-and-bound over boxes, for a feasible point whose cost is at most a cutoff.
//!
//! The search only discards boxes. Its caller looks at the points that it hands out, and may lower
//! the cutoff between them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use mp_convexify::Interval;
use mp_convexify::internal::Factorable;

use super::bound::{Bound, Bounder};
use super::goal::Goal;
use super::taylor::Taylor;

/// A range this narrow against its ends, or against its first width, is not split.
const NARROWEST: f64 = 1e-12;
/// A binary this close to 0 or 1 is not fractional.
const INTEGRAL: f64 = 1e-6;
/// One split in this many halves the widest input, so that every input shrinks in the end.
const FAIR_TURN: usize = 12;
/// The most rounds in which one new bound leads to another.
const ENCLOSING_ROUNDS: usize = 4;

/// Taylor's bound is tried on so many boxes in a row after it has beaten the linear one, and
/// otherwise on one box in so many.
const TAYLOR_TURN: usize = 8;

/// What the search found next.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    /// No box is left.
    Finished,
    /// A box could not be discarded. These inputs minimise its relaxation.
    Open(Vec<f64>),
    /// Nothing can be proven without bounds on this input.
    NeedsBounds(usize),
}

struct Node {
    bound: f64,
    depth: usize,
    ranges: Vec<Interval>,
    /// The parent's relaxed minimiser.
    near: Vec<f64>,
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(other.depth.cmp(&self.depth))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

pub(super) struct Search<'a> {
    goal: &'a Goal,
    program: &'a Factorable,
    inputs: usize,
    binaries: &'a [usize],
    open: BinaryHeap<Node>,
    /// The ranges of the root, once tightened.
    first: Vec<Interval>,
    /// The least bound of a box that was too small to split.
    stuck: f64,
    bounder: Bounder,
    taylor: Option<Taylor<'a>>,
    /// The boxes since Taylor's bound was last the better one.
    idle: usize,
}

impl<'a> Search<'a> {
    pub(super) fn new(goal: &'a Goal, inputs: &[Interval], binaries: &'a [usize]) -> Self {
        let ranges = goal.factorable.ranges(inputs);
        let root = Node { bound: f64::NEG_INFINITY, depth: 0, ranges, near: Vec::new() };
        Self {
            goal,
            program: &goal.factorable,
            inputs: inputs.len(),
            binaries,
            open: [root].into(),
            first: Vec::new(),
            stuck: f64::INFINITY,
            bounder: Bounder::default(),
            taylor: None,
            idle: 0,
        }
    }

    /// The least cost that a point in a box not discarded can have.
    pub(super) fn bound(&self) -> f64 {
        self.open.peek().map_or(self.stuck, |node| node.bound.min(self.stuck))
    }

    /// The numbers that the open boxes hold.
    pub(super) fn size(&self) -> usize {
        self.open.len() * 3 * self.first.len()
    }

    /// Discards boxes until one resists, and splits that. `is_settled` may discard a box of the
    /// inputs for a reason of its own.
    pub(super) fn step(
        &mut self,
        cutoff: f64,
        mut is_settled: impl FnMut(&[Interval]) -> bool,
    ) -> Step {
        while let Some(mut node) = self.open.pop() {
            if node.bound > cutoff || !self.tighten(&mut node, cutoff) {
                continue;
            }
            if is_settled(&node.ranges[..self.inputs]) {
                continue;
            }
            let is_open = |&j: &usize| !node.ranges[j].is_bounded();
            if let Some(input) = self.nonlinear_inputs().find(is_open) {
                return Step::NeedsBounds(input);
            }
            node.bound = node.bound.max(self.program.cost_range(&node.ranges).lower());
            match self.bounder.bound(self.program, &node.ranges, &node.near, cutoff, self.inputs) {
                Bound::AtLeast(least) if least > cutoff || least == f64::INFINITY => continue,
                Bound::Falls(input) => return Step::NeedsBounds(input),
                Bound::AtLeast(least) => {
                    node.bound = node.bound.max(least);
                    node.near.clone_from(&self.bounder.point);
                    let inputs = &mut node.ranges[..self.inputs];
                    self.bounder.cut_by_reduced_costs(least, cutoff, inputs);
                }
                Bound::Unknown => node.near.clear(),
            }
            let blame = self.expand(&mut node, cutoff);
            if node.bound > cutoff {
                continue;
            }
            let place = |j: usize| match (node.near.get(j), node.ranges[j]) {
                (Some(near), range) => near.max(range.lower()).min(range.upper()),
                (None, range) => range.midpoint(),
            };
            let point: Vec<f64> = (0..self.inputs).map(place).collect();
            self.branch(node, &point, blame, cutoff);
            return Step::Open(point);
        }
        Step::Finished
    }

    /// Raises the bound by Taylor's expansion if it can, and then gives the blame of each input.
    fn expand(&mut self, node: &mut Node, cutoff: f64) -> Option<Vec<f64>> {
        self.idle += 1;
        let is_due = self.idle <= TAYLOR_TURN || self.idle.is_multiple_of(TAYLOR_TURN);
        (is_due && node.depth > 1 && cutoff.is_finite()).then_some(())?;
        let taylor = self.taylor.get_or_insert_with(|| Taylor::new(self.goal.functions()));
        let inputs = &mut node.ranges[..self.inputs];
        let found = taylor.bound(inputs, &self.bounder.multipliers, cutoff)?;
        (found.least > node.bound).then(|| {
            (node.bound, self.idle) = (found.least, 0);
            let shares = found.blame.into_iter().enumerate();
            shares
                .map(|(j, share)| if self.program.is_nonlinear_in(j) { share } else { 0.0 })
                .collect()
        })
    }

    fn nonlinear_inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.inputs).filter(|&j| self.program.is_nonlinear_in(j))
    }

    fn tighten(&mut self, node: &mut Node, cutoff: f64) -> bool {
        let ranges = &mut node.ranges;
        let mut is_alive = self.program.tighten(ranges, cutoff);
        if node.depth == 0 {
            is_alive = is_alive && enclose(self.program, ranges, self.inputs, cutoff);
            self.first.clone_from(ranges);
        }
        for &j in self.binaries {
            let (low, high) = (ranges[j].lower() - INTEGRAL, ranges[j].upper() + INTEGRAL);
            ranges[j] = Interval::new(low.ceil(), high.floor());
            is_alive &= !ranges[j].is_empty();
        }
        is_alive
    }

    fn branch(&mut self, mut node: Node, point: &[f64], blame: Option<Vec<f64>>, cutoff: f64) {
        let Some((input, place)) = self.choose(&node, point, blame, cutoff) else {
            self.stuck = self.stuck.min(node.bound);
            return;
        };
        let (range, is_binary) = (node.ranges[input], self.binaries.contains(&input));
        let (below, above) = if is_binary { (0.0, 1.0) } else { (place, place) };
        node.depth += 1;
        let mut other = Node { ranges: node.ranges.clone(), near: node.near.clone(), ..node };
        node.ranges[input] = range.intersection(Interval::new(range.lower(), below));
        other.ranges[input] = range.intersection(Interval::new(above, range.upper()));
        self.open.extend([node, other].into_iter().filter(|half| !half.ranges[input].is_empty()));
    }

    /// The range to split, and where. `blame` is that of Taylor's bound, if that is the better one.
    fn choose(
        &self,
        node: &Node,
        point: &[f64],
        blame: Option<Vec<f64>>,
        cutoff: f64,
    ) -> Option<(usize, f64)> {
        let best = |candidates: &mut dyn Iterator<Item = usize>, score: &dyn Fn(usize) -> f64| {
            let scored = candidates.map(|j| (j, score(j))).filter(|(_, score)| *score > 0.0);
            scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(j, _)| j)
        };
        let ranges = &node.ranges;
        let undecided = || self.binaries.iter().copied().filter(|&j| ranges[j].width() > 0.0);
        if let Some(j) = best(&mut undecided(), &|j| point[j].min(1.0 - point[j]) - INTEGRAL) {
            return Some((j, 0.5));
        }
        let is_wide = |&j: &usize| {
            ranges[j].width()
                > NARROWEST * ranges[j].magnitude().max(self.first[j].width().min(1.0))
        };
        if !(node.depth + 1).is_multiple_of(FAIR_TURN) {
            let worst = |blame: &[f64]| best(&mut (0..blame.len()).filter(is_wide), &|j| blame[j]);
            if let Some(j) = blame.and_then(|blame| worst(&blame)) {
                return Some((j, ranges[j].midpoint()));
            }
            let (Bounder { program, multipliers, .. }, gap) = (&self.bounder, cutoff - node.bound);
            let blame =
                || self.program.blame([ranges, &self.first], program, &node.near, multipliers, gap);
            if let Some(j) = (!node.near.is_empty()).then(|| worst(&blame())).flatten() {
                return Some((j, self.program.place(j, ranges, &node.near)));
            }
        }
        let mut splittable = self.nonlinear_inputs().filter(is_wide).chain(undecided());
        let widest = best(&mut splittable, &|j| ranges[j].width() / self.first[j].width())?;
        Some((widest, ranges[widest].midpoint()))
    }
}

/// Bounds the unbounded ones among the `inputs` by optimising over the relaxation, as far as that
/// goes. Gives false if no feasible point costs at most `cutoff`.
fn enclose(program: &Factorable, ranges: &mut [Interval], inputs: usize, cutoff: f64) -> bool {
    let mut before = Vec::new();
    for _ in 0..ENCLOSING_ROUNDS {
        let open: Vec<usize> = (0..inputs).filter(|&j| !ranges[j].is_bounded()).collect();
        if open.is_empty() || open == before {
            break;
        }
        if !Bounder::default().squeeze(program, ranges, &open, cutoff)
            || !program.tighten(ranges, cutoff)
        {
            return false;
        }
        before = open;
    }
    true
}

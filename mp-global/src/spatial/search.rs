//! Branch-and-bound over boxes, for a feasible point whose cost is at most a cutoff.
//!
//! The search only discards boxes. Its caller looks at the points that it hands out, and may lower
//! the cutoff between them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use mp_convexify::{Factorable, Interval};

use super::bound::{Bound, Bounder};

/// A range this narrow against its ends, or against its first width, is not split.
const NARROWEST: f64 = 1e-12;
/// A binary this close to 0 or 1 is not fractional.
const INTEGRAL: f64 = 1e-6;
/// The weight of the relaxed minimiser, against the middle, in the place of a split.
const PULL: f64 = 0.7;
/// One split in this many halves the widest input, so that every input shrinks in the end.
const FAIR_TURN: usize = 12;
/// The most rounds in which one new bound leads to another.
const ENCLOSING_ROUNDS: usize = 4;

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
    program: &'a Factorable,
    inputs: usize,
    binaries: &'a [usize],
    open: BinaryHeap<Node>,
    /// The ranges of the root, once tightened.
    first: Vec<Interval>,
    /// The least bound of a box that was too small to split.
    stuck: f64,
    bounder: Bounder,
}

impl<'a> Search<'a> {
    pub(super) fn new(program: &'a Factorable, inputs: &[Interval], binaries: &'a [usize]) -> Self {
        let ranges = program.ranges(inputs);
        let root = Node { bound: f64::NEG_INFINITY, depth: 0, ranges, near: Vec::new() };
        Self {
            program,
            inputs: inputs.len(),
            binaries,
            open: [root].into(),
            first: Vec::new(),
            stuck: f64::INFINITY,
            bounder: Bounder::default(),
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
            let place = |j: usize| node.near.get(j).copied().unwrap_or(node.ranges[j].midpoint());
            let point: Vec<f64> = (0..self.inputs).map(place).collect();
            self.branch(node, &point);
            return Step::Open(point);
        }
        Step::Finished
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

    fn branch(&mut self, mut node: Node, point: &[f64]) {
        let Some((input, place)) = self.choose(&node, point) else {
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

    /// The input to split, and where.
    fn choose(&self, node: &Node, point: &[f64]) -> Option<(usize, f64)> {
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
        if !node.near.is_empty() && !(node.depth + 1).is_multiple_of(FAIR_TURN) {
            let Bounder { program, multipliers, .. } = &self.bounder;
            let blame = self.program.blame([ranges, &self.first], program, &node.near, multipliers);
            if let Some(j) = best(&mut self.nonlinear_inputs().filter(is_wide), &|j| blame[j]) {
                let target = point[j].clamp(ranges[j].lower(), ranges[j].upper());
                return Some((j, PULL * target + (1.0 - PULL) * ranges[j].midpoint()));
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

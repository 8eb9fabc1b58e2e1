//! The outlines of the sets on which a function of the unit square is constant: marching squares,
//! with each crossing refined by bisection. It serves every kind of region, since it only looks up.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::scene::Point;

/// Nodes across and up, a little denser than the pixels. The outermost are a frame with no label.
const NODES: [usize; 2] = [603, 479];
const BISECTIONS: usize = 6;

/// The share of an axis at a node. The samples keep off round values, where borders often lie.
fn share(node: usize, axis: usize) -> f64 {
    let last = NODES[axis] - 3;
    let [near, far] = [[1.1e-6, 1.7e-6], [2.3e-6, 0.7e-6]][axis];
    near + (1.0 - near - far) * node.saturating_sub(1).min(last) as f64 / last as f64
}

fn position(node: usize) -> Point {
    [share(node % NODES[0], 0), share(node / NODES[0], 1)]
}

pub(super) struct Partition {
    labels: Vec<Option<usize>>,
    /// The rings around each label, in shares of the axes.
    pub(super) outlines: BTreeMap<usize, Vec<Vec<Point>>>,
}

/// An edge of the grid, by its two nodes with the smaller first.
type Edge = (usize, usize);

impl Partition {
    /// `labeller` makes the function, once per task.
    pub(super) fn new<F: FnMut(Point) -> usize>(labeller: impl Fn() -> F + Sync) -> Self {
        let mut labels = vec![None; NODES[0] * NODES[1]];
        labels.par_chunks_mut(NODES[0]).enumerate().skip(1).take(NODES[1] - 2).for_each(
            |(row, labels)| {
                let mut label = labeller();
                (1..NODES[0] - 1)
                    .for_each(|k| labels[k] = Some(label(position(row * NODES[0] + k))));
            },
        );
        let mut partition = Self { labels, outlines: BTreeMap::new() };
        let edges: Vec<_> = partition.crossed_edges().collect();
        let crossings = edges
            .par_iter()
            .map_init(&labeller, |label, &edge| (edge, partition.crossing(edge, label)));
        let crossings: BTreeMap<_, _> = crossings.collect();
        partition.trace(&crossings);
        partition
    }

    fn crossed_edges(&self) -> impl Iterator<Item = Edge> {
        let edges = (0..self.labels.len() - NODES[0])
            .flat_map(|node| [(node, node + 1), (node, node + NODES[0])]);
        edges.filter(|&(a, b)| self.labels[a] != self.labels[b])
    }

    fn crossing(&self, (a, b): Edge, label: &mut impl FnMut(Point) -> usize) -> Point {
        let (mut inside, mut outside) = (position(a), position(b));
        let middle = |a: Point, b: Point| [a[0].midpoint(b[0]), a[1].midpoint(b[1])];
        for _ in 0..if inside == outside { 0 } else { BISECTIONS } {
            let point = middle(inside, outside);
            *(if Some(label(point)) == self.labels[a] { &mut inside } else { &mut outside }) =
                point;
        }
        middle(inside, outside)
    }

    fn trace(&mut self, crossings: &BTreeMap<Edge, Point>) {
        // In each square, a label's outline runs from the edge where a run of its corners starts
        // to the one where it ends. Where three labels meet, it passes through the middle.
        let mut steps: BTreeMap<(usize, Edge), (Option<Point>, Edge)> = BTreeMap::new();
        for node in (0..self.labels.len() - NODES[0]).filter(|node| (node + 1) % NODES[0] != 0) {
            let corners = [node, node + 1, node + 1 + NODES[0], node + NODES[0]];
            let sides = (0..4).map(|k| (corners[k], corners[(k + 1) % 4]));
            let crossed = sides.filter(|&(a, b)| self.labels[a] != self.labels[b]);
            let crossed: Vec<_> =
                crossed.map(|(a, b)| (self.labels[b], (a.min(b), a.max(b)))).collect();
            let mean = |k: usize| {
                crossed.iter().map(|(_, edge)| crossings[edge][k]).sum::<f64>()
                    / crossed.len() as f64
            };
            let junction = (crossed.len() > 2).then(|| [mean(0), mean(1)]);
            for (&(label, from), &(_, to)) in crossed.iter().zip(crossed.iter().cycle().skip(1)) {
                steps.extend(label.map(|label| ((label, from), (junction, to))));
            }
        }
        while let Some(&(label, mut edge)) = steps.keys().next() {
            let mut ring = vec![crossings[&edge]];
            while let Some((junction, next)) = steps.remove(&(label, edge)) {
                ring.extend(junction.into_iter().chain([crossings[&next]]));
                edge = next;
            }
            self.outlines.entry(label).or_default().push(ring);
        }
    }

    /// The pairs of labels that touch, with the larger first.
    pub(super) fn neighbours(&self) -> BTreeSet<(usize, usize)> {
        let pairs = self.crossed_edges().filter_map(|(a, b)| self.labels[a].zip(self.labels[b]));
        pairs.map(|(a, b)| (a.max(b), a.min(b))).collect()
    }

    /// For each label, the point furthest from all others, and that distance as a share of the width.
    pub(super) fn hearts(&self) -> BTreeMap<usize, (Point, f64)> {
        let mut depth = vec![0.0; self.labels.len()];
        let inner: Vec<_> =
            (0..self.labels.len()).filter(|&node| self.labels[node].is_some()).collect();
        inner.iter().for_each(|&node| depth[node] = f64::INFINITY);
        let (width, diagonal) = (NODES[0] as isize, std::f64::consts::SQRT_2);
        for (&node, direction) in
            inner.iter().map(|node| (node, -1)).chain(inner.iter().rev().map(|node| (node, 1)))
        {
            for (offset, length) in
                [(1, 1.0), (width - 1, diagonal), (width, 1.0), (width + 1, diagonal)]
            {
                let other = node.wrapping_add_signed(direction * offset);
                let beyond =
                    if self.labels[other] == self.labels[node] { depth[other] } else { 0.0 };
                depth[node] = depth[node].min(beyond + length);
            }
        }
        let mut deepest: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (node, label) in inner.iter().filter_map(|&node| Some((node, self.labels[node]?))) {
            let ties = deepest.entry(label).or_default();
            ties.retain(|&other| depth[other] >= depth[node]);
            if ties.first().is_none_or(|&other| depth[other] == depth[node]) {
                ties.push(node);
            }
        }
        let heart = |ties: Vec<usize>| {
            let mean = [0, 1].map(|k| {
                ties.iter().map(|&node| position(node)[k]).sum::<f64>() / ties.len() as f64
            });
            let distance = |p: &Point| (p[0] - mean[0]).hypot(p[1] - mean[1]);
            let points = ties.iter().map(|&node| position(node));
            let middle = points.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            (middle.unwrap_or(mean), depth[ties[0]] / NODES[0] as f64)
        };
        deepest.into_iter().map(|(label, ties)| (label, heart(ties))).collect()
    }
}

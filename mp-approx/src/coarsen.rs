//! Undoing the splits that only the proof needed.
//!
//! On a large simplex the certificate overstates the gap. Once its parts are proven, each bounds the
//! optimum from below, by its own law's cost minus its gap. The large simplex's law is then proven too,
//! if on every part it costs little more than that and keeps the constraints.

use mp_convexify::internal::SimplexModels;
use mp_core::{Expr, Problem, Symbol, Tape, TapePoint};
use smallvec::SmallVec;

use crate::mesh::{Corners, Mesh, in_batches};
use crate::rules::Finding;
use crate::setup::Setup;

/// A simplex with more parts than this is not tried.
const MOST_PARTS: usize = 12;

/// A simplex that was split, or a leaf, by its place in the mesh.
#[derive(Clone, Copy)]
enum Node {
    Fork(usize),
    Leaf(usize),
}

struct Tree<'a> {
    setup: &'a Setup<'a>,
    mesh: &'a Mesh,
    /// The two halves of each fork that has few parts, all proven.
    halves: Vec<SmallVec<[Node; 2]>>,
    /// The cost at a second point minus that at the variables, and the violations at the second point,
    /// whose coordinates follow the parameters.
    tape: Tape,
    models: SimplexModels,
}

/// A part of the simplex on trial, and the variables that its law gives at each corner of the part.
type Part = (Node, SmallVec<[usize; 4]>);

pub(crate) fn coarsen(problem: &Problem, setup: &Setup<'_>, mesh: &mut Mesh) {
    let mut halves = vec![SmallVec::new(); mesh.forks.len()];
    let mut parts = vec![0; mesh.forks.len()];
    for (index, leaf) in mesh.leaves.iter().enumerate() {
        if let (Some(parent), Finding::Law { is_proven: true, .. }) = (leaf.parent, leaf.finding) {
            halves[parent as usize].push(Node::Leaf(index));
            parts[parent as usize] += 1;
        }
    }
    // A fork comes after its parent.
    for (index, fork) in mesh.forks.iter().enumerate().rev() {
        if halves[index].len() != 2 || parts[index] > MOST_PARTS {
            halves[index].clear();
        } else if let Some(parent) = fork.parent {
            halves[parent as usize].push(Node::Fork(index));
            parts[parent as usize] += parts[index];
        }
    }
    let is_top = |parent: Option<u32>| parent.is_none_or(|fork| halves[fork as usize].is_empty());
    let leaves = (0..mesh.leaves.len()).filter(|&leaf| is_top(mesh.leaves[leaf].parent));
    let forks =
        (0..halves.len()).filter(|&f| !halves[f].is_empty() && is_top(mesh.forks[f].parent));
    let tops: Vec<Node> = leaves.map(Node::Leaf).chain(forks.map(Node::Fork)).collect();
    if tops.len() == mesh.leaves.len() {
        return;
    }
    let tape = comparison(problem);
    let models = SimplexModels::new(&tape, setup.space.axes.len() + 1);
    let tree = Tree { setup, mesh, halves, tape, models };
    mesh.leaves = in_batches(&tops, |batch| {
        let (mut kept, mut pending, mut point) = (Vec::new(), batch.to_vec(), tree.tape.point());
        let (mut models, is_running) = (None, setup.context.interrupted().is_none());
        pending.reverse();
        while let Some(node) = pending.pop() {
            match node {
                Node::Leaf(leaf) => kept.push(tree.mesh.leaves[leaf].clone()),
                Node::Fork(fork) => {
                    match is_running.then(|| tree.gap(fork, &mut point, &mut models)) {
                        Some(Some(error)) => {
                            let mut whole = tree.mesh.forks[fork].clone();
                            whole.finding = Finding::Law { error, is_proven: true };
                            kept.push(whole);
                        }
                        _ => pending.extend_from_slice(&tree.halves[fork]),
                    }
                }
            }
        }
        kept
    });
}

fn comparison(problem: &Problem) -> Tape {
    let (variables, parameters) = (problem.variables().len(), problem.parameters().len());
    let moved = |expr: Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Variable(j) => Expr::parameter(parameters + j),
            other => other.into(),
        })
    };
    let mut outputs = vec![moved(problem.cost()) - problem.cost()];
    for constraint in problem.constraints() {
        let residual = moved(constraint.residual());
        outputs.extend(constraint.is_equality().then(|| -&residual));
        outputs.push(residual);
    }
    Tape::new(&outputs, variables, parameters + variables)
}

impl Tree<'_> {
    fn corners(&self, node: Node) -> &Corners {
        match node {
            Node::Fork(fork) => &self.mesh.forks[fork].corners,
            Node::Leaf(leaf) => &self.mesh.leaves[leaf].corners,
        }
    }

    /// The parameters and the optimal variables at a vertex of a proven simplex.
    fn at(&self, vertex: u32) -> (&[f64], &[f64]) {
        let vertex = &self.mesh.vertices[vertex as usize];
        let x = vertex.best.as_ref().map_or(&[][..], |best| &best.x[..self.tape.variable_count()]);
        (&vertex.parameters, x)
    }

    /// The most that each output may be.
    fn limits(&self, gap: f64) -> impl Iterator<Item = (usize, f64)> {
        let rows = (1..self.tape.outputs().len()).map(|row| (row, self.setup.feasibility()));
        rows.chain([(0, self.setup.context.settings().tolerance() - gap)])
    }

    /// The leaves of a fork, and the points that they refer to: each the parameters and then the
    /// variables of the fork's law. Gives `None` if that law fails at one of their vertices.
    fn parts(&self, fork: usize, point: &mut TapePoint<'_>) -> Option<(Vec<Part>, Vec<Vec<f64>>)> {
        let own = |&vertex: &u32| <[&[f64]; 2]>::from(self.at(vertex)).concat();
        let mut points: Vec<Vec<f64>> = self.mesh.forks[fork].corners.iter().map(own).collect();
        let (mut pending, mut leaves) =
            (vec![(Node::Fork(fork), (0..points.len()).collect())], Vec::new());
        while let Some((node, places)) = pending.pop() {
            let Node::Fork(fork) = node else {
                leaves.push((node, places));
                continue;
            };
            let (corners, halves) = (self.corners(node), &self.halves[fork]);
            let changed = |half| (0..corners.len()).find(|&k| self.corners(half)[k] != corners[k]);
            let ends = [changed(halves[0])?, changed(halves[1])?];
            let (middle, x) = self.at(self.corners(halves[0])[ends[0]]);
            let [from, to]: [&Vec<f64>; 2] =
                ends.map(|end| &points[SmallVec::as_slice(&places)[end]]);
            let length = |k: usize| {
                (to[k] - from[k]).abs() / to[k].abs().max(from[k].abs()).max(f64::MIN_POSITIVE)
            };
            let axis = (0..middle.len()).max_by(|&a, &b| length(a).total_cmp(&length(b)))?;
            let share = (middle[axis] - from[axis]) / (to[axis] - from[axis]);
            let mut between: Vec<_> =
                from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
            between[..middle.len()].copy_from_slice(middle);
            point.set(x, &between);
            self.limits(0.0).all(|(output, limit)| point.value(output) <= limit).then_some(())?;
            for (&half, end) in halves.iter().zip(ends) {
                let mut places: SmallVec<[usize; 4]> = places.clone();
                places[end] = points.len();
                pending.push((half, places));
            }
            points.push(between);
        }
        Some((leaves, points))
    }

    /// A bound on the gap of a fork's law, if that is within the tolerances.
    fn gap(
        &self,
        fork: usize,
        point: &mut TapePoint<'_>,
        models: &mut Option<SimplexModels>,
    ) -> Option<f64> {
        let (leaves, points) = self.parts(fork, point)?;
        let models = models.get_or_insert_with(|| self.models.clone());
        let (variables, mut largest) = (self.tape.variable_count(), 0.0f64);
        for (node, places) in leaves {
            let Node::Leaf(leaf) = node else { return None };
            let Finding::Law { error, .. } = self.mesh.leaves[leaf].finding else { return None };
            for input in 0..variables + points[0].len() {
                let values: SmallVec<[f64; 4]> = match input.checked_sub(variables) {
                    None => self.corners(node).iter().map(|&v| self.at(v).1[input]).collect(),
                    Some(k) => places.iter().map(|&place| points[place][k]).collect(),
                };
                models.set_input(input, &values, 0.0);
            }
            models.run();
            let highest = |output| models.output(output).range().upper();
            self.limits(error).all(|(output, limit)| highest(output) <= limit).then_some(())?;
            largest = largest.max(error + highest(0));
        }
        Some(largest)
    }
}

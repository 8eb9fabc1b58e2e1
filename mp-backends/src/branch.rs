//! Mixed-binary linear and convex quadratic programs, by depth-first branch-and-bound.
//!
//! A child starts from its parent's point and active set. The binary to branch on is the one whose
//! two children are expected to raise the bound most, going by its earlier branchings.

use std::rc::Rc;

use mp_core::{Optimum, PointResult};

use crate::failed;
use crate::scaled::Scaled;

/// A node must promise to beat the incumbent by this share, plus this much of the scaled objective.
const GAP: f64 = 1e-10;
/// Binaries this close to 0 or 1 are worth rounding. The rounded point is solved again, since a
/// large coefficient can make even this much count.
const NEARLY_BINARY: f64 = 1e-7;
const NODE_LIMIT: usize = 2_000_000;

/// Solves a relaxation from a nearby point, and reads and updates a guess at its active set.
pub(crate) type Relaxation = fn(&Scaled, Option<&[f64]>, &mut Vec<usize>) -> PointResult;

struct Node {
    /// How many choices lie above this one.
    depth: usize,
    binary: usize,
    side: usize,
    parent: Rc<(Optimum, Vec<usize>)>,
}

struct Search {
    relax: Relaxation,
    /// With the bounds of the current node.
    program: Scaled,
    /// The binaries fixed on the way to the current node.
    path: Vec<usize>,
    open: Vec<Node>,
    incumbent: Option<Optimum>,
    /// For each variable and side, the sum and the count of the bound's rises per unit of movement.
    history: Vec<[(f64, f64); 2]>,
}

pub(crate) fn solve(program: &Scaled, relax: Relaxation) -> PointResult {
    let mut active = Vec::new();
    let root = match relax(program, None, &mut active) {
        PointResult::Optimal(root) if !program.binaries.is_empty() => root,
        // The ray leaves the binaries alone, so it starts at every feasible point.
        PointResult::Unbounded => return program.unbounded_if_feasible(|p| solve(p, relax)),
        other => return other,
    };
    let mut search = Search {
        relax,
        program: program.clone(),
        path: Vec::new(),
        open: Vec::new(),
        incumbent: None,
        history: vec![[(0.0, 0.0); 2]; program.cost.len()],
    };
    search.expand(root, active);
    for _ in 0..NODE_LIMIT {
        let Some(node) = search.open.pop() else {
            return search.incumbent.map_or(PointResult::Infeasible, PointResult::Optimal);
        };
        let (parent, active) = &*node.parent;
        if !search.can_improve(parent.objective) {
            continue;
        }
        search.enter(&node);
        let mut active = active.clone();
        match relax(&search.program, Some(&parent.x), &mut active) {
            PointResult::Optimal(child) => {
                search.learn(&node, child.objective - parent.objective);
                search.expand(child, active);
            }
            PointResult::Infeasible => {}
            PointResult::Unbounded => {
                return failed("a part of a bounded relaxation seemed unbounded");
            }
            failure @ PointResult::Failed(_) => return failure,
        }
    }
    failed(format!("branch-and-bound did not end within {NODE_LIMIT} nodes"))
}

impl Search {
    fn can_improve(&self, bound: f64) -> bool {
        let best = self.incumbent.as_ref().map(|incumbent| incumbent.objective);
        best.is_none_or(|best| bound < best - GAP * (1.0 + best.abs()))
    }

    fn enter(&mut self, node: &Node) {
        for binary in self.path.drain(node.depth..) {
            (self.program.lower[binary], self.program.upper[binary]) = (0.0, 1.0);
        }
        self.path.push(node.binary);
        self.program.lower[node.binary] = node.side as f64;
        self.program.upper[node.binary] = node.side as f64;
    }

    fn learn(&mut self, node: &Node, rise: f64) {
        let movement = (node.parent.0.x[node.binary] - node.side as f64).abs();
        if movement > NEARLY_BINARY {
            let (sum, count) = &mut self.history[node.binary][node.side];
            (*sum, *count) = (*sum + rise.max(0.0) / movement, *count + 1.0);
        }
    }

    /// Takes the current node's optimum as the incumbent, or opens its two children.
    fn expand(&mut self, relaxed: Optimum, active: Vec<usize>) {
        if !self.can_improve(relaxed.objective) {
            return;
        }
        let program = &self.program;
        let free =
            program.binaries.iter().copied().filter(|&j| program.lower[j] < program.upper[j]);
        let gap = |j: usize| (relaxed.x[j] - relaxed.x[j].round()).abs();
        let Some(furthest) =
            free.clone().max_by(|&i, &j| gap(i).total_cmp(&gap(j))).filter(|&j| gap(j) > 0.0)
        else {
            self.incumbent = Some(relaxed);
            return;
        };
        let merit = |j: usize| {
            self.expected_rise(j, 0, relaxed.x[j]) * self.expected_rise(j, 1, 1.0 - relaxed.x[j])
        };
        let best =
            free.filter(|&j| gap(j) > NEARLY_BINARY).max_by(|&i, &j| merit(i).total_cmp(&merit(j)));
        if best.is_none() {
            self.try_rounding(&relaxed.x, active.clone());
        }
        let binary = best.unwrap_or(furthest);
        let nearer = usize::from(relaxed.x[binary] >= 0.5);
        let (depth, parent) = (self.path.len(), Rc::new((relaxed, active)));
        self.open.extend([1 - nearer, nearer].map(|side| Node {
            depth,
            binary,
            side,
            parent: parent.clone(),
        }));
    }

    /// An untried binary is expected to do as well as the scaled objective allows, and so gets tried.
    fn expected_rise(&self, binary: usize, side: usize, movement: f64) -> f64 {
        let (sum, count) = self.history[binary][side];
        movement * if count > 0.0 { (sum / count).max(1e-6) } else { 1.0 }
    }

    fn try_rounding(&mut self, x: &[f64], mut active: Vec<usize>) {
        let mut fixed = self.program.clone();
        for &j in &self.program.binaries {
            (fixed.lower[j], fixed.upper[j]) = (x[j].round(), x[j].round());
        }
        if let PointResult::Optimal(rounded) = (self.relax)(&fixed, Some(x), &mut active)
            && self.can_improve(rounded.objective)
        {
            self.incumbent = Some(rounded);
        }
    }
}

//! Mixed-binary linear and convex quadratic programs, by depth-first branch-and-bound.
//!
//! A child starts from its parent's point and active set. The binary to branch on is the one whose
//! two children are expected to raise the bound most, going by its earlier branchings.

use std::rc::Rc;

use mp_core::{Optimum, PointResult};

use crate::dense::solve_from;
use crate::scaled::Scaled;

/// A node must promise to beat the incumbent by this share, plus this much of the scaled objective.
const GAP: f64 = 1e-10;
/// Binaries this close to 0 or 1 are worth rounding. The rounded point is solved again, since a
/// large coefficient can make even this much count.
const NEARLY_BINARY: f64 = 1e-7;
const NODE_LIMIT: usize = 2_000_000;
const SEEMED_UNBOUNDED: &str = "a part of a bounded relaxation seemed unbounded";

struct Node {
    /// How many choices lie above this one.
    depth: usize,
    binary: usize,
    side: usize,
    parent: Rc<(Optimum, Vec<usize>)>,
}

struct Search {
    /// With the bounds of the current node.
    program: Scaled,
    /// The binaries fixed on the way to the current node.
    path: Vec<usize>,
    open: Vec<Node>,
    incumbent: Option<Optimum>,
    /// For each variable and side, the sum and the count of the bound's rises per unit of movement.
    history: Vec<[(f64, f64); 2]>,
}

pub(crate) fn solve(program: &Scaled) -> PointResult {
    let mut active = Vec::new();
    let root = match solve_from(program, None, &mut active) {
        PointResult::Optimal(root) if !program.binaries.is_empty() => root,
        // The ray leaves the binaries alone, so it starts at every feasible point.
        PointResult::Unbounded => return program.unbounded_if_feasible(solve),
        other => return other,
    };
    let mut search = Search {
        program: program.clone(),
        path: Vec::new(),
        open: Vec::new(),
        incumbent: None,
        history: vec![[(0.0, 0.0); 2]; program.cost.len()],
    };
    match search.run(root, active) {
        Ok(()) => search.incumbent.map_or(PointResult::Infeasible, PointResult::Optimal),
        Err(reason) => PointResult::Failed(reason),
    }
}

impl Search {
    fn run(&mut self, root: Optimum, active: Vec<usize>) -> Result<(), String> {
        self.expand(root, active)?;
        for _ in 0..NODE_LIMIT {
            let Some(node) = self.open.pop() else { return Ok(()) };
            let (parent, active) = &*node.parent;
            if !self.can_improve(parent.objective) {
                continue;
            }
            self.enter(&node);
            let mut active = active.clone();
            match solve_from(&self.program, Some(&parent.x), &mut active) {
                PointResult::Optimal(child) => {
                    self.learn(&node, child.objective - parent.objective);
                    self.expand(child, active)?;
                }
                PointResult::Infeasible => {}
                PointResult::Unbounded => return Err(SEEMED_UNBOUNDED.into()),
                PointResult::Failed(reason) => return Err(reason),
            }
        }
        Err(format!("branch-and-bound did not end within {NODE_LIMIT} nodes"))
    }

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
    fn expand(&mut self, relaxed: Optimum, active: Vec<usize>) -> Result<(), String> {
        if !self.can_improve(relaxed.objective) {
            return Ok(());
        }
        let program = &self.program;
        let free =
            program.binaries.iter().copied().filter(|&j| program.lower[j] < program.upper[j]);
        let gap = |j: usize| (relaxed.x[j] - relaxed.x[j].round()).abs();
        let merit = |j: usize| {
            self.expected_rise(j, 0, relaxed.x[j]) * self.expected_rise(j, 1, 1.0 - relaxed.x[j])
        };
        let fractional = free.clone().filter(|&j| gap(j) > NEARLY_BINARY);
        let best = fractional.max_by(|&i, &j| merit(i).total_cmp(&merit(j)));
        let furthest = free.max_by(|&i, &j| gap(i).total_cmp(&gap(j)));
        if best.is_none() {
            self.try_rounding(&relaxed.x)?;
        }
        let Some(binary) = best.or(furthest).filter(|_| self.can_improve(relaxed.objective)) else {
            return Ok(());
        };
        let nearer = usize::from(relaxed.x[binary] >= 0.5);
        let (depth, parent) = (self.path.len(), Rc::new((relaxed, active)));
        self.open.extend([1 - nearer, nearer].map(|side| Node {
            depth,
            binary,
            side,
            parent: parent.clone(),
        }));
        Ok(())
    }

    /// An untried binary is expected to do as well as the scaled objective allows, and so gets tried.
    fn expected_rise(&self, binary: usize, side: usize, movement: f64) -> f64 {
        let (sum, count) = self.history[binary][side];
        movement * if count > 0.0 { (sum / count).max(1e-6) } else { 1.0 }
    }

    /// Solves with the binaries rounded and moved to the right-hand side, where their coefficients
    /// no longer widen the rows' tolerances.
    fn try_rounding(&mut self, x: &[f64]) -> Result<(), String> {
        let mut fixed = self.program.clone();
        for &j in &self.program.binaries {
            (fixed.lower[j], fixed.upper[j]) = (x[j].round(), x[j].round());
            for (row, limit) in fixed.rows.chunks_exact_mut(x.len()).zip(&mut fixed.limits) {
                *limit -= std::mem::take(&mut row[j]) * x[j].round();
            }
        }
        match solve_from(&fixed, Some(x), &mut Vec::new()) {
            PointResult::Optimal(rounded) if self.can_improve(rounded.objective) => {
                self.incumbent = Some(rounded)
            }
            PointResult::Optimal(_) | PointResult::Infeasible => {}
            PointResult::Unbounded => return Err(SEEMED_UNBOUNDED.into()),
            PointResult::Failed(reason) => return Err(reason),
        }
        Ok(())
    }
}

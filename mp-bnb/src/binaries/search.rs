//! The tree search: seeds, then waves of nodes, depth first.

use mp_core::{
    Context, Guarantee, ParametricSolver, Problem, Result, Solution, SolutionBuilder, Stop, Symbol,
};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::model::{Class, Model};
use super::node::{Node, Verdict};
use super::probes::Probes;
use crate::tree::{Incumbent, SPENT, Territory, WAVE, expanded, feasible_space};

/// The share of the tolerance by which a fitted value may miss a leaf's cost.
const FIT: f64 = 0.1;

/// How the user's tolerance is shared out.
///
/// A leaf's laws are within `leaf` of its optimum, and its values within `fit` of their cost, so
/// the least value is within `leaf` + 2 `fit` of the best leaf. A node is cut where a lower bound
/// is above the incumbent's value minus `leaf` + `fit`, which leaves the same total.
pub(super) struct Budget {
    pub(super) leaf: f64,
    pub(super) fit: f64,
}

/// What the solution will say of the search.
struct Record {
    guarantee: Guarantee,
    methods: Vec<String>,
    notes: Vec<String>,
    /// The nodes looked at, and those of them that were solved for all parameter values.
    visited: FxHashSet<Vec<Option<bool>>>,
    solved: FxHashSet<Vec<Option<bool>>>,
}

pub(super) struct Search<'a> {
    pub(super) model: &'a Model,
    pub(super) context: &'a Context<'a>,
    /// The methods tried at every node, and the one for leaves that they all refuse.
    pub(super) solvers: &'a [&'a dyn ParametricSolver],
    pub(super) fallback: Option<&'a dyn ParametricSolver>,
    pub(super) budget: Budget,
    pub(super) probes: Probes<'a>,
    pub(super) incumbent: Incumbent,
    /// Whether the answer has an error already, so that nodes may be cut within the tolerance.
    pub(super) is_approximate: bool,
    /// The assignments that are solved wherever they can win.
    leaves: FxHashSet<Vec<bool>>,
    waiting: Vec<Node>,
    record: Record,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        model: &'a Model,
        solvers: &'a [&'a dyn ParametricSolver],
        fallback: Option<&'a dyn ParametricSolver>,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        let (problem, tolerance) = (&model.problem, context.settings().tolerance());
        let space = feasible_space(problem)?;
        let fixings = vec![None; model.binaries.len()];
        let root = Node { fixings, territory: Territory::whole(problem) };
        let is_polynomial = model.class != Class::Nonlinear
            || expanded(&model.cost, problem.variables().len()).is_some();
        let fit = if is_polynomial { 0.0 } else { FIT * tolerance };
        Ok(Self {
            model,
            context,
            solvers,
            fallback,
            budget: Budget { leaf: SPENT * tolerance - 2.0 * fit, fit },
            probes: Probes::new(model, &space, context.backend()),
            incumbent: Incumbent::new(space),
            is_approximate: false,
            leaves: FxHashSet::default(),
            waiting: vec![root],
            record: Record {
                guarantee: Guarantee::Exact,
                methods: Vec::new(),
                notes: Vec::new(),
                visited: FxHashSet::default(),
                solved: FxHashSet::default(),
            },
        })
    }

    /// By how much a node may beat the incumbent's value and still be cut.
    pub(super) fn slack(&self) -> f64 {
        if self.is_approximate { self.budget.leaf + self.budget.fit } else { 0.0 }
    }

    /// Whether cutting by `bound` would make a proven answer an estimate.
    pub(super) fn is_weakened_by(&self, bound: &Solution) -> bool {
        bound.guarantee() == Guarantee::Estimated && self.record.guarantee != Guarantee::Estimated
    }

    /// Solves the model, which stands for the user's `problem`.
    pub(super) fn run(mut self, problem: &Problem, name: &str) -> Result<Solution> {
        let mut stop = self.seed()?;
        while stop.is_none() && !self.waiting.is_empty() {
            stop = match self.context.checkpoint(self.incumbent.len(), self.waiting.len()) {
                None => self.wave()?,
                stop => stop,
            };
        }
        let solution = self.summary(name);
        let pending = self.waiting.iter().map(|node| &node.territory);
        let solution = self.incumbent.finish(solution, problem, pending, stop, self.context)?;
        self.probes.require_defined(&solution)?;
        Ok(solution)
    }

    /// Solves the assignments that are best at the first probes.
    fn seed(&mut self) -> Result<Option<Stop>> {
        let _span = tracing::debug_span!("seeds").entered();
        let whole = Territory::whole(&self.model.problem);
        for probe in 0..self.probes.seed_count() {
            if let Some(stop) = self.context.checkpoint(self.incumbent.len(), 1) {
                return Ok(Some(stop));
            }
            let seed = self.probes.seed(probe, self.slack());
            if let Some(stop) =
                self.solve_leaves(seed.map(|seed| (seed, &whole)).into_iter().collect())?
            {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }

    /// Bounds the newest nodes, solves the leaves that they name, and branches. After a limit the
    /// nodes wait again.
    fn wave(&mut self) -> Result<Option<Stop>> {
        let _span = tracing::debug_span!("wave", waiting = self.waiting.len()).entered();
        let nodes = self.waiting.split_off(self.waiting.len().saturating_sub(WAVE));
        let verdicts: Vec<_> = nodes.par_iter().map(|node| self.bound(node)).collect();
        let verdicts = verdicts.into_iter().collect::<Result<Result<Vec<_>, Stop>>>()?;
        let stop = match &verdicts {
            Err(stop) => Some(*stop),
            Ok(verdicts) => {
                let leaves =
                    nodes.iter().zip(verdicts).flat_map(|(node, verdict)| named(node, verdict));
                self.solve_leaves(leaves.collect())?
            }
        };
        let (Ok(verdicts), None) = (verdicts, stop) else {
            self.waiting.extend(nodes);
            return Ok(stop);
        };
        for (node, verdict) in nodes.into_iter().zip(verdicts) {
            self.record.note(&node.fixings, &verdict.solutions, false);
            if !verdict.open.is_empty() {
                self.branch(&node, verdict);
            }
        }
        Ok(None)
    }

    /// Solves each new assignment on the territory of the node that holds it, so only once.
    fn solve_leaves(&mut self, mut leaves: Vec<(Vec<bool>, &Territory)>) -> Result<Option<Stop>> {
        leaves.retain(|(assignment, _)| self.leaves.insert(assignment.clone()));
        let solved: Vec<_> =
            leaves.par_iter().map(|(leaf, territory)| self.leaf(leaf, territory)).collect();
        let mut functions = Vec::new();
        for ((assignment, _), leaf) in leaves.iter().zip(solved) {
            let leaf = match leaf? {
                Ok(leaf) => leaf,
                Err(stop) => return Ok(Some(stop)),
            };
            let fixings: Vec<_> = assignment.iter().copied().map(Some).collect();
            self.record.note(&fixings, &leaf.solutions, true);
            self.record.notes.extend(leaf.failure);
            if leaf.pieces.iter().any(|piece| piece.error > 0.0) {
                self.record.guarantee = self.record.guarantee.max(Guarantee::Certified);
            }
            self.probes.improve(&leaf.costs);
            functions.push(leaf.pieces);
        }
        self.is_approximate = self.record.guarantee != Guarantee::Exact;
        self.incumbent.add(functions, self.context);
        Ok(None)
    }

    /// Fixes the binary that is furthest from integral over the open part. A node that had no
    /// bound fixes one that is in a product, so that its descendants may get one.
    fn branch(&mut self, node: &Node, verdict: Verdict) {
        let values = |k: usize| {
            verdict.samples.iter().filter_map(move |s| s.get(k)).filter(|y| y.is_finite())
        };
        let score = |k: usize| {
            let is_tangled =
                verdict.refused && is_in_product(&self.model.problem, self.model.binaries[k]);
            (is_tangled, values(k).map(|y| y.min(1.0 - y)).sum::<f64>())
        };
        let free = (0..node.fixings.len()).rev().filter(|&k| node.fixings[k].is_none());
        let scored = free.map(|k| (score(k), k));
        let Some((_, binary)) =
            scored.max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
        else {
            return;
        };
        let likelier = values(binary).map(|y| y - 0.5).sum::<f64>() > 0.0;
        for value in [!likelier, likelier] {
            let mut fixings = node.fixings.clone();
            fixings[binary] = Some(value);
            let assignment: Option<Vec<bool>> = fixings.iter().copied().collect();
            if assignment.is_none_or(|assignment| !self.leaves.contains(&assignment)) {
                self.waiting.push(Node { fixings, territory: verdict.open.clone() });
            }
        }
    }

    fn summary(&self, name: &str) -> SolutionBuilder {
        let (record, settings) = (&self.record, self.context.settings());
        let methods =
            if record.methods.is_empty() { name.into() } else { record.methods.join(", ") };
        let mut solution = Solution::builder(&self.model.problem, methods, record.guarantee)
            .statistic("nodes visited", record.visited.len() as f64)
            .statistic("nodes solved", record.solved.len() as f64);
        if record.guarantee != Guarantee::Exact {
            solution = solution.tolerances(settings.tolerance(), settings.feasibility_tolerance());
        }
        record.notes.iter().fold(solution, SolutionBuilder::note)
    }
}

impl Record {
    /// A certified bound leaves an exact answer exact, since its error is subtracted from it.
    fn note(&mut self, fixings: &[Option<bool>], solutions: &[Solution], is_answer: bool) {
        self.visited.insert(fixings.to_vec());
        for solution in solutions {
            self.solved.insert(fixings.to_vec());
            let is_estimated = solution.guarantee() == Guarantee::Estimated;
            if is_answer {
                self.guarantee = self.guarantee.max(solution.guarantee());
            }
            if is_answer && !self.methods.iter().any(|method| method == solution.method()) {
                self.methods.push(solution.method().into());
            }
            let is_incomplete = is_answer && !solution.is_complete();
            if (is_estimated || is_incomplete) && self.notes.len() < WAVE {
                self.notes.extend_from_slice(solution.notes());
            }
        }
    }
}

/// The leaves that a bounded node asks for, each with its territory.
fn named<'a>(node: &'a Node, verdict: &'a Verdict) -> Vec<(Vec<bool>, &'a Territory)> {
    match node.fixings.iter().copied().collect::<Option<Vec<bool>>>() {
        Some(own) if !verdict.open.is_empty() => vec![(own, &verdict.open)],
        _ => verdict.integral.iter().map(|leaf| (leaf.clone(), &node.territory)).collect(),
    }
}

/// Whether some function's slope in this variable depends on a variable.
fn is_in_product(problem: &Problem, variable: usize) -> bool {
    let residuals = problem.constraints().iter().map(|constraint| constraint.residual());
    let mut functions = residuals.chain([problem.cost()]);
    functions.any(|function| function.derivative(Symbol::Variable(variable)).has_variables())
}

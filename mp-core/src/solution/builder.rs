//! Putting a solution together, and checking that its parts fit.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Borders, Contents, Guarantee, Outcome, Region, SearchTree, Solution, Status, Walk};
use crate::{Error, Problem, Restriction, Result, Stop};

/// Collects the parts of a [`Solution`], whose methods of the same names describe them.
#[derive(Clone, Debug)]
#[must_use]
pub struct SolutionBuilder(pub(super) Contents);

/// Fewer regions than this are not worth a parallel task.
const TASK: usize = 2048;

fn has(problem: &Problem, restriction: Restriction) -> bool {
    match restriction {
        Restriction::Constraint(i) => i < problem.constraints().len(),
        Restriction::Lower(i) | Restriction::Upper(i) => i < problem.variables().len(),
    }
}

impl SolutionBuilder {
    /// Sets the regions, and drops any search tree.
    pub fn regions(self, regions: Vec<Region>) -> Self {
        Self(Contents { regions, tree: None, ..self.0 })
    }

    /// Sets the status in no region: unresolved (the default), infeasible or unbounded.
    pub fn elsewhere(self, elsewhere: Status) -> Self {
        Self(Contents { elsewhere, ..self.0 })
    }

    /// Sets the rule on borders, which is [`Borders::EitherSide`] by default.
    pub fn borders(self, borders: Borders) -> Self {
        Self(Contents { borders, ..self.0 })
    }

    /// Sets the parameters' scales, which are the widths of their ranges by default.
    pub fn scales(self, scales: Vec<f64>) -> Self {
        Self(Contents { scales, ..self.0 })
    }

    /// Sets the method's name.
    pub fn method(self, method: impl Into<String>) -> Self {
        Self(Contents { method: method.into(), ..self.0 })
    }

    /// Sets the problem's class.
    pub fn class(self, class: impl Into<String>) -> Self {
        Self(Contents { class: class.into(), ..self.0 })
    }

    /// Sets the guarantee.
    pub fn guarantee(self, guarantee: Guarantee) -> Self {
        Self(Contents { guarantee, ..self.0 })
    }

    /// Sets the tolerances on the objective and on the constraints.
    pub fn tolerances(self, objective: f64, feasibility: f64) -> Self {
        Self(Contents { tolerances: Some((objective, feasibility)), ..self.0 })
    }

    /// Sets the limit that ended the solve.
    pub fn stop(self, stop: Option<Stop>) -> Self {
        Self(Contents { stop, ..self.0 })
    }

    /// Adds a note for the user.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        let note = note.into();
        if !self.0.notes.contains(&note) {
            self.0.notes.push(note);
        }
        self
    }

    /// Sets a named figure. It is saved, so it must not depend on timing or on the thread count.
    pub fn statistic(mut self, name: impl Into<String>, value: f64) -> Self {
        let name = name.into();
        self.0.statistics.retain(|(known, _)| *known != name);
        self.0.statistics.push((name, value));
        self
    }

    /// Sets the search tree, whose leaves count the regions with the thin ones last. This is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn tree(self, tree: SearchTree) -> Self {
        Self(Contents { tree: Some(tree), ..self.0 })
    }

    /// Keeps only the variables with these indices. Unless the better side counts on borders, the
    /// laws set so far lose the other variables and their multipliers.
    pub fn outputs(mut self, outputs: &[usize]) -> Self {
        let (before, parameters) =
            (std::mem::take(&mut self.0.outputs), self.0.problem.parameters().len());
        let wanted: FxHashSet<_> = outputs.iter().collect();
        self.0.outputs = before.iter().copied().filter(|i| wanted.contains(i)).collect();
        if self.0.borders != Borders::BetterSide && self.0.outputs != before {
            let kept = |row| before.get(row).is_some_and(|i| wanted.contains(i));
            self.laws().for_each(|law| law.retain(parameters, kept, |_| false));
        }
        self
    }

    /// Says that of two regions with whole laws, the earlier is now the better on their border. The
    /// laws lose all but the outputs. This is no part of the stable interface.
    #[doc(hidden)]
    pub fn ranked(mut self) -> Self {
        let all = (0..self.0.problem.variables().len()).collect();
        let outputs = std::mem::replace(&mut self.0.outputs, all);
        self.borders(Borders::EarlierRegion).outputs(&outputs)
    }

    /// Makes this a solution of `problem`, which has the same parameters, and whose variables and
    /// constraints are the first of the present problem's. The laws lose the rest. This is no part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn restrict_to(mut self, problem: &Problem) -> Self {
        let (variables, parameters) = (problem.variables().len(), problem.parameters().len());
        self.laws().for_each(|law| {
            law.retain(parameters, |i| i < variables, |restriction| has(problem, restriction))
        });
        Self(Contents { problem: problem.clone(), outputs: (0..variables).collect(), ..self.0 })
    }

    fn laws(&mut self) -> impl Iterator<Item = &mut super::Law> {
        self.0.regions.iter_mut().filter_map(|region| match &mut region.outcome {
            Outcome::Optimal(law) => Some(law),
            _ => None,
        })
    }

    /// Checks that the parts fit the problem and hold only finite numbers.
    pub fn build(self) -> Result<Solution> {
        let mut contents = self.0;
        if contents.scales.is_empty() {
            contents.scales = contents.problem.parameter_scales();
        }
        if !contents.regions.is_sorted_by_key(Region::is_thin) {
            contents.regions.sort_by_key(Region::is_thin);
        }
        let tree = contents.tree.take();
        let mut solution = Solution { contents, walk: None, compiled: OnceLock::new() };
        check(&solution).map_err(Error::Solution)?;
        let Contents { regions, scales, .. } = &mut solution.contents;
        let normalise =
            |part: &mut [Region]| part.iter_mut().for_each(|r| r.cell.normalise(scales));
        match regions.len() {
            ..=TASK => normalise(regions),
            _ => regions.par_chunks_mut(TASK).for_each(normalise),
        }
        let Some(tree) = tree else { return Ok(solution) };
        let walk = Walk::new(&solution);
        with_index(solution, tree, walk)
    }
}

/// Gives `solution` a search tree, and the walk that was made of it.
pub fn with_index(
    mut solution: Solution,
    mut tree: SearchTree,
    walk: Option<Walk>,
) -> Result<Solution> {
    if !tree.fits(solution.scales().len(), solution.regions()) {
        return Err(Error::Solution("the search tree does not fit the regions".into()));
    }
    tree.normalise(solution.scales());
    solution.walk = walk.map(|walk| walk.with_fences(tree.fences()));
    solution.contents.tree = Some(tree);
    Ok(solution)
}

fn check(solution: &Solution) -> Result<(), String> {
    let problem = solution.problem();
    let parameters = problem.parameters().len();
    let require = |holds: bool, fault: &str| if holds { Ok(()) } else { Err(fault.to_owned()) };
    let scales = solution.scales();
    require(
        scales.len() == parameters && scales.iter().all(|scale| scale.is_normal() && *scale > 0.0),
        "the solution needs one positive scale per parameter",
    )?;
    require(
        !matches!(solution.elsewhere(), Status::Optimal | Status::Outside),
        "the status in no region must be infeasible, unbounded or unresolved",
    )?;
    require(!solution.outputs().is_empty(), "the solution keeps no variable")?;
    require(
        solution
            .tolerances()
            .is_none_or(|(a, b)| [a, b].iter().all(|t| t.is_finite() && *t >= 0.0)),
        "the tolerances must be finite and not negative",
    )?;
    let variables = if solution.has_whole_laws() {
        problem.variables().len()
    } else {
        solution.outputs().len()
    };
    let fits = |law: &super::Law| {
        law.variable_count(parameters) == Some(variables)
            && law.all_restrictions(|restriction| has(problem, restriction))
    };
    let is_faulty =
        |region: &Region| !(region.cell().fits(parameters) && region.law().is_none_or(fits));
    let regions = solution.regions();
    let first = match regions.len() {
        ..=TASK => regions.iter().position(is_faulty),
        _ => regions.par_iter().with_min_len(TASK).position_first(is_faulty),
    };
    let Some(index) = first else { return Ok(()) };
    let number = index + 1;
    Err(if regions[index].cell().fits(parameters) {
        format!("the law of region {number} is not finite, or does not fit the model")
    } else {
        format!(
            "the conditions of region {number} are not finite, or do not fit the model's parameters"
        )
    })
}

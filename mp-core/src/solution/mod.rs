//! The one solution type: regions of the parameters, each with a status and perhaps a law.

mod builder;
mod cell;
mod domain;
mod evaluate;
mod exact;
mod law;
mod region;
mod tree;
mod walk;

use std::sync::OnceLock;

pub use builder::{SolutionBuilder, with_index};
pub use cell::{Cell, ROUNDING_IN_BANDS, Sign, SignCondition};
pub use domain::{Domain, sampling_box};
pub use evaluate::{Answer, Evaluator};
pub use law::{AffineLaw, Law, RationalLaw};
pub use region::{Borders, Guarantee, Outcome, Region, Status, precedence};
pub use tree::SearchTree;
pub use walk::Walk;

use crate::{Expr, Polynomial, Problem, Stop, Symbol};

#[derive(Clone, Debug, PartialEq)]
struct Contents {
    problem: Problem,
    method: String,
    class: String,
    guarantee: Guarantee,
    tolerances: Option<(f64, f64)>,
    regions: Vec<Region>,
    elsewhere: Status,
    borders: Borders,
    /// Empty in a builder until given.
    scales: Vec<f64>,
    stop: Option<Stop>,
    notes: Vec<String>,
    statistics: Vec<(String, f64)>,
    outputs: Vec<usize>,
    tree: Option<SearchTree>,
}

/// The answer to a [`Problem`] for all values of its parameters.
#[derive(Clone, Debug)]
pub struct Solution {
    contents: Contents,
    /// Made along with a search tree, where the regions allow it.
    walk: Option<Walk>,
    /// Built at the first look-up, since nested solves make many solutions and evaluate few.
    compiled: OnceLock<evaluate::Compiled>,
}

impl PartialEq for Solution {
    fn eq(&self, other: &Self) -> bool {
        self.contents == other.contents
    }
}

impl Solution {
    /// Starts a solution of `problem` by `method`, in which nothing is resolved yet.
    pub fn builder(
        problem: &Problem,
        method: impl Into<String>,
        guarantee: Guarantee,
    ) -> SolutionBuilder {
        SolutionBuilder(Contents {
            problem: problem.clone(),
            method: method.into(),
            class: String::new(),
            guarantee,
            tolerances: None,
            regions: Vec::new(),
            elsewhere: Status::Unresolved,
            borders: Borders::EitherSide,
            scales: Vec::new(),
            stop: None,
            notes: Vec::new(),
            statistics: Vec::new(),
            outputs: (0..problem.variables().len()).collect(),
            tree: None,
        })
    }

    /// A builder that holds this solution, to change it.
    pub fn into_builder(self) -> SolutionBuilder {
        SolutionBuilder(self.contents)
    }

    /// The problem that it solves.
    pub fn problem(&self) -> &Problem {
        &self.contents.problem
    }

    /// The name of the method that made it.
    pub fn method(&self) -> &str {
        &self.contents.method
    }

    /// The problem's class, such as `mp-QP`. Empty unless `mp-solve` made the solution.
    pub fn class(&self) -> &str {
        &self.contents.class
    }

    /// What holds at every resolved parameter value.
    pub fn guarantee(&self) -> Guarantee {
        self.contents.guarantee
    }

    /// The tolerances on the objective and on the constraints, of a solution that is not exact.
    pub fn tolerances(&self) -> Option<(f64, f64)> {
        self.contents.tolerances
    }

    /// Whether no parameter value is unresolved.
    pub fn is_complete(&self) -> bool {
        self.elsewhere() != Status::Unresolved
            && self.regions().iter().all(|r| r.status() != Status::Unresolved)
    }

    /// The limit that ended the solve, if one did.
    pub fn stop(&self) -> Option<Stop> {
        self.contents.stop
    }

    /// All regions, with the thin ones last.
    pub fn regions(&self) -> &[Region] {
        &self.contents.regions
    }

    /// The number of regions that have a law and are not thin.
    pub fn region_count(&self) -> usize {
        self.regions().iter().filter(|region| region.law().is_some() && !region.is_thin()).count()
    }

    /// The status of the values in the parameter set that lie in no region.
    pub fn elsewhere(&self) -> Status {
        self.contents.elsewhere
    }

    /// Which law answers on a border.
    pub fn borders(&self) -> Borders {
        self.contents.borders
    }

    /// The unit of each parameter in which distances to borders are measured. Every row of a cell
    /// or of the tree has a largest slope between 1 and 2 in these units.
    pub fn scales(&self) -> &[f64] {
        &self.contents.scales
    }

    /// What the user should know, such as the assumption behind an estimated guarantee.
    pub fn notes(&self) -> &[String] {
        &self.contents.notes
    }

    /// Named figures of the solve, such as the nodes solved.
    pub fn statistics(&self) -> &[(String, f64)] {
        &self.contents.statistics
    }

    /// The figure with this name.
    pub fn statistic(&self, name: &str) -> Option<f64> {
        self.statistics().iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }

    /// The indices of the variables that a look-up gives, ascending: all, unless some were dropped.
    pub fn outputs(&self) -> &[usize] {
        &self.contents.outputs
    }

    /// Whether the laws give every variable, and not only the [`outputs`](Self::outputs). They do
    /// wherever the better side counts, since that takes the objective.
    pub fn has_whole_laws(&self) -> bool {
        self.borders() == Borders::BetterSide
            || self.outputs().len() == self.problem().variables().len()
    }

    /// Sets the problem's class, without another check of every region. This is no part of the
    /// stable interface.
    #[doc(hidden)]
    pub fn with_class(mut self, class: String) -> Self {
        self.contents.class = class;
        self
    }

    /// The range that a look-up clips each variable to. An exact answer breaks a constraint only by
    /// rounding, so there a row on a single variable counts as a bound. This is no part of the
    /// stable interface.
    #[doc(hidden)]
    pub fn clipping(&self) -> Vec<[f64; 2]> {
        let variables = self.problem().variables();
        let mut ranges: Vec<_> = variables.iter().map(|v| [v.min(), v.max()]).collect();
        let rows = self.problem().levels().iter().flat_map(|level| level.constraints());
        for row in rows.filter(|row| self.guarantee() == Guarantee::Exact && !row.is_equality()) {
            let residual = row.residual();
            let [Symbol::Variable(i)] = residual.symbols()[..] else { continue };
            let Some(line) = Polynomial::from_expr(&residual, variables.len(), 1) else { continue };
            let Some((slope, _)) = line.terms().find(|term| !term.1.is_empty()) else { continue };
            let constant = line.terms().find(|term| term.1.is_empty()).map_or(0.0, |term| term.0);
            let (end, [min, max]) = (0.0 - constant / slope, ranges[i]);
            if !variables[i].is_binary() && min <= end && end <= max {
                ranges[i][usize::from(slope > 0.0)] = end;
            }
        }
        ranges
    }

    /// Whether it has an index, as `mp_solve::index` adds. Without one, a look-up tries every region.
    pub fn is_indexed(&self) -> bool {
        self.tree().is_some()
    }

    /// The search tree. This is no part of the stable interface.
    #[doc(hidden)]
    pub fn tree(&self) -> Option<&SearchTree> {
        self.contents.tree.as_ref()
    }

    /// The objective under an affine law as a function of the parameters, expanded if it is a
    /// polynomial. Gives `None` if the law lacks a variable.
    pub fn value_function(&self, law: &AffineLaw) -> Option<Expr> {
        /// Higher powers of an affine law read better unexpanded.
        const MOST_EXPANDED_DEGREE: usize = 8;
        let width = self.problem().parameters().len() + 1;
        let x: Vec<_> =
            law.rows().chunks_exact(width).map(|row| Polynomial::affine(row).to_expr(0)).collect();
        (x.len() == self.problem().variables().len()).then(|| {
            let value = self.problem().objective().substitute(|symbol| match symbol {
                Symbol::Variable(i) => x[i].clone(),
                Symbol::Parameter(_) => symbol.into(),
            });
            Polynomial::from_expr(&value, 0, MOST_EXPANDED_DEGREE)
                .map_or(value, |expanded| expanded.to_expr(0))
        })
    }
}

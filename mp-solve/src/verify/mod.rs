//! Comparing a solution with fresh pointwise solves.

mod judge;
mod meter;
mod points;
mod reference;

use std::fmt;

use mp_core::{Error, Result, Solution};
use rayon::prelude::*;

use crate::Solver;
use judge::{Finding, Judge};

/// The overlap test tries every region, so it runs on at most this many points.
const MOST_OVERLAP_TESTS: usize = 2000;

/// A way in which a solution can be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The objective is further from the optimum than the guarantee allows.
    Gap,
    /// A constraint is violated by more than the guarantee allows.
    Violation,
    /// There is an optimum where the solution has no law.
    Hole,
    /// Two regions share more than a border.
    Overlap,
    /// The status is wrong in another way.
    Status,
}

/// One point at which a solution is wrong. It displays as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The parameter values.
    pub parameters: Vec<f64>,
    /// The kind of fault.
    pub fault: Fault,
    message: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// What [`Solver::verify`] found. It rests on samples, so it can refute a solution but not prove it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The points compared with a pointwise solve.
    pub compared: usize,
    /// The points left out, since they are unresolved, or the pointwise solve failed or could not
    /// tell the sides of a border apart.
    pub skipped: usize,
    /// The most by which the solution's objective is worse than the pointwise optimum.
    pub worst_gap: f64,
    /// The largest violation of a constraint.
    pub worst_violation: f64,
    /// Every point at which the solution is wrong.
    pub differences: Vec<Difference>,
}

impl Verification {
    /// Whether points were compared, and none showed a difference.
    pub fn passed(&self) -> bool {
        self.compared > 0 && self.differences.is_empty()
    }

    /// The number of differences of one kind.
    pub fn count(&self, fault: Fault) -> usize {
        self.differences.iter().filter(|difference| difference.fault == fault).count()
    }
}

impl Solver {
    /// Compares `solution` with pointwise solves by this solver's backend: at each region's centre
    /// and border, just beyond each outer facet, and at `samples` random points drawn from `seed`.
    /// A nonconvex model is solved globally.
    pub fn verify(&self, solution: &Solution, samples: usize, seed: u64) -> Result<Verification> {
        self.in_context(|context| {
            let _span = tracing::info_span!("verify").entered();
            let (judge, points) =
                (Judge::new(solution, context)?, points::choose(solution, samples, seed, context));
            let overlap_stride = points.len().div_ceil(MOST_OVERLAP_TESTS);
            let examine = |(k, point): (usize, &Vec<f64>)| match context.interrupted() {
                Some(stop) => {
                    Err(Error::Numerical(format!("the verification was stopped by {stop}")))
                }
                None => Ok(judge.examine(point, k.is_multiple_of(overlap_stride))),
            };
            let findings: Vec<Finding> =
                points.par_iter().enumerate().map(examine).collect::<Result<_>>()?;
            let mut report = Verification::default();
            for (point, finding) in points.into_iter().zip(findings) {
                report.record(solution, point, finding);
            }
            Ok(report)
        })
    }
}

impl Verification {
    fn record(&mut self, solution: &Solution, parameters: Vec<f64>, finding: Finding) {
        *(if finding.compared { &mut self.compared } else { &mut self.skipped }) += 1;
        self.worst_gap = self.worst_gap.max(finding.gap);
        self.worst_violation = self.worst_violation.max(finding.violation);
        if let Some((fault, what)) = finding.fault {
            let names = solution.problem().parameters().iter().map(|parameter| parameter.name());
            let place: Vec<_> =
                names.zip(&parameters).map(|(name, value)| format!("{name}={value}")).collect();
            let message =
                if place.is_empty() { what } else { format!("at {}: {what}", place.join(",")) };
            self.differences.push(Difference { parameters, fault, message });
        }
    }
}

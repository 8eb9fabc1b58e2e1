//! Certificates of infeasibility and of unboundedness.
//!
//! Each is a vector v in a polyhedral cone with cᵀv < 0. A solver only suggests one. It is then
//! moved onto the rows of the cone, and counts if each row holds to the rounding of its own terms,
//! which no choice of units can bring about or prevent.

use mp_core::LinearProgram;

use crate::audit::Claimant;
use crate::scaled::Scaled;
use crate::{dot, largest};

/// A row holds if it is off by no more than this share of its terms.
const ROUNDING: f64 = 1e-12;
/// A row of unit length with less than this outside the span of the others depends on them.
const DEPENDENT: f64 = 1e-12;
/// A fall of the cost below this share of ‖v‖₁ is within the embedded solver's tolerance, and
/// shows nothing.
const DESCENT: f64 = 1e-11;
/// An entry that a correction shrinks to this share of itself stood for a zero.
const VANISHED: f64 = 1e-6;
const MOST_CORRECTIONS: usize = 30;

/// The cone cut to the unit box: all limits are 0, and all bounds are 0 or ±1.
pub(crate) struct Cone(LinearProgram);

impl Cone {
    /// The directions that no row, bound or curvature of `program` opposes.
    pub(crate) fn of_rays(program: &Scaled) -> Self {
        let mut cone = LinearProgram::new(program.cost.clone());
        let side = |bound: &f64| if bound.is_finite() { 0.0 } else { bound.signum() };
        cone.lower = program.lower.iter().map(side).collect();
        cone.upper = program.upper.iter().map(side).collect();
        let n = program.cost.len();
        program.hessian.chunks_exact(n).for_each(|row| cone.equal_to(row, 0.0));
        for (i, row) in program.rows.chunks_exact(n).enumerate() {
            if i < program.equalities { cone.equal_to(row, 0.0) } else { cone.at_most(row, 0.0) }
        }
        Self(cone)
    }

    /// The weights y with Aᵀy = 0 on the rows and bounds Ax ≤ b of `program`. Those with bᵀy < 0
    /// add them up to a contradiction, by Farkas's lemma.
    pub(crate) fn of_contradictions(program: &Scaled) -> Self {
        let (rows, limits, _) = program.rows_with_bounds();
        let n = program.cost.len();
        // A huge limit would swamp the others.
        let sizes: Vec<f64> = limits.iter().map(|limit| limit.abs().max(1.0)).collect();
        let mut cone = LinearProgram::new(limits.iter().zip(&sizes).map(|(b, s)| b / s).collect());
        cone.upper.fill(1.0);
        cone.lower.fill(0.0);
        cone.lower[..program.equalities].fill(-1.0);
        for j in 0..n {
            let column = rows.chunks_exact(n).zip(&sizes).map(|(row, size)| row[j] / size);
            cone.equal_to(&column.collect::<Vec<_>>(), 0.0);
        }
        Self(cone)
    }

    /// Whether `solver` leads to a vector of the cone along which the cost falls.
    pub(crate) fn has_descent(&self, solver: Claimant) -> bool {
        let Self(cone) = self;
        let can_fall = |j: usize| (cone.cost[j] * cone.lower[j]).min(cone.cost[j] * cone.upper[j]);
        (0..cone.cost.len()).any(|j| can_fall(j) < 0.0)
            && Scaled::solve_in_own_units(cone, solver).optimum().is_some_and(|suggested| {
                // An interior point has no zeros, and is within the solver's accuracy of them.
                [1e-7, 0.0].iter().any(|noise| {
                    let floor = noise * largest(&suggested.x);
                    let kept = suggested.x.iter().map(|&v| if v.abs() > floor { v } else { 0.0 });
                    self.is_near_descent(kept.collect())
                })
            })
    }

    /// Changes each entry of `v` by the least share of itself that puts it on the rows it breaks.
    fn is_near_descent(&self, mut v: Vec<f64>) -> bool {
        let Self(cone) = self;
        let mut is_held = cone.equalities.clone();
        for _ in 0..MOST_CORRECTIONS {
            if dot(&cone.cost, &v) >= -DESCENT * v.iter().map(|v| v.abs()).sum::<f64>() {
                return false;
            }
            let (mut held, mut all_hold) = (Vec::new(), true);
            for (i, row) in cone.rows.chunks_exact(v.len()).enumerate() {
                let terms: Vec<f64> = row.iter().zip(&v).map(|(a, v)| a * v).collect();
                let sum: f64 = terms.iter().sum();
                let excess = if cone.equalities[i] { sum.abs() } else { sum };
                let holds = excess <= ROUNDING * terms.iter().map(|term| term.abs()).sum::<f64>();
                all_hold &= holds;
                is_held[i] |= !holds;
                held.extend(is_held[i].then_some(terms));
            }
            if all_hold {
                return true;
            }
            let shares = orthogonal_part(vec![1.0; v.len()], held);
            for (j, (v, share)) in v.iter_mut().zip(shares).enumerate() {
                let may_turn = cone.lower[j] < 0.0 && cone.upper[j] > 0.0;
                *v *= if share > VANISHED || may_turn && share < -VANISHED { share } else { 0.0 };
            }
        }
        false
    }
}

/// The part of `vector` that is orthogonal to all `rows`, by Gram–Schmidt with pivoting.
fn orthogonal_part(mut vector: Vec<f64>, mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let normalise = |row: &mut Vec<f64>| {
        let length = dot(row, row).sqrt();
        row.iter_mut().for_each(|entry| *entry /= length);
    };
    rows.iter_mut().for_each(normalise);
    loop {
        // This also drops the rows of zeros, which are NaN by now.
        rows.retain(|row| dot(row, row) > DEPENDENT * DEPENDENT);
        let square = |i: &usize| dot(&rows[*i], &rows[*i]);
        let Some(longest) = (0..rows.len()).max_by(|i, j| square(i).total_cmp(&square(j))) else {
            return vector;
        };
        let mut pivot = rows.swap_remove(longest);
        normalise(&mut pivot);
        for row in rows.iter_mut().chain([&mut vector]) {
            let along = dot(row, &pivot);
            row.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= along * p);
        }
    }
}

//! Differences that prove nothing.
//!
//! A pointwise solver has tolerances of its own, so close to a border it may answer for the other
//! side. A difference therefore counts only if it is also there at the points just around.

use mp_core::Status;

use super::{Claim, Fault, Finding, Judge, ROUNDING};

/// How far those points are, relative to each parameter's size.
pub(super) const NUDGE: f64 = 1e-6;

/// The same for a status where the matrices move. Beside a pole the variables grow without bound,
/// and a pointwise solver cannot tell that from unbounded or infeasible. The same too for a
/// reference point that bends a constraint, which nearly parallel rows magnify.
const WIDE_NUDGE: f64 = 1e-4;

/// The same for a leader who does better than its followers allow.
const NUDGES_BESIDE_JUMPS: [f64; 3] = [1e-4, 1e-3, 1e-2];

/// How far the methods may misplace a border, so that two regions reach into each other.
const BORDER_ERROR: f64 = 1e-7;

/// A reference point that violates a constraint by more than this share of its terms refutes no
/// claim of infeasibility.
const WITNESS_ERROR: f64 = 1e-10;

/// Up to this share, it does not bend the constraint at all.
const WITNESS_ROUNDING: f64 = 1e-14;

impl Claim {
    /// Whether this cost is much nearer to that of `one` than to that of `other`.
    fn sides_with(&self, one: &Self, other: &Self) -> bool {
        let distance = |to: &Self| (self.cost.value - to.cost.value).abs();
        distance(one) < 0.05 * distance(other)
    }
}

impl Judge<'_> {
    /// Two regions that share more than a border around `point`.
    pub(super) fn overlap(&self, point: &[f64]) -> Option<(Fault, String)> {
        let mut evaluator = self.solution.evaluator();
        let mut around = evaluator.regions_around(point);
        around.retain(|&index| !self.solution.regions()[index].is_thin());
        for near in self.nudged(point, BORDER_ERROR) {
            if around.len() > 1 {
                let also = evaluator.regions_around(&near);
                around.retain(|index| also.contains(index));
            }
        }
        let [first, second, ..] = around[..] else { return None };
        Some((Fault::Overlap, format!("regions {} and {} overlap", first + 1, second + 1)))
    }

    /// Whether the pointwise solver's own tolerances could explain that `truth` differs.
    pub(super) fn is_undecided(&self, claim: &Claim, truth: &Claim, point: &[f64]) -> bool {
        let beside_poles = claim.status != truth.status && !self.reference.has_constant_matrices();
        let agrees = |near: Vec<f64>| {
            self.truth(&near).is_some_and(|there| {
                self.compare(claim, &there).is_none()
                    || (claim.status != truth.status && there.status == claim.status)
                    || self.is_across_a_jump(claim, truth, &there, &near)
            })
        };
        let agrees_within = |step| self.nudged(point, step).any(agrees);
        let is_weaker_witness_than = |error: f64| {
            (claim.status, truth.status) == (Status::Infeasible, Status::Optimal)
                && self.feasibility == 0.0
                && truth.bending > error
        };
        // The solution's answer holds on a thin set, which the point misses by rounding.
        let is_on_thin_set = || {
            let status = |near: Vec<f64>| self.solution.evaluate(&near).map(|answer| answer.status);
            claim.status != truth.status
                && self.nudged(point, NUDGE).any(|near| status(near) == Ok(truth.status))
        };
        // Followers that reply within a tolerance move a jump of the leader's value by far more.
        let is_beside_a_jump = || {
            let near = NUDGES_BESIDE_JUMPS.into_iter().flat_map(|step| self.nudged(point, step));
            self.tolerance > 0.0
                && claim.cost.value < truth.cost.value
                && near
                    .filter_map(|near| self.truth(&near))
                    .any(|there| claim.sides_with(&there, truth))
        };
        // A point that breaks a constraint can cost a little less than the optimum.
        let gap = claim.cost.value - truth.cost.value;
        let is_bought = truth.bending > WITNESS_ERROR
            && (0.0..=self.tolerance + ROUNDING * truth.cost.typical).contains(&gap);
        is_weaker_witness_than(WITNESS_ERROR)
            || is_bought
            || self.is_level_ray(claim, truth, point)
            || self.has_near_replies(claim, truth, point)
            || is_beside_a_jump()
            || is_on_thin_set()
            || agrees_within(NUDGE)
            || ((beside_poles || is_weaker_witness_than(WITNESS_ROUNDING))
                && agrees_within(WIDE_NUDGE))
    }

    /// Whether a convex program that the reference calls unbounded has nothing better than the
    /// solution's answer in a wide box around it. The slope of its ray is then only rounding.
    fn is_level_ray(&self, claim: &Claim, truth: &Claim, point: &[f64]) -> bool {
        let best_nearby = || {
            let x = self.solution.evaluate(point).ok()?.x;
            let around = |(&index, x): (&usize, f64)| (index, x - 1.0 - x.abs(), x + 1.0 + x.abs());
            let pinned: Vec<_> = self.solution.outputs().iter().zip(x).map(around).collect();
            self.claim_of(self.reference.solve(point, &pinned), point)
        };
        (claim.status, truth.status) == (Status::Optimal, Status::Unbounded)
            && self.reference.is_continuous_and_convex()
            && best_nearby().is_some_and(|best| {
                best.status == Status::Optimal && self.compare(claim, &best).is_none()
            })
    }

    /// Whether a leader does better than its optimum only since its followers may miss theirs by a
    /// tenth of the tolerance. A flat cost lets a reply move far within that.
    fn has_near_replies(&self, claim: &Claim, truth: &Claim, point: &[f64]) -> bool {
        let levels = self.solution.problem().levels();
        let is_near = |x: &[f64], level: usize| {
            let above = levels[..level].iter().flat_map(|level| level.controls());
            let pinned: Vec<_> = above.map(|i| (i, x[i], x[i])).collect();
            let cost = |x: &[f64]| levels[level].cost().eval(x, point);
            let best = self.reference.solve(point, &pinned).optimum();
            best.is_some_and(|best| cost(x) <= cost(&best.x) + 0.1 * self.tolerance + ROUNDING)
        };
        self.tolerance > 0.0
            && claim.cost.value < truth.cost.value
            && self.solution.evaluate(point).is_ok_and(|answer| {
                answer.x.len() == self.solution.problem().variables().len()
                    && (1..levels.len()).all(|level| is_near(&answer.x, level))
            })
    }

    /// Whether the value jumps between the point and `near`, the solution is right at `near`, and
    /// `claim` belongs to that side.
    fn is_across_a_jump(&self, claim: &Claim, truth: &Claim, there: &Claim, near: &[f64]) -> bool {
        claim.sides_with(there, truth)
            && self
                .claim(near, &mut Finding::default())
                .is_some_and(|own| self.compare(&own, there).is_none())
    }

    /// The points that differ from `point` by `step` in one parameter.
    pub(super) fn nudged(&self, point: &[f64], step: f64) -> impl Iterator<Item = Vec<f64>> {
        let scales = self.solution.scales();
        // Far out along one parameter, borders blur in all of them.
        let distance = |((t, scale), (min, max)): ((&f64, &f64), &(f64, f64))| {
            (t - 0f64.max(*min).min(*max)).abs() / scale
        };
        let far = point.iter().zip(scales).zip(&self.ranges).map(distance).fold(0.0, f64::max);
        (0..point.len()).flat_map(move |j| {
            [step, -step].map(|step| {
                let mut near = point.to_vec();
                near[j] +=
                    step * scales[j] * (1.0 + (point[j].abs() / scales[j]).min(100.0) + 0.01 * far);
                near
            })
        })
    }
}

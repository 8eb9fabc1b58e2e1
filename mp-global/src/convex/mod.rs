//! The certificate of an affine law on a cell, for programs convex in the variables.
//!
//! Let x̂(θ) be the law and λ̂(θ) any affine multipliers, with the bounds among the constraints g.
//! Weak duality gives f* ≥ min L(x, λ̂) over x, so
//!
//! f(x̂) − f* ≤ −λ̂ᵀg(x̂) + (L(x̂, λ̂) − min L(x, λ̂)).
//!
//! The first term, the slackness, and the violations g(x̂) are functions of θ alone, and Bernstein
//! coefficients bound them. The second, the shortfall, is bounded from r = ∇ₓL(x̂, λ̂). With f = 0, a
//! negative total proves that no point is feasible.

mod curvature;
mod lineality;
mod program;
mod shortfall;
mod split;

use std::sync::Arc;

use mp_convexify::{Domain, Interval, Model, SimplexModels};
use mp_core::{LpSolver, Problem, Result};
use program::{Goal, Program};
use shortfall::Slopes;

/// Raising the degree rarely takes more than this factor off a Bernstein bound.
const SHARPENING: f64 = 2.0;

/// A vertex of a cell, with the values there of the law and of its multipliers.
///
/// The multipliers are those of an [`Optimum`](mp_core::Optimum). Any values give a sound verdict;
/// good ones give large cells.
#[derive(Clone, Copy, Debug)]
pub struct Corner<'a> {
    parameters: &'a [f64],
    x: &'a [f64],
    multipliers: &'a [f64],
    bound_multipliers: &'a [f64],
}

impl<'a> Corner<'a> {
    /// A corner. All but the parameters refer to [`ConvexCertifier::program`].
    pub fn new(
        parameters: &'a [f64],
        x: &'a [f64],
        multipliers: &'a [f64],
        bound_multipliers: &'a [f64],
    ) -> Self {
        Self { parameters, x, multipliers, bound_multipliers }
    }
}

/// What became of a claim about a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// It holds at every point of the cell.
    #[non_exhaustive]
    Proven {
        /// A bound on how much worse than the optimum the law is.
        gap: f64,
        /// A bound on how far the law violates any constraint.
        violation: f64,
    },
    /// It was not proven.
    #[non_exhaustive]
    Split {
        /// The two corners between which a new vertex should help most.
        edge: [usize; 2],
        /// The error along that edge, as a multiple of what is allowed.
        excess: f64,
        /// Whether all that is missing is a bound on how far away a better point can lie.
        lacks_bounds: bool,
    },
}

impl Verdict {
    /// Whether the claim holds.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Proven { .. })
    }
}

/// Proves laws accurate, and cells infeasible, for a program convex in the variables.
///
/// It holds scratch memory, so give each thread a clone.
#[derive(Clone, Debug)]
pub struct ConvexCertifier {
    program: Arc<Program>,
    /// For each [`Goal`], made on first use.
    evaluators: [Option<Evaluators>; 2],
    cell: Inputs,
    slopes: Slopes,
}

/// The models of the tapes of one goal.
#[derive(Clone, Debug)]
struct Evaluators {
    values: SimplexModels,
    slopes: SimplexModels,
    curvature: Option<SimplexModels>,
}

/// The inputs of the tapes on one cell.
#[derive(Clone, Debug, Default)]
struct Inputs {
    corners: usize,
    /// For each input in turn, its value at each corner.
    values: Vec<f64>,
    /// How far clipping to the bounds may take each variable from the affine function above.
    radii: Vec<f64>,
}

impl Inputs {
    fn of(&self, input: usize) -> &[f64] {
        &self.values[input * self.corners..][..self.corners]
    }

    fn range(&self, input: usize) -> Interval {
        let radius = self.radii.get(input).copied().unwrap_or(0.0);
        let hull = self.of(input).iter().fold(Interval::EMPTY, |hull, &v| hull.hull(v.into()));
        hull + Interval::new(-radius, radius)
    }

    /// Runs `models` with each variable free to move a further `reach` from the law.
    fn run(&self, models: &mut SimplexModels, reach: &[f64]) {
        for (input, values) in self.values.chunks_exact(self.corners).enumerate() {
            let radius = self.radii.get(input).unwrap_or(&0.0) + reach.get(input).unwrap_or(&0.0);
            models.set_input(input, values, radius);
        }
        models.run();
    }

    fn load(&mut self, program: &Program, corners: &[Corner<'_>]) {
        // A missing entry becomes NaN, which no bound survives.
        let entry = |values: &[f64], index: usize| values.get(index).copied().unwrap_or(f64::NAN);
        let bounds = program.domain.variables();
        self.corners = corners.len();
        self.values.clear();
        self.radii.clear();
        for (j, side) in bounds.iter().enumerate() {
            let (mut below, mut above) = (0.0f64, 0.0f64);
            for x in corners.iter().map(|corner| entry(corner.x, j)) {
                (below, above) = (below.max(side.lower() - x), above.max(x - side.upper()));
                self.values.push(x.clamp(side.lower(), side.upper()));
            }
            self.radii.push(below + above);
        }
        for k in 0..program.domain.parameters().len() {
            self.values.extend(corners.iter().map(|corner| entry(corner.parameters, k)));
        }
        for (i, row) in program.rows.iter().enumerate() {
            let least = if row.is_equality { f64::MIN } else { 0.0 };
            self.values.extend(corners.iter().map(|c| entry(c.multipliers, i).max(least)));
        }
        for bound in &program.bounds {
            let multiplier =
                |c: &Corner<'_>| bound.sign * entry(c.bound_multipliers, bound.variable);
            self.values.extend(corners.iter().map(|corner| multiplier(corner).max(0.0)));
        }
    }
}

/// The range of a model, sharpened if that might bring `measure` of it within `limit`.
fn bound(model: Model<'_>, limit: f64, measure: impl Fn(Interval) -> f64) -> f64 {
    let (rough, at_corner) = (measure(model.range()), measure(model.at_vertex(0).into()));
    let is_close = rough > limit && rough - at_corner <= SHARPENING * (limit - at_corner);
    if is_close || (rough > limit && at_corner < -limit) {
        measure(model.sharp_range())
    } else {
        rough
    }
}

impl ConvexCertifier {
    /// Prepares for cells within the parameters of `domain`.
    ///
    /// Gives [`Error::Unsupported`](mp_core::Error::Unsupported), naming the function, unless the
    /// problem is continuous and proven convex in the variables on `domain`.
    pub fn new(
        problem: &Problem,
        domain: &Domain,
        solver: &(impl LpSolver + ?Sized),
    ) -> Result<Self> {
        let program = Arc::new(Program::new(problem, domain, solver)?);
        let (cell, slopes) = Default::default();
        Ok(Self { program, evaluators: [None, None], cell, slopes })
    }

    /// The smooth problem that corners refer to: the original, with a further variable and two
    /// further constraints for each `abs`. Verdicts are about the original.
    pub fn program(&self) -> &Problem {
        &self.program.smooth
    }

    /// Tries to prove that, on the convex hull of the corners, the affine law through them, clipped
    /// to the bounds, is at most `tolerance` worse than the optimum and violates no constraint by
    /// more than `feasibility`. Panics without corners.
    pub fn certify(&mut self, corners: &[Corner<'_>], tolerance: f64, feasibility: f64) -> Verdict {
        self.judge(Goal::Accuracy, corners, tolerance, feasibility)
    }

    /// Tries to prove that no point is feasible on the convex hull of the corners. They should hold
    /// the points and multipliers of a program that minimises the violation. Panics without
    /// corners.
    pub fn refute(&mut self, corners: &[Corner<'_>]) -> Verdict {
        self.judge(Goal::Infeasibility, corners, -f64::MIN_POSITIVE, f64::INFINITY)
    }

    fn judge(
        &mut self,
        goal: Goal,
        corners: &[Corner<'_>],
        limit: f64,
        feasibility: f64,
    ) -> Verdict {
        let program = &*self.program;
        assert!(!corners.is_empty(), "a cell needs a corner");
        if corners.len() != self.cell.corners {
            self.evaluators = [None, None];
        }
        self.cell.load(program, corners);
        let models = self.evaluators[goal as usize].get_or_insert_with(|| {
            let tapes = program.tapes(goal);
            let [values, slopes] =
                [&tapes.values, &tapes.slopes].map(|tape| SimplexModels::new(tape, corners.len()));
            Evaluators { values, slopes, curvature: None }
        });
        self.cell.run(&mut models.values, &[]);

        let mut edges = split::Edges::new(program, &self.cell);
        let mut violation = 0.0f64;
        for (output, is_equality) in program.violations(goal) {
            let model = models.values.output(output);
            let worst = bound(model, feasibility, |range| {
                if is_equality { range.magnitude() } else { range.upper() }
            });
            if worst > feasibility {
                edges.blame(model, feasibility, is_equality);
            }
            violation = violation.max(worst);
        }
        let slackness = models.values.output(Program::SLACKNESS);
        let mut gap = bound(slackness, limit, Interval::upper);
        let is_defined = models.values.output(Program::COST).radius().is_finite();
        let mut lacks_bounds = false;
        if gap < limit && violation <= feasibility && is_defined {
            let mut shortfall =
                self.slopes.shortfall(program, goal, &self.cell, models, limit - gap);
            if shortfall > limit - gap && shortfall.is_finite() {
                let sharp = models.values.output(Program::SLACKNESS).sharp_range().upper();
                if sharp + shortfall <= limit {
                    gap = sharp;
                    shortfall =
                        self.slopes.shortfall(program, goal, &self.cell, models, limit - gap);
                }
            }
            if shortfall <= limit - gap {
                return Verdict::Proven { gap: (gap + shortfall).max(0.0), violation };
            }
            let slackness = models.values.output(Program::SLACKNESS);
            lacks_bounds = shortfall.is_infinite();
            shortfall /=
                limit - (0..corners.len()).map(|v| slackness.at_vertex(v)).fold(f64::MIN, f64::max);
            edges.blame_slopes(&models.slopes, self.slopes.weights(), shortfall);
        }
        edges.add(models.values.output(Program::SLACKNESS), limit);
        let (edge, excess) = edges.worst(goal);
        Verdict::Split { edge, excess, lacks_bounds }
    }
}

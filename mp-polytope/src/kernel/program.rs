//! What the kernel is asked, and how a solve ends.

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The workspace holds a minimiser and its multipliers.
    Optimal,
    /// No point is feasible. The multipliers combine the constraints into 0 ≤ a negative number.
    Infeasible,
    /// The objective falls without end from the workspace's point along its ray.
    Unbounded,
    /// Nothing is known: the data were malformed, not finite or not convex, or rounding won.
    Failed,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Objective<'a> {
    Linear,
    Quadratic(&'a [f64]),
    Distance,
}

/// A program on borrowed data. Variables are free unless [`bounds`](Self::bounds) are given.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Program<'a> {
    pub(super) objective: Objective<'a>,
    /// The linear cost, or the point from which distance is measured.
    pub(super) vector: &'a [f64],
    pub(super) matrix: &'a [f64],
    pub(super) rhs: &'a [f64],
    pub(super) equalities: usize,
    pub(super) bounds: Option<(&'a [f64], &'a [f64])>,
    pub(super) start: Option<&'a [f64]>,
    pub(super) guess: &'a [usize],
    pub(super) tolerance: f64,
}

impl<'a> Program<'a> {
    fn new(objective: Objective<'a>, vector: &'a [f64]) -> Self {
        Self {
            objective,
            vector,
            matrix: &[],
            rhs: &[],
            equalities: 0,
            bounds: None,
            start: None,
            guess: &[],
            tolerance: 1e-11,
        }
    }

    /// Minimise cᵀx.
    pub fn linear(cost: &'a [f64]) -> Self {
        Self::new(Objective::Linear, cost)
    }

    /// Minimise ½xᵀHx + cᵀx, for a symmetric positive semidefinite H.
    pub fn quadratic(hessian: &'a [f64], cost: &'a [f64]) -> Self {
        Self::new(Objective::Quadratic(hessian), cost)
    }

    /// Minimise ½‖x − point‖². This is also the quickest test of feasibility.
    pub fn nearest(point: &'a [f64]) -> Self {
        Self::new(Objective::Distance, point)
    }

    /// Subject to Ax ≤ b. An inequality whose right-hand side is +∞ is left out.
    pub fn rows(self, matrix: &'a [f64], rhs: &'a [f64]) -> Self {
        Self { matrix, rhs, ..self }
    }

    /// Makes the first `count` rows equalities. They may be dependent.
    pub fn equalities(self, count: usize) -> Self {
        Self { equalities: count, ..self }
    }

    /// Subject to lower ≤ x ≤ upper, where entries may be infinite.
    pub fn bounds(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }

    /// A point, feasible or not, from which a linear or semidefinite program starts.
    pub fn start(self, point: &'a [f64]) -> Self {
        Self { start: Some(point), ..self }
    }

    /// A guess at the active constraints, as [`Workspace::active`](super::Workspace::active)
    /// gave them for a similar program. A wrong guess costs only time.
    pub fn warm(self, active: &'a [usize]) -> Self {
        Self { guess: active, ..self }
    }

    /// How far a row aᵀx ≤ b with ‖a‖ = 1 may be violated, as a multiple of 1 + |b|. The default
    /// is 10⁻¹¹.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    pub(super) fn is_well_formed(&self) -> bool {
        let n = self.vector.len();
        let finite =
            |values: &[f64], length| values.len() == length && values.iter().all(|v| v.is_finite());
        finite(self.vector, n)
            && self.matrix.len() == n * self.rhs.len()
            && self.equalities <= self.rhs.len()
            && self.tolerance >= 0.0
            && self.start.is_none_or(|point| finite(point, n))
            && self.bounds.is_none_or(|(lower, upper)| lower.len() == n && upper.len() == n)
            && match self.objective {
                Objective::Quadratic(hessian) => finite(hessian, n * n),
                _ => true,
            }
    }
}

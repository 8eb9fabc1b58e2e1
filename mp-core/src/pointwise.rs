//! Programs at one parameter value, and the traits of the solvers that take them.
//!
//! All minimise. Multipliers satisfy ∇f + Σ λᵢ ∇gᵢ + ν = 0, with λᵢ ≥ 0 on a row gᵢ ≤ 0, and νⱼ
//! positive at an upper bound and negative at a lower one.

/// Minimise cᵀx subject to Ax ≤ b (or = b, row by row) and bounds on x.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinearProgram {
    /// The cost c.
    pub cost: Vec<f64>,
    /// The matrix A, row by row.
    pub rows: Vec<f64>,
    /// The right-hand side b.
    pub limits: Vec<f64>,
    /// Which rows are equalities.
    pub equalities: Vec<bool>,
    /// The lower bounds, which may be −∞.
    pub lower: Vec<f64>,
    /// The upper bounds, which may be ∞.
    pub upper: Vec<f64>,
}

impl LinearProgram {
    /// A program with free variables and no rows.
    pub fn new(cost: Vec<f64>) -> Self {
        let (lower, upper) = (vec![f64::NEG_INFINITY; cost.len()], vec![f64::INFINITY; cost.len()]);
        Self { cost, lower, upper, ..Self::default() }
    }

    /// Adds the constraint `row`·x ≤ `limit`.
    pub fn at_most(&mut self, row: &[f64], limit: f64) {
        self.push(row, limit, false);
    }

    /// Adds the constraint `row`·x = `limit`.
    pub fn equal_to(&mut self, row: &[f64], limit: f64) {
        self.push(row, limit, true);
    }

    fn push(&mut self, row: &[f64], limit: f64, equality: bool) {
        self.rows.extend_from_slice(row);
        self.limits.push(limit);
        self.equalities.push(equality);
    }
}

/// Minimise f(x) subject to gᵢ(x) ≤ 0 (or = 0) and bounds on x, for smooth f and g.
///
/// A function gives NaN where it is undefined.
pub trait NonlinearProgram {
    /// The lower bounds, one per variable.
    fn lower(&self) -> &[f64];

    /// The upper bounds, one per variable.
    fn upper(&self) -> &[f64];

    /// Which constraints are equalities, one entry per constraint.
    fn equalities(&self) -> &[bool];

    /// Writes g(x) into `constraints`, and gives f(x).
    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64;

    /// Writes ∇f(x) into `objective`, and each ∇gᵢ(x) as a row of `jacobian`.
    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]);

    /// Writes the whole matrix `objective_weight` ∇²f + Σ λᵢ ∇²gᵢ into `hessian`.
    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    );
}

/// An optimal point with its multipliers.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Optimum {
    /// The variables.
    pub x: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// λ, one per row. Empty for a program with binaries.
    pub multipliers: Vec<f64>,
    /// ν, one per variable. Empty for a program with binaries.
    pub bound_multipliers: Vec<f64>,
}

impl Optimum {
    /// An optimum without multipliers.
    pub fn new(x: Vec<f64>, objective: f64) -> Self {
        Self { x, objective, ..Self::default() }
    }

    /// Adds the multipliers of the rows and of the bounds.
    pub fn with_multipliers(self, multipliers: Vec<f64>, bound_multipliers: Vec<f64>) -> Self {
        Self { multipliers, bound_multipliers, ..self }
    }
}

/// How a pointwise solve ended.
#[derive(Clone, Debug, PartialEq)]
pub enum PointResult {
    /// An optimum was found.
    Optimal(Optimum),
    /// No point is feasible.
    Infeasible,
    /// There are feasible points, and the objective has no lower bound on them.
    Unbounded,
    /// The solver gave up, for this reason. It says nothing of the program.
    Failed(String),
}

impl PointResult {
    /// The optimum, if one was found.
    pub fn optimum(self) -> Option<Optimum> {
        match self {
            Self::Optimal(optimum) => Some(optimum),
            _ => None,
        }
    }
}

/// Solves linear programs.
pub trait LpSolver {
    /// Solves `program`.
    fn solve_lp(&self, program: &LinearProgram) -> PointResult;
}

/// Solves convex quadratic programs.
pub trait QpSolver {
    /// Solves `program` with ½xᵀQx added to its cost. `hessian` is the whole of Q, which is
    /// symmetric and positive semidefinite.
    fn solve_qp(&self, hessian: &[f64], program: &LinearProgram) -> PointResult;
}

/// Finds local optima of nonlinear programs.
pub trait NlpSolver {
    /// Solves `program` from `start`, with the rows' `multipliers` of a nearby solve if there are
    /// any. Every result is local: `Infeasible` and `Unbounded` are no proof.
    fn solve_nlp(
        &self,
        program: &mut dyn NonlinearProgram,
        start: &[f64],
        multipliers: Option<&[f64]>,
    ) -> PointResult;
}

/// Solves linear and convex quadratic programs in which some variables are 0 or 1.
pub trait MilpSolver {
    /// Solves `program`, with ½xᵀQx added to its cost if there is a `hessian`, and with the
    /// variables listed in `binaries` at 0 or 1 as well as within their bounds.
    fn solve_milp(
        &self,
        hessian: Option<&[f64]>,
        program: &LinearProgram,
        binaries: &[usize],
    ) -> PointResult;
}

/// A solver for each kind of pointwise program, which many threads may call at once.
pub trait Backend: LpSolver + QpSolver + NlpSolver + MilpSolver + Send + Sync {
    /// The name that `mp solve --backend` takes.
    fn name(&self) -> &str;
}

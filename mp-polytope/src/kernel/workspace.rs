//! The kernel's memory: it loads a program in normalised form, runs the methods, and reports.

use super::factors::Factors;
use super::primal::Curvature;
use super::program::{Objective, Program, Status};
use super::{add_scaled, dot, largest, reset};

/// Below this eigenvalue of the normalised Hessian, the dual method would start too far away to
/// come back accurately, and the primal method takes over.
const WELL_CONDITIONED: f64 = 1e-7;
/// For the same reason, the most that the cost may exceed the Hessian by.
const COST_TO_CURVATURE: f64 = 1e7;

/// Where a normalised row came from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source {
    /// The index that [`Workspace::active`] reports.
    pub(super) index: usize,
    /// The factor by which the row was multiplied.
    scale: f64,
}

/// Reusable memory for solves, which also holds the last result.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    pub(super) n: usize,
    /// Rows of unit length: equalities, then inequalities, then bounds.
    pub(super) rows: Vec<f64>,
    pub(super) rhs: Vec<f64>,
    pub(super) sources: Vec<Source>,
    pub(super) equalities: usize,
    pub(super) tolerance: f64,
    /// The normalised objective. The Hessian is empty for linear and least-distance programs.
    pub(super) hessian: Vec<f64>,
    pub(super) cost: Vec<f64>,
    objective_scale: f64,

    pub(super) factors: Factors,
    pub(super) curvature: Curvature,
    pub(super) working: Vec<usize>,
    pub(super) is_working: Vec<bool>,
    /// The multipliers of the working rows.
    pub(super) duals: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) direction: Vec<f64>,
    pub(super) slacks: Vec<f64>,
    pub(super) rates: Vec<f64>,
    /// Whether `x` is feasible and the factors are orthogonal, as the primal method needs.
    resumable: bool,

    value: f64,
    multipliers: Vec<f64>,
    bound_multipliers: Vec<f64>,
    active: Vec<usize>,
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves `program`. The result depends on nothing that was solved before.
    pub fn solve(&mut self, program: &Program) -> Status {
        let status = self.load(program).map_or_else(|status| status, |()| self.run(program));
        let status = self.report(status);
        self.value = match (status, program.objective) {
            (Status::Optimal, Objective::Distance) => {
                let squares = self.x.iter().zip(program.vector).map(|(x, p)| (x - p) * (x - p));
                0.5 * squares.sum::<f64>()
            }
            _ => self.value,
        };
        status
    }

    /// Minimises another linear cost under the last program's constraints, starting from its
    /// point and factors. Fails if those constraints were not found feasible.
    pub fn minimise(&mut self, cost: &[f64]) -> Status {
        let feasible = self.value < f64::INFINITY && self.x.len() == cost.len();
        if !feasible || self.n != cost.len() || cost.iter().any(|c| !c.is_finite()) {
            return self.report(Status::Failed);
        }
        if !self.resumable {
            self.factors.start(self.n);
            self.clear_working_set();
            self.activate_equalities();
            self.resumable = true;
        }
        self.load_objective(&[], cost);
        let status = self.descend();
        self.report(status)
    }

    /// The minimiser, or a feasible point of an unbounded program.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The least value: +∞ if infeasible, −∞ if unbounded, and NaN after a failure.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// One multiplier λ per row, not negative for inequalities, with Hx + c + Aᵀλ + μ = 0.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// One multiplier μ per variable: positive at its upper bound and negative at its lower one.
    pub fn bound_multipliers(&self) -> &[f64] {
        &self.bound_multipliers
    }

    /// Independent active constraints, among them all with a multiplier. With m rows and n
    /// variables, m + j is the lower bound of variable j, and m + n + j its upper bound.
    pub fn active(&self) -> &[usize] {
        &self.active
    }

    /// After [`Status::Unbounded`], a feasible direction along which the objective falls for ever.
    pub fn ray(&self) -> &[f64] {
        &self.direction
    }

    fn run(&mut self, program: &Program) -> Status {
        let n = self.n;
        let strictly_convex = match program.objective {
            Objective::Distance => {
                self.load_objective(&[], &[]);
                self.factors.start(n);
                self.x.copy_from_slice(program.vector);
                self.resumable = true;
                true
            }
            Objective::Linear => {
                self.load_objective(&[], program.vector);
                false
            }
            Objective::Quadratic(hessian) => {
                self.load_objective(hessian, program.vector);
                self.start_at_free_minimum()
            }
        };
        if strictly_convex {
            return self.ascend(program.guess, true);
        }
        if !self.curvature.is_semidefinite(n, &self.hessian) {
            return Status::Failed;
        }
        self.factors.start(n);
        self.x.copy_from_slice(program.start.unwrap_or(&self.direction));
        self.resumable = true;
        match self.ascend(program.guess, false) {
            Status::Optimal => self.descend(),
            other => other,
        }
    }

    fn start_at_free_minimum(&mut self) -> bool {
        let suits = !self.hessian.is_empty()
            && largest(&self.cost) <= COST_TO_CURVATURE
            && self.factors.start_with(self.n, &self.hessian, WELL_CONDITIONED);
        if suits {
            self.factors.project(&self.cost);
            add_scaled(&mut self.x, -1.0, &self.factors.remainder);
        }
        suits
    }

    fn load_objective(&mut self, hessian: &[f64], cost: &[f64]) {
        let curvature = largest(hessian);
        let size = if curvature > 0.0 { curvature } else { largest(cost) };
        let scale = if size > 0.0 { size } else { 1.0 };
        self.objective_scale = scale;
        self.hessian.clear();
        if curvature > 0.0 {
            self.hessian.extend(hessian.iter().map(|h| h / scale));
        }
        self.cost.clear();
        self.cost.extend(cost.iter().map(|c| c / scale));
    }

    fn load(&mut self, program: &Program) -> Result<(), Status> {
        let (n, m) = (program.vector.len(), program.rhs.len());
        (self.n, self.tolerance, self.resumable) = (n, program.tolerance, false);
        reset(&mut self.x, n, 0.0);
        reset(&mut self.direction, n, 0.0);
        reset(&mut self.multipliers, m, 0.0);
        reset(&mut self.bound_multipliers, n, 0.0);
        self.rows.clear();
        self.rhs.clear();
        self.sources.clear();
        self.clear_working_set();
        self.equalities = 0;
        if !program.is_well_formed() {
            return Err(Status::Failed);
        }
        for (index, &rhs) in program.rhs.iter().enumerate() {
            let row = &program.matrix[index * n..(index + 1) * n];
            self.load_row(index, row, rhs, index < program.equalities)?;
        }
        if let Some((lower, upper)) = program.bounds {
            for (first, sign, limits) in [(m, -1.0, lower), (m + n, 1.0, upper)] {
                for (j, limit) in limits.iter().enumerate() {
                    if self.admit(first + j, 1.0, sign * limit, false)? {
                        self.rows.extend((0..n).map(|k| if k == j { sign } else { 0.0 }));
                    }
                }
            }
        }
        reset(&mut self.is_working, self.rhs.len(), false);
        Ok(())
    }

    fn load_row(&mut self, index: usize, row: &[f64], rhs: f64, equal: bool) -> Result<(), Status> {
        let mut length = dot(row, row).sqrt();
        if !(1e-150..1e150).contains(&length) {
            // The squares overflowed or vanished.
            let size = largest(row);
            if row.iter().any(|a| !a.is_finite()) {
                return Err(Status::Failed);
            }
            length = if size >= f64::MIN_POSITIVE { size } else { 1.0 };
        }
        let scale = length.recip();
        if self.admit(index, scale, rhs * scale, equal)? {
            self.rows.extend(row.iter().map(|a| a * scale));
            self.equalities += usize::from(equal);
        }
        Ok(())
    }

    /// Records a row's right-hand side, and says whether the row can bind at all.
    fn admit(&mut self, index: usize, scale: f64, rhs: f64, equal: bool) -> Result<bool, Status> {
        if rhs.is_finite() {
            self.rhs.push(rhs);
            self.sources.push(Source { index, scale });
            Ok(true)
        } else if rhs.is_nan() {
            Err(Status::Failed)
        } else if rhs < 0.0 || equal {
            Err(Status::Infeasible)
        } else {
            Ok(false)
        }
    }

    fn clear_working_set(&mut self) {
        self.working.clear();
        self.duals.clear();
        self.is_working.fill(false);
    }

    /// Turns the working set into results in the caller's rows and units.
    fn report(&mut self, mut status: Status) -> Status {
        let (n, m) = (self.n, self.multipliers.len());
        if self.x.iter().chain(&self.duals).any(|v| !v.is_finite()) {
            status = Status::Failed;
        }
        self.multipliers.fill(0.0);
        self.bound_multipliers.fill(0.0);
        self.active.clear();
        let unit = match status {
            Status::Optimal => self.objective_scale,
            Status::Infeasible => 1.0,
            _ => 0.0,
        };
        for (&row, &dual) in self.working.iter().zip(&self.duals) {
            let Source { index, scale } = self.sources[row];
            let dual = unit * scale * if row < self.equalities { dual } else { dual.max(0.0) };
            self.active.push(index);
            match index.checked_sub(m) {
                None => self.multipliers[index] = dual,
                Some(j) if j < n => self.bound_multipliers[j] -= dual,
                Some(j) => self.bound_multipliers[j - n] += dual,
            }
        }
        self.value = match status {
            Status::Optimal => {
                let rows = self.hessian.chunks_exact(n.max(1)).zip(&self.x);
                let quadratic: f64 = rows.map(|(row, x)| x * dot(row, &self.x)).sum();
                unit * (0.5 * quadratic + dot(&self.cost, &self.x))
            }
            Status::Infeasible => f64::INFINITY,
            Status::Unbounded => f64::NEG_INFINITY,
            Status::Failed => f64::NAN,
        };
        status
    }
}

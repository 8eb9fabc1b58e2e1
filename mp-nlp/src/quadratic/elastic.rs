//! The program that is approximated: min f + ρs subject to g ≤ s and s ≥ 0, for each constraint g that
//! is not linear with constant coefficients.
//!
//! It is feasible wherever the linear constraints are, so its quadratic model covers every cell, also
//! one in which the feasible set ends. Without f, its multipliers prove infeasibility.

use mp_core::nalgebra::{DMatrix, DVector};
use mp_core::{
    AffineLaw, Backend, CompiledProblem, Expr, Matrices, Optimum, Polynomial, Problem, Restriction,
    Result,
};
use mp_polytope::Polytope;

use crate::kkt::Kkt;

pub(super) struct Elastic {
    /// Its last variable is s, and its last parameter ρ.
    pub(super) compiled: CompiledProblem,
    /// The same with the cost s.
    violation: CompiledProblem,
    /// For each of its constraints: the original one, and the sign with which it appears.
    sources: Vec<(usize, f64)>,
    variables: usize,
    constraints: usize,
}

/// An affine law for the original program, with a multiplier for each constraint and variable.
/// Each row is `[K, k]` for K·θ + k.
pub(super) struct Candidate {
    pub(super) x: Vec<f64>,
    pub(super) slack: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) bound_multipliers: Vec<f64>,
    active: Vec<Restriction>,
}

/// The row `[a, c]` of a residual a·(x, θ) + c.
fn linear_row(problem: &Problem, residual: &Expr) -> Option<Vec<f64>> {
    let variables = problem.variables().len();
    Polynomial::from_expr(residual, variables, 1)?.as_affine(variables + problem.parameters().len())
}

/// The part of `set` on which the bounds and the linear constraints have a solution.
pub(super) fn linearly_feasible(problem: &Problem, set: &Polytope) -> Result<Polytope> {
    let (n, p) = (problem.variables().len(), set.dimension());
    let side = |bound: fn(&mp_core::Variable) -> f64, free: f64| -> Vec<f64> {
        problem.variables().iter().map(bound).chain(vec![free; p]).collect()
    };
    let mut joint = Polytope::from_bounds(
        &side(|v| v.min(), f64::NEG_INFINITY),
        &side(|v| v.max(), f64::INFINITY),
    )?;
    set.rows().for_each(|row| joint.push(&[&vec![0.0; n], &row[..p]].concat(), row[p]));
    for constraint in problem.constraints() {
        let Some(row) = linear_row(problem, &constraint.residual()) else { continue };
        joint.push(&row[..n + p], -row[n + p]);
        if constraint.is_equality() {
            joint.push(&row[..n + p].iter().map(|a| -a).collect::<Vec<_>>(), row[n + p]);
        }
    }
    // The set's own rows come first, so that they stay as written.
    set.intersection(&joint.project(&(n..n + p).collect::<Vec<_>>())?).reduced()
}

impl Elastic {
    pub(super) fn new(problem: &Problem) -> Result<Self> {
        let mut model = Problem::builder();
        for (j, variable) in problem.variables().iter().enumerate() {
            model.variable(format!("x{j}"), variable.min()..=variable.max());
        }
        for (k, parameter) in problem.parameters().iter().enumerate() {
            model.parameter(format!("t{k}"), parameter.min()..=parameter.max());
        }
        let (slack, penalty) = (model.variable("slack", 0.0..), model.parameter("penalty", 0.0..));
        model.minimize(problem.cost() + penalty * &slack);
        let mut sources = Vec::new();
        for (i, constraint) in problem.constraints().iter().enumerate() {
            let residual = constraint.residual();
            if linear_row(problem, &residual).is_some() {
                model.subject_to(constraint.clone());
                sources.push((i, 1.0));
                continue;
            }
            for &sign in &[1.0, -1.0][..1 + usize::from(constraint.is_equality())] {
                model.subject_to((sign * &residual).at_most(&slack));
                sources.push((i, sign));
            }
        }
        Ok(Self {
            compiled: CompiledProblem::new(&model.build()?),
            violation: CompiledProblem::new(&model.minimize(slack).build()?),
            sources,
            variables: problem.variables().len(),
            constraints: problem.constraints().len(),
        })
    }

    /// The optimum for an infinite penalty.
    pub(super) fn least_violation(
        &self,
        backend: &dyn Backend,
        parameters: &[f64],
        start: &[f64],
    ) -> Option<Optimum> {
        backend
            .solve_nlp(&mut self.violation.at(&[parameters, &[0.0]].concat()), start, None)
            .optimum()
    }

    /// The quadratic program, for θ in `cell`, that has the optimality conditions of this one to
    /// first order around `optimum`. Its constraints are those of `kkt`, bounds included.
    pub(super) fn model(
        kkt: &mut Kkt,
        parameters: &[f64],
        optimum: &Optimum,
        cell: &Polytope,
    ) -> Result<Problem> {
        let (n, p) = (optimum.x.len(), cell.dimension());
        kkt.move_to(&optimum.x, parameters);
        let hessian = kkt.hessian_at(optimum);
        let (curvature, coupling) =
            (hessian.view((0, 0), (n, n)).into_owned(), hessian.view((0, n), (n, p)).into_owned());
        let (x, centre) =
            (DVector::from_column_slice(&optimum.x), DVector::from_column_slice(&parameters[..p]));
        let (rows, gain) = (kkt.normals.columns(0, n).into_owned(), -kkt.normals.columns(n, p));
        let limits = &rows * &x - &gain * &centre - DVector::from_column_slice(&kkt.values);
        let sides = DMatrix::from_row_slice(cell.rows().len(), p + 1, cell.as_flat());
        let mut matrices = Matrices::new(
            kkt.slope.rows(0, n) - &curvature * x - &coupling * centre,
            (rows, limits, gain),
            (sides.columns(0, p).into_owned(), sides.column(p).into_owned()),
        );
        (matrices.hessian, matrices.cost_gain) = (Some(curvature), coupling);
        matrices.equalities = (0..kkt.values.len()).filter(|&row| kkt.is_equality[row]).collect();
        Problem::from_matrices(&matrices)
    }

    /// A law of a [`model`](Self::model) in the original's terms.
    pub(super) fn candidate(&self, kkt: &Kkt, law: &AffineLaw, parameters: usize) -> Candidate {
        let rows = law.active().iter().zip(law.multipliers().chunks_exact(parameters + 1));
        let multipliers = rows.filter_map(|(restriction, row)| match restriction {
            Restriction::Constraint(index) => Some((kkt.restrictions[*index], row)),
            _ => None,
        });
        self.translate(law.rows(), multipliers)
    }

    /// The constant law that stays at `optimum`.
    pub(super) fn constant(&self, optimum: &Optimum, parameters: usize) -> Candidate {
        let rows = |values: &[f64]| -> Vec<f64> {
            values
                .iter()
                .flat_map(|&value| std::iter::repeat_n(0.0, parameters).chain([value]))
                .collect()
        };
        let multipliers = rows(&[&optimum.multipliers[..], &optimum.bound_multipliers].concat());
        let restrictions = (0..self.sources.len())
            .map(Restriction::Constraint)
            .chain((0..).map(Restriction::Upper));
        self.translate(
            &rows(&optimum.x),
            restrictions.zip(multipliers.chunks_exact(parameters + 1)),
        )
    }

    fn translate<'a>(
        &self,
        x: &[f64],
        multipliers: impl Iterator<Item = (Restriction, &'a [f64])>,
    ) -> Candidate {
        let width = x.len() / (self.variables + 1);
        let (x, slack) = x.split_at(self.variables * width);
        let mut candidate = Candidate {
            x: x.to_vec(),
            slack: slack.to_vec(),
            multipliers: vec![0.0; self.constraints * width],
            bound_multipliers: vec![0.0; x.len()],
            active: Vec::new(),
        };
        for (restriction, row) in multipliers {
            let (original, rows, index, sign) = match restriction {
                Restriction::Constraint(row) => {
                    let (i, sign) = self.sources[row];
                    (Restriction::Constraint(i), &mut candidate.multipliers, i, sign)
                }
                Restriction::Lower(j) | Restriction::Upper(j) if j == self.variables => continue,
                Restriction::Lower(j) => (restriction, &mut candidate.bound_multipliers, j, -1.0),
                Restriction::Upper(j) => (restriction, &mut candidate.bound_multipliers, j, 1.0),
            };
            rows[index * width..].iter_mut().zip(row).for_each(|(sum, entry)| *sum += sign * entry);
            candidate.active.push(original);
        }
        candidate.active.sort_unstable();
        candidate.active.dedup();
        candidate
    }
}

impl Candidate {
    pub(super) fn law(&self) -> AffineLaw {
        let width = self.slack.len();
        let row = |restriction: &Restriction| {
            let (rows, index, sign) = match *restriction {
                Restriction::Constraint(i) => (&self.multipliers, i, 1.0),
                Restriction::Lower(j) => (&self.bound_multipliers, j, -1.0),
                Restriction::Upper(j) => (&self.bound_multipliers, j, 1.0),
            };
            rows[index * width..][..width].iter().map(move |entry| 0.0 + sign * entry)
        };
        let multipliers = self.active.iter().flat_map(row).collect();
        AffineLaw::new(self.x.clone()).with_multipliers(self.active.clone(), multipliers)
    }
}

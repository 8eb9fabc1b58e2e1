//! Linear and quadratic problems with constant matrices, to and from a [`Problem`].

use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashSet;

use super::{Problem, Relation, Restriction};
use crate::{Constraint, Error, Expr, Node, Polynomial, Result};

/// Minimise ½xᵀQx + (c + Hθ)ᵀx subject to Ax ≤ b + Fθ, for all θ with Aₜθ ≤ bₜ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Matrices {
    /// Q, or `None` for a linear program. Only its symmetric part counts.
    pub hessian: Option<DMatrix<f64>>,
    /// c.
    pub cost: DVector<f64>,
    /// H.
    pub cost_gain: DMatrix<f64>,
    /// A.
    pub rows: DMatrix<f64>,
    /// b.
    pub limits: DVector<f64>,
    /// F.
    pub limit_gain: DMatrix<f64>,
    /// Aₜ.
    pub parameter_rows: DMatrix<f64>,
    /// bₜ.
    pub parameter_limits: DVector<f64>,
    /// The rows of A that hold with equality, counted from 0.
    pub equalities: Vec<usize>,
    /// The variables that are 0 or 1, counted from 0.
    pub binaries: Vec<usize>,
}

impl Matrices {
    /// The linear program with the cost c, the constraints (A, b, F) and the parameter set
    /// (Aₜ, bₜ). Set the other fields for Q, H, equalities and binaries.
    pub fn new(
        cost: DVector<f64>,
        (rows, limits, limit_gain): (DMatrix<f64>, DVector<f64>, DMatrix<f64>),
        (parameter_rows, parameter_limits): (DMatrix<f64>, DVector<f64>),
    ) -> Self {
        Self {
            hessian: None,
            cost_gain: DMatrix::zeros(cost.len(), parameter_rows.ncols()),
            cost,
            rows,
            limits,
            limit_gain,
            parameter_rows,
            parameter_limits,
            equalities: Vec::new(),
            binaries: Vec::new(),
        }
    }

    fn check(&self) -> Result<()> {
        let (n, m, p) = (self.cost.len(), self.rows.nrows(), self.parameter_rows.ncols());
        let shapes = [
            (
                "Q",
                self.hessian.as_ref().map_or((n, n), DMatrix::shape),
                (n, n),
                "a row and a column per entry of c",
            ),
            (
                "H",
                self.cost_gain.shape(),
                (n, p),
                "a row per entry of c and a column per column of A_t",
            ),
            ("A", self.rows.shape(), (m, n), "a column per entry of c"),
            ("b", self.limits.shape(), (m, 1), "an entry per row of A"),
            (
                "F",
                self.limit_gain.shape(),
                (m, p),
                "a row per row of A and a column per column of A_t",
            ),
            (
                "b_t",
                self.parameter_limits.shape(),
                (self.parameter_rows.nrows(), 1),
                "an entry per row of A_t",
            ),
        ];
        for (name, found, wanted, rule) in shapes {
            if found != wanted && (found.0, wanted.0) != (0, 0) {
                return Err(Error::Model(format!(
                    "`{name}` is {} by {}, but must be {} by {}: {rule}",
                    found.0, found.1, wanted.0, wanted.1
                )));
            }
        }
        for (name, indices, count, what) in [
            ("equality_indices", &self.equalities, m, "rows"),
            ("binary_indices", &self.binaries, n, "variables"),
        ] {
            if let Some(index) = indices.iter().find(|&&index| index >= count) {
                return Err(Error::Model(format!(
                    "`{name}` holds {index}, but there are {count} {what}, counted from 0"
                )));
            }
        }
        Ok(())
    }
}

/// `expr` without the terms of its outer sums that name no variable.
fn moving_part(expr: &Expr) -> Expr {
    match expr.node() {
        _ if !expr.has_variables() => 0.into(),
        Node::Sum(terms) => terms.iter().map(moving_part).sum(),
        Node::Negation(operand) => -moving_part(operand),
        _ => expr.clone(),
    }
}

impl Problem {
    /// The problem that `matrices` describe, in the variables `x1…` and the parameters `t1…`.
    pub fn from_matrices(matrices: &Matrices) -> Result<Self> {
        matrices.check()?;
        let mut builder = Self::builder();
        let [binaries, equalities] =
            [&matrices.binaries, &matrices.equalities].map(FxHashSet::<&usize>::from_iter);
        let mut declare = |i: usize| {
            let name = format!("x{}", i + 1);
            if binaries.contains(&i) { builder.binary(name) } else { builder.variable(name, ..) }
        };
        let x: Vec<Expr> = (0..matrices.cost.len()).map(&mut declare).collect();
        let t: Vec<Expr> = (1..=matrices.parameter_rows.ncols())
            .map(|j| builder.parameter(format!("t{j}"), ..))
            .collect();
        let row = |matrix: &DMatrix<f64>, i: usize, terms| {
            Expr::dot(matrix.row(i).iter().copied(), terms)
        };

        let mut objective: Expr = (0..x.len())
            .map(|i| (matrices.cost[i] + row(&matrices.cost_gain, i, &t)) * &x[i])
            .sum();
        if let Some(hessian) = &matrices.hessian {
            objective += 0.5 * (0..x.len()).map(|i| &x[i] * row(hessian, i, &x)).sum::<Expr>();
        }
        builder.minimize(objective);
        for (i, &limit) in matrices.limits.iter().enumerate() {
            let relation = if equalities.contains(&i) { Relation::Equal } else { Relation::AtMost };
            let right = row(&matrices.limit_gain, i, &t) + limit;
            builder.subject_to(Constraint::new(row(&matrices.rows, i, &x), relation, right));
        }
        for (i, &limit) in matrices.parameter_limits.iter().enumerate() {
            builder.parameter_set(row(&matrices.parameter_rows, i, &t).at_most(limit));
        }
        builder.build()
    }

    /// The matrices of the first level, and what each row of A stands for: the constraints in
    /// order, then the finite bounds (those of binaries too).
    ///
    /// A maximised objective is negated, its terms without a variable are left out, and Q is
    /// symmetric. If the problem has no such form, [`Error::Unsupported`] names the part at fault.
    pub fn to_matrices(&self) -> Result<(Matrices, Vec<Restriction>)> {
        let (n, p) = (self.variables().len(), self.parameters().len());
        let refuse = |what: String| Error::Unsupported(what);
        let (domain, curved) = self.parameter_rows();
        if !curved.is_empty() {
            return Err(refuse("the parameter set is not a polyhedron".into()));
        }
        let cost = Polynomial::from_expr(&moving_part(&self.cost()), n, 2).ok_or_else(|| {
            refuse(
                "the objective is not linear or quadratic in the variables and parameters together"
                    .into(),
            )
        })?;

        let mut origins: Vec<_> =
            (0..self.constraints().len()).map(Restriction::Constraint).collect();
        for (i, variable) in self.variables().iter().enumerate() {
            origins.extend(variable.min().is_finite().then_some(Restriction::Lower(i)));
            origins.extend(variable.max().is_finite().then_some(Restriction::Upper(i)));
        }
        let (m, sides) = (origins.len(), domain.len() / (p + 1));
        let mut matrices = Matrices::new(
            DVector::zeros(n),
            (DMatrix::zeros(m, n), DVector::zeros(m), DMatrix::zeros(m, p)),
            (
                DMatrix::from_fn(sides, p, |i, j| domain[i * (p + 1) + j]),
                DVector::from_fn(sides, |i, _| domain[i * (p + 1) + p]),
            ),
        );
        matrices.binaries = self.binaries();
        matrices.add_cost(&cost);
        for (row, origin) in origins.iter().enumerate() {
            match *origin {
                Restriction::Lower(i) => {
                    (matrices.rows[(row, i)], matrices.limits[row]) =
                        (-1.0, 0.0 - self.variables()[i].min())
                }
                Restriction::Upper(i) => {
                    (matrices.rows[(row, i)], matrices.limits[row]) =
                        (1.0, self.variables()[i].max())
                }
                Restriction::Constraint(i) => {
                    let constraint = &self.constraints()[i];
                    let residual =
                        Polynomial::from_expr(&constraint.residual(), n, 1).ok_or_else(|| {
                            refuse(format!(
                                "constraint {} is not linear with constant coefficients",
                                i + 1
                            ))
                        })?;
                    matrices.set_row(row, &residual);
                    matrices.equalities.extend(constraint.is_equality().then_some(row));
                }
            }
        }
        Ok((matrices, origins))
    }
}

impl Matrices {
    fn add_cost(&mut self, cost: &Polynomial) {
        let n = self.cost.len();
        for (a, factors) in cost.terms() {
            match *factors {
                [i] if (i as usize) < n => self.cost[i as usize] = a,
                [i, j] if (j as usize) < n => {
                    let hessian = self.hessian.get_or_insert_with(|| DMatrix::zeros(n, n));
                    hessian[(i as usize, j as usize)] += a;
                    hessian[(j as usize, i as usize)] += a;
                }
                [i, j] if (i as usize) < n => self.cost_gain[(i as usize, j as usize - n)] = a,
                _ => {}
            }
        }
    }

    fn set_row(&mut self, row: usize, residual: &Polynomial) {
        let n = self.cost.len();
        for (a, factors) in residual.terms() {
            match factors.first().map(|&i| i as usize) {
                None => self.limits[row] = -a,
                Some(i) if i < n => self.rows[(row, i)] = a,
                Some(i) => self.limit_gain[(row, i - n)] = -a,
            }
        }
    }
}

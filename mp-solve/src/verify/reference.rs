//! The optimum at one parameter value, found without the parametric solution.

use mp_core::internal::lift_absolute_values;
use mp_core::{
    Context, Expr, Level, LinearProgram, Matrices, Optimum, ParametricSolver, PointResult, Problem,
    Result, Solution, Status, Symbol,
};

use crate::Method;
use crate::choice::Choice;

/// `problem` with its parameters replaced by `values`, and the `pinned` variables confined to ranges.
fn fix(problem: &Problem, values: &[f64], pinned: &[(usize, f64, f64)]) -> Result<Problem> {
    let mut builder = Problem::builder();
    for variable in problem.variables() {
        if variable.is_binary() {
            builder.binary(variable.name());
        } else {
            builder.variable(variable.name(), variable.min()..=variable.max());
        }
    }
    for &(index, min, max) in pinned {
        builder.set_variable_range(index, min..=max);
    }
    let fixed = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Parameter(j) => values[j].into(),
            Symbol::Variable(_) => symbol.into(),
        })
    };
    for level in problem.levels() {
        let bare = Level::new(
            level.controls().map(Expr::variable),
            level.sense(),
            fixed(level.objective()),
        );
        builder
            .level(level.constraints().iter().map(|c| c.map(fixed)).fold(bare, Level::subject_to));
    }
    builder.build()
}

/// The constant matrices of a linear or convex quadratic problem.
struct Convex {
    matrices: Matrices,
}

impl Convex {
    fn of(problem: &Problem, context: &Context<'_>) -> Option<Self> {
        let lifted = lift_absolute_values(problem, context.backend());
        let (matrices, _) = lifted
            .as_ref()
            .unwrap_or(problem)
            .to_matrices()
            .ok()
            .filter(|_| problem.levels().len() == 1)?;
        let semidefinite = matrices.hessian.as_ref().is_none_or(|hessian| {
            let mut shifted = hessian.clone();
            shifted
                .set_diagonal(&hessian.diagonal().map(|d| d * (1.0 + 1e-10) + f64::MIN_POSITIVE));
            shifted.cholesky().is_some()
        });
        semidefinite.then_some(Self { matrices })
    }

    fn solve(
        &self,
        values: &[f64],
        pinned: &[(usize, f64, f64)],
        context: &Context<'_>,
    ) -> PointResult {
        let (matrices, backend) = (&self.matrices, context.backend());
        let values = nalgebra::DVector::from_column_slice(values);
        let mut program =
            LinearProgram::new((&matrices.cost + &matrices.cost_gain * &values).data.into());
        program.rows = matrices.rows.transpose().data.into();
        program.limits = (&matrices.limits + &matrices.limit_gain * &values).data.into();
        program.equalities =
            (0..program.limits.len()).map(|row| matrices.equalities.contains(&row)).collect();
        // A backend cannot tell how large the terms of a row without variables were.
        let terms = matrices.limits.abs() + matrices.limit_gain.abs() * values.abs();
        for (i, limit) in program.limits.iter_mut().enumerate() {
            if matrices.rows.row(i).iter().all(|&entry| entry == 0.0) && terms[i] > 0.0 {
                *limit /= terms[i];
            }
        }
        for &(index, min, max) in pinned {
            (program.lower[index], program.upper[index]) = (min, max);
        }
        match matrices.hessian.as_ref().map(|hessian| hessian.as_slice()) {
            hessian if !matrices.binaries.is_empty() => {
                backend.solve_milp(hessian, &program, &matrices.binaries)
            }
            Some(hessian) => backend.solve_qp(hessian, &program),
            None => backend.solve_lp(&program),
        }
    }
}

/// Solves one problem at many parameter values.
pub(super) struct Reference<'a> {
    problem: &'a Problem,
    context: Context<'a>,
    constant: Option<Convex>,
    /// Whether a proof of convexity has failed already, and is not worth a try at every point.
    is_nonconvex: bool,
}

impl<'a> Reference<'a> {
    /// A nonconvex problem is solved to the tolerances of `context`.
    pub(super) fn new(solution: &'a Solution, context: Context<'a>) -> Self {
        let problem = solution.problem();
        let is_nonconvex = solution.method() == Method::Sensitivity.name()
            && problem.require_continuous("").is_ok();
        Self { problem, constant: Convex::of(problem, &context), is_nonconvex, context }
    }

    pub(super) fn has_constant_matrices(&self) -> bool {
        self.constant.is_some()
    }

    pub(super) fn is_continuous_and_convex(&self) -> bool {
        self.constant.as_ref().is_some_and(|convex| convex.matrices.binaries.is_empty())
    }

    /// Only the variables of an optimum are meaningful, and any beyond the problem's own are not.
    pub(super) fn solve(&self, values: &[f64], pinned: &[(usize, f64, f64)]) -> PointResult {
        if let Some(convex) = &self.constant {
            return convex.solve(values, pinned, &self.context);
        }
        let solved = fix(self.problem, values, pinned).and_then(|fixed| {
            match Convex::of(&fixed, &self.context) {
                Some(convex) => Ok(convex.solve(&[], &[], &self.context)),
                None => self.solve_nonlinear(&fixed),
            }
        });
        solved.unwrap_or_else(|error| PointResult::Failed(error.to_string()))
    }

    fn solve_nonlinear(&self, fixed: &Problem) -> Result<PointResult> {
        let by = |method| Choice { method, ..Choice::default() }.solve(fixed, &self.context);
        let direct = self.is_nonconvex.then(|| by(Method::Sensitivity).ok()).flatten();
        let answer = direct.map_or_else(|| by(Method::Auto), Ok)?.evaluate(&[])?;
        Ok(match answer.status {
            Status::Optimal => {
                PointResult::Optimal(Optimum::new(answer.x, answer.objective.unwrap_or(f64::NAN)))
            }
            Status::Infeasible => PointResult::Infeasible,
            Status::Unbounded => PointResult::Unbounded,
            Status::Outside | Status::Unresolved => {
                PointResult::Failed("the solve is incomplete".into())
            }
        })
    }
}

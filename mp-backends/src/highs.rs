//! Linear, convex quadratic and mixed-binary linear programs by HiGHS.
//!
//! Each call has a model of its own, and HiGHS keeps its scheduler per thread, so no lock is needed.

use highs::{HessianFormat, HighsModelStatus, Model, RowProblem, SolvedModel};
use mp_core::{Optimum, PointResult};

use crate::scaled::Scaled;
use crate::{audit, failed};

/// The defaults, 10⁻⁷ and a gap of 10⁻⁴, would blur the borders of regions.
const TOLERANCES: [(&str, f64); 7] = [
    ("primal_feasibility_tolerance", 1e-9),
    ("dual_feasibility_tolerance", 1e-9),
    ("mip_feasibility_tolerance", 1e-9),
    ("mip_rel_gap", 1e-10),
    ("mip_abs_gap", 1e-10),
    // This reaches only the Hessian, as the rows are loaded before any option can be set.
    ("small_matrix_value", 1e-12),
    // Any more moves the minimiser, and gives an unbounded program a distant one.
    ("qp_regularization_value", 0.0),
];
/// The active-set method can cycle, and has no limit of its own.
const QP_ITERATIONS: i32 = 100_000;

pub(crate) fn solve(program: &Scaled) -> PointResult {
    audit::solve(program, claim)
}

fn claim(program: &Scaled) -> PointResult {
    let solved = match run(program) {
        Ok(solved) => solved,
        Err(step) => return failed(format!("HiGHS could not {step}")),
    };
    match solved.status() {
        HighsModelStatus::Optimal => {
            // HiGHS's duals y and z satisfy ∇f = Aᵀy + z. With binaries they mean nothing, and
            // are dropped later.
            let negated = |duals: &[f64]| duals.iter().map(|dual| 0.0 - dual).collect();
            let solution = solved.get_solution();
            PointResult::Optimal(
                Optimum::new(solution.columns().to_vec(), solved.objective_value())
                    .with_multipliers(
                        negated(solution.dual_rows()),
                        negated(solution.dual_columns()),
                    ),
            )
        }
        HighsModelStatus::Infeasible => PointResult::Infeasible,
        HighsModelStatus::Unbounded | HighsModelStatus::UnboundedOrInfeasible => {
            PointResult::Unbounded
        }
        status => failed(format!("HiGHS ended with {status:?}")),
    }
}

fn run(program: &Scaled) -> Result<SolvedModel, &'static str> {
    let (n, mut problem) = (program.cost.len(), RowProblem::new());
    let add_column = |j: usize| {
        let range = program.lower[j]..=program.upper[j];
        problem.add_column_with_integrality(program.cost[j], range, program.binaries.contains(&j))
    };
    let columns: Vec<_> = (0..n).map(add_column).collect();
    for ((row, floor), &limit) in
        program.rows.chunks_exact(n).zip(program.floors()).zip(&program.limits)
    {
        let terms = columns.iter().copied().zip(row.iter().copied());
        problem.add_row(floor..=limit, terms.filter(|&(_, a)| a != 0.0));
    }
    // A new model is silent, and minimises.
    let mut model = Model::try_new(problem).map_err(|_| "load the program")?;
    let set = [("threads", 1), ("qp_iteration_limit", QP_ITERATIONS)]
        .map(|(name, count)| model.try_set_option(name, count));
    let tightened = TOLERANCES.map(|(name, value)| model.try_set_option(name, value));
    if set.iter().chain(&tightened).any(Result::is_err) {
        return Err("take its options");
    }
    let lower_half =
        program.hessian.chunks_exact(n).enumerate().map(|(j, column)| {
            column.iter().copied().enumerate().skip(j).filter(|&(_, h)| h != 0.0)
        });
    model
        .try_pass_hessian(HessianFormat::Triangular, lower_half)
        .map_err(|_| "load the Hessian")?;
    model.try_solve().map_err(|_| "solve the program")
}

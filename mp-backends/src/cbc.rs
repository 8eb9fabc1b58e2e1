//! Mixed-binary linear programs by CBC.

use std::ffi::{CStr, c_int};
use std::sync::{Mutex, PoisonError};

use coin_cbc::raw::Model;
use mp_core::{Optimum, PointResult};

use crate::scaled::{Scaled, columns};
use crate::{audit, failed};

/// CBC's driver reads its parameters through global variables.
static LOCK: Mutex<()> = Mutex::new(());

const PARAMETERS: [(&CStr, &CStr); 9] = [
    (c"log", c"0"),
    (c"slog", c"0"),
    (c"primalTolerance", c"1e-9"),
    (c"dualTolerance", c"1e-9"),
    (c"integerTolerance", c"1e-9"),
    (c"allowableGap", c"1e-10"),
    (c"ratioGap", c"0"),
    // By default, a solution must beat the incumbent by 10⁻⁵.
    (c"increment", c"1e-10"),
    // The preprocessor can return points that violate rows.
    (c"preprocess", c"off"),
];

pub(crate) fn solve(program: &Scaled) -> PointResult {
    audit::solve(program, claim)
}

fn claim(program: &Scaled) -> PointResult {
    let (n, m) = (program.cost.len(), program.limits.len());
    let (starts, rows, values) = columns(m, n, |i, j| program.rows[i * n + j]);
    if c_int::try_from(n.max(m).max(values.len())).is_err() {
        return failed("the program is too large for CBC");
    }
    let indices = |list: &[usize]| list.iter().map(|&index| index as c_int).collect::<Vec<_>>();
    // CBC's infinity is the largest finite number.
    let finite =
        |bounds: &[f64]| bounds.iter().map(|b| b.clamp(f64::MIN, f64::MAX)).collect::<Vec<_>>();

    let _guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    let mut model = Model::new();
    model.load_problem(
        n,
        m,
        &indices(&starts),
        &indices(&rows),
        &values,
        Some(&finite(&program.lower)),
        Some(&finite(&program.upper)),
        Some(&program.cost),
        Some(&finite(&program.floors())),
        Some(&program.limits),
    );
    program.binaries.iter().for_each(|&binary| model.set_integer(binary));
    model.set_log_level(0);
    PARAMETERS.iter().for_each(|(name, value)| model.set_parameter(name, value));
    model.solve();
    if model.is_continuous_unbounded() {
        PointResult::Unbounded
    } else if model.is_proven_optimal() {
        PointResult::Optimal(Optimum::new(model.col_solution().to_vec(), model.obj_value()))
    } else if model.is_proven_infeasible() {
        PointResult::Infeasible
    } else {
        failed(format!("CBC ended with {:?}", model.status()))
    }
}

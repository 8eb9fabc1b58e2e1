//! Looks up the exact method for constant matrices.

use mp_core::{ParametricSolver, Result};

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    Ok(match choice.method {
        Method::ActiveSet => Some(Box::new(mp_lp::ActiveSet::new())),
        _ => None,
    })
}

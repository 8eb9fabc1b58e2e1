//! Looks a method up.

use mp_core::{ParametricSolver, Result};

use super::Choice;

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    let _ = choice.method;
    Ok(None)
}

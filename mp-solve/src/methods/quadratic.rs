//! Looks up quadratic approximation.

use mp_core::{ParametricSolver, Result};

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    Ok(match choice.method {
        Method::Quadratic => Some(Box::new(mp_nlp::Quadratic::new())),
        _ => None,
    })
}

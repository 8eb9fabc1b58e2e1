//! Looks a method up.

use mp_core::{ParametricSolver, Result};
use mp_nlp::Sensitivity;

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    Ok(match choice.method {
        Method::Auto | Method::Sensitivity => Some(Box::new(Sensitivity::new())),
        _ => None,
    })
}

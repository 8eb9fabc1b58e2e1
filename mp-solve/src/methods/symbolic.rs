//! Looks up the exact method for parameters anywhere.

use mp_core::{ParametricSolver, Result};

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    Ok(match choice.method {
        Method::Symbolic => {
            Some(Box::new(mp_lp::Symbolic::new().all_candidates(choice.all_candidates)))
        }
        _ => None,
    })
}

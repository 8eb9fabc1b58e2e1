//! Looks up branch-and-bound over boxes.

use mp_bnb::Relaxation;
use mp_core::{ParametricSolver, Result};

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    Ok((choice.method == Method::Relaxation).then(|| Box::new(Relaxation::new()) as _))
}

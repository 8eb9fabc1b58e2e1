//! Looks a method up.

use mp_approx::{Asm, BasmBom, BasmLem, Simplex, Subgradient};
use mp_core::{Error, ParametricSolver, Result};

use super::{Choice, Method};

/// The solver that `choice` names, if it is one of this file's.
pub(super) fn solver(choice: &Choice) -> Result<Option<Box<dyn ParametricSolver>>> {
    let missing = || {
        Error::Setting(
            "`basm-lem` needs a bound on the optimal value's Hessian: set --hessian-bound".into(),
        )
    };
    Ok(Some(match choice.method {
        Method::Simplex => Box::new(Simplex::new()),
        Method::Asm => Box::new(Asm::new()),
        Method::BasmLem => Box::new(BasmLem::new(choice.hessian_bound.ok_or_else(missing)?)?),
        Method::BasmBom => Box::new(BasmBom::new()),
        Method::Subgradient => Box::new(Subgradient::new()),
        _ => return Ok(None),
    }))
}

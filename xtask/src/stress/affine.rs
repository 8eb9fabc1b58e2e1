//! Linear and quadratic programs with dependent and repeated rows, ties, thin regions,
//! ill-conditioned Hessians and units over twelve decades: the family of mp-lp's property tests.

#[path = "../../../mp-lp/tests/suite/awkward.rs"]
mod awkward;

use mp_core::{Problem, Settings};

use self::awkward::Awkward;
use super::Case;
use crate::Result;
use crate::families::Random;

const MOST_VARIABLES: usize = 6;

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let problem = Problem::from_matrices(&Awkward::draw(random, MOST_VARIABLES).disguised())?;
    Ok(Case::new(problem, Settings::default()))
}

//! Awkward problems.

use super::Case;
use crate::Result;
use crate::families::Random;

pub(super) fn case(_: &mut Random) -> Result<Case> {
    Err("no family".into())
}

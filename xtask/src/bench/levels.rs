//! Tables.

use super::Options;
use crate::Result;
use crate::table::Table;

pub(super) fn tables(_: &Options) -> Result<Vec<Table>> {
    Ok(Vec::new())
}

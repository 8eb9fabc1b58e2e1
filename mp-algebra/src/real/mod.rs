//! Real algebraic numbers, and the cylindrical decomposition built from them.

pub(crate) mod decomposition;
mod point;
mod projection;
pub(crate) mod root;

//! Tests of the files, formulas, exports and pictures, on solutions that are written out by hand.

mod exports;
mod formulas;
mod fuzz;
mod models;
#[cfg(feature = "plot")]
mod plots;
mod samples;
mod solutions;
mod tables;

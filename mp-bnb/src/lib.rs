//! Parametric branch-and-bound (Pangia, 2023, chapter 4; Kassa and Kassa, 2013).
//!
//! | need | see |
//! | --- | --- |
//! | binary variables, on top of any method for continuous problems | [`Binaries`] |
//! | bilinear and concave objectives over polyhedra | [`Relaxation`] |
//! | fewer regions for the same laws | [`merge_regions`] |
//!
//! ```
//! use mp_backends::Embedded;
//! use mp_bnb::Binaries;
//! use mp_core::{Context, ParametricSolver, Problem, Settings};
//! use mp_lp::ActiveSet;
//!
//! // Buy at 3 a unit, or open a plant for 4 and make at 1 a unit.
//! let mut model = Problem::builder();
//! let (bought, made) = (model.variable("bought", 0.0..), model.variable("made", 0.0..));
//! let (open, demand) = (model.binary("open"), model.parameter("demand", 0.0..=10.0));
//! model.minimize(3 * &bought + &made + 4 * &open);
//! model.subject_to((&bought + &made).at_least(demand)).subject_to(made.at_most(10 * &open));
//!
//! let backend = Embedded;
//! let context = Context::new(&backend, Settings::default());
//! let solution = Binaries::new(&ActiveSet::new()).solve(&model.build()?, &context)?;
//! assert_eq!(solution.region_count(), 2);
//! assert_eq!(solution.evaluate(&[1.9])?.x[2], 0.0);
//! assert_eq!(solution.evaluate(&[2.1])?.x[2], 1.0);
//! # Ok::<(), mp_core::Error>(())
//! ```

mod binaries;
mod envelope;
mod geometry;
mod merge;
mod relaxation;
mod tree;

pub use binaries::Binaries;
pub use merge::merge_regions;
pub use relaxation::Relaxation;

/// What the other crates of `mp` share with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::envelope::{Envelope, Piece, Value};
}

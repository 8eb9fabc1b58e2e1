//! Interval arithmetic, curvature and convex relaxations.
//!
//! An [`Interval`] is rounded outwards. A [`Domain`] encloses functions and their Hessians with
//! intervals, and proves them convex; [`Structure`] sums that up for a problem. The Bernstein bounds
//! of a polynomial are tighter on small cells. [`split`] and [`tighten_bounds`] prepare a nonconvex
//! function for branch-and-bound.
//!
//! ```
//! use mp_convexify::{Along, Domain, Structure};
//! use mp_core::Problem;
//!
//! let mut model = Problem::builder();
//! let x = model.variable("x", -1.0..=2.0);
//! let t = model.parameter("t", 1.0..=3.0);
//! let problem = model.minimize(&t * x.pow(2) - &x).build()?;
//!
//! let domain = Domain::of(&problem);
//! assert!(domain.range(problem.objective()).contains(10.0));
//! assert!(domain.is_affine(problem.objective(), Along::Parameters));
//! assert_eq!(Structure::of(&problem, &domain), Structure::Biconvex);
//! # Ok::<(), mp_core::Error>(())
//! ```

mod bernstein;
mod interval;
mod relax;
mod structure;

pub use bernstein::{bernstein_over_box, bernstein_over_simplex};
pub use interval::Interval;
pub use relax::{Relaxation, Term, TermKind, split, tighten_bounds};
pub use structure::{Along, Domain, Structure};

/// What the other crates of this workspace need. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::bernstein::{Mixture, Model, SimplexModels};
    pub use crate::interval::TapeBox;
    pub use crate::relax::Factorable;
}

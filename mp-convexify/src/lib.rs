//! Interval arithmetic, curvature and convex relaxations.
//!
//! [`Interval`] and [`TapeBox`] enclose functions and their derivatives over a box.
//! [`SimplexModels`] and the Bernstein bounds do so more tightly on small cells. A [`Domain`] proves
//! functions convex, and [`Structure`] sums that up for a problem.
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

pub use bernstein::{Model, SimplexModels, bernstein_over_box, bernstein_over_simplex};
pub use interval::{Interval, TapeBox};
pub use relax::{Factorable, Relaxation, Term, TermKind, split, tighten_bounds};
pub use structure::{Along, Domain, Structure};

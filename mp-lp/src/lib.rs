//! Exact multiparametric linear and quadratic programming.
//!
//! [`ActiveSet`] solves programs with parameters in the linear cost and the right-hand sides, and
//! gives polyhedra with affine laws. [`Symbolic`] allows parameters anywhere, and gives
//! semialgebraic regions with rational laws.
//!
//! ```
//! use mp_backends::Embedded;
//! use mp_lp::ActiveSet;
//! use mp_lp::mp_core::{Context, ParametricSolver, Problem, Settings};
//!
//! // The point of a square that is nearest to (s, t).
//! let mut model = Problem::builder();
//! let (x, y) = (model.variable("x", -1.0..=1.0), model.variable("y", -1.0..=1.0));
//! let (s, t) = (model.parameter("s", ..), model.parameter("t", ..));
//! let problem = model.minimize((&x - &s).pow(2) + (&y - &t).pow(2)).build()?;
//!
//! let solution = ActiveSet::new().solve(&problem, &Context::new(&Embedded, Settings::default()))?;
//! assert_eq!(solution.region_count(), 9);
//! assert_eq!(solution.evaluate(&[3.0, -2.0])?.x, [1.0, -1.0]);
//! # Ok::<(), mp_lp::mp_core::Error>(())
//! ```

mod active_set;
mod symbolic;

pub use active_set::ActiveSet;
pub use mp_core;
pub use symbolic::Symbolic;

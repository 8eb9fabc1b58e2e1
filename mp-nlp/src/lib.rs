//! Sensitivity analysis, path following and parametric nonlinear programming.
//!
//! [`sensitivities`] differentiates a local optimum in the parameters, and [`trace`] follows one
//! along a curve. [`Sensitivity`] solves nonconvex programs for all parameter values, to a certified
//! tolerance, and [`Quadratic`] convex ones.
//!
//! ```
//! use mp_backends::Embedded;
//! use mp_core::{CompiledProblem, Context, NlpSolver, Problem, Settings};
//!
//! // The leftmost point of a disc of area πt is x = −√t.
//! let mut model = Problem::builder();
//! let (x, t) = (model.variable("x", ..), model.parameter("t", 1.0..=9.0));
//! let problem = model.minimize(&x).subject_to(x.pow(2).at_most(t)).build()?;
//!
//! let compiled = CompiledProblem::new(&problem);
//! let result = Embedded.solve_nlp(&mut compiled.at(&[4.0]), &[0.0], None);
//! let slopes = mp_nlp::sensitivities(&compiled, &[4.0], &result.optimum().unwrap())?;
//! assert!((slopes.variables()[0] + 0.25).abs() < 1e-9);
//!
//! let context = Context::new(&Embedded, Settings::default());
//! let path = mp_nlp::trace(&problem, &[1.0], 0.5, &context)?;
//! assert!((path.points()[16].x()[0] + 3.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod fiacco;
mod global;
mod kkt;
mod path;
mod quadratic;

pub use fiacco::{FailedAssumption, Sensitivities, one_sided_sensitivities, sensitivities};
pub use global::Sensitivity;
pub use path::{Path, PathEnd, PathEvent, PathPoint, trace};
pub use quadratic::Quadratic;

//! Approximate multiparametric convex programming by simplex interpolation.
//!
//! Every method here cuts the parameter set into simplices, solves the program at their vertices
//! and interpolates. [`Simplex`] refines until its error is proven at every parameter value.
//! [`Asm`], [`BasmLem`] and [`BasmBom`] refine by their papers' rules, and [`Subgradient`] finds the
//! vertices' answers by ascent on the dual.
//!
//! ```
//! use mp_approx::Simplex;
//! use mp_backends::Embedded;
//! use mp_core::{Context, Guarantee, ParametricSolver, Problem, Settings};
//!
//! let mut model = Problem::builder();
//! let x = model.variable("x", ..);
//! let t = model.parameter("t", 1.0..=3.0);
//! let problem = model.minimize(x.exp() - &t * &x).build()?;
//!
//! let backend = Embedded;
//! let context = Context::new(&backend, Settings::default().with_tolerance(1e-4)?);
//! let solution = Simplex::new().solve(&problem, &context)?;
//!
//! assert_eq!(solution.guarantee(), Guarantee::Certified);
//! let optimum = 2.0 - 2.0 * 2f64.ln();
//! assert!(solution.evaluate(&[2.0])?.objective.unwrap() - optimum <= 1e-4);
//! # Ok::<(), mp_core::Error>(())
//! ```

mod coarsen;
mod defined;
mod interpolate;
mod mesh;
mod methods;
mod point;
mod regions;
mod rules;
mod setup;
mod smooth;
mod space;
mod units;

pub use methods::{Asm, BasmBom, BasmLem, Simplex, Subgradient};

//! Multilevel programs solved from the inside out (Kassa and Kassa, 2013).
//!
//! The last level is solved for all choices of the levels above it. Its optimal replies, every tie
//! included, become the feasible set of the next level up, and so on to the leader. Linear and
//! quadratic levels, convex or not and with or without binaries, are solved exactly. Any other
//! program goes to the solver that [`Multilevel::new`] is given.
//!
//! ```
//! use mp_core::{Context, Guarantee, Level, ParametricSolver, Problem, Sense, Settings};
//! use mp_multilevel::Multilevel;
//!
//! // Stackelberg's duopoly: one firm sets its output, and the other replies.
//! let mut model = Problem::builder();
//! let (first, second) = (model.variable("first", 0.0..), model.variable("second", 0.0..));
//! let price = 12 - &first - &second;
//! model.level(Level::new([&first], Sense::Maximize, &first * &price));
//! model.level(Level::new([&second], Sense::Maximize, &second * &price));
//!
//! let backend = mp_backends::Embedded;
//! let context = Context::new(&backend, Settings::default());
//! let solution = Multilevel::new(&mp_lp::ActiveSet::new()).solve(&model.build()?, &context)?;
//!
//! assert_eq!(solution.guarantee(), Guarantee::Exact);
//! let x = solution.evaluate(&[])?.x;
//! assert!((x[0] - 6.0).abs() < 1e-9 && (x[1] - 3.0).abs() < 1e-9);
//! assert!(solution.statistic("gap of level 2").is_some_and(|gap| gap < 1e-9));
//! # Ok::<(), mp_core::Error>(())
//! ```

mod choice;
mod engine;
mod exact;
mod followers;
mod general;
mod geometry;
mod halt;
mod leader;
mod map;
mod model;
mod program;
mod reply;
mod report;
mod solver;
mod subproblem;
mod ties;

pub use solver::Multilevel;

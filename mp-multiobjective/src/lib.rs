//! Scalarizations and Pareto fronts of multiobjective programs (Pangia, 2023, chapter 2).
//!
//! [`scalarize`] turns a problem with several objectives into an ordinary one, whose added
//! parameters are weights and limits. One parametric solve then holds every trade-off, and
//! [`pareto_front`] reads them out.
//!
//! ```
//! use mp_core::{Context, ParametricSolver, Problem, Settings};
//! use mp_multiobjective::{FROM_PAYOFF_TABLE, epsilon_constraint, pareto_front, scalarize};
//!
//! let mut model = Problem::builder();
//! let x = model.variable("x", 0.0..=5.0);
//! model.objective("error", (&x - 2).pow(2)).objective("effort", &x);
//! model.scalarization(epsilon_constraint("error", &[("effort", FROM_PAYOFF_TABLE)]));
//!
//! let (backend, solver) = (mp_backends::Embedded, mp_lp::ActiveSet::new());
//! let context = Context::new(&backend, Settings::default());
//! let problem = scalarize(&model.build()?, &solver, &context)?;
//! let limit = &problem.parameters()[0];
//! assert_eq!((limit.name(), limit.min(), limit.max()), ("eps1", 0.0, 2.0));
//!
//! for point in pareto_front(&solver.solve(&problem, &context)?, &[], 50)? {
//!     let [error, effort] = point.objectives() else { unreachable!() };
//!     assert!((error - (effort - 2.0).powi(2)).abs() < 1e-9);
//! }
//! # Ok::<(), mp_core::Error>(())
//! ```

mod forms;
mod front;
mod grid;
mod payoff;
mod scalarize;

pub use forms::{
    FROM_PAYOFF_TABLE, epsilon_constraint, hybrid, modified_hybrid, reduced_epsilon_constraint,
    weighted_hybrid, weighted_sum,
};
pub use front::{ParetoPoint, pareto_front};
pub use scalarize::scalarize;

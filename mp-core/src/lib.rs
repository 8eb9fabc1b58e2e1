//! Problems, solutions and solver traits for multiparametric programming.
//!
//! A [`Problem`] is min f(x, θ) subject to g(x, θ) ≤ 0 and h(x, θ) = 0, for all θ in a set. A
//! [`ParametricSolver`] turns it into a [`Solution`]: regions of θ, each with a law x(θ). Methods
//! reach pointwise solvers through the traits of a [`Backend`]. This crate holds the types, and no
//! method; most users need only `mp-solve`.
//!
//! ```
//! use mp_core::{AffineLaw, Cell, Guarantee, Problem, Region, Solution, Status};
//!
//! let mut model = Problem::builder();
//! let x = model.variable("x", 0.0..);
//! let t = model.parameter("t", -1.0..=1.0);
//! let problem = model.minimize((&x - &t).pow(2)).build()?;
//!
//! // What a method would find: x = 0 where t <= 0, and x = t where -t <= 0.
//! let regions = vec![
//!     Region::optimal(Cell::new(vec![1.0, 0.0]), AffineLaw::new(vec![0.0, 0.0])),
//!     Region::optimal(Cell::new(vec![-1.0, 0.0]), AffineLaw::new(vec![1.0, 0.0])),
//! ];
//! let solution = Solution::builder(&problem, "closed form", Guarantee::Exact)
//!     .regions(regions)
//!     .elsewhere(Status::Infeasible)
//!     .build()?;
//!
//! assert_eq!(solution.evaluate(&[0.25])?.x, [0.25]);
//! assert_eq!(solution.evaluate(&[-0.5])?.objective, Some(0.25));
//! assert_eq!(solution.evaluate(&[2.0])?.status, Status::Outside);
//! # Ok::<(), mp_core::Error>(())
//! ```

mod context;
mod error;
mod expr;
mod pointwise;
mod polynomial;
mod problem;
mod settings;
mod solution;
mod tape;

pub use context::{Cancellation, Context, ParametricSolver, Progress, Stop};
pub use error::{Error, Result};
pub use expr::{Expr, Function, Node, Number, Symbol};
pub use nalgebra;
pub use pointwise::{
    Backend, LinearProgram, LpSolver, MilpSolver, NlpSolver, NonlinearProgram, Optimum,
    PointResult, QpSolver,
};
pub use polynomial::Polynomial;
pub use problem::{
    CompiledProblem, Constraint, Level, Matrices, ObjectiveLimit, Parameter, PointProgram, Problem,
    ProblemBuilder, Relation, Restriction, Scalarization, Sense, Variable,
};
pub use settings::{Settings, Tolerances};
pub use solution::{
    AffineLaw, Answer, Borders, Cell, Evaluator, Guarantee, Law, Outcome, RationalLaw, Region,
    Sign, SignCondition, Solution, SolutionBuilder, Status,
};
pub use tape::{Respect, Tape, TapePoint};

/// What the other crates of the workspace need. It is no part of the stable interface, and neither
/// are the methods hidden from this documentation.
#[doc(hidden)]
pub mod internal {
    pub use crate::expr::clamp_roots;
    pub use crate::problem::lift_absolute_values;
    pub use crate::solution::{
        Domain, ROUNDING_IN_BANDS, SearchTree, Walk, precedence, sampling_box, with_index,
    };
    pub use crate::tape::Instruction;
}

//! Multiparametric programming: solve an optimisation problem once for all values of its
//! parameters, and get a map of regions with an explicit law in each.
//!
//! This is the one dependency that most users need. It chooses a method, builds the index and
//! verifies answers, and re-exports the other crates.
//!
//! ```
//! use mp_solve::{Guarantee, Problem};
//!
//! // The nearest point of [-1, 1] to t.
//! let mut model = Problem::builder();
//! let x = model.variable("x", -1.0..=1.0);
//! let t = model.parameter("t", -3.0..=3.0);
//! let solution = mp_solve::solve(&model.minimize((x - t).pow(2)).build()?)?;
//!
//! assert_eq!(solution.guarantee(), Guarantee::Exact);
//! assert_eq!(solution.region_count(), 3);
//! assert!((solution.evaluate(&[2.5])?.x[0] - 1.0).abs() < 1e-12);
//! # Ok::<(), mp_solve::Error>(())
//! ```

mod choice;
mod classify;
mod emptiness;
mod index;
mod keep;
mod method;
mod solver;
mod undefined;
mod verify;

pub use index::{index, index_with_effort};
pub use keep::keep;
pub use method::Method;
pub use mp_core::{
    AffineLaw, Answer, Backend, Borders, Cancellation, Cell, Constraint, Context, Error, Evaluator,
    Expr, Function, Guarantee, Law, Level, LinearProgram, LpSolver, Matrices, MilpSolver,
    NlpSolver, Node, NonlinearProgram, Number, ObjectiveLimit, Optimum, Outcome, Parameter,
    ParametricSolver, PointResult, Polynomial, Problem, ProblemBuilder, Progress, QpSolver,
    RationalLaw, Region, Relation, Respect, Restriction, Result, Scalarization, Sense, Settings,
    Sign, SignCondition, Solution, SolutionBuilder, Status, Stop, Symbol, Tape, TapePoint,
    Tolerances, Variable, nalgebra,
};
pub use solver::Solver;
pub use verify::{Difference, Fault, Verification};
pub use {
    mp_algebra as algebra, mp_backends as backends, mp_io as io,
    mp_multiobjective as multiobjective, mp_nlp as nlp, mp_polytope as polytope,
};

/// Solves `problem` with the default [`Solver`], and adds an [`index()`].
pub fn solve(problem: &Problem) -> Result<Solution> {
    index(Solver::new().solve(problem)?)
}

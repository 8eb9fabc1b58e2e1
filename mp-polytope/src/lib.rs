//! Convex polyhedra in few dimensions.
//!
//! A [`Polytope`] is a list of rows a·x ≤ b, and [`Generators`] are its vertices, rays and lines.
//! Empty, flat, unbounded, degenerate and badly scaled sets are ordinary input: each computation
//! first chooses units and an origin that suit the set. One that returns a `Result` fails only on
//! bad input, or if rounding defeats a linear program; it never calls such a set empty.
//!
//! ```
//! use mp_polytope::Polytope;
//!
//! let square = Polytope::from_bounds(&[0.0, 0.0], &[2.0, 2.0])?;
//! let mut triangle = square.clone();
//! triangle.push(&[1.0, 1.0], 2.0); // x + y ≤ 2
//!
//! assert_eq!(triangle.reduced()?.rows().len(), 3);
//! assert_eq!(triangle.generators().vertices().len(), 3);
//! let ball = triangle.chebyshev_ball()?.expect("it is not empty");
//! assert!((ball.radius() - (2.0 - 2f64.sqrt())).abs() < 1e-12);
//!
//! let rest = square.difference(&triangle)?;
//! assert!((rest[0].volume() - 2.0).abs() < 1e-12);
//! # Ok::<(), mp_polytope::Error>(())
//! ```

mod cells;
mod cone;
mod extent;
mod facets;
mod frame;
mod generators;
mod hull;
mod kernel;
mod polytope;
mod projection;
mod redundancy;
mod scaling;
mod sets;
mod skeleton;
mod triangulation;
mod vector;

pub use extent::Ball;
pub use generators::Generators;
pub use hull::AffineHull;
pub use mp_core::{Error, Result};
pub use polytope::Polytope;
pub use triangulation::Triangulation;

/// What the other crates of the workspace need. It is no part of the stable interface, and neither
/// are the methods hidden from this documentation.
#[doc(hidden)]
pub mod internal {
    /// The dense active-set solver. `mp-backends` offers it to users.
    pub mod kernel {
        pub use crate::kernel::*;
    }
}

fn invalid(message: String) -> Error {
    Error::Setting(message)
}

fn solver_failure() -> Error {
    Error::Numerical("rounding defeated a linear program over a polyhedron".into())
}

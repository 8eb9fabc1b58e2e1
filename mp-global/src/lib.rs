//! Spatial branch-and-bound, and certificates of a law over a cell.
//!
//! [`minimise`] finds the global minimum of one program. A [`Certifier`] proves that an affine law
//! stays near the global minimum throughout a cell of parameters, or finds where it does not.
//!
//! ```
//! use mp_backends::Embedded;
//! use mp_core::{AffineLaw, Context, Problem, Settings};
//! use mp_global::{Certifier, Finding, minimise};
//! use mp_polytope::Polytope;
//!
//! // The lower end of an arch is the left one for t > 0.
//! let mut model = Problem::builder();
//! let (x, t) = (model.variable("x", -1.0..=1.0), model.parameter("t", -1.0..=1.0));
//! let problem = model.minimize(t * &x - x.pow(2)).build()?;
//! let context = Context::new(&Embedded, Settings::default());
//! assert_eq!(minimise(&problem, &[0.5], &context)?.best().unwrap().x, [-1.0]);
//!
//! let (certifier, left) = (Certifier::new(&problem, &context)?, AffineLaw::new(vec![0.0, -1.0]));
//! let check = |from| certifier.certify(&Polytope::from_bounds(&[from], &[1.0])?, &left, 99, &context);
//! assert_eq!(check(0.0)?, Finding::Proven);
//! assert!(matches!(check(-0.1)?, Finding::Better { .. }));
//! # Ok::<(), mp_core::Error>(())
//! ```

mod convex;
mod spatial;

pub use convex::{ConvexCertifier, Corner, Verdict};
pub use spatial::{Certifier, Finding, Minimum, minimise};

/// What the other crates of the workspace need. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::spatial::Guide;
}

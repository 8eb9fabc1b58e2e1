//! The methods by name.

use std::fmt;
use std::str::FromStr;

use mp_core::{Error, Result};

/// A method for continuous problems. With binaries or levels, it solves each node or level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The method with the strongest guarantee among those that fit the problem.
    #[default]
    Auto,
    /// Exact, for LPs and convex QPs with constant matrices.
    ActiveSet,
    /// Exact, for LPs and convex QPs with parameters anywhere.
    Symbolic,
    /// Certified interpolation, for programs convex in the variables.
    Simplex,
    /// The approximate simplex method of Bemporad and Filippi (2006).
    Asm,
    /// The biconvex simplex method of Pangia (2023), with an error from a bound on the Hessian.
    BasmLem,
    /// The biconvex simplex method of Pangia (2023), with an error from a biconvex program.
    BasmBom,
    /// Quadratic approximation (Pangia, 2023, section 4.3.1).
    Quadratic,
    /// Subgradient ascent (Pangia, 2023, section 4.3.3).
    Subgradient,
    /// Global solves and first-order laws (Kassa and Kassa, 2014), certified.
    Sensitivity,
    /// Parametric branch-and-bound on linear relaxations (Kassa and Kassa, 2013).
    Relaxation,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::ActiveSet,
        Self::Symbolic,
        Self::Simplex,
        Self::Asm,
        Self::BasmLem,
        Self::BasmBom,
        Self::Quadratic,
        Self::Subgradient,
        Self::Sensitivity,
        Self::Relaxation,
    ];

    /// The name that `mp solve --method` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::ActiveSet => "active-set",
            Self::Symbolic => "symbolic",
            Self::Simplex => "simplex",
            Self::Asm => "asm",
            Self::BasmLem => "basm-lem",
            Self::BasmBom => "basm-bom",
            Self::Quadratic => "quadratic",
            Self::Subgradient => "subgradient",
            Self::Sensitivity => "sensitivity",
            Self::Relaxation => "relaxation",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
                Error::Setting(format!(
                    "there is no method {name:?}; the methods are {}",
                    names.join(", ")
                ))
            })
    }
}

//! The methods by name, and the choice among them.

mod affine;
mod binary;
mod convex;
mod levels;
mod nonconvex;
mod quadratic;
mod relaxation;
mod symbolic;

use std::fmt;
use std::str::FromStr;

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution, Stop};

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

/// A method with the options that only some methods read. It solves every class of problem.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice {
    pub(crate) method: Method,
    pub(crate) hessian_bound: Option<f64>,
    pub(crate) all_candidates: bool,
}

impl Choice {
    fn solver(&self) -> Result<Box<dyn ParametricSolver>> {
        for find in [
            affine::solver,
            symbolic::solver,
            convex::solver,
            quadratic::solver,
            nonconvex::solver,
            relaxation::solver,
        ] {
            if let Some(solver) = find(self)? {
                return Ok(solver);
            }
        }
        Err(Error::Unsupported(format!("`{}` is not available", self.method)))
    }

    fn solve_continuous(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if self.method != Method::Auto {
            return self.solver()?.solve(problem, context);
        }
        let mut refusal = String::new();
        // `Auto` itself stands for the default on nonconvex programs.
        for method in [Method::ActiveSet, Method::Symbolic, Method::Simplex, Method::Auto] {
            match (Self { method, ..*self })
                .solver()
                .and_then(|solver| solver.solve(problem, context))
            {
                Err(Error::Unsupported(reason)) => refusal = reason,
                // An exact answer that outgrows the memory may still have a small approximation.
                Ok(partial)
                    if method == Method::Symbolic && partial.stop() == Some(Stop::SizeLimit) =>
                {
                    let approximate = Self { method: Method::Simplex, ..*self }
                        .solve_continuous(problem, context);
                    return Ok(approximate.unwrap_or(partial));
                }
                result => return result,
            }
        }
        // The most general method comes last, and its reason is the one that the user can act on.
        Err(Error::Unsupported(refusal))
    }
}

impl ParametricSolver for Choice {
    fn name(&self) -> &str {
        self.method.name()
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        if problem.scalarization().is_some() {
            self.solve(&levels::scalarize(problem, context)?, context)
        } else if problem.levels().len() > 1 {
            levels::solve(problem, self, context)
        } else if problem.variables().iter().any(|variable| variable.is_binary()) {
            binary::solve(problem, self, context)
        } else {
            self.solve_continuous(problem, context)
        }
    }
}

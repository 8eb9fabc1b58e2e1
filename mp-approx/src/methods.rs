//! The public methods, each a rule for splitting cells and a way to solve at vertices.

use mp_core::{Context, Error, ParametricSolver, Problem, Result, Solution};

use crate::coarsen::coarsen;
use crate::mesh::Mesh;
use crate::regions;
use crate::rules::Rule;
use crate::setup::Setup;
use crate::units::{from_optima, from_slopes, rescaled};

/// Sizes that a solver found in bad units may be wrong themselves, so they are measured this often.
const RESCALINGS: usize = 2;

/// The setup and the first mesh, and the problem in the units that they use.
fn start<'a>(
    name: &str,
    rule: Rule,
    problem: &Problem,
    context: &'a Context<'a>,
) -> Result<(Setup<'a>, Mesh, Problem)> {
    let (mut setup, mut scaled) = (Setup::new(name, rule, problem, context)?, problem.clone());
    let rescale = |units: Vec<f64>, setup: &mut Setup<'a>, scaled: &mut Problem| {
        let units: Vec<f64> = units.iter().zip(&setup.units).map(|(new, old)| new * old).collect();
        let problem = rescaled(problem, &units).ok()?;
        (*setup, *scaled) = (Setup::new(name, rule, &problem, context).ok()?, problem);
        setup.units = units;
        Some(())
    };
    from_slopes(problem, &setup.domain).and_then(|units| rescale(units, &mut setup, &mut scaled));
    let mut first = Mesh::start(&setup)?;
    for _ in 0..RESCALINGS {
        let units = from_optima(&setup, &first.vertices);
        if units.and_then(|units| rescale(units, &mut setup, &mut scaled)).is_none() {
            break;
        }
        first = Mesh::start(&setup)?;
    }
    Ok((setup, first, scaled))
}

fn solve(name: &str, rule: Rule, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
    let (mut setup, mut first, scaled) =
        tracing::info_span!("presolve").in_scope(|| start(name, rule, problem, context))?;
    loop {
        let mut mesh = tracing::info_span!("refine").in_scope(|| first.refined(&mut setup))?;
        if matches!(rule, Rule::Certificate | Rule::Ascent)
            && !setup.leaves_room
            && mesh.stop.is_none()
        {
            tracing::info_span!("coarsen").in_scope(|| coarsen(&scaled, &setup, &mut mesh));
        }
        let (solution, lost) = tracing::info_span!("regions")
            .in_scope(|| regions::solution(name, problem, &setup, &mesh))?;
        // Laws so steep that their rounding matters need room for it.
        if lost.is_empty() || mesh.stop.is_some() || std::mem::replace(&mut setup.leaves_room, true)
        {
            return Ok(solution);
        }
        first = mesh.reopened(lost);
    }
}

macro_rules! method {
    ($(#[$doc:meta])* $method:ident, $name:literal, $rule:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        #[non_exhaustive]
        pub struct $method;

        impl $method {
            /// The method. Its tolerances come from the [`Context`].
            pub fn new() -> Self {
                Self
            }
        }

        impl ParametricSolver for $method {
            fn name(&self) -> &str {
                $name
            }

            fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
                solve($name, $rule, problem, context)
            }
        }
    };
}

method!(
    /// Interpolation with a certificate on each simplex, for programs convex in the variables.
    Simplex, "simplex", Rule::Certificate
);
method!(
    /// The approximate simplex method of Bemporad and Filippi (2006). It splits a simplex where the
    /// interpolated value is furthest above the optimum, which bounds the error of a jointly convex
    /// program.
    Asm, "asm", Rule::Underestimate
);
method!(
    /// The biconvex overestimator method of Pangia (2023, section 3.1.2.2). It is [`Asm`] that also
    /// splits where the optimum may be furthest above the interpolated value.
    BasmBom, "basm-bom", Rule::Overestimate
);
method!(
    /// Ascent on the multipliers of the nonlinear constraints (Pangia, 2023, section 4.3.3), which
    /// are affine on each simplex. The backend sees only linear constraints.
    Subgradient, "subgradient", Rule::Ascent
);

/// The longest edge method of Pangia (2023, section 3.1.2.1). It halves edges until a bound on the
/// optimal value's curvature makes its interpolation accurate.
#[derive(Clone, Copy, Debug)]
pub struct BasmLem {
    hessian_bound: f64,
}

impl BasmLem {
    /// The method for an optimal value whose Hessian has at most this norm.
    pub fn new(hessian_bound: f64) -> Result<Self> {
        if hessian_bound > 0.0 && hessian_bound.is_finite() {
            return Ok(Self { hessian_bound });
        }
        Err(Error::Setting(format!(
            "the Hessian bound must be a positive, finite number, not {hessian_bound}"
        )))
    }
}

impl ParametricSolver for BasmLem {
    fn name(&self) -> &str {
        "basm-lem"
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        solve(self.name(), Rule::LongestEdge(self.hessian_bound), problem, context)
    }
}

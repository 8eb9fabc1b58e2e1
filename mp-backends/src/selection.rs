//! Backends by name: each class of program goes to the first listed solver that takes it.

use mp_core::{
    Backend, Error, LinearProgram, LpSolver, MilpSolver, NlpSolver, NonlinearProgram, PointResult,
    QpSolver, Result,
};

use crate::scaled::{self, Scaled};
use crate::{branch, clarabel, nlp};

type Linear = fn(&Scaled) -> PointResult;

/// The classes that one solver takes.
#[derive(Clone, Copy)]
struct Abilities {
    lp: Option<Linear>,
    qp: Option<Linear>,
    milp: Option<Linear>,
    miqp: Option<Linear>,
    nlp: Option<nlp::Solver>,
}

impl Abilities {
    const NONE: Self = Self { lp: None, qp: None, milp: None, miqp: None, nlp: None };

    fn or(self, later: Self) -> Self {
        Self {
            lp: self.lp.or(later.lp),
            qp: self.qp.or(later.qp),
            milp: self.milp.or(later.milp),
            miqp: self.miqp.or(later.miqp),
            nlp: self.nlp.or(later.nlp),
        }
    }
}

#[cfg(any(feature = "highs", feature = "ipopt", feature = "cbc"))]
fn or_embedded(result: PointResult, embedded: impl FnOnce() -> PointResult) -> PointResult {
    let PointResult::Failed(reason) = result else { return result };
    tracing::debug!(reason, "the embedded solver takes over");
    embedded()
}

fn abilities(name: &str) -> Result<Abilities> {
    let all = Some(branch::solve as Linear);
    match name {
        "embedded" => {
            Ok(Abilities { lp: all, qp: all, milp: all, miqp: all, nlp: Some(nlp::solve) })
        }
        "clarabel" => Ok(Abilities {
            lp: Some(clarabel::solve),
            qp: Some(clarabel::solve),
            ..Abilities::NONE
        }),
        #[cfg(feature = "highs")]
        "highs" => {
            let highs =
                Some((|p| or_embedded(crate::highs::solve(p), || branch::solve(p))) as Linear);
            Ok(Abilities { lp: highs, qp: highs, milp: highs, ..Abilities::NONE })
        }
        #[cfg(feature = "ipopt")]
        "ipopt" => {
            let ipopt: nlp::Solver = |program, start, multipliers| {
                let result = crate::ipopt::solve(program, start);
                or_embedded(result, || nlp::solve(program, start, multipliers))
            };
            Ok(Abilities { nlp: Some(ipopt), ..Abilities::NONE })
        }
        #[cfg(feature = "cbc")]
        "cbc" => {
            let cbc: Linear = |p| or_embedded(crate::cbc::solve(p), || branch::solve(p));
            Ok(Abilities { milp: Some(cbc), ..Abilities::NONE })
        }
        _ if ["highs", "ipopt", "cbc"].contains(&name) => Err(Error::Setting(format!(
            "the backend `{name}` is not compiled in: build with the feature `{name}` \
             (`cargo build --release --features {name}`)"
        ))),
        _ => Err(Error::Setting(format!(
            "there is no backend `{name}`: the backends are embedded, clarabel, highs, ipopt and cbc"
        ))),
    }
}

/// The backend that a comma-separated list of names describes, such as `"highs,ipopt"`.
///
/// Each class of program goes to the first listed solver that takes it, or else to `embedded`.
///
/// | name | takes | feature |
/// | --- | --- | --- |
/// | `embedded` | everything | |
/// | `clarabel` | LP, QP | |
/// | `highs` | LP, QP, MILP | `highs` |
/// | `ipopt` | NLP | `ipopt` |
/// | `cbc` | MILP | `cbc` |
///
/// Where HiGHS, Ipopt or CBC fails, `embedded` takes over, and a `tracing` event says so.
/// Clarabel's failures stand, so that it stays an independent check.
///
/// An unknown name, or one whose feature is off, is an [`Error::Setting`] that says so.
pub fn by_names(names: &str) -> Result<Box<dyn Backend>> {
    let names: Vec<&str> = names.split(',').map(str::trim).collect();
    let mut chosen = Abilities::NONE;
    for name in &names {
        chosen = chosen.or(abilities(name)?);
    }
    Ok(Box::new(Selection { name: names.join(","), chosen }))
}

struct Selection {
    name: String,
    chosen: Abilities,
}

impl LpSolver for Selection {
    fn solve_lp(&self, program: &LinearProgram) -> PointResult {
        self.solve_milp(None, program, &[])
    }
}

impl QpSolver for Selection {
    fn solve_qp(&self, hessian: &[f64], program: &LinearProgram) -> PointResult {
        self.solve_milp(Some(hessian), program, &[])
    }
}

impl MilpSolver for Selection {
    fn solve_milp(
        &self,
        hessian: Option<&[f64]>,
        program: &LinearProgram,
        binaries: &[usize],
    ) -> PointResult {
        scaled::solve(hessian, program, binaries, |scaled| {
            let solver = match (binaries.is_empty(), scaled.hessian.is_empty()) {
                (true, true) => self.chosen.lp,
                (true, false) => self.chosen.qp,
                (false, true) => self.chosen.milp,
                (false, false) => self.chosen.miqp,
            };
            solver.unwrap_or(branch::solve)(scaled)
        })
    }
}

impl NlpSolver for Selection {
    fn solve_nlp(
        &self,
        program: &mut dyn NonlinearProgram,
        start: &[f64],
        multipliers: Option<&[f64]>,
    ) -> PointResult {
        nlp::checked(program, start, multipliers, self.chosen.nlp.unwrap_or(nlp::solve))
    }
}

impl Backend for Selection {
    fn name(&self) -> &str {
        &self.name
    }
}

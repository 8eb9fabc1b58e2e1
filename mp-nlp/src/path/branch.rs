//! One smooth branch of local optima: a tangent predictor and Newton's corrector on the reduced
//! problem, with the active set held fixed.

use mp_core::nalgebra::DVector;
use mp_core::{Optimum, Restriction};

use crate::kkt::{Active, Kkt, Linearisation};

/// A Newton step below this share of the variables' sizes is the last.
const CONVERGED: f64 = 1e-9;
/// Each Newton step must be at most this share of the move before it, the predictor's included.
/// Otherwise it may be heading for another branch.
const CONTRACTION: f64 = 0.5;
/// The first correction may always be this large, as where the tangent is zero.
const SMALL_CORRECTION: f64 = 1e-3;
/// The longest prediction, in units of the variables' sizes.
const LONGEST: f64 = 0.25;
/// A slack or multiplier may be this far below zero, relative to its scale.
const MARGIN: f64 = 1e-10;

/// A local optimum at one parameter value.
pub(super) struct Station {
    pub(super) x: Vec<f64>,
    pub(super) cost: f64,
    pub(super) active: Active,
    /// `None` at a degenerate optimum, from which no branch can be followed.
    tangent: Option<Linearisation>,
    /// For each inequality, its scaled multiplier if it is active, or else its scaled slack.
    margins: Vec<f64>,
}

/// Why a step along a branch was not taken.
pub(super) enum Rejection {
    /// The corrector did not converge briskly to a strict minimum.
    Corrector,
    /// A slack or a multiplier changes its sign at about this share of the step.
    Crossing(f64),
}

impl Station {
    /// The station at a solver's answer.
    pub(super) fn at(kkt: &mut Kkt, parameters: &[f64], optimum: &Optimum) -> Self {
        kkt.move_to(&optimum.x, parameters);
        let mut active = kkt.binding(optimum);
        kkt.make_independent(&mut active);
        let polished =
            Self::correct(kkt, parameters, optimum.x.clone(), active.clone(), SMALL_CORRECTION);
        polished
            .filter(|station| station.margins.iter().all(|&margin| margin >= -MARGIN))
            .unwrap_or(Self {
                x: optimum.x.clone(),
                cost: optimum.objective,
                active,
                tangent: None,
                margins: Vec::new(),
            })
    }

    pub(super) fn is_regular(&self) -> bool {
        self.tangent.is_some()
    }

    /// The station of the same branch at `to`. This one is at `from`.
    pub(super) fn follow(
        &self,
        kkt: &mut Kkt,
        from: &DVector<f64>,
        to: &DVector<f64>,
    ) -> Result<Self, Rejection> {
        let (tangent, change) = (self.tangent.as_ref().ok_or(Rejection::Corrector)?, to - from);
        let step = tangent.variables.columns(1, to.len()) * &change;
        let mut active = self.active.clone();
        let shifts = tangent.multipliers.columns(1, to.len()) * &change;
        active
            .multipliers
            .iter_mut()
            .zip(&shifts)
            .for_each(|(multiplier, shift)| *multiplier += shift);
        let length = kkt.length(step.iter().copied());
        let x = self.x.iter().zip(&step).map(|(x, d)| x + d).collect();
        let next = (length <= LONGEST)
            .then(|| {
                Self::correct(
                    kkt,
                    to.as_slice(),
                    x,
                    active,
                    SMALL_CORRECTION.max(CONTRACTION * length),
                )
            })
            .flatten()
            .ok_or(Rejection::Corrector)?;
        let crossed = self.margins.iter().zip(&next.margins).filter(|&(_, &after)| after < -MARGIN);
        match crossed
            .map(|(before, after)| before.max(0.0) / (before - after))
            .min_by(f64::total_cmp)
        {
            Some(share) => Err(Rejection::Crossing(share)),
            None => Ok(next),
        }
    }

    /// Newton's method from `x`, whose first step may be as long as `allowed`.
    fn correct(
        kkt: &mut Kkt,
        parameters: &[f64],
        mut x: Vec<f64>,
        mut active: Active,
        mut allowed: f64,
    ) -> Option<Self> {
        let tangent = loop {
            kkt.move_to(&x, parameters);
            let newton = kkt.linearise(&active).ok()?;
            let length = kkt.length(newton.variables.column(0).iter().copied());
            (length <= allowed).then_some(())?;
            x.iter_mut().zip(newton.variables.column(0)).for_each(|(x, d)| *x += d);
            active.multipliers.copy_from_slice(newton.multipliers.column(0).as_slice());
            if length <= CONVERGED {
                break newton;
            }
            allowed = CONTRACTION * length;
        };
        kkt.move_to(&x, parameters);
        let force = kkt.force();
        let margin = |row: usize| match active.rows.iter().position(|&other| other == row) {
            Some(_) if kkt.is_equality[row] => 0.0,
            Some(k) => active.multipliers[k] * kkt.row_size(row) / force,
            None => kkt.slack(row),
        };
        let margins: Vec<f64> = (0..kkt.values.len()).map(margin).collect();
        (kkt.cost.is_finite() && !margins.iter().any(|margin| margin.is_nan())).then_some(())?;
        x.iter_mut().enumerate().for_each(|(j, x)| *x = x.clamp(kkt.lower[j], kkt.upper[j]));
        Some(Self { x, cost: kkt.cost, active, tangent: Some(tangent), margins })
    }

    /// One multiplier for each of `count` constraints, as a solver takes them.
    pub(super) fn multipliers(&self, kkt: &Kkt, count: usize) -> Vec<f64> {
        let mut all = vec![0.0; count];
        for (&row, &multiplier) in self.active.rows.iter().zip(&self.active.multipliers) {
            if let Restriction::Constraint(i) = kkt.restrictions[row] {
                all[i] = multiplier;
            }
        }
        all
    }
}

//! The law that a cell offers to the certificate: the first-order one, or a fitted one where that
//! leaves the feasible set or wastes its tolerance.

use mp_core::{AffineLaw, Restriction};

use super::{EDGE, EXACT, FITTED, OVERHANG, Refiner, SAMPLED_GAP, Trial, VIOLATION};
use crate::global::anchor::Anchor;
use crate::global::cut;
use crate::global::fit::fit;
use crate::global::frame::dot;
use crate::global::patch::{Patch, Plane};

/// A side of a critical region that takes less than this share off a cell is avoided if possible.
const SHAVING: f64 = 0.03;

impl Refiner<'_> {
    /// A fitted law that passes at the vertices, where the first-order `law` loses `gap`. A tangent
    /// to an active curved constraint errs to one side only, and a fit uses the room on both.
    pub(super) fn refit(
        &self,
        patch: &mut Patch,
        anchor: &Anchor,
        law: &AffineLaw,
        gap: f64,
    ) -> Option<AffineLaw> {
        let (local, p) = (&self.local, patch.centre.len());
        let priced = law.active().iter().zip(law.multipliers().chunks_exact(p + 1));
        let price = |(restriction, row): (&Restriction, &[f64])| match restriction {
            Restriction::Constraint(i) if local.guide.curved.contains(i) => {
                (dot(row, &patch.centre) + row[p]).abs()
            }
            _ => 0.0,
        };
        let room = FITTED * self.feasibility * priced.map(price).sum::<f64>();
        let is_near = gap <= SAMPLED_GAP * self.tolerance + room;
        (!self.is_exact && is_near && law.rows() == anchor.law.rows()).then_some(())?;
        let law = fit(local, patch, anchor, FITTED * self.feasibility)?;
        let law = local.clear_of_edges(law, &patch.vertices, self.frame.origins());
        let holds =
            |vertex: &Vec<f64>| local.assess_law(&law, vertex).1 <= VIOLATION * self.feasibility;
        let is_kept =
            patch.vertices.iter().all(holds) && local.broken_rows(&law, &patch.vertices).is_empty();
        (is_kept && self.sample(patch, &law).is_none()).then_some(law)
    }

    /// A law that keeps the restrictions at the vertices, with the cut to make if it was fitted
    /// and fails; or why there is none.
    pub(super) fn propose(
        &self,
        patch: &Patch,
        anchor: &Anchor,
    ) -> Result<(AffineLaw, Option<Plane>), Trial> {
        let local = &self.local;
        let (allowed, fitted) = match self.is_exact {
            true => (EXACT.min(self.feasibility), 0.0),
            false => (VIOLATION * self.feasibility, FITTED * self.feasibility),
        };
        let violation = |law: &AffineLaw, vertex: &[f64]| match local.assess_law(law, vertex) {
            (f64::INFINITY, ..) => f64::INFINITY,
            (_, violation, _) => violation,
        };
        let worst_vertex = |law: &AffineLaw| {
            let all = patch.vertices.iter().map(|vertex| (violation(law, vertex), vertex));
            all.filter(|worst| worst.0 > allowed)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|worst| worst.1)
        };
        let keeps_rows = |law: &AffineLaw| local.broken_rows(law, &patch.vertices).is_empty();
        let worst = worst_vertex(&anchor.law);
        if worst.is_none() && keeps_rows(&anchor.law) {
            return Ok((anchor.law.clone(), None));
        }
        let side = cut::critical_side(local, patch, &anchor.law, &patch.vertices);
        // Critical regions alone would nibble for ever at a corner where a law touches a bound.
        let is_patient = patch.leftovers < 2 && local.nonlinear.is_empty();
        if let Some(side) = side.clone().filter(|s| is_patient && patch.share_beyond(s) > SHAVING) {
            return Err(Trial::Critical(side));
        }
        if worst.is_some() && !self.is_exact {
            let shortfalls = patch
                .vertices
                .iter()
                .filter_map(|vertex| Some((local.shortfall(&anchor.x, vertex)?.0, vertex)));
            let beyond = shortfalls.filter(|shortfall| shortfall.0 > OVERHANG * self.feasibility);
            if let Some((_, vertex)) = beyond.max_by(|a, b| a.0.total_cmp(&b.0)) {
                return Err(Trial::Cut(
                    cut::edge(local, anchor, vertex, EDGE * self.feasibility),
                    None,
                ));
            }
        }
        let fallback = side.clone().or_else(|| self.against_violation(patch, anchor, worst?));
        match fit(local, patch, anchor, fitted)
            .filter(|law| keeps_rows(law) && worst_vertex(law).is_none())
        {
            Some(law) => Ok((law, fallback)),
            None => Err(side.map_or(Trial::Cut(fallback, None), Trial::Critical)),
        }
    }

    /// The cut against the worst nonlinear constraint of the first-order law at `worst`: along it
    /// if it becomes active, and otherwise across its curvature.
    pub(super) fn against_violation(
        &self,
        patch: &Patch,
        anchor: &Anchor,
        worst: &[f64],
    ) -> Option<Plane> {
        let (_, violation, constraint) = self.local.assess_law(&anchor.law, worst);
        let residual = |point: &[f64]| self.local.along(constraint + 1, &anchor.law, point);
        (violation > 0.0).then_some(())?;
        let is_slack = residual(&anchor.parameters) < -self.feasibility;
        let side = is_slack.then(|| cut::tangent(patch, [&anchor.parameters, worst], &residual));
        side.flatten().or_else(|| {
            let guess = cut::across(patch, worst, &residual);
            if is_slack {
                guess
            } else {
                cut::most_effective(patch, guess, &self.local.drift(anchor, self.feasibility))
            }
        })
    }
}

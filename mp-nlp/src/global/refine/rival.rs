//! Points that beat a cell's law: how they are found, and whether they take over or get a part.

use std::sync::Arc;

use mp_core::{AffineLaw, Optimum};
use mp_global::Finding;

use super::{EDGE, EXACT, OVERHANG, Refiner, SAMPLED_GAP, Trial};
use crate::global::anchor::{Anchor, follow};
use crate::global::cut;
use crate::global::patch::{Patch, Plane, between};

impl Refiner<'_> {
    /// The vertex at which a local solve beats `law` most, if that is by too much, after the gap.
    pub(super) fn sample(&self, patch: &mut Patch, law: &AffineLaw) -> Option<(f64, Finding)> {
        let mut worst = (SAMPLED_GAP * self.tolerance, None);
        for vertex in &patch.vertices {
            let mut known =
                patch.samples.iter().find(|s| patch.is_same_point(&s.0, vertex)).cloned();
            let cost = self.local.assess_law(law, vertex).0;
            if known.as_ref().is_none_or(|known| known.2 > cost + self.tolerance)
                && let Some(found) = self.local.descend(&follow(law, vertex), vertex)
            {
                known = Some(Arc::new((vertex.clone(), found.x, found.objective)));
                patch.samples.splice(..0, known.clone());
            }
            if let Some(known) = known.filter(|known| cost - known.2 > worst.0) {
                worst = (cost - known.2, Some(known));
            }
        }
        let (gap, sample) = (worst.0, worst.1?);
        Some((gap, Finding::Better { parameters: sample.0.clone(), x: sample.1.clone() }))
    }

    /// A good point with a law. Vertices lie on borders, where a law may belong to the neighbour,
    /// so it is taken from just inside the cell if the same optimum is found there.
    pub(super) fn witness(&self, patch: &Patch, parameters: &[f64], x: Vec<f64>) -> Arc<Anchor> {
        let (cost, inside) =
            (self.local.assess(&x, parameters).0, between(parameters, &patch.centre, 1e-3));
        let is_as_good = |reached: f64| reached <= cost + 0.1 * self.tolerance;
        if let Some(optimum) = self.local.descend(&x, &inside) {
            let near = self.local.anchor(optimum, &inside);
            if is_as_good(self.local.assess_law(&near.law, parameters).0) {
                return near;
            }
        }
        let optimum =
            self.local.descend(&x, parameters).filter(|found| is_as_good(found.objective));
        self.local.anchor(optimum.unwrap_or_else(|| Optimum::new(x, cost)), parameters)
    }

    pub(super) fn moved_to_centre(&self, patch: &Patch, anchor: &Anchor) -> Option<Arc<Anchor>> {
        let optimum = self.local.descend(&follow(&anchor.law, &patch.centre), &patch.centre)?;
        Some(self.local.anchor(optimum, &patch.centre))
    }

    /// Decides between an anchor, whose `law` on the cell has failed, and a `rival` that beats it.
    pub(super) fn weigh(
        &self,
        patch: &Patch,
        (anchor, law): (&Anchor, &AffineLaw),
        rival: Arc<Anchor>,
        fallback: Option<Plane>,
    ) -> Trial {
        let (local, centre) = (&self.local, &patch.centre);
        let lead = |law: &AffineLaw, point: &[f64]| {
            local.along(0, law, point) - local.along(0, &rival.law, point)
        };
        if cut::share_a_branch(anchor, &rival) {
            let error = |point: &[f64]| lead(&anchor.law, point);
            let plane = fallback.or_else(|| cut::across(patch, &rival.parameters, &error));
            return Trial::Cut(plane, None);
        }
        let reached = match anchor.parameters == *centre {
            true => anchor.cost - 0.01 * self.tolerance,
            false => local.assess_law(law, centre).0 - SAMPLED_GAP * self.tolerance,
        };
        if let Some(better) = self.moved_to_centre(patch, &rival).filter(|m| m.cost < reached) {
            return Trial::Replace(better);
        }
        if !local.nonlinear.is_empty()
            && local.assess(&rival.x, centre).0 < reached
            && let Some((shortfall, _)) = local.shortfall(&rival.x, centre)
            && shortfall > EXACT
        {
            // The rival's branch ends before the centre, so the value jumps.
            if shortfall <= OVERHANG * self.feasibility {
                return Trial::Replace(rival);
            }
            return Trial::Cut(
                cut::edge(local, &rival, centre, EDGE * self.feasibility),
                Some(rival),
            );
        }
        let ends = [&centre[..], &rival.parameters];
        // Far from the rival its law means little, so the tie nearest to it is sought.
        let shares = (0..7).rev().map(|halvings| 0.5f64.powi(halvings));
        let lost = shares.map(|s| between(ends[1], centre, s)).find(|at| lead(law, at) < 0.0);
        let tie = lost.and_then(|at| cut::tangent(patch, [&at, ends[1]], &|at| lead(law, at)));
        let curved = cut::curved_side(local, patch, &rival, centre, self.feasibility);
        let side = cut::critical_side(local, patch, &rival.law, std::slice::from_ref(centre));
        // Of the two borders, the one nearer to the rival ends its reign.
        let nearness =
            |plane: &Plane| plane.excess(ends[1]) / (plane.excess(ends[1]) - plane.excess(ends[0]));
        let mut border = [tie, side, curved]
            .into_iter()
            .flatten()
            .min_by(|a, b| nearness(a).total_cmp(&nearness(b)));
        // Where a constraint's gradient vanishes, a rival may be feasible on a border alone. Its
        // law then takes a band along that border, within the feasibility tolerance.
        let beyond = |at: &[f64]| local.assess_law(&rival.law, at).1 - EDGE * self.feasibility;
        let (cost, violation, _) = local.assess_law(&rival.law, centre);
        if border.is_none() && !self.is_exact && cost < reached && violation > 0.0 {
            if beyond(centre) <= 0.0 {
                return Trial::Replace(rival);
            }
            border = cut::tangent(patch, [ends[1], centre], &beyond);
        }
        let plane = border.or(fallback).or_else(|| cut::apart(patch, &rival.parameters));
        Trial::Cut(plane, Some(rival.clone()))
    }
}

//! The certificate of a claim about one polytope, simplex by simplex.

use mp_core::Context;
use mp_global::{ConvexCertifier, Corner, Verdict};
use mp_polytope::Polytope;

use super::elastic::{Candidate, Elastic};

/// How often a simplex is halved to tighten the bounds.
const HALVINGS: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Claim<'a> {
    /// This law is within the tolerances.
    Accurate(&'a Candidate),
    /// No point is feasible. The points of least violation, sought from this one, are the evidence.
    Infeasible(&'a [f64]),
}

/// The edge of a simplex along which the error is largest, as a vector. Empty if none is known.
pub(super) type Edge = Vec<f64>;

/// The parameters, the variables and both kinds of multipliers at one vertex.
type Vertex = [Vec<f64>; 4];

#[derive(Clone)]
pub(super) struct Prover<'a> {
    pub(super) certifier: ConvexCertifier,
    pub(super) elastic: &'a Elastic,
    pub(super) context: &'a Context<'a>,
}

impl Prover<'_> {
    pub(super) fn prove(&mut self, claim: Claim, set: &Polytope) -> Result<(), Edge> {
        let mesh = set.triangulate().map_err(|_| Edge::new())?;
        let vertices = mesh.vertices().map(|point| self.vertex(claim, point.to_vec()));
        let vertices: Vec<Vertex> = vertices.collect::<Option<_>>().ok_or(Edge::new())?;
        mesh.simplices().try_for_each(|simplex| {
            let corners: Vec<_> = simplex.iter().map(|&index| &vertices[index]).collect();
            self.on_simplex(claim, &corners, HALVINGS)
        })
    }

    pub(super) fn holds_at(&mut self, claim: Claim, point: &[f64]) -> bool {
        self.vertex(claim, point.to_vec())
            .is_some_and(|vertex| self.on_simplex(claim, &[&vertex], 0).is_ok())
    }

    fn vertex(&self, claim: Claim, point: Vec<f64>) -> Option<Vertex> {
        let evidence;
        let law = match claim {
            Claim::Accurate(law) => law,
            Claim::Infeasible(start) => {
                let least = self.elastic.least_violation(self.context.backend(), &point, start)?;
                evidence = self.elastic.constant(&least, point.len());
                &evidence
            }
        };
        let value =
            |row: &[f64]| row.iter().zip(&point).fold(row[point.len()], |sum, (k, t)| sum + k * t);
        let [x, rows, bounds] = [&law.x, &law.multipliers, &law.bound_multipliers]
            .map(|rows| rows.chunks_exact(point.len() + 1).map(value).collect());
        Some([point, x, rows, bounds])
    }

    fn on_simplex(
        &mut self,
        claim: Claim,
        vertices: &[&Vertex],
        halvings: usize,
    ) -> Result<(), Edge> {
        let corners: Vec<_> =
            vertices.iter().map(|[at, x, rows, bounds]| Corner::new(at, x, rows, bounds)).collect();
        let settings = self.context.settings();
        let verdict = match claim {
            Claim::Accurate(_) => self.certifier.certify(
                &corners,
                settings.tolerance(),
                settings.feasibility_tolerance(),
            ),
            Claim::Infeasible(_) => self.certifier.refute(&corners),
        };
        let Verdict::Split { edge, .. } = verdict else {
            return if verdict.is_proven() { Ok(()) } else { Err(Edge::new()) };
        };
        let ends = || vertices[edge[0]][0].iter().zip(&vertices[edge[1]][0]);
        let middle = (halvings > 0)
            .then(|| self.vertex(claim, ends().map(|(a, b)| a.midpoint(*b)).collect()));
        let halves_hold = middle.flatten().is_some_and(|middle| {
            edge.iter().all(|&replaced| {
                let mut half = vertices.to_vec();
                half[replaced] = &middle;
                self.on_simplex(claim, &half, halvings - 1).is_ok()
            })
        });
        if halves_hold { Ok(()) } else { Err(ends().map(|(a, b)| a - b).collect()) }
    }
}

//! What to do with one simplex: keep it, or where to split it.

mod published;
mod underestimate;

use mp_core::Optimum;
use mp_global::{Corner, Verdict};
use smallvec::SmallVec;

use crate::point::{Side, Vertex};
use crate::setup::{Scratch, Setup};

/// Simplices are halved down to this size to part a curved parameter set from infeasible vertices.
const PARTING: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Certificate,
    /// The certificate, with the vertices solved by ascent on the dual.
    Ascent,
    /// With a bound on the Hessian of the optimal value.
    LongestEdge(f64),
    Underestimate,
    Overestimate,
}

/// What is known of a finished simplex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    /// The interpolation is the answer, with this error by the method's own measure.
    Law {
        error: f64,
        is_proven: bool,
    },
    /// It is infeasible, or outside the parameter set.
    Empty,
    Unresolved,
}

/// A new vertex, by the places of the simplex's corners.
#[derive(Clone, Debug)]
pub(crate) enum Split {
    /// On an edge whose error is so many times too large.
    Edge([usize; 2], f64),
    /// On the rim, between a corner inside and one outside.
    Crossing([usize; 2]),
    /// At these barycentric coordinates.
    Point(Vec<f64>),
}

impl Split {
    pub(crate) fn halving(edge: [usize; 2]) -> Self {
        Self::Edge(edge, 1.0)
    }
}

pub(crate) enum Decision {
    Keep(Finding),
    Split(Split),
    /// A split that may never help, and what to keep instead once that has been seen.
    Retry(Split, Finding),
    /// Start again with the constraints loosened.
    Loosen,
}

/// The corners that `answer` gives, if it gives one for every vertex.
fn corners<'a>(
    vertices: &[&'a Vertex],
    answer: impl Fn(&'a Vertex) -> Option<&'a Optimum>,
) -> Option<Vec<Corner<'a>>> {
    vertices.iter().map(|vertex| Some(vertex.corner(answer(vertex)?))).collect()
}

/// The pair of corners that `distance` puts furthest apart.
pub(crate) fn furthest(corners: usize, distance: impl Fn(usize, usize) -> f64) -> [usize; 2] {
    let pairs = (0..corners).flat_map(|b| (0..b).map(move |a| [a, b]));
    pairs.max_by(|p, q| distance(p[0], p[1]).total_cmp(&distance(q[0], q[1]))).unwrap_or([0, 0])
}

impl Setup<'_> {
    /// The distance between two vertices, in the widths of the parameters' ranges.
    pub(crate) fn distance(&self, a: &Vertex, b: &Vertex) -> f64 {
        let part =
            |&k: &usize| (a.parameters[k] - b.parameters[k]) / self.domain.parameters()[k].width();
        self.space.axes.iter().map(|k| part(k).powi(2)).sum::<f64>().sqrt()
    }

    pub(crate) fn decide(&self, vertices: &[&Vertex], scratch: &mut Scratch) -> Decision {
        if self.is_outside_curves(vertices, scratch) {
            return Decision::Keep(Finding::Empty);
        }
        let has = |side| vertices.iter().any(|vertex| vertex.side == side);
        let distance = |a: usize, b: usize| self.distance(vertices[a], vertices[b]);
        if !self.is_loosened && vertices.iter().any(|vertex| vertex.closest.is_some()) {
            // That vertex is outside the parameter set, where the constraints may yet hold exactly.
            let [a, b] = furthest(vertices.len(), distance);
            let is_small = distance(a, b) < PARTING * self.space.axes.len().max(1) as f64;
            return if is_small {
                Decision::Loosen
            } else {
                Decision::Split(Split::halving([a, b]))
            };
        }
        if has(Side::Unknown) {
            return Decision::Retry(
                Split::halving(furthest(vertices.len(), distance)),
                Finding::Unresolved,
            );
        }
        if has(Side::Inside) && has(Side::Outside) {
            let crosses = |a: usize, b: usize| {
                matches!(
                    (vertices[a].side, vertices[b].side),
                    (Side::Inside, Side::Outside) | (Side::Outside, Side::Inside)
                )
            };
            let [a, b] =
                furthest(vertices.len(), |a, b| if crosses(a, b) { distance(a, b) } else { -1.0 });
            return Decision::Split(Split::Crossing(if vertices[a].side == Side::Inside {
                [a, b]
            } else {
                [b, a]
            }));
        }
        if let Some(corners) = corners(vertices, |vertex| vertex.closest.as_ref()) {
            match scratch.certifier.refute(&corners) {
                Verdict::Split { edge, lacks_bounds: true, .. } if has(Side::Outside) => {
                    return Decision::Retry(Split::halving(edge), Finding::Unresolved);
                }
                Verdict::Split { edge, .. } if has(Side::Outside) => {
                    return Decision::Split(Split::halving(edge));
                }
                verdict if verdict.is_proven() => return Decision::Keep(Finding::Empty),
                _ => {}
            }
        }
        let Some(corners) = corners(vertices, |vertex| vertex.best.as_ref()) else {
            return Decision::Keep(Finding::Unresolved);
        };
        let estimate = published::estimate(self, vertices);
        let error = estimate.as_ref().map(|estimate| estimate.error);
        if let Some(split) = estimate.and_then(|estimate| estimate.split) {
            return Decision::Split(split);
        }
        let verdict = self.certify(&corners, scratch);
        let second = (!verdict.is_proven()).then(|| self.certify_tamely(vertices, scratch));
        match second.flatten().unwrap_or(verdict) {
            Verdict::Proven { gap, .. } => {
                let smoothing = self.context.settings().tolerance() - self.tolerance();
                Decision::Keep(Finding::Law {
                    error: error.unwrap_or(gap) + smoothing,
                    is_proven: true,
                })
            }
            // Where the rule's error is a bound, it still rests on a solver, so refinement goes on.
            _ if let Some(error) = error.filter(|_| !self.is_rule_a_bound) => {
                Decision::Keep(Finding::Law { error, is_proven: false })
            }
            Verdict::Split { edge, lacks_bounds: true, .. } => {
                let sampled = Finding::Law { error: self.tolerance(), is_proven: false };
                Decision::Retry(Split::halving(edge), sampled)
            }
            Verdict::Split { edge, excess, .. } => Decision::Split(Split::Edge(edge, excess)),
            _ => Decision::Keep(Finding::Unresolved),
        }
    }

    /// A proof with the tamest corner's multipliers at every corner.
    fn certify_tamely(&self, vertices: &[&Vertex], scratch: &mut Scratch) -> Option<Verdict> {
        let optima: SmallVec<[_; 4]> = vertices.iter().filter_map(|v| v.best.as_ref()).collect();
        let Optimum { multipliers, bound_multipliers, .. } = self.tamest(&optima)?;
        let corners = vertices.iter().zip(&optima).map(|(vertex, optimum)| {
            Corner::new(&vertex.parameters, &optimum.x, multipliers, bound_multipliers)
        });
        Some(self.certify(&corners.collect::<Vec<_>>(), scratch)).filter(|v| v.is_proven())
    }

    /// Whether a curved constraint of the parameter set fails on the whole simplex.
    fn is_outside_curves(&self, vertices: &[&Vertex], scratch: &mut Scratch) -> bool {
        let Some(models) = &mut scratch.curves else { return false };
        for k in 0..vertices[0].parameters.len() {
            let values: Vec<_> = vertices.iter().map(|vertex| vertex.parameters[k]).collect();
            models.set_input(k, &values, 0.0);
        }
        models.run();
        (0..self.curves.len()).any(|curve| models.output(curve).range().lower() > 0.0)
    }
}

//! Where to cut a cell whose law has failed. A poor choice costs regions, never the guarantee.

use mp_core::AffineLaw;
use nalgebra::{DMatrix, DVector};

use super::anchor::{Anchor, Local, follow};
use super::frame::dot;
use super::patch::{Patch, Plane, between};

/// The step of a difference quotient, as a share of the cell's width.
const STEP: f64 = 1e-4;
/// An entry of a normal that matters this little against the largest is dropped.
const NEGLIGIBLE: f64 = 1e-6;
const BISECTIONS: usize = 30;
const NEWTON_STEPS: usize = 8;

fn gradient(patch: &Patch, point: &[f64], function: &dyn Fn(&[f64]) -> f64) -> Option<Vec<f64>> {
    let change = |k: usize| {
        let at = |sign: f64| {
            let mut moved = point.to_vec();
            moved[k] += sign * STEP * patch.widths[k];
            function(&moved)
        };
        at(1.0) - at(-1.0)
    };
    let changes: Vec<f64> = (0..point.len()).map(change).collect();
    let largest = changes.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
    let slope = |(change, width): (&f64, &f64)| match change / largest {
        share if share.abs() <= NEGLIGIBLE => 0.0,
        share => share / width,
    };
    let normal: Vec<f64> = changes.iter().zip(&patch.widths).map(slope).collect();
    normal.iter().all(|entry| entry.is_finite()).then_some(normal)
}

/// The plane through the centre across which `error` grows fastest at `worst`.
pub(super) fn across(patch: &Patch, worst: &[f64], error: &dyn Fn(&[f64]) -> f64) -> Option<Plane> {
    Some(Plane::through(
        &patch.centre,
        gradient(patch, &between(worst, &patch.centre, 0.01), error)?,
    ))
}

/// The plane half way from the centre to `point`, at a right angle in units in which the cell is
/// round. Unlike a gradient, it shortens a sliver.
pub(super) fn apart(patch: &Patch, point: &[f64]) -> Option<Plane> {
    let p = point.len();
    let step = |to: &[f64]| DVector::from_fn(p, |k, _| (to[k] - patch.centre[k]) / patch.widths[k]);
    let mut spread = DMatrix::zeros(p, p);
    patch.vertices.iter().map(|vertex| step(vertex)).for_each(|d| spread.ger(1.0, &d, &d, 1.0));
    let normal = spread.cholesky()?.solve(&step(point));
    let normal = normal.iter().zip(&patch.widths).map(|(entry, width)| entry / width).collect();
    Some(Plane::through(&between(&patch.centre, point, 0.5), normal))
}

/// Of `guess` and the cuts across each axis, the one whose parts should need the fewest regions.
/// `error` is that of a law at a step from its anchor, and grows with the square of the step.
pub(super) fn most_effective(
    patch: &Patch,
    guess: Option<Plane>,
    error: &dyn Fn(&[f64]) -> f64,
) -> Option<Plane> {
    let p = patch.centre.len();
    let regions = |part: &Patch| {
        let step =
            |vertex: &Vec<f64>| vertex.iter().zip(&part.centre).map(|(v, c)| v - c).collect();
        let errors = part.vertices.iter().map(step).map(|step: Vec<f64>| error(&step));
        errors.fold(0.0, f64::max).powf(0.5 * p as f64)
    };
    let candidates =
        guess.clone().into_iter().chain((0..p).filter(|_| p > 1).map(|k| patch.halving(k)));
    let scored = candidates.filter_map(|plane| {
        let score: f64 = patch.split(&plane, &[])?.iter().map(regions).sum();
        score.is_normal().then_some((score, plane))
    });
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).or(guess)
}

/// The tangent to the border at which `function` turns positive on the way `from` one point `to`
/// another.
pub(super) fn tangent(
    patch: &Patch,
    [from, to]: [&[f64]; 2],
    function: &dyn Fn(&[f64]) -> f64,
) -> Option<Plane> {
    (function(from) < 0.0 && function(to) > 0.0).then_some(())?;
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        *(if function(&between(from, to, middle)) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    let root = between(from, to, low);
    Some(Plane::through(&root, gradient(patch, &root, function)?))
        .filter(|p| patch.is_divided_by(p))
}

/// The side of the critical region that cuts most off the cell, among those `law` breaks at `points`.
pub(super) fn critical_side(
    local: &Local<'_>,
    patch: &Patch,
    law: &AffineLaw,
    points: &[Vec<f64>],
) -> Option<Plane> {
    let planes = local.broken_rows(law, points).into_iter().filter_map(|mut normal| {
        let offset = -normal.pop()?;
        Some(Plane { normal, offset }).filter(|plane| patch.is_divided_by(plane))
    });
    planes.max_by(|a, b| patch.share_beyond(a).total_cmp(&patch.share_beyond(b)))
}

/// The tangent to where a nonlinear constraint that is more than `slack` from zero at `anchor`
/// becomes active along its law, on the way to `point`.
pub(super) fn curved_side(
    local: &Local<'_>,
    patch: &Patch,
    anchor: &Anchor,
    point: &[f64],
    slack: f64,
) -> Option<Plane> {
    local.nonlinear.iter().find_map(|constraint| {
        let residual = |at: &[f64]| local.along(constraint + 1, &anchor.law, at);
        (residual(&anchor.parameters) < -slack).then_some(())?;
        tangent(patch, [&anchor.parameters, point], &residual)
    })
}

/// The tangent to where the least violation near `anchor` reaches `level`, by Newton's method from
/// `outside`. A positive level leaves the far side a margin, within which it can be refuted.
pub(super) fn edge(
    local: &Local<'_>,
    anchor: &Anchor,
    outside: &[f64],
    level: f64,
) -> Option<Plane> {
    let direction: Vec<f64> = outside.iter().zip(&anchor.parameters).map(|(o, a)| o - a).collect();
    let (mut low, mut high, mut share, mut plane) = (0.0, 1.0, 1.0, None);
    for _ in 0..NEWTON_STEPS {
        let point = between(&anchor.parameters, outside, share);
        let Some((violation, normal)) = local.shortfall(&anchor.x, &point) else { break };
        *(if violation > level { &mut high } else { &mut low }) = share;
        let next = share - (violation - level) / dot(&normal, &direction);
        if violation > 0.1 * level {
            plane = Some(Plane { offset: dot(&normal, &point) + level - violation, normal });
        }
        if (violation - level).abs() < 0.3 * level {
            break;
        }
        share = if low < next && next < high { next } else { 0.5 * (low + high) };
    }
    plane
}

/// Whether two laws are tangents to one smooth branch, and so nearly meet half way.
pub(super) fn share_a_branch(first: &Anchor, second: &Anchor) -> bool {
    let distance = |share: f64| {
        let point = between(&first.parameters, &second.parameters, share);
        let (a, b) = (follow(&first.law, &point), follow(&second.law, &point));
        a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>()
    };
    let (ours, theirs) = (first.law.active(), second.law.active());
    ours.len() == theirs.len()
        && ours.iter().all(|restriction| theirs.contains(restriction))
        && distance(0.5) <= 0.45 * distance(0.0).max(distance(1.0))
}

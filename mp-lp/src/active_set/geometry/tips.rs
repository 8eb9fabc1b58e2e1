//! Redundant sides that blunt the tips of a thin polyhedron.
//!
//! A look-up lets each side be violated by a trifle. Two sides that meet at a tiny angle then admit
//! points far beyond their tip, where the program may be infeasible. The sides of the polyhedron's
//! shadow along its thin directions (by Fourier–Motzkin elimination) cut those points off.

use smallvec::SmallVec;

use super::{Walk, push_half_space};
use crate::active_set::table::{Table, add_scaled, dot, length, reach, value_at};

/// A side this close to a point in the middle makes the polyhedron thin.
const CLOSE: f64 = 1e-4;
/// Two sides meet in a tip if their normals cancel to below the first, and not to below the second.
const SHARP: f64 = 1e-2;
const PARALLEL: f64 = 1e-13;

/// Appends such sides of the polyhedron of `facets` to `guards`.
pub(in crate::active_set) fn blunt_tips(
    facets: &Table,
    inside: &[f64],
    walk: &mut Walk,
    guards: &mut Table,
) {
    let (p, close) = (inside.len(), CLOSE * reach(inside));
    let slack = |row: &[f64]| value_at(row, inside);
    let near: SmallVec<[usize; 32]> =
        (0..facets.height()).filter(|&i| slack(&facets[i]) < close).collect();
    if near.len() < 2 {
        return;
    }
    let mut sides = facets.select(&near);
    for _ in 1..p {
        let nearest = sides.rows().min_by(|a, b| slack(a).total_cmp(&slack(b)));
        let Some(direction) = nearest.map(|row| &row[..p]) else { return };
        let (mut shadow, mut is_tip) = (Table::empty(p + 1), Vec::new());
        for a in sides.rows().filter(|a| dot(direction, a) >= 0.0) {
            let ahead = dot(direction, a);
            if ahead <= PARALLEL {
                shadow.push_row(a);
                is_tip.push(false);
                continue;
            }
            for b in sides.rows().filter(|b| dot(direction, b) < -PARALLEL) {
                let share = ahead / (ahead - dot(direction, b));
                let mut sum: SmallVec<[f64; 12]> =
                    a.iter().map(|entry| (1.0 - share) * entry).collect();
                add_scaled(&mut sum, share, b);
                push_half_space(&mut shadow, &sum, PARALLEL);
                is_tip.resize(shadow.height(), length(&sum[..p]) < SHARP);
            }
        }
        let mut kept = Vec::new();
        if walk.facets(&shadow, &mut inside.to_vec(), &mut kept).is_err() {
            kept = (0..shadow.height().min(4 * facets.height())).collect();
        }
        kept.iter().filter(|&&i| is_tip[i]).for_each(|&i| guards.push_row(&shadow[i]));
        kept.retain(|&i| slack(&shadow[i]) < close);
        sides = shadow.select(&kept);
    }
}

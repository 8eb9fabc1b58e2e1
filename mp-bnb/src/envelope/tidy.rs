//! Stating a cell with as few conditions as it needs.

use mp_core::Cell;
use mp_polytope::Polytope;

use super::conditions::exact_polynomial;
use crate::geometry::{Bounds, Space, linear};

/// `cell` without redundant closed rows. With one parameter, a curved cell becomes intervals.
pub(super) fn tidy(cell: Cell, thin: bool, space: &Space) -> Vec<Cell> {
    let with_rows = |rows: Vec<f64>| Cell::new(rows).with_strict_rows(cell.strict_rows());
    let all_rows = [cell.rows(), &space.rows].concat();
    if space.count() == 1 && !cell.curves().is_empty() && !thin {
        return intervals(&cell, &all_rows).map(|ends| with_rows(ends.rows())).collect();
    }
    let needed = Polytope::from_rows(space.count(), all_rows).and_then(|set| set.reduced());
    match needed {
        Ok(needed) if !thin => {
            let rows = with_rows(needed.as_flat().to_vec());
            vec![cell.curves().iter().cloned().fold(rows, Cell::with_curve)]
        }
        _ => vec![cell],
    }
}

/// The intervals between the roots of the curves in which all of them hold. The roots are isolated
/// exactly, so the neighbour across a curve finds the same ones.
fn intervals(cell: &Cell, rows: &[f64]) -> impl Iterator<Item = Bounds> {
    let sloped: Vec<f64> =
        rows.chunks_exact(2).filter(|r| r[0] != 0.0).flatten().copied().collect();
    let [low, high] = linear::bounds(&sloped, 1).0[0];
    let mut ends = vec![low, high];
    for curve in cell.curves() {
        let roots = exact_polynomial(curve).real_roots().unwrap_or_default();
        ends.extend(roots.iter().map(|root| root.to_f64()).filter(|t| low < *t && *t < high));
    }
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let inside = |a: f64, b: f64| match (a.is_finite(), b.is_finite()) {
        (true, true) => a.midpoint(b),
        (true, false) => a + 1.0 + a.abs(),
        (false, true) => b - 1.0 - b.abs(),
        (false, false) => 0.0,
    };
    let exact: Vec<_> = cell.curves().iter().map(exact_polynomial).collect();
    (1..ends.len()).map(move |k| [ends[k - 1], ends[k]]).filter_map(move |[a, b]| {
        let point = [mp_algebra::decimal(inside(a, b))?];
        let holds = exact.iter().all(|curve| curve.eval(&point) <= mp_algebra::Rational::ZERO);
        holds.then(|| Bounds(vec![[a, b]]))
    })
}

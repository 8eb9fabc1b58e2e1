//! Linear programs over rows `[a, b]` with ‖a‖ = 1, straight on the dense kernel.
//!
//! A solver's failure gives the answer that excludes nothing.

use std::cell::RefCell;

use mp_polytope::internal::kernel::{Program, Status, Workspace};

use super::polygon::Polygon;
use super::{Bounds, THIN};

/// Far below [`THIN`], so that the kernel's slack is not mistaken for an interior.
const FEASIBILITY: f64 = 1e-13;

#[derive(Default)]
struct Scratch {
    workspace: Workspace,
    matrix: Vec<f64>,
    limits: Vec<f64>,
    cost: Vec<f64>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

impl Scratch {
    /// Loads the rows, each followed by the entries of `extra`.
    fn load(&mut self, rows: &[f64], dimension: usize, extra: &[f64]) {
        self.matrix.clear();
        self.limits.clear();
        for row in rows.chunks_exact(dimension + 1) {
            self.matrix.extend_from_slice(&row[..dimension]);
            self.matrix.extend_from_slice(extra);
            self.limits.push(row[dimension]);
        }
        self.cost.clear();
        self.cost.resize(dimension + extra.len(), 0.0);
    }

    fn solve(&mut self) -> Status {
        let program = Program::linear(&self.cost).rows(&self.matrix, &self.limits);
        match self.workspace.solve(&program.tolerance(FEASIBILITY)) {
            Status::Optimal => Status::Optimal,
            _ => {
                self.workspace.solve(&Program::linear(&self.cost).rows(&self.matrix, &self.limits))
            }
        }
    }
}

/// The centre and the radius, at most 1, of a largest ball. The radius of an empty set is negative.
pub(crate) fn ball(rows: &[f64], dimension: usize) -> (Vec<f64>, f64) {
    if dimension == 1 {
        let [low, high] = interval(rows);
        let radius = (0.5 * (high - low)).min(1.0);
        let centre =
            if radius < 1.0 { low.midpoint(high) } else { (low + 1.0).max(0.0).min(high - 1.0) };
        return (vec![centre], radius);
    }
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.load(rows, dimension, &[1.0]);
        scratch.cost[dimension] = -1.0;
        scratch.matrix.extend(scratch.cost.iter().map(|c| -c));
        scratch.limits.push(1.0);
        match scratch.solve() {
            Status::Optimal => {
                let x = scratch.workspace.x();
                (x[..dimension].to_vec(), x[dimension])
            }
            _ => (vec![0.0; dimension], 1.0),
        }
    })
}

/// A point well inside, unless the set is flat or empty.
pub(crate) fn interior_point(rows: &[f64], dimension: usize) -> Option<Vec<f64>> {
    let (centre, radius) = ball(rows, dimension);
    (radius > THIN).then_some(centre)
}

/// The same for a set that lies in `outer`.
pub(crate) fn interior_point_within(rows: &[f64], outer: &Bounds) -> Option<Vec<f64>> {
    match Polygon::new(rows, outer) {
        Some(polygon) if polygon.is_flat() => None,
        polygon => {
            polygon.and_then(|p| p.centre(rows)).or_else(|| interior_point(rows, outer.0.len()))
        }
    }
}

fn interval(rows: &[f64]) -> [f64; 2] {
    rows.chunks_exact(2).fold([f64::NEG_INFINITY, f64::INFINITY], |[low, high], row| {
        let end = row[1] / row[0];
        match row[0] {
            0.0 if row[1] >= 0.0 => [low, high],
            0.0 => [f64::INFINITY, f64::NEG_INFINITY],
            slope if slope > 0.0 => [low, high.min(end)],
            _ => [low.max(end), high],
        }
    })
}

/// Calls `ask` with the function that gives the largest value of direction·u on the set.
pub(crate) fn with_support<T>(
    rows: &[f64],
    dimension: usize,
    ask: impl FnOnce(&mut dyn FnMut(&[f64]) -> f64) -> T,
) -> T {
    if dimension <= 1 {
        let bounds = Bounds((0..dimension).map(|_| interval(rows)).collect());
        return ask(&mut |direction| bounds.support(direction));
    }
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.load(rows, dimension, &[]);
        let mut warm = false;
        ask(&mut |direction| {
            scratch.cost.iter_mut().zip(direction).for_each(|(cost, d)| *cost = -d);
            let status =
                if warm { scratch.workspace.minimise(&scratch.cost) } else { scratch.solve() };
            warm = status == Status::Optimal;
            if warm { -scratch.workspace.value() } else { f64::INFINITY }
        })
    })
}

/// A box around a set that is not empty.
pub(crate) fn bounds(rows: &[f64], dimension: usize) -> Bounds {
    with_support(rows, dimension, |support| {
        let mut direction = vec![0.0; dimension];
        let mut end = |axis: usize, sign: f64| {
            direction.fill(0.0);
            direction[axis] = sign;
            sign * support(&direction)
        };
        Bounds((0..dimension).map(|axis| [end(axis, -1.0), end(axis, 1.0)]).collect())
    })
}

/// The same for a set that lies in `outer`.
pub(crate) fn bounds_within(rows: &[f64], outer: &Bounds) -> Bounds {
    Polygon::new(rows, outer)
        .and_then(|p| p.bounds())
        .unwrap_or_else(|| bounds(rows, outer.0.len()))
}

/// Scales a row to ‖a‖ = 1, and gives the length that it had. A zero normal stays.
pub(crate) fn normalise(row: &mut [f64]) -> f64 {
    let normal = &row[..row.len() - 1];
    let length = super::dot(normal, normal).sqrt();
    if length > 0.0 {
        row.iter_mut().for_each(|a| *a /= length);
    }
    length
}

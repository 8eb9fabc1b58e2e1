//! Which range of a relaxation to split, and where.
//!
//! Besides the inputs, the affine argument of a function may be split, and any at a kink. One such
//! cut runs along a ridge, where cuts across the inputs would need a staircase.

use mp_core::LinearProgram;

use super::Factorable;
use super::curve::Curve;
use super::factorable::Operation;
use crate::Interval;

/// Errors that explain less than this share of a gap are not the reason for it.
const EXPLAINED: f64 = 0.3;
/// The weight of the relaxed minimiser, against the middle, in the place of a split.
const PULL: f64 = 0.7;

impl Factorable {
    /// The value of a node at a point of the relaxation.
    pub(super) fn value(&self, node: usize, point: &[f64]) -> f64 {
        let at = |node: usize| self.columns[node].map_or(0.0, |column| point[column]);
        match &self.nodes[node] {
            Operation::Sum(sum) => {
                sum.terms.iter().fold(sum.constant, |total, term| total + term.1 * at(term.0))
            }
            _ => at(node),
        }
    }

    /// For each range, how much of the relaxation's error at `point` is due to its width.
    ///
    /// An error counts by the `multipliers` of the rows of `program` that hold its result, and is
    /// shared among factors by how little their `ranges` have shrunk from `first_ranges`. If such
    /// errors do not explain the `gap` to the cutoff, the point breaks a constraint that has no
    /// multiplier yet, and each error counts against the first range of its result.
    pub fn blame(
        &self,
        [ranges, first_ranges]: [&[Interval]; 2],
        program: &LinearProgram,
        point: &[f64],
        multipliers: &[f64],
        gap: f64,
    ) -> Vec<f64> {
        let mut prices: Vec<f64> = program.cost.iter().map(|cost| cost.abs()).collect();
        let rows = program.rows.chunks_exact(point.len().max(1)).zip(multipliers);
        for (row, multiplier) in rows.filter(|(_, multiplier)| **multiplier != 0.0) {
            let pulls = row.iter().map(|entry| (entry * multiplier).abs());
            prices.iter_mut().zip(pulls).for_each(|(price, pull)| *price = price.max(pull));
        }
        let price = |node: usize| self.columns[node].map_or(0.0, |column| prices[column]);
        let blame = self.spread([ranges, first_ranges], point, price);
        if blame.iter().sum::<f64>() >= EXPLAINED * gap {
            return blame;
        }
        // The rounding of a result that hardly moves is no error.
        let size = |range: Interval| range.width().max(1e-3 * range.magnitude()).max(1e-100);
        self.spread([ranges, first_ranges], point, |node| size(first_ranges[node]).recip())
    }

    /// Hands the error of each nonlinear result at `point`, times its `price`, down to the ranges
    /// that can be split.
    fn spread(
        &self,
        [ranges, first_ranges]: [&[Interval]; 2],
        point: &[f64],
        price: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let width = |node: usize| ranges[node].width().min(1e100);
        let remaining = |node: usize| width(node) / first_ranges[node].width().clamp(1e-300, 1e100);
        let (mut blame, mut kept) = (vec![0.0; self.nodes.len()], vec![0.0; self.nodes.len()]);
        for (node, operation) in self.steps().rev() {
            // Rounding must not take an argument out of its function's domain.
            let at = |k: usize| self.value(k, point).max(ranges[k].lower()).min(ranges[k].upper());
            let inherited = blame[node];
            let with_own = |truth: f64| {
                let [below, above] = self.held[node];
                let error =
                    if below && above { (truth - at(node)).abs() } else { truth - at(node) };
                let error = if below { error } else { -error };
                inherited + price(node) * error.max(0.0).min(width(node))
            };
            match operation {
                Operation::Input => {}
                Operation::Curve(curve, u) => {
                    let total = with_own(curve.value(at(*u)));
                    // What a later operation has passed down comes mostly from other widths too.
                    let stays = match *u >= self.inputs {
                        true if *curve == Curve::Abs && holds_zero(ranges[*u]) => total,
                        true if self.is_affine(*u) => total - inherited,
                        _ => 0.0,
                    };
                    kept[*u] += stays;
                    blame[*u] += total - stays;
                }
                Operation::Product(a, b) => {
                    let own = with_own(at(*a) * at(*b)) - inherited;
                    let moves =
                        |f: usize, other: usize| width(f) * ranges[other].magnitude().min(1e100);
                    for (f, other) in [(*a, *b), (*b, *a)] {
                        blame[f] += own * remaining(f) / (remaining(f) + remaining(other) + 1e-300)
                            + inherited
                                * (moves(f, other) / (moves(f, other) + moves(other, f) + 1e-300));
                    }
                }
                Operation::Sum(sum) if inherited > 0.0 => {
                    let spread = |term: &(usize, f64)| term.1.abs() * width(term.0);
                    let unit = inherited / (sum.terms.iter().map(spread).sum::<f64>() + 1e-300);
                    sum.terms.iter().for_each(|term| blame[term.0] += unit * spread(term));
                }
                Operation::Sum(_) => {}
            }
        }
        kept[..self.inputs].copy_from_slice(&blame[..self.inputs]);
        kept
    }

    /// Where to split the range of `node`: at a kink, or else near the relaxation's `point`.
    pub fn place(&self, node: usize, ranges: &[Interval], point: &[f64]) -> f64 {
        let (range, kink) = (ranges[node], Operation::Curve(Curve::Abs, node));
        if holds_zero(range) && self.steps().any(|(_, operation)| *operation == kink) {
            return 0.0;
        }
        let near = self.value(node, point).max(range.lower()).min(range.upper());
        PULL * near + (1.0 - PULL) * range.midpoint()
    }

    fn is_affine(&self, node: usize) -> bool {
        matches!(&self.nodes[node], Operation::Sum(sum)
            if sum.terms.len() > 1 && sum.terms.iter().all(|term| term.0 < self.inputs))
    }
}

fn holds_zero(range: Interval) -> bool {
    range.lower().max(-range.upper()) < -1e-6 * range.width().min(1e100)
}

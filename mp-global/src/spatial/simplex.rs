//! The dual simplex method for relaxations, whose columns are bounded and whose rows are sparse.
//!
//! The best corner of the box is dual feasible, so there is no first phase, and the value only
//! rises, so a solve ends once it passes the cutoff. Nothing here needs to be accurate: the bound
//! is taken from the multipliers afterwards.

use mp_core::LinearProgram;

/// A row of unit length that is violated by less holds.
const FEASIBLE: f64 = 1e-10;
/// A pivot smaller than this against the largest entry of its row is zero.
const PIVOT: f64 = 1e-9;
/// The share of the largest cost by which costs are moved apart, so that ties cannot cycle.
const PERTURBATION: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// The point is optimal, or its value has passed the cutoff.
    Solved,
    Infeasible,
    Failed,
}

/// One side of a row, or a bound if the index is past the rows.
#[derive(Clone, Copy)]
struct Side {
    index: usize,
    sign: f64,
}

#[derive(Default)]
pub(super) struct DualSimplex {
    pub(super) point: Vec<f64>,
    /// One per row: optimal, or Farkas's.
    pub(super) multipliers: Vec<f64>,
    /// Row i has the `entries` from `starts[i]` on, and the reciprocal of its length in `weights`.
    entries: Vec<(usize, f64)>,
    starts: Vec<usize>,
    weights: Vec<f64>,
    /// The sides that meet at the point, with their multipliers.
    basis: Vec<Side>,
    prices: Vec<f64>,
    /// The inverse of their normals. Row j holds entry j of each side's edge.
    inverse: Vec<f64>,
    rates: Vec<f64>,
}

impl DualSimplex {
    pub(super) fn solve(&mut self, program: &LinearProgram, cutoff: f64) -> End {
        let Some(mut value) = self.start(program) else { return End::Failed };
        let n = self.point.len();
        for _ in 0..4 * (n + program.limits.len()) + 10 {
            let Some((side, violation)) = self.most_violated(program).filter(|_| value <= cutoff)
            else {
                self.report(None);
                return End::Solved;
            };
            let Some(slot) = self.leaving_slot(side) else {
                self.report(Some(side));
                return End::Infeasible;
            };
            let (pivot, price) = (self.rates[slot], self.prices[slot] / self.rates[slot]);
            for (x, row) in self.point.iter_mut().zip(self.inverse.chunks_exact_mut(n)) {
                if row[slot] != 0.0 {
                    let edge = row[slot] / pivot;
                    row.iter_mut().zip(&self.rates).for_each(|(entry, rate)| *entry -= edge * rate);
                    (row[slot], *x) = (edge, *x - violation * edge);
                }
            }
            for (other, rate) in self.prices.iter_mut().zip(&self.rates) {
                *other = (*other - price * rate).max(0.0);
            }
            (self.basis[slot], self.prices[slot]) = (side, price);
            value += price * violation;
        }
        End::Failed
    }

    /// Moves to the best corner, and gives its value if that is finite.
    fn start(&mut self, program: &LinearProgram) -> Option<f64> {
        let (n, m) = (program.cost.len(), program.limits.len());
        self.entries.clear();
        self.starts.clear();
        self.weights.clear();
        self.starts.push(0);
        for row in program.rows.chunks_exact(n.max(1)) {
            let mut squares = 0.0;
            for (j, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                self.entries.push((j, entry));
                squares += entry * entry;
            }
            self.starts.push(self.entries.len());
            self.weights.push(if squares > 0.0 { squares.sqrt().recip() } else { 0.0 });
        }
        let largest = program.cost.iter().fold(0.0, |most: f64, cost| most.max(cost.abs()));
        let nudge = if largest > 0.0 { PERTURBATION * largest } else { 1.0 };
        self.point.clear();
        self.basis.clear();
        self.prices.clear();
        self.inverse.clear();
        self.inverse.resize(n * n, 0.0);
        let mut value = 0.0;
        for (j, &cost) in program.cost.iter().enumerate() {
            let (sign, end) =
                if cost < 0.0 { (1.0, program.upper[j]) } else { (-1.0, program.lower[j]) };
            self.point.push(end);
            self.basis.push(Side { index: m + j, sign });
            self.prices.push(cost.abs() + nudge * (1.0 + (0.618 * j as f64).fract()));
            self.inverse[j * n + j] = sign;
            value += cost * end + 0.0 * (program.upper[j] - program.lower[j]);
        }
        (value.is_finite() && n > 0).then_some(value)
    }

    fn most_violated(&self, program: &LinearProgram) -> Option<(Side, f64)> {
        let (mut worst, mut found) = (FEASIBLE, None);
        let mut weigh = |index: usize, sign: f64, violation: f64, weight: f64| {
            if violation * weight > worst {
                (worst, found) = (violation * weight, Some((Side { index, sign }, violation)));
            }
        };
        for (i, span) in self.starts.windows(2).enumerate() {
            let entries = self.entries[span[0]..span[1]].iter();
            let excess = entries.fold(-program.limits[i], |sum, &(j, a)| sum + a * self.point[j]);
            let sign = if excess < 0.0 && program.equalities[i] { -1.0 } else { 1.0 };
            weigh(i, sign, sign * excess, self.weights[i]);
        }
        for (j, &x) in self.point.iter().enumerate() {
            weigh(self.weights.len() + j, 1.0, x - program.upper[j], 1.0);
            weigh(self.weights.len() + j, -1.0, program.lower[j] - x, 1.0);
        }
        found
    }

    /// Writes `side` as a combination of the basis, and finds the price that it uses up first.
    fn leaving_slot(&mut self, side: Side) -> Option<usize> {
        let (n, m) = (self.point.len(), self.weights.len());
        let bound = [(side.index.wrapping_sub(m), 1.0)];
        let entries = match side.index {
            i if i < m => &self.entries[self.starts[i]..self.starts[i + 1]],
            _ => &bound[..],
        };
        self.rates.clear();
        self.rates.resize(n, 0.0);
        for &(j, entry) in entries {
            let edges = self.rates.iter_mut().zip(&self.inverse[j * n..][..n]);
            edges.for_each(|(rate, edge)| *rate += side.sign * entry * edge);
        }
        let largest = self.rates.iter().fold(0.0, |most: f64, rate| most.max(rate.abs()));
        let (mut least, mut slot) = (f64::INFINITY, None);
        for (k, (&rate, &price)) in self.rates.iter().zip(&self.prices).enumerate() {
            if rate > PIVOT * largest && price < least * rate {
                (least, slot) = (price / rate, Some(k));
            }
        }
        slot
    }

    /// Spreads the prices over the rows, or the combination that contradicts a `violated` side.
    fn report(&mut self, violated: Option<Side>) {
        self.multipliers.clear();
        self.multipliers.resize(self.weights.len(), 0.0);
        let weight = |k: usize| if violated.is_some() { -self.rates[k] } else { self.prices[k] };
        let sides = self.basis.iter().enumerate().map(|(k, &side)| (side, weight(k)));
        for (side, weight) in sides.chain(violated.map(|side| (side, 1.0))) {
            if let Some(multiplier) = self.multipliers.get_mut(side.index) {
                *multiplier += side.sign * weight;
            }
        }
    }
}

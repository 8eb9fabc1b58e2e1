//! Bound tightening: intervals are pushed forwards through the graph, and the limits of the
//! constraints and the cost are pulled back.

use mp_core::{Expr, Problem};

use super::factorable::{Operation, Sum};
use super::{Factorable, ROUNDING, clipped, widened};
use crate::Interval;

/// The most sweeps, and the share of its width that an input must keep for them to end sooner.
const SWEEPS: usize = 6;
const SETTLED: f64 = 0.85;
/// A result this small may have lost its digits to underflow, and says nothing of its operands.
const TINY: f64 = 1e-150;
/// Rounded data may miss a constraint by this share of its terms, in which no node counts above one.
const ROW_SLACK: f64 = 1e-13;
const INFINITY: f64 = f64::INFINITY;

/// A box, of the variables and then the parameters, that holds every feasible point of a
/// single-level `problem` whose cost is at most `cutoff`. Gives `None` if there is no such point.
///
/// Infinite bounds become finite where a constraint or the cost grows without end.
pub fn tighten_bounds(problem: &Problem, cutoff: f64) -> Option<Vec<Interval>> {
    let variables = problem.variables().iter().map(|v| Interval::new(v.min(), v.max()));
    let parameters = problem.parameters().iter().map(|t| Interval::new(t.min(), t.max()));
    let inputs: Vec<_> = variables.chain(parameters).collect();
    let cost = if cutoff < INFINITY { problem.cost() } else { Expr::from(0) };
    let constraints = [problem.constraints(), problem.parameter_set()].concat();
    let program =
        Factorable::new(&cost, &constraints, problem.variables().len(), problem.parameters().len());
    let mut ranges = program.ranges(&inputs);
    program.tighten(&mut ranges, cutoff).then(|| ranges[..inputs.len()].to_vec())
}

impl Factorable {
    /// The box `inputs` and the limits of the constraints. [`tighten`](Self::tighten) fills in the
    /// other ranges.
    pub fn ranges(&self, inputs: &[Interval]) -> Vec<Interval> {
        let mut ranges = inputs.to_vec();
        ranges.resize(self.nodes.len(), Interval::WHOLE);
        let mut values = ranges.clone();
        // Where this ends early, the later nodes keep the largest slack.
        _ = self.push_forwards(&mut values);
        for row in &self.rows {
            let Operation::Sum(sum) = &self.nodes[row.node] else { continue };
            let terms = sum.terms.iter().map(|t| t.1.abs() * values[t.0].magnitude().min(1.0));
            let slack = ROW_SLACK * (sum.constant.abs() + terms.sum::<f64>());
            let allowed = Interval::new(if row.is_equality { -slack } else { -INFINITY }, slack);
            ranges[row.node] = ranges[row.node].intersection(allowed);
        }
        ranges
    }

    /// The range of the cost.
    pub fn cost_range(&self, ranges: &[Interval]) -> Interval {
        ranges[self.cost]
    }

    /// Shrinks `ranges` around the feasible points whose cost is at most `cutoff`. Gives false if
    /// there are none.
    pub fn tighten(&self, ranges: &mut [Interval], cutoff: f64) -> bool {
        let unbounded = |ranges: &[Interval]| {
            ranges[..self.inputs].iter().filter(|range| range.width() == INFINITY).count()
        };
        loop {
            if self.propagate(ranges, cutoff).is_none() {
                return false;
            }
            let before = unbounded(ranges);
            if before > 0 {
                self.bound_by_growth(ranges, cutoff);
            }
            if unbounded(ranges) == before {
                return true;
            }
        }
    }

    /// As [`tighten`](Self::tighten), by sweeps alone. Gives `None` if no point is left.
    pub fn propagate(&self, ranges: &mut [Interval], cutoff: f64) -> Option<()> {
        let mut widths: Vec<f64> = ranges[..self.inputs].iter().map(|r| r.width()).collect();
        self.push_forwards(ranges)?;
        for _ in 0..SWEEPS {
            ranges[self.cost] = clipped(ranges[self.cost], -INFINITY, cutoff)?;
            self.pull_back(ranges)?;
            self.push_forwards(ranges)?;
            let mut is_settled = true;
            for (width, range) in widths.iter_mut().zip(&*ranges) {
                is_settled &= range.width() >= SETTLED * *width;
                *width = range.width();
            }
            if is_settled {
                break;
            }
        }
        Some(())
    }

    fn push_forwards(&self, ranges: &mut [Interval]) -> Option<()> {
        for (node, operation) in self.steps() {
            let (low, high) = match operation {
                Operation::Input => continue,
                Operation::Sum(sum) => sum.ends(ranges),
                Operation::Product(a, b) => {
                    product(ranges[*a], ranges[*b].lower(), ranges[*b].upper())
                }
                Operation::Curve(curve, argument) => {
                    ranges[*argument] = curve.domain(ranges[*argument])?;
                    curve.image(ranges[*argument])
                }
            };
            ranges[node] = clipped(ranges[node], low, high)?;
        }
        Some(())
    }

    fn pull_back(&self, ranges: &mut [Interval]) -> Option<()> {
        for (node, operation) in self.steps().rev() {
            let values = Interval::new(ranges[node].lower() - TINY, ranges[node].upper() + TINY);
            match operation {
                Operation::Input => {}
                Operation::Sum(sum) => pull_through_sum(sum, values, ranges)?,
                Operation::Product(a, b) => {
                    for (factor, other) in [(*a, *b), (*b, *a)] {
                        let (low, high) = quotient(values, ranges[other]);
                        ranges[factor] = clipped(ranges[factor], low, high)?;
                    }
                }
                Operation::Curve(curve, argument) => {
                    ranges[*argument] = curve.preimage(values, ranges[*argument])?;
                }
            }
        }
        Some(())
    }
}

/// The ends of a sum, with the infinite terms counted apart so that any one can be left out.
#[derive(Default)]
struct Ends {
    finite: [f64; 2],
    size: [f64; 2],
    infinite: [usize; 2],
}

fn term_ends(range: Interval, weight: f64) -> [f64; 2] {
    let (a, b) = (weight * range.lower(), weight * range.upper());
    if weight > 0.0 { [a, b] } else { [b, a] }
}

impl Ends {
    fn of(sum: &Sum, ranges: &[Interval]) -> Self {
        let mut ends = Self::default();
        let terms = sum.terms.iter().map(|&(term, weight)| term_ends(ranges[term], weight));
        for term in terms.chain([[sum.constant; 2]]) {
            for (side, end) in term.into_iter().enumerate() {
                if end.is_finite() {
                    ends.finite[side] += end;
                    ends.size[side] += end.abs();
                } else {
                    ends.infinite[side] += 1;
                }
            }
        }
        ends.size = ends.size.map(|size| size * f64::EPSILON * (sum.terms.len() + 3) as f64);
        ends
    }

    /// The ends of the sum without the term that has these.
    fn without(&self, low: f64, high: f64) -> (f64, f64) {
        let end = |side: usize, own: f64, outwards: f64| match self.infinite[side] {
            0 => self.finite[side] - own + outwards * self.size[side],
            1 if !own.is_finite() => self.finite[side] + outwards * self.size[side],
            _ => outwards * INFINITY,
        };
        (end(0, low, -1.0), end(1, high, 1.0))
    }
}

impl Sum {
    pub(super) fn ends(&self, ranges: &[Interval]) -> (f64, f64) {
        Ends::of(self, ranges).without(0.0, 0.0)
    }
}

fn pull_through_sum(sum: &Sum, values: Interval, ranges: &mut [Interval]) -> Option<()> {
    let ends = Ends::of(sum, ranges);
    for &(term, weight) in &sum.terms {
        let [low, high] = term_ends(ranges[term], weight);
        let (least, most) = ends.without(low, high);
        let (a, b) = ((values.lower() - most) / weight, (values.upper() - least) / weight);
        let (low, high) = if weight > 0.0 { (a, b) } else { (b, a) };
        if low > ranges[term].lower() || high < ranges[term].upper() {
            let (low, high) = widened(low.max(-INFINITY), high.min(INFINITY), ROUNDING);
            ranges[term] = clipped(ranges[term], low, high)?;
        }
    }
    Some(())
}

fn product(a: Interval, low: f64, high: f64) -> (f64, f64) {
    // An infinite end is a limit that no point reaches, so zero times it is zero.
    let corners = [a.lower() * low, a.lower() * high, a.upper() * low, a.upper() * high]
        .map(|corner| if corner.is_nan() { 0.0 } else { corner });
    let least = corners[0].min(corners[1]).min(corners[2].min(corners[3]));
    widened(least, corners[0].max(corners[1]).max(corners[2].max(corners[3])), ROUNDING)
}

/// The hull of the numbers whose product with one of `factor` lies in `values`.
fn quotient(values: Interval, factor: Interval) -> (f64, f64) {
    let (low, high) = (factor.lower(), factor.upper());
    let may_vanish = values.lower() <= 0.0 && values.upper() >= 0.0;
    match () {
        _ if low > 0.0 || high < 0.0 => product(values, 1.0 / high, 1.0 / low),
        _ if may_vanish || low == high => (-INFINITY, INFINITY),
        _ if low == 0.0 => product(values, 1.0 / high, INFINITY),
        _ if high == 0.0 => product(values, -INFINITY, 1.0 / low),
        _ => (-INFINITY, INFINITY),
    }
}

//! The linear relaxation of a factorable program on a box: McCormick's planes around each product,
//! and tangents and secants around each function of one argument.

use mp_core::LinearProgram;

use super::curve::{Bend, Curve};
use super::factorable::Operation;
use super::{Factorable, ROUNDING};
use crate::Interval;

/// A line steeper than this many times the secant of its range only harms the conditioning.
const STEEPEST: f64 = 1e5;
/// Where, from its finite end or from zero, a curve on an unbounded range gets tangents.
const FAR_POINTS: [f64; 8] = [-1e4, -20.0, -5.0, -1.0, 1.0, 5.0, 20.0, 1e4];

/// A weighted sum of nodes, at most a limit.
struct Side<'a>(&'a [(usize, f64)], f64);

impl Factorable {
    /// Fills `program` with a relaxation on tightened `ranges`, and gives the constant of its cost.
    ///
    /// Its columns are the inputs and then the nonlinear results, and its equalities come first.
    /// Convex parts get a tangent at `near`, the solution of an earlier relaxation, unless that is
    /// empty. Each row is valid up to the rounding of its entries.
    pub fn relax(&self, ranges: &[Interval], near: &[f64], program: &mut LinearProgram) -> f64 {
        let kept = ranges.iter().zip(&self.columns).filter(|(_, column)| column.is_some());
        program.lower.clear();
        program.upper.clear();
        for (range, _) in kept {
            program.lower.push(range.lower());
            program.upper.push(range.upper());
        }
        program.cost.clear();
        program.cost.resize(program.lower.len(), 0.0);
        program.rows.clear();
        program.limits.clear();
        program.equalities.clear();
        for row in &self.rows {
            let slack = if row.is_equality { 0.0 } else { row.slack };
            self.push(Side(&[(row.node, 1.0)], slack), row.is_equality, program);
        }
        for (node, operation) in self.steps() {
            match *operation {
                Operation::Product(a, b) => self.relax_product(node, [a, b], ranges, program),
                Operation::Curve(curve, argument) => {
                    let near = (!near.is_empty()).then(|| self.value(argument, near));
                    let held = self.held[node];
                    lines(curve, ranges[argument], near, held, |sign, slope, offset| {
                        let terms = [(argument, sign * slope), (node, -sign)];
                        self.push(Side(&terms, -sign * offset), false, program);
                    });
                }
                _ => {}
            }
        }
        self.scatter(self.cost, 1.0, &mut program.cost)
    }

    fn relax_product(
        &self,
        node: usize,
        [a, b]: [usize; 2],
        ranges: &[Interval],
        program: &mut LinearProgram,
    ) {
        let (u, v) = (ranges[a], ranges[b]);
        // (a − p)(b − q) keeps its sign on the box, for each corner (p, q).
        let below = [(u.lower(), v.lower()), (u.upper(), v.upper())];
        let above = [(u.lower(), v.upper()), (u.upper(), v.lower())];
        for (corners, sign, is_held) in
            [(below, 1.0, self.held[node][0]), (above, -1.0, self.held[node][1])]
        {
            for (p, q) in corners.into_iter().filter(|_| is_held) {
                let terms = [(a, sign * q), (b, sign * p), (node, -sign)];
                self.push(Side(&terms, sign * p * q), false, program);
            }
        }
    }

    /// Adds a row, unless it holds a number that is not finite.
    fn push(&self, Side(terms, limit): Side<'_>, is_equality: bool, program: &mut LinearProgram) {
        let start = program.rows.len();
        program.rows.resize(start + program.cost.len(), 0.0);
        let (row, mut rest, mut size) = (&mut program.rows[start..], limit, limit.abs());
        for &(node, weight) in terms {
            let constant = self.scatter(node, weight, row);
            (rest, size) = (rest - constant, size + constant.abs());
        }
        if row.iter().fold(size, |size, entry| size + entry.abs()).is_finite() {
            program.limits.push(if is_equality { rest } else { rest + ROUNDING * size });
            program.equalities.push(is_equality);
        } else {
            program.rows.truncate(start);
        }
    }

    /// Adds a multiple of a node to `row`, and gives its constant.
    fn scatter(&self, node: usize, weight: f64, row: &mut [f64]) -> f64 {
        let mut add = |node: usize, weight: f64| {
            self.columns[node].into_iter().for_each(|column| row[column] += weight)
        };
        let Operation::Sum(sum) = &self.nodes[node] else {
            add(node, weight);
            return 0.0;
        };
        sum.terms.iter().for_each(|&(term, factor)| add(term, weight * factor));
        weight * sum.constant
    }

    /// The value of a node at a point of the relaxation.
    fn value(&self, node: usize, point: &[f64]) -> f64 {
        let at = |node: usize| self.columns[node].map_or(0.0, |column| point[column]);
        match &self.nodes[node] {
            Operation::Sum(sum) => {
                sum.terms.iter().fold(sum.constant, |total, term| total + term.1 * at(term.0))
            }
            _ => at(node),
        }
    }

    /// For each input, how much of the relaxation's error at `point` is due to its width.
    ///
    /// An error counts by the `multipliers` of the rows of `program` that hold its result, and is
    /// shared among factors by how little their `ranges` have shrunk from `first_ranges`.
    pub fn blame(
        &self,
        [ranges, first_ranges]: [&[Interval]; 2],
        program: &LinearProgram,
        point: &[f64],
        multipliers: &[f64],
    ) -> Vec<f64> {
        let mut prices: Vec<f64> = program.cost.iter().map(|cost| cost.abs()).collect();
        let rows = program.rows.chunks_exact(point.len().max(1)).zip(multipliers);
        for (row, multiplier) in rows.filter(|(_, multiplier)| **multiplier != 0.0) {
            let pulls = row.iter().map(|entry| (entry * multiplier).abs());
            prices.iter_mut().zip(pulls).for_each(|(price, pull)| *price = price.max(pull));
        }
        let width = |node: usize| ranges[node].width().min(1e100);
        let remaining = |node: usize| width(node) / first_ranges[node].width().clamp(1e-300, 1e100);
        let mut blame = vec![0.0; self.nodes.len()];
        for (node, operation) in self.steps().rev() {
            let at = |node: usize| self.value(node, point);
            let inherited = blame[node];
            let with_own = |truth: f64| {
                let [below, above] = self.held[node];
                let error =
                    if below && above { (truth - at(node)).abs() } else { truth - at(node) };
                let error = if below { error } else { -error };
                let price = self.columns[node].map_or(0.0, |column| prices[column]);
                inherited + price * error.max(0.0).min(width(node))
            };
            match operation {
                Operation::Input => {}
                Operation::Curve(curve, u) => blame[*u] += with_own(curve.value(at(*u))),
                Operation::Product(a, b) => {
                    let unit = with_own(at(*a) * at(*b)) / (remaining(*a) + remaining(*b) + 1e-300);
                    [*a, *b].into_iter().for_each(|f| blame[f] += unit * remaining(f));
                }
                Operation::Sum(sum) if inherited > 0.0 => {
                    let spread = |term: &(usize, f64)| term.1.abs() * width(term.0);
                    let unit = inherited / (sum.terms.iter().map(spread).sum::<f64>() + 1e-300);
                    sum.terms.iter().for_each(|term| blame[term.0] += unit * spread(term));
                }
                Operation::Sum(_) => {}
            }
        }
        blame.truncate(self.inputs);
        blame
    }
}

/// Calls `emit` with the sign, slope and offset of lines below (1) and above (−1) a curve.
fn lines(
    curve: Curve,
    range: Interval,
    near: Option<f64>,
    [below, above]: [bool; 2],
    mut emit: impl FnMut(f64, f64, f64),
) {
    let (low, high) = (range.lower(), range.upper());
    let (least, most) = curve.image(range);
    let (width, bend) = (high - low, curve.bend(range, Interval::new(least, most)));
    let steepest = STEEPEST * (most - least) / width;
    let mut support = |slope: f64, below: bool, above: bool| {
        if (below || above) && width.is_finite() && slope.abs() <= steepest {
            let (least, most) = curve.offsets(slope, range);
            below.then(|| emit(1.0, slope, least));
            above.then(|| emit(-1.0, slope, most));
        }
    };
    let secant = (curve.value(high) - curve.value(low)) / width;
    support(secant, below && bend != Bend::Convex, above && bend != Bend::Concave);
    let sign = match bend {
        Bend::Convex if below => 1.0,
        Bend::Concave if above => -1.0,
        Bend::Mixed => {
            [low, high].into_iter().for_each(|end| support(curve.slope(end), below, above));
            return;
        }
        _ => return,
    };
    let mut tangent = |u: f64| {
        let (value, slope) = (curve.value(u), curve.slope(u));
        let reach = if width.is_finite() { width } else { 1.0 };
        if low <= u && u <= high && (slope.abs() <= steepest || !steepest.is_finite()) {
            let error = ROUNDING * (value.abs() + slope.abs() * (u.abs() + reach));
            emit(sign, slope, value - slope * u - sign * error);
        }
    };
    // A tangent at a pole's zero would take the wrong side's sign, but is infinite and so dropped.
    [low, high].into_iter().filter(|end| end.is_finite()).for_each(&mut tangent);
    if !width.is_finite() {
        let origin = [low, high, 0.0].into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
        FAR_POINTS.into_iter().for_each(|step| tangent(origin + step));
    } else if curve != Curve::Abs {
        tangent(range.midpoint());
        near.filter(|u| low < *u && *u < high).into_iter().for_each(tangent);
    }
}

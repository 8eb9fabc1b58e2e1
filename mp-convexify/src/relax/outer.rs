//! The linear relaxation of a factorable program on a box: McCormick's planes around each product,
//! and tangents and secants around each function of one argument.

use mp_core::LinearProgram;

use super::curve::{Bend, Curve};
use super::factorable::Operation;
use super::{Factorable, ROUNDING};
use crate::Interval;

/// A line steeper than this many times the secant of its range only harms the conditioning.
const STEEPEST: f64 = 1e5;
/// The end of a sum gets a row if its terms overshoot it by this share of its width.
const CONFINED: f64 = 0.02;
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
            let slack = if row.is_equality { 0.0 } else { ranges[row.node].upper().max(0.0) };
            self.push(Side(&[(row.node, 1.0)], slack), row.is_equality, program);
        }
        for (node, operation) in self.steps() {
            match *operation {
                Operation::Product(a, b) => self.relax_product(node, [a, b], ranges, program),
                Operation::Curve(curve, argument) => {
                    let near = (!near.is_empty()).then(|| self.value(argument, near));
                    self.confine(argument, ranges, program);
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

    /// Keeps a sum, which has no column, within its range wherever its terms do not.
    fn confine(&self, node: usize, ranges: &[Interval], program: &mut LinearProgram) {
        let Operation::Sum(sum) = &self.nodes[node] else { return };
        let ((low, high), range) = (sum.ends(ranges), ranges[node]);
        if range.lower() - low > CONFINED * range.width() {
            self.push(Side(&[(node, -1.0)], -range.lower()), false, program);
        }
        if high - range.upper() > CONFINED * range.width() {
            self.push(Side(&[(node, 1.0)], range.upper()), false, program);
        }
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

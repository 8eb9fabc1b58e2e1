//! A piece made ready for comparison, and the rules by which one piece beats another.

use std::sync::OnceLock;

use mp_core::Cell;

use super::Value;
use super::conditions::linear_signs;
use super::exact::ExactSite;
use super::lead::TIE;
use crate::geometry::chart::{Chart, Seen};
use crate::geometry::taylor::Taylor;
use crate::geometry::{Bounds, Space, THIN, dot, excess, linear, opposite, size};

/// An unbounded cell is sampled this many scales far.
const SAMPLED_REACH: f64 = 4.0;

/// When a rival takes a parameter value from a piece.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// Where it is lower, or equal and of higher rank.
    Lower,
    /// Where it is at most this much higher. Unresolved rivals take nothing.
    Within(f64),
    /// Wherever it is defined.
    Defined,
}

/// What a rival takes of the part that it shares with a piece.
pub(super) enum Takes {
    Nothing,
    All,
    /// Both values are finite, and their difference decides.
    ByValue,
}

#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) cell: Cell,
    /// A polynomial is one in θ minus the origin of the space.
    pub(crate) value: Value,
    /// The number of the function that it is a piece of.
    pub(crate) function: usize,
    pub(crate) chart: Chart,
    /// The polyhedron around the cell, and its box, in the chart.
    pub(crate) rows: Vec<f64>,
    pub(crate) extent: Bounds,
    /// A box around the cell.
    pub(crate) bounds: Bounds,
    /// The dimension of the piece that this one is, or was cut from.
    pub(super) dimension: usize,
    pub(super) exact: OnceLock<ExactSite>,
}

impl Site {
    /// The part of `cell` in the space, with no value yet; or `None` if that is plainly empty.
    pub(crate) fn new(cell: Cell, space: &Space) -> Option<Self> {
        let linear_signs = linear_signs(&cell, space.count());
        let rows = [&space.rows[..], cell.rows(), cell.strict_rows(), &linear_signs].concat();
        let chart = Chart::of(&rows, space)?;
        let mut strict = cell.strict_rows().chunks_exact(space.count() + 1);
        if strict.any(|row| matches!(chart.row(row, true, space), Seen::Nowhere)) {
            return None;
        }
        let rows = chart.rows(&rows, space)?;
        let extent = linear::bounds_within(&rows, &chart.outer(space));
        let extent = if space.bounds.is_finite() { extent } else { extent.opened() };
        Some(Self {
            cell,
            value: Value::Unresolved,
            function: 0,
            bounds: chart.bounds(&extent, space),
            dimension: chart.dimension(),
            exact: OnceLock::new(),
            chart,
            rows,
            extent,
        })
    }

    pub(crate) fn with_value(self, value: Value) -> Self {
        Self { value, exact: OnceLock::new(), ..self }
    }

    /// The least and the largest value of normal·θ on the polyhedron around the cell.
    pub(crate) fn range_along(&self, normal: &[f64]) -> [f64; 2] {
        let (middle, slopes) = (dot(normal, &self.chart.origin), self.chart.slopes(normal));
        linear::with_support(&self.rows, slopes.len(), |support| {
            [middle - support(&opposite(&slopes)), middle + support(&slopes)]
        })
    }

    /// Up to `count` points of the polyhedron around the cell, of which every beginning is spread
    /// evenly: the corners of its box if they are few, and then a Halton sequence.
    pub(crate) fn spread(&self, count: usize) -> Vec<Vec<f64>> {
        let dimension = self.chart.dimension();
        let primes: Vec<usize> =
            (2..).filter(|n| (2..*n).all(|d| n % d != 0)).take(dimension).collect();
        let halton = |mut index: usize, base: usize| {
            let (mut value, mut unit) = (0.0, 1.0);
            while index > 0 {
                unit /= base as f64;
                value += unit * (index % base) as f64;
                index /= base;
            }
            value
        };
        let corners = (0..if dimension <= 2 { 1usize << dimension } else { 0 })
            .map(|corner| (0..dimension).map(|j| ((corner >> j) & 1) as f64).collect::<Vec<_>>());
        let inner = (1..8 * count).map(|k| primes.iter().map(|&base| halton(k, base)).collect());
        let place = |shares: Vec<f64>| -> Vec<f64> {
            let along = |(&[low, high], share): (&[f64; 2], f64)| {
                let (low, high) = (low.max(-SAMPLED_REACH), high.min(SAMPLED_REACH));
                low + share * (high - low)
            };
            self.extent.0.iter().zip(shares).map(along).collect()
        };
        let is_inside =
            |u: &Vec<f64>| self.rows.chunks_exact(dimension + 1).all(|row| excess(row, u) <= THIN);
        let points =
            corners.chain(inner).map(place).filter(is_inside).chain([vec![0.0; dimension]]);
        points.take(if dimension == 0 { 1 } else { count }).map(|u| self.chart.point(&u)).collect()
    }

    /// Whether it can be compared only in exact arithmetic.
    pub(crate) fn is_exact(&self) -> bool {
        !self.cell.signs().is_empty() || matches!(self.value, Value::Rational(_))
    }

    /// Whether the half-spaces and curves hold at `point`, with no tolerance.
    pub(crate) fn holds(&self, point: &[f64]) -> bool {
        let width = point.len() + 1;
        self.bounds.holds(point)
            && self.cell.rows().chunks_exact(width).all(|row| excess(row, point) <= 0.0)
            && self.cell.strict_rows().chunks_exact(width).all(|row| excess(row, point) < 0.0)
            && self.cell.curves().iter().all(|curve| curve.eval(point) <= 0.0)
    }

    /// The value at the point `offset` from the origin of the space: −∞ unless it is a polynomial.
    pub(super) fn rounded_value(&self, offset: &[f64]) -> f64 {
        match &self.value {
            Value::Polynomial(value) => value.eval(offset),
            _ => f64::NEG_INFINITY,
        }
    }

    /// Whether this piece keeps what it ties for with `rival`.
    pub(super) fn outranks(&self, rival: &Self) -> bool {
        (rival.dimension, self.function) < (self.dimension, rival.function)
    }

    pub(super) fn loses_to(&self, rival: &Self, rule: Rule, space: &Space) -> Takes {
        let level = |site: &Self| match site.value {
            Value::Unbounded => 0,
            Value::Unresolved => 1,
            _ => 2,
        };
        let all_if = |takes: bool| if takes { Takes::All } else { Takes::Nothing };
        let slack = match rule {
            Rule::Defined => return Takes::All,
            Rule::Lower if self.function == rival.function => return Takes::Nothing,
            Rule::Within(_) if level(rival) < 2 => return all_if(level(rival) == 0),
            Rule::Lower => 0.0,
            Rule::Within(slack) => slack,
        };
        match (level(self), level(rival)) {
            (2, 2) => match self.lead_of(rival, space) {
                Some([least, _]) if least > slack => Takes::Nothing,
                Some([_, most]) if most < slack => Takes::All,
                _ => Takes::ByValue,
            },
            (own, other) => all_if(other < own || (other == own && !self.outranks(rival))),
        }
    }

    /// Bounds on the value of `rival` minus its own, in the box that they share. The slope that
    /// they have in common cancels, which decides most pairs without a linear program.
    fn lead_of(&self, rival: &Self, space: &Space) -> Option<[f64; 2]> {
        let (Value::Polynomial(own), Value::Polynomial(other)) = (&self.value, &rival.value) else {
            return None;
        };
        let shared = Some(self.bounds.intersection(&rival.bounds)).filter(Bounds::is_finite)?;
        let (centre, radii) = shared.centre_and_radii();
        let centre = space.offset(&centre);
        let lead = Taylor::new(&centre, &radii).plus(1.0, other).plus(-1.0, own);
        let ([least, most], noise) = (lead.range(), 8.0 * TIE * lead.size);
        Some([least - noise, most + noise])
    }

    /// Whether it is plainly lower at its centre than each of `rivals` that is there.
    pub(super) fn wins_at_centre(&self, rivals: &[&Site], space: &Space) -> bool {
        let (centre, offset) = (&self.chart.origin, space.offset(&self.chart.origin));
        let Value::Polynomial(value) = &self.value else { return false };
        let own = value.eval(&offset) + 8.0 * TIE * size(value, &self.reach(self, space));
        // A centre on the border between two rivals may be in neither, by rounding.
        let is_clear = |rival: &&Site| {
            !rival.bounds.holds(centre)
                || rival.rounded_value(&offset) > own
                || rival
                    .cell
                    .rows()
                    .chunks_exact(centre.len() + 1)
                    .any(|row| excess(row, centre) > TIE * row[centre.len()].abs())
        };
        self.holds(centre) && rivals.iter().all(is_clear)
    }

    /// How far from the origin of the space the box shared with `rival` reaches along each axis,
    /// with a scale standing in for an infinite end.
    pub(crate) fn reach(&self, rival: &Self, space: &Space) -> Vec<f64> {
        let shared = self.bounds.intersection(&rival.bounds);
        let reach = |axis: usize| {
            let distances = shared.0[axis].map(|end| (end - space.origin[axis]).abs());
            let [low, high] = distances.map(|d| if d.is_finite() { d } else { space.scales[axis] });
            low.max(high)
        };
        (0..space.count()).map(reach).collect()
    }
}

//! The test of whether a value lies in the parameter set.

use super::cell::{normalise_rows, row_excess};
use crate::{Relation, Solution, Tape, TapePoint, Tolerances};

/// The parameter set in the form that a look-up tests, in the library and in exported code.
#[derive(Clone, Debug)]
pub struct Domain {
    /// Each parameter's smallest and largest value, and the inverse of its scale.
    pub ranges: Vec<[f64; 3]>,
    /// The linear rows that the ranges do not cover.
    pub rows: Vec<f64>,
    /// The two sides of each curved constraint in turn.
    pub sides: Tape,
    /// How each pair of sides compares.
    pub relations: Vec<Relation>,
}

impl Domain {
    /// The parameter set of `solution`, in its scales.
    pub fn new(solution: &Solution) -> Self {
        let (problem, scales) = (solution.problem(), solution.scales());
        let count = scales.len();
        let (rows, curved) = problem.parameter_rows();
        let is_range = |row: &&[f64]| row[..count].iter().filter(|a| **a != 0.0).count() == 1;
        let mut rows: Vec<f64> =
            rows.chunks_exact(count + 1).filter(|row| !is_range(row)).flatten().copied().collect();
        normalise_rows(&mut rows, scales);
        let sides: Vec<_> =
            curved.iter().flat_map(|c| [c.left().clone(), c.right().clone()]).collect();
        Self {
            ranges: problem
                .parameter_ranges()
                .iter()
                .zip(scales)
                .map(|(&(min, max), scale)| [min, max, 1.0 / scale])
                .collect(),
            rows,
            sides: Tape::new(&sides, 0, count),
            relations: curved.iter().map(|constraint| constraint.relation()).collect(),
        }
    }

    /// If `given` is in the set, writes it into `point` clipped to the ranges, and gives the width
    /// of the border band there.
    #[inline(always)]
    pub(super) fn admit(
        &self,
        given: &[f64],
        point: &mut [f64],
        sides: &mut TapePoint<'_>,
    ) -> Option<f64> {
        const TOLERANCES: Tolerances = Tolerances::DEFAULT;
        let (mut magnitude, mut beyond) = (0.0, 0.0);
        for ((&t, clipped), &[min, max, inverse]) in given.iter().zip(&mut *point).zip(&self.ranges)
        {
            *clipped = if t < min {
                min
            } else if t > max {
                max
            } else {
                t
            };
            magnitude += (t * inverse).abs();
            beyond += ((t - *clipped) * inverse).abs();
        }
        let widening = 1.0 + TOLERANCES.magnitude * magnitude;
        let reach = TOLERANCES.domain * widening;
        let inside = magnitude.is_finite()
            && beyond <= reach
            && self.rows.chunks_exact(point.len() + 1).all(|row| row_excess(row, point) <= reach)
            && (self.relations.is_empty() || self.curves_hold(point, sides));
        inside.then_some(TOLERANCES.border * widening)
    }

    fn curves_hold(&self, point: &[f64], sides: &mut TapePoint<'_>) -> bool {
        sides.set(&[], point);
        self.relations.iter().enumerate().all(|(i, relation)| {
            let (left, right) = (sides.value(2 * i), sides.value(2 * i + 1));
            let reach = Tolerances::DEFAULT.domain * (1.0 + left.abs().min(right.abs()));
            match relation {
                Relation::AtMost => left <= right + reach,
                Relation::AtLeast => left >= right - reach,
                Relation::Equal => (left - right).abs() <= reach,
            }
        })
    }
}

/// The range of each parameter, with an infinite end replaced by one a few scales away: where it is
/// worth drawing points.
pub fn sampling_box(solution: &Solution) -> Vec<(f64, f64)> {
    const SCALES_OUT: f64 = 4.0;
    let close = |((min, max), scale): ((f64, f64), &f64)| {
        let (anchor, reach) = (0f64.max(min).min(max), SCALES_OUT * scale);
        (
            if min.is_finite() { min } else { anchor - reach },
            if max.is_finite() { max } else { anchor + reach },
        )
    };
    solution.problem().parameter_ranges().into_iter().zip(solution.scales()).map(close).collect()
}

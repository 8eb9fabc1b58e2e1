//! The curve that a parameter set's equalities define, and steps of given arc length along it.
//!
//! A step goes along the tangent and comes back along the normal, by Gauss and Newton's method, so
//! no parameter is special and the tangent may point anywhere.

use mp_core::nalgebra::{DMatrix, DVector};
use mp_core::{Error, Expr, Problem, Respect, Result, Tape};

use super::roots::without_root;

/// A correction below this share of the parameters' scales ends the return to the curve.
const ON_CURVE: f64 = 1e-12;
/// A start may be this far off the curve, as when it is typed with four digits.
const NEAR_CURVE: f64 = 1e-3;
/// A singular value of the scaled unit normals below this is zero.
const RANK: f64 = 1e-9;
/// A point this far beyond a limit, in scaled parameters, is still on it.
const ON_LIMIT: f64 = 1e-10;
/// The most that a step may bend away from its tangent, so that it cannot change to another branch.
const BEND: f64 = 0.1;

/// A point of the curve.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) parameters: DVector<f64>,
    /// Of unit length, in the direction of travel.
    tangent: DVector<f64>,
    /// The arc length from the start.
    pub(super) arc: f64,
    pub(super) end: Option<End>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    Boundary,
    Closed,
}

pub(super) struct Curve {
    equalities: Tape,
    /// The inequalities and bounds, each at most zero inside the set.
    limits: Tape,
    ranges: Vec<(f64, f64)>,
    scales: DVector<f64>,
    pub(super) start: Place,
}

impl Curve {
    /// The curve through `from`, pointing into the set. If both ways do, the first parameter that
    /// moves rises.
    pub(super) fn new(problem: &Problem, from: &[f64]) -> Result<Self> {
        let (ranges, count) = (problem.parameter_ranges(), from.len());
        let (mut equalities, mut limits) = (Vec::new(), Vec::new());
        for constraint in problem.parameter_set() {
            match constraint.residual() {
                residual if !constraint.is_equality() => limits.push(residual),
                residual if let Some((power, root)) = without_root(&residual) => {
                    equalities.push(power);
                    limits.push(-root);
                }
                residual => equalities.push(residual),
            }
        }
        for (j, parameter) in problem.parameters().iter().enumerate() {
            let (min, max, symbol) = (parameter.min(), parameter.max(), Expr::parameter(j));
            equalities.extend((min == max).then(|| &symbol - min));
            limits.extend((min < max && min.is_finite()).then(|| min - &symbol));
            limits.extend((min < max && max.is_finite()).then(|| &symbol - max));
        }
        // A range far wider than the curve says nothing of its size.
        let scale = |j: usize| match ranges[j].1 - ranges[j].0 {
            range if range > 0.0 && range <= 1e3 * from[j].abs().max(1.0) => range,
            _ => from[j].abs().max(1.0),
        };
        let given = DVector::from_column_slice(from);
        let mut curve = Self {
            equalities: Tape::new(&equalities, 0, count),
            limits: Tape::new(&limits, 0, count),
            scales: DVector::from_fn(count, |j, _| scale(j)),
            ranges,
            start: Place { tangent: given.clone(), parameters: given.clone(), arc: 0.0, end: None },
        };
        let refuse = |fault: &str, broken: &dyn Fn(&mp_core::Constraint) -> bool| {
            let culprit = problem.parameter_set().iter().find(|constraint| broken(constraint));
            let culprit = culprit.map(|c| format!(": it breaks `{}`", problem.constraint_text(c)));
            Error::Setting(format!("the start is {fault}{}", culprit.unwrap_or_default()))
        };
        let residual = |constraint: &mp_core::Constraint| constraint.residual().eval(&[], from);
        let Some((parameters, tangent, rank)) = curve
            .project(given.clone())
            .filter(|found| curve.distance(&found.0, &given) <= NEAR_CURVE)
        else {
            return Err(refuse("not on the curve", &|c| {
                c.is_equality() && !(-ON_CURVE..=ON_CURVE).contains(&residual(c))
            }));
        };
        if rank + 1 != count {
            return Err(Error::Unsupported(format!(
                "`trace` needs a curve, which in {count} parameters takes {} independent \
                 equalities in `parameter_set`, and at the start there are {rank}",
                count - 1
            )));
        }
        let leading = tangent
            .component_div(&curve.scales)
            .normalize()
            .iter()
            .copied()
            .find(|t| t.abs() > RANK);
        curve.start = Place {
            parameters,
            tangent: tangent * leading.unwrap_or(1.0).signum(),
            arc: 0.0,
            end: None,
        };
        let is_given_inside = curve.is_inside(&Place { parameters: given, ..curve.start.clone() });
        if is_given_inside && let Some(start) = curve.back_inside(&curve.start) {
            curve.start = start;
        }
        if !curve.is_inside(&curve.start) {
            return Err(refuse("outside the parameter set", &|c| {
                !c.is_equality() && residual(c) > 0.0
            }));
        }
        curve.start.parameters = curve.clipped(curve.start.parameters.clone());
        curve.turn_inwards();
        Ok(curve)
    }

    /// A start on a limit may cross it on its way to the curve. Newton's method slides it back.
    fn back_inside(&self, start: &Place) -> Option<Place> {
        let mut place = start.clone();
        for _ in 0..4 {
            let worst = self.limits_at(&place).into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((excess, rate)) = worst.filter(|worst| worst.0 > ON_LIMIT) else { break };
            place = self.slide(&place, -excess / rate)?;
        }
        let is_near = self.distance(&place.parameters, &start.parameters) <= NEAR_CURVE;
        is_near.then_some(Place { arc: 0.0, ..place })
    }

    fn turn_inwards(&mut self) {
        // The longer probes tell a start at which the curve only grazes a limit.
        for share in [1e-3, 1e-5, 1e-7] {
            for _ in 0..2 {
                let probe = self.slide(&self.start, share * self.span(&self.start));
                if probe.is_some_and(|probe| self.is_inside(&probe)) {
                    return;
                }
                self.start.tangent.neg_mut();
            }
        }
        self.start.end = Some(End::Boundary);
    }

    /// The arc length over which some parameter changes by its scale.
    pub(super) fn span(&self, place: &Place) -> f64 {
        place.tangent.component_div(&self.scales).amax().recip()
    }

    /// The place at most `arc` further on: less, if the curve ends or may leave the set before.
    /// `None` if it bends too much for such a step.
    pub(super) fn advance(&self, from: &Place, arc: f64) -> Option<Place> {
        let (mut reach, mut to) = (arc, self.slide(from, arc)?);
        if to.arc - from.arc > arc * (1.0 + ON_CURVE) {
            reach *= arc / (to.arc - from.arc);
            to = self.slide(from, reach)?;
        }
        if let Some(share) = self.excursion(from, &to) {
            reach *= share;
            to = self.slide(from, reach)?;
        }
        if let Some(closed) = self.closure(from, &to) {
            return Some(closed);
        }
        if !self.is_inside(&to) {
            return self.exit(from, reach);
        }
        let leaves =
            |&(excess, rate): &(f64, f64)| excess > -ON_LIMIT && rate * self.span(&to) > 1e-3;
        to.end = self.limits_at(&to).iter().any(leaves).then_some(End::Boundary);
        to.parameters = self.clipped(to.parameters);
        Some(to)
    }

    /// Goes `reach` along the tangent, and back to the curve.
    fn slide(&self, from: &Place, reach: f64) -> Option<Place> {
        let predicted = &from.parameters + &from.tangent * reach;
        let (parameters, mut tangent, _) = self.project(predicted.clone())?;
        tangent *= tangent.dot(&from.tangent).signum();
        let allowed = 0.5 * BEND * self.distance(&predicted, &from.parameters) + 10.0 * ON_CURVE;
        if self.distance(&parameters, &predicted) > allowed
            || (&tangent - &from.tangent).norm() > BEND
        {
            return None;
        }
        let mut to = Place { parameters, tangent, arc: 0.0, end: None };
        to.arc = from.arc + arc_between(from, &to);
        Some(to)
    }

    /// The nearest point of the curve, a tangent there, and the rank of the equalities.
    fn project(&self, mut point: DVector<f64>) -> Option<(DVector<f64>, DVector<f64>, usize)> {
        let (count, rows) = (point.len(), self.equalities.outputs().len());
        let mut tape = self.equalities.point();
        for _ in 0..12 {
            tape.set(&[], point.as_slice());
            // Zero rows make the matrix at least square, so that its decomposition holds the tangent.
            let (mut normals, mut offsets) =
                (DMatrix::zeros(rows.max(count), count), DVector::zeros(rows.max(count)));
            for row in 0..rows {
                let normal = DVector::from_column_slice(tape.gradient(row, Respect::Both))
                    .component_mul(&self.scales);
                let length = if normal.norm() > 0.0 { normal.norm() } else { 1.0 };
                normals.row_mut(row).tr_copy_from(&(normal / length));
                offsets[row] = tape.value(row) / length;
            }
            normals.iter().chain(&offsets).all(|v| v.is_finite()).then_some(())?;
            let svd = normals.try_svd(true, true, f64::EPSILON, 200)?;
            // Dependent equalities are only nearly so off the curve, and must not correct along it.
            let along = svd.singular_values[count - 1];
            point -= svd.solve(&offsets, RANK.max(along)).ok()?.component_mul(&self.scales);
            if offsets.amax() <= ON_CURVE * (1.0 + point.component_div(&self.scales).amax()) {
                let tangent =
                    svd.v_t.as_ref()?.row(count - 1).transpose().component_mul(&self.scales);
                return Some((point, tangent.normalize(), svd.rank(RANK)));
            }
        }
        None
    }

    /// For each limit: the scaled distance beyond it, and how fast that grows with the arc.
    fn limits_at(&self, place: &Place) -> Vec<(f64, f64)> {
        let mut tape = self.limits.point();
        tape.set(&[], place.parameters.as_slice());
        let measure = |row: usize| {
            let gradient = DVector::from_column_slice(tape.gradient(row, Respect::Both));
            let length = gradient.component_mul(&self.scales).norm().clamp(1e-300, f64::MAX);
            (tape.value(row) / length, gradient.dot(&place.tangent) / length)
        };
        (0..self.limits.outputs().len()).map(measure).collect()
    }

    fn is_inside(&self, place: &Place) -> bool {
        self.limits_at(place).iter().all(|&(excess, _)| excess <= ON_LIMIT)
    }

    /// The share of a step at which it may be beyond a limit, though it returns before its end.
    fn excursion(&self, from: &Place, to: &Place) -> Option<f64> {
        let ends = self.limits_at(from).into_iter().zip(self.limits_at(to));
        let peaks = ends.filter_map(|((excess, rise), (_, fall))| {
            let share = rise / (rise - fall);
            let may_cross = excess + rise * share * (to.arc - from.arc) > ON_LIMIT;
            (rise > 0.0 && fall < 0.0 && may_cross && share > 1e-3).then_some(share)
        });
        peaks.min_by(f64::total_cmp)
    }

    /// The start, if the step passes through it.
    fn closure(&self, from: &Place, to: &Place) -> Option<Place> {
        let ahead =
            |place: &Place| (&place.parameters - &self.start.parameters).dot(&self.start.tangent);
        let (step, arc) = (to.arc - from.arc, arc_between(from, &self.start));
        let passes = from.arc > 0.0
            && ahead(from) < 0.0
            && ahead(to) >= -ON_LIMIT * step
            && arc <= 1.001 * step;
        let meets = || {
            self.slide(from, arc).is_some_and(|end| {
                (end.parameters - &self.start.parameters).norm() <= 0.01 * arc + ON_LIMIT * step
            })
        };
        (passes && meets()).then(|| Place {
            arc: from.arc + arc,
            end: Some(End::Closed),
            ..self.start.clone()
        })
    }

    /// Where the curve leaves the set, less than `outside` along the tangent, by bisection.
    fn exit(&self, from: &Place, mut outside: f64) -> Option<Place> {
        let (mut inside, mut last) = (0.0, from.clone());
        for _ in 0..44 {
            let middle = 0.5 * (inside + outside);
            match self.slide(from, middle)? {
                place if self.is_inside(&place) => (inside, last) = (middle, place),
                _ => outside = middle,
            }
        }
        // That is the outer edge of the tolerance. One Newton step leads back onto the limit.
        let (excess, rate) =
            self.limits_at(&last).into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        if excess > 0.0 && rate > 0.0 {
            last = self.slide(from, (inside - excess / rate).max(0.0))?;
        }
        Some(Place { parameters: self.clipped(last.parameters), end: Some(End::Boundary), ..last })
    }

    /// Puts parameters that are within rounding of a bound on it.
    fn clipped(&self, mut parameters: DVector<f64>) -> DVector<f64> {
        for ((value, &(min, max)), scale) in
            parameters.iter_mut().zip(&self.ranges).zip(&self.scales)
        {
            if *value <= min + ON_LIMIT * scale {
                *value = min;
            } else if *value >= max - ON_LIMIT * scale {
                *value = max;
            }
        }
        parameters
    }

    fn distance(&self, from: &DVector<f64>, to: &DVector<f64>) -> f64 {
        (from - to).component_div(&self.scales).norm()
    }
}

/// The length of the cubic with these ends and tangents, with its excess over the chord rounded up.
fn arc_between(from: &Place, to: &Place) -> f64 {
    let chord = &to.parameters - &from.parameters;
    let Some(direction) = chord.try_normalize(0.0) else { return 0.0 };
    let (first, second) = (&from.tangent - &direction, &to.tangent - &direction);
    let bending = 2.0 * first.norm_squared() + 2.0 * second.norm_squared() - first.dot(&second);
    chord.norm() * (1.0 + 1.02 * bending / 30.0)
}

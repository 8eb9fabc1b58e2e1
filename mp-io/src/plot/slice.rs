//! The part of the parameter set that a picture shows: one or two axes, with the rest fixed.

use std::collections::HashSet;

use mp_core::{Evaluator, Law, Polynomial, Solution, Status};
use mp_polytope::Polytope;

use super::chart::{Axis, title};
use super::scene::Point;
use crate::{Error, Result, names};

/// Which parameters of a solution to fix, and which ranges of the others to show.
///
/// The first two parameters that are not fixed are the axes. Any further ones are fixed at a
/// central value, and the title lists all fixed values.
#[derive(Clone, Debug)]
#[must_use]
pub struct Slice<'a> {
    solution: &'a Solution,
    ranges: Vec<Option<(f64, f64)>>,
}

impl<'a> Slice<'a> {
    /// The whole parameter set.
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, ranges: vec![None; solution.problem().parameters().len()] }
    }

    /// Fixes a parameter.
    pub fn fix(self, parameter: &str, value: f64) -> Result<Self> {
        self.range(parameter, value, value)
    }

    /// Shows a parameter from `min` to `max`. By default, an axis spans the parameter set or, where
    /// that has no end, reaches past the last new region.
    pub fn range(mut self, parameter: &str, min: f64, max: f64) -> Result<Self> {
        let place =
            names::require("parameter", parameter, &names::parameters(self.solution.problem()))?;
        if !(min <= max && (max - min).is_finite()) {
            return Err(Error::input(format!(
                "the range of `{parameter}` must be finite, with its smaller end first"
            )));
        }
        self.ranges[place] = Some((min, max));
        Ok(self)
    }
}

/// What is drawn over the parameters.
#[derive(Clone, Copy)]
pub(super) enum Quantity {
    Objective,
    /// A place among the solution's outputs.
    Output(usize),
}

/// What answers at a point: a region with a law, or a status.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Region(usize),
    Status(Status),
}

pub(super) struct Window<'a> {
    pub(super) solution: &'a Solution,
    /// The index of the parameter on each axis.
    pub(super) axes: Vec<(usize, Axis)>,
    /// The value of each parameter that is on no axis.
    pub(super) base: Vec<f64>,
}

impl<'a> Window<'a> {
    pub(super) fn new(slice: &Slice<'a>) -> Result<Self> {
        let problem = slice.solution.problem();
        let mut ranges = slice.ranges.clone();
        let mut spans = spans(slice.solution, &ranges)?;
        let is_free =
            |(min, max): (f64, f64)| max - min > 1e-12 * min.abs().min(max.abs()).min(f64::MAX);
        let span = |ranges: &[Option<_>], spans: &[_], j: usize| ranges[j].unwrap_or(spans[j]);
        let free: Vec<_> =
            (0..ranges.len()).filter(|&j| is_free(span(&ranges, &spans, j))).collect();
        if free.is_empty() {
            return Err(Error::input("no parameter is left to vary, so there is nothing to draw"));
        }
        for &j in free.iter().skip(2).rev() {
            let (min, max) = span(&ranges, &spans, j);
            let middle =
                if (max - min).is_finite() { min.midpoint(max) } else { 0f64.clamp(min, max) };
            // The two ends of a symmetric range may differ by rounding.
            let middle = if middle.abs() < 1e-9 * (max - min).min(1e300) && min < 0.0 && max > 0.0 {
                0.0
            } else {
                middle
            };
            ranges[j] = Some((middle, middle));
            spans = self::spans(slice.solution, &ranges)?;
        }
        let axis = |&j: &usize| {
            let (min, max) = span(&ranges, &spans, j);
            is_free((min, max))
                .then(|| (j, Axis { name: problem.parameters()[j].name().into(), min, max }))
        };
        let axes: Vec<_> = free.iter().take(2).filter_map(axis).collect();
        if axes.is_empty() {
            return Err(Error::input(
                "this slice of the parameter set is one point: fix other values",
            ));
        }
        let base = (0..ranges.len()).map(|j| span(&ranges, &spans, j).0).collect();
        Ok(Self { solution: slice.solution, axes, base }.bounded())
    }

    /// With open ends cut off, at twice the reach within which every part has appeared.
    fn bounded(self) -> Self {
        const PROBES: u32 = 40;
        let cut = |reach: f64| {
            let mut axes = self.axes.clone();
            for (j, axis) in &mut axes {
                let (anchor, reach) =
                    (0f64.clamp(axis.min, axis.max), reach * self.solution.scales()[*j]);
                axis.min = if axis.min.is_finite() { axis.min } else { anchor - reach };
                axis.max = if axis.max.is_finite() { axis.max } else { anchor + reach };
            }
            Self { solution: self.solution, axes, base: self.base.clone() }
        };
        if self.axes.iter().all(|(_, axis)| (axis.max - axis.min).is_finite()) {
            return self;
        }
        let (mut seen, mut needed) = (HashSet::new(), 1.0);
        for reach in (0..24).map(|doubling| f64::from(1 << doubling)) {
            let window = cut(reach);
            let mut probe = window.probe();
            for k in 0..PROBES * PROBES {
                let shares = [
                    (f64::from(k) + 0.5) / f64::from(PROBES * PROBES),
                    (f64::from(k % PROBES) + 0.43) / f64::from(PROBES),
                ];
                if seen.insert(probe.part(shares)) {
                    needed = reach;
                }
            }
        }
        cut(2.0 * needed)
    }

    pub(super) fn title(&self) -> String {
        let problem = self.solution.problem();
        let fixed = (0..self.base.len()).filter(|j| self.axes.iter().all(|(axis, _)| axis != j));
        title(problem, fixed.map(|j| (problem.parameters()[j].name(), self.base[j])))
    }

    pub(super) fn name(&self, quantity: Quantity) -> &str {
        match quantity {
            Quantity::Objective => "objective",
            Quantity::Output(place) => {
                self.solution.problem().variables()[self.solution.outputs()[place]].name()
            }
        }
    }

    pub(super) fn probe(&self) -> Probe<'_> {
        let x = vec![0.0; self.solution.outputs().len()];
        Probe { window: self, evaluator: self.solution.evaluator(), point: self.base.clone(), x }
    }
}

/// The extent of each parameter within the linear part of the parameter set, at the fixed values.
fn spans(solution: &Solution, ranges: &[Option<(f64, f64)>]) -> Result<Vec<(f64, f64)>> {
    if ranges.is_empty() {
        return Ok(Vec::new());
    }
    let mut set = Polytope::from_rows(ranges.len(), solution.problem().parameter_rows().0)?;
    for (j, range) in ranges.iter().enumerate() {
        if let Some((value, _)) = range.filter(|(min, max)| min == max) {
            for sign in [1.0, -1.0] {
                let row: Vec<_> =
                    (0..ranges.len()).map(|k| if k == j { sign } else { 0.0 }).collect();
                set.push(&row, sign * value);
            }
        }
    }
    let (low, high) = set
        .bounding_box()?
        .ok_or_else(|| Error::input("the fixed values lie outside the parameter set"))?;
    Ok(low.into_iter().zip(high).collect())
}

/// Looks up points of a window, by their shares of its axes.
pub(super) struct Probe<'a> {
    window: &'a Window<'a>,
    evaluator: Evaluator<'a>,
    point: Vec<f64>,
    x: Vec<f64>,
}

impl Probe<'_> {
    pub(super) fn part(&mut self, shares: Point) -> Part {
        self.part_at(
            [0, 1].map(|k| self.window.axes.get(k).map_or(0.0, |(_, axis)| axis.value(shares[k]))),
        )
    }

    /// As [`part`](Self::part), in the units of the axes.
    pub(super) fn part_at(&mut self, values: Point) -> Part {
        self.window.axes.iter().zip(values).for_each(|((j, _), value)| self.point[*j] = value);
        match (self.evaluator.evaluate_into(&self.point, &mut self.x), self.evaluator.region()) {
            (Status::Optimal, Some(region)) => Part::Region(region),
            (status, _) => Part::Status(status),
        }
    }

    /// The value at the last point, which was in a region with a law.
    pub(super) fn value(&mut self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Objective => self.evaluator.objectives().next().unwrap_or(f64::NAN),
            Quantity::Output(place) => self.x[place],
        }
    }
}

impl Window<'_> {
    /// Whether `quantity` could run off towards a pole.
    pub(super) fn may_have_poles(&self, quantity: Quantity) -> bool {
        let problem = self.solution.problem();
        let is_polynomial =
            || Polynomial::from_expr(problem.objective(), problem.variables().len(), 4).is_some();
        self.solution.regions().iter().any(|region| matches!(region.law(), Some(Law::Rational(_))))
            || (matches!(quantity, Quantity::Objective) && !is_polynomial())
    }

    pub(super) fn is_binary(&self, quantity: Quantity) -> bool {
        let variable = |k: usize| &self.solution.problem().variables()[self.solution.outputs()[k]];
        matches!(quantity, Quantity::Output(k) if variable(k).is_binary())
    }

    /// Whether it shows the whole parameter set.
    pub(super) fn is_whole(&self) -> bool {
        let ranges = self.solution.problem().parameter_ranges();
        let covers = |(j, axis): &(usize, Axis)| {
            let (min, max) = ranges[*j];
            (min.is_infinite() || axis.min <= min) && (max.is_infinite() || max <= axis.max)
        };
        self.axes.len() == ranges.len() && self.axes.iter().all(covers)
    }
}

//! The Pareto front that a solution holds, for fixed model parameters.

use std::collections::BinaryHeap;

use mp_core::{Error, Result, Solution, Status};
use mp_polytope::Polytope;

use crate::grid::spread;

/// Objectives that differ by less than this share of their size are equal.
const SAME: f64 = 1e-10;
/// Removing dominated points takes time quadratic in their number.
const MOST_SAMPLES: usize = 100_000;

/// One trade-off between the objectives.
#[derive(Clone, Debug, PartialEq)]
pub struct ParetoPoint {
    objectives: Vec<f64>,
    x: Vec<f64>,
    parameters: Vec<f64>,
}

impl ParetoPoint {
    /// The named objectives, in the order of their declaration.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    /// The variables.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// All parameters of the look-up that gives this point, the weights and limits included.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }
}

/// Points of the Pareto front, sorted by their objectives. None dominates or repeats another.
///
/// `model_parameters` has a value for each parameter that is not a weight or a limit, in order.
/// The weights and limits range over a grid of at most `samples` points. If there are no more
/// regions than that, each polyhedral one adds its centre, so that no corner of a linear front is
/// missed. Up to as many points again halve the unusually wide gaps of the grid. Each point is
/// as accurate as the solution's guarantee says.
pub fn pareto_front(
    solution: &Solution,
    model_parameters: &[f64],
    samples: usize,
) -> Result<Vec<ParetoPoint>> {
    let problem = solution.problem();
    if problem.objectives().is_empty() {
        return Err(Error::Setting("a Pareto front needs a model with `[objectives]`".into()));
    }
    if !solution.has_whole_laws() {
        return Err(Error::Setting(
            "a Pareto front needs every variable, and this solution keeps only some".into(),
        ));
    }
    if !(1..=MOST_SAMPLES).contains(&samples) {
        return Err(Error::Setting(format!(
            "a Pareto front takes from 1 to {MOST_SAMPLES} samples, not {samples}"
        )));
    }
    let ranges = slice(solution, model_parameters)?;
    let (mut evaluator, mut is_inside) = (solution.evaluator(), false);
    let mut look_up = |parameters: Vec<f64>| {
        let mut x = vec![0.0; solution.outputs().len()];
        let status = evaluator.evaluate_into(&parameters, &mut x);
        is_inside |= status != Status::Outside;
        let objectives: Vec<_> = evaluator.objectives().skip(problem.levels().len()).collect();
        let is_valid = status == Status::Optimal && objectives.iter().all(|f| f.is_finite());
        is_valid.then_some(ParetoPoint { objectives, x, parameters })
    };
    let mut outcomes: Vec<_> =
        spread(&ranges, samples).into_iter().filter_map(&mut look_up).collect();
    fill_gaps(&mut outcomes, samples, &mut look_up);
    if solution.region_count() <= samples {
        outcomes.extend(centres(solution, &ranges)?.into_iter().filter_map(&mut look_up));
    }
    if !is_inside {
        return Err(Error::Setting(format!(
            "the model's parameters {model_parameters:?} lie outside the parameter set"
        )));
    }
    Ok(nondominated(outcomes))
}

/// Adds up to `most` points midway between successive `points`, first where the objectives leap most.
fn fill_gaps(
    points: &mut Vec<ParetoPoint>,
    most: usize,
    look_up: &mut impl FnMut(Vec<f64>) -> Option<ParetoPoint>,
) {
    /// A gap that so many halvings have not closed is a jump.
    const HALVINGS: u32 = 12;
    let count = points.first().map_or(0, |point| point.objectives.len());
    let width = |j: usize| {
        let values = || points.iter().map(|point| point.objectives[j]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let widths: Vec<f64> = (0..count).map(width).collect();
    // The bits of a number that is not negative sort as the number does.
    let gap = |points: &[ParetoPoint], [a, b]: [usize; 2], depth: u32| {
        let leap = |j: usize| (points[a].objectives[j] - points[b].objectives[j]).abs() / widths[j];
        ((0..count).map(leap).fold(0.0, f64::max).to_bits(), [a, b], depth)
    };
    let mut gaps: BinaryHeap<_> = (1..points.len()).map(|k| gap(points, [k - 1, k], 0)).collect();
    let mut sizes: Vec<_> = gaps.iter().map(|gap| gap.0).filter(|size| *size > 0).collect();
    sizes.sort_unstable();
    let wide = sizes.get(sizes.len() / 2).map_or(0.0, |&median| 2.0 * f64::from_bits(median));
    for _ in 0..most {
        let widest = gaps.pop().filter(|gap| f64::from_bits(gap.0) > wide);
        let Some((_, [a, b], depth)) = widest else { return };
        let ends = points[a].parameters.iter().zip(&points[b].parameters);
        let Some(middle) = look_up(ends.map(|(a, b)| a.midpoint(*b)).collect()) else { continue };
        points.push(middle);
        let halves = [a, b].map(|end| gap(points, [end, points.len() - 1], depth + 1));
        gaps.extend(halves.into_iter().filter(|_| depth < HALVINGS));
    }
}

/// The range of every parameter: a single value for the model's own.
fn slice(solution: &Solution, model_parameters: &[f64]) -> Result<Vec<(f64, f64)>> {
    let parameters = solution.problem().parameters();
    let own: Vec<_> = parameters.iter().filter(|p| !p.is_preference()).map(|p| p.name()).collect();
    if own.len() != model_parameters.len() || !model_parameters.iter().all(|v| v.is_finite()) {
        return Err(Error::Setting(format!(
            "a Pareto front needs a finite value for each of the model's parameters [{}], and got {model_parameters:?}",
            own.join(", ")
        )));
    }
    let mut values = model_parameters.iter();
    let ranges = parameters.iter().map(|parameter| {
        let fixed = if parameter.is_preference() { None } else { values.next() };
        match fixed {
            Some(&value) => Ok((value, value)),
            None if (parameter.max() - parameter.min()).is_finite() => {
                Ok((parameter.min(), parameter.max()))
            }
            None => Err(Error::Setting(format!(
                "a Pareto front needs bounds on `{}`",
                parameter.name()
            ))),
        }
    });
    ranges.collect()
}

/// A point well inside each polyhedral region that meets the box with these `ranges`.
fn centres(solution: &Solution, ranges: &[(f64, f64)]) -> Result<Vec<Vec<f64>>> {
    // The unknowns are each range's share, so that a fixed parameter leaves the region an interior.
    let count = ranges.len();
    let cube = Polytope::from_bounds(&vec![0.0; count], &vec![1.0; count])?;
    let set = solution.problem().parameter_rows().0;
    let mut centres = Vec::new();
    for region in
        solution.regions().iter().filter(|r| r.law().is_some() && r.cell().is_polyhedral())
    {
        let mut part = cube.clone();
        for row in
            [&set[..], region.cell().rows()].into_iter().flat_map(|r| r.chunks_exact(count + 1))
        {
            let slopes: Vec<_> =
                row.iter().zip(ranges).map(|(a, (min, max))| a * (max - min)).collect();
            let offset: f64 = row.iter().zip(ranges).map(|(a, (min, _))| a * min).sum();
            // The look-up judges a row that names only fixed parameters.
            if slopes.iter().any(|slope| *slope != 0.0) {
                part.push(&slopes, row[count] - offset);
            }
        }
        if let Some(ball) = part.chebyshev_ball()? {
            let shares = ball.centre().iter().zip(ranges);
            centres.push(shares.map(|(share, (min, max))| min + share * (max - min)).collect());
        }
    }
    Ok(centres)
}

fn nondominated(mut points: Vec<ParetoPoint>) -> Vec<ParetoPoint> {
    let count = points.first().map_or(0, |point| point.objectives.len());
    let size =
        |j: usize| points.iter().fold(f64::MIN_POSITIVE, |size, p| p.objectives[j].abs().max(size));
    let sizes: Vec<_> = (0..count).map(size).collect();
    // Whatever dominates a point has a smaller total, and so comes before it.
    let total =
        |p: &ParetoPoint| p.objectives.iter().zip(&sizes).map(|(f, size)| f / size).sum::<f64>();
    points.sort_by(|a, b| total(a).total_cmp(&total(b)));
    let mut front: Vec<ParetoPoint> = Vec::new();
    for point in points {
        let covers = |kept: &ParetoPoint| {
            (0..count).all(|j| kept.objectives[j] <= point.objectives[j] + SAME * sizes[j])
        };
        if !front.iter().any(covers) {
            front.push(point);
        }
    }
    front.sort_by(|a, b| {
        a.objectives.partial_cmp(&b.objectives).unwrap_or(std::cmp::Ordering::Equal)
    });
    front
}

//! Pictures of lists of points: Pareto fronts and traced paths.

use std::collections::HashSet;

use mp_core::Problem;

use super::chart::{Axis, Chart, Key, title};
use super::palette::{CURVES, GREY, INK, gradient};
use super::scene::{Pen, Scene, Shape};

/// Dots and not a line, since a front may have gaps.
pub(super) fn front(problem: &Problem, fixed: &[f64], points: &[&[f64]]) -> Scene {
    let axis =
        |k: usize| Axis::around(&problem.objectives()[k].0, points.iter().map(|point| point[k]));
    let data = problem.parameters().iter().filter(|parameter| !parameter.is_preference());
    let title = title(problem, data.map(|parameter| parameter.name()).zip(fixed.iter().copied()));
    let mut chart = Chart::new([axis(0).padded(), axis(1).padded()], &title);
    chart.grid(&[0, 1]);
    let third = (problem.objectives().len() > 2).then(|| axis(2));
    let mut taken = HashSet::new();
    for point in points.iter().filter(|point| point.iter().all(|value| value.is_finite())) {
        let pixel = chart.pixel(chart.shares([point[0], point[1]]));
        if taken.insert(pixel.map(|coordinate| coordinate as i64)) {
            let colour = third.as_ref().map_or(CURVES[0], |third| gradient(third.share(point[2])));
            chart.shapes.push(Shape::Dot(
                pixel,
                if points.len() < 100 { 3.5 } else { 2.2 },
                colour,
            ));
        }
    }
    match third {
        Some(third) => {
            let colours = (0..64).map(|k| gradient(f64::from(k) / 63.0)).collect();
            chart.bar = Some((third, colours, [false; 2]));
        }
        None => chart.explain(Key::Dot(CURVES[0]), "Pareto front"),
    }
    chart.finish()
}

pub(super) fn path(
    problem: &Problem,
    points: &[(f64, &[f64], &[f64])],
    changes: &[f64],
    jumps: &[f64],
) -> Scene {
    let across = Axis::around("arc length", [points[0].0, points[points.len() - 1].0].into_iter());
    let values = points.iter().flat_map(|(_, parameters, x)| parameters.iter().chain(*x).copied());
    let up = Axis::around("variables (solid) and parameters (dashed)", values).padded();
    let mut chart = Chart::new([across, up], problem.name().unwrap_or_default());
    chart.grid(&[1]);
    let events = [
        (changes, Pen::new(GREY, 0.8), "change of active set"),
        (jumps, Pen { dashed: true, ..Pen::new(INK, 0.8) }, "jump"),
    ];
    for (lengths, pen, _) in events {
        let shares = lengths.iter().map(|&length| chart.axes[0].share(length));
        let mark = |share| vec![chart.pixel([share, 0.0]), chart.pixel([share, 1.0])];
        let marks = shares.filter(|share| (0.0..=1.0).contains(share)).map(mark).collect();
        chart.shapes.push(Shape::Lines(marks, pen));
    }

    let count = problem.variables().len();
    let variables = problem.variables().iter().map(|variable| variable.name());
    for (k, name) in variables.chain(problem.parameters().iter().map(|p| p.name())).enumerate() {
        let pen = Pen {
            dashed: k >= count,
            ..Pen::new(CURVES[k % CURVES.len()], if k < count { 1.8 } else { 1.2 })
        };
        let point = |(length, parameters, x): &(f64, &[f64], &[f64])| {
            [*length, if k < count { x[k] } else { parameters[k - count] }]
        };
        for branch in points.chunk_by(|_, next| k >= count || !jumps.contains(&next.0)) {
            chart.curve(&branch.iter().map(point).collect::<Vec<_>>(), pen);
        }
        chart.explain(Key::Line(pen), name);
    }
    for (_, pen, name) in events.into_iter().filter(|(lengths, ..)| !lengths.is_empty()) {
        chart.explain(Key::Line(pen), name);
    }
    chart.finish()
}

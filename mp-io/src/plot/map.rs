//! Pictures over two parameters: the regions, and heat maps.

use std::collections::BTreeMap;

use mp_core::{Cell, Status};

use super::chart::{AREA, Axis, Chart, Key, round_step, status_shapes};
use super::contour::Partition;
use super::palette::{BORDER, CURVES, REGIONS, WHITE, gradient};
use super::scene::{Anchor, Pen, Point, Scene, Shape, rectangle, simplified, text_width};
use super::slice::{Part, Quantity, Window};

/// The first labels of a partition. The rest are regions, or bands of a value.
const STATUSES: [Status; 4] =
    [Status::Infeasible, Status::Unbounded, Status::Unresolved, Status::Outside];
/// With more regions in view, their borders would hide a heat map.
const MOST_OUTLINED: usize = 120;
const NUMBER_SIZE: f64 = 11.5;

fn label(part: Part, of_region: impl FnOnce(usize) -> usize) -> usize {
    match part {
        Part::Region(region) => STATUSES.len() + of_region(region),
        Part::Status(status) => STATUSES.iter().position(|known| *known == status).unwrap_or(0),
    }
}

fn chart(window: &Window<'_>) -> Chart {
    Chart::new([0, 1].map(|k| window.axes[k].1.clone()), &window.title())
}

/// The rings in pixels of each region in view. A polygon is cut out exactly, since the grid frays
/// a sliver.
fn region_areas(
    chart: &Chart,
    window: &Window<'_>,
    partition: &Partition,
) -> Vec<(usize, Vec<Vec<Point>>)> {
    let (set, curved) = window.solution.problem().parameter_rows();
    let mut areas = areas(chart, partition);
    for (region, rings) in areas.iter_mut().filter(|_| curved.is_empty()) {
        let cell = window.solution.regions()[*region].cell();
        if cell.is_polyhedral() {
            let corners = polygon(window, &set, cell);
            *rings = vec![
                corners.iter().chain(corners.first()).map(|&shares| chart.pixel(shares)).collect(),
            ];
        }
    }
    areas
}

fn region_partition(window: &Window<'_>) -> Partition {
    Partition::new(|| {
        let mut probe = window.probe();
        move |shares| label(probe.part(shares), |region| region)
    })
}

/// The rings in pixels of each label past the statuses, counted from 0.
fn areas(chart: &Chart, partition: &Partition) -> Vec<(usize, Vec<Vec<Point>>)> {
    let outlines = partition.outlines.range(STATUSES.len()..);
    outlines.map(|(label, rings)| (label - STATUSES.len(), pixels(chart, rings))).collect()
}

fn pixels(chart: &Chart, rings: &[Vec<Point>]) -> Vec<Vec<Point>> {
    let ring = |ring: &Vec<Point>| {
        simplified(&ring.iter().map(|&shares| chart.pixel(shares)).collect::<Vec<_>>())
    };
    rings.iter().map(ring).collect()
}

fn draw_statuses(chart: &mut Chart, partition: &Partition) {
    for (&label, rings) in partition.outlines.range(..STATUSES.len()) {
        let rings = pixels(chart, rings);
        chart.shapes.extend(status_shapes(rings.clone(), STATUSES[label]));
        chart.shapes.push(Shape::Lines(rings, Pen::new(BORDER, 0.6)));
        chart.explain_status(STATUSES[label]);
    }
}

pub(super) fn regions(window: &Window<'_>) -> Scene {
    let (mut chart, partition) = (chart(window), region_partition(window));
    let areas = region_areas(&chart, window, &partition);
    // The grid may miss small regions, so only the solution knows their number.
    let text = match window.solution.region_count() {
        1 => "1 region".into(),
        count if window.is_whole() => format!("{count} regions"),
        _ => "regions".into(),
    };
    match &areas[..] {
        [] => {}
        [(only, _)] => chart.explain(Key::Fills([REGIONS[only % REGIONS.len()]; 3]), &text),
        _ => chart.explain(Key::Fills([REGIONS[0], REGIONS[1], REGIONS[2]]), &text),
    }
    draw_statuses(&mut chart, &partition);

    let pen = Pen::new(BORDER, (6.0 / (areas.len() as f64).sqrt()).clamp(0.2, 0.8));
    let (neighbours, mut colours) = (partition.neighbours(), BTreeMap::new());
    for (region, rings) in areas {
        let label = region + STATUSES.len();
        let taken: Vec<_> = neighbours
            .range((label, 0)..(label + 1, 0))
            .filter_map(|(_, other)| colours.get(other))
            .collect();
        let choices = (region..region + REGIONS.len()).map(|k| REGIONS[k % REGIONS.len()]);
        let colour = choices.min_by_key(|colour| taken.contains(&colour)).unwrap_or(WHITE);
        colours.insert(label, colour);
        chart.shapes.push(Shape::Area(rings, colour, Some(pen)));
    }
    draw_flat_regions(&mut chart, window);
    if colours.len() <= MOST_OUTLINED {
        for (label, (heart, room)) in partition.hearts().split_off(&STATUSES.len()) {
            let (text, [x, y]) = ((label - STATUSES.len() + 1).to_string(), chart.pixel(heart));
            if room * AREA[0]
                > (text_width(&text, NUMBER_SIZE) / 2.0).hypot(NUMBER_SIZE / 2.0) + 1.0
            {
                chart.text(&text, [x, y + 4.0], NUMBER_SIZE, Anchor::Middle);
            }
        }
    }
    chart.finish()
}

pub(super) fn heat(window: &Window<'_>, quantity: Quantity) -> Scene {
    const SAMPLES: u32 = 101;
    let mut probe = window.probe();
    let samples = (0..SAMPLES * SAMPLES).filter_map(|k| {
        let shares = [k % SAMPLES, k / SAMPLES].map(|k| f64::from(k) / f64::from(SAMPLES - 1));
        matches!(probe.part(shares), Part::Region(_)).then(|| probe.value(quantity))
    });
    let (name, is_binary) = (window.name(quantity), window.is_binary(quantity));
    let (span, cuts) = Axis::clear_of_poles(name, samples, window.may_have_poles(quantity));
    // The bands end at round numbers, less a margin that keeps a plateau at one from flickering.
    let step = round_step(span.max - span.min, 24.0);
    let first = (span.min / step + 1e-6).floor();
    let bands = ((span.max / step - 1e-6).ceil() - first).max(1.0) as usize;
    let (step, first, bands) = if is_binary { (1.0, 0.0, 2) } else { (step, first, bands) };
    let partition = Partition::new(|| {
        let mut probe = window.probe();
        move |shares| {
            let part = probe.part(shares);
            label(part, |_| ((probe.value(quantity) / step - first + 1e-6) as usize).min(bands - 1))
        }
    });

    let mut chart = chart(window);
    let colours: Vec<_> =
        (0..bands).map(|band| gradient((band as f64 + 0.5) / bands as f64)).collect();
    for (band, rings) in areas(&chart, &partition) {
        chart.shapes.push(Shape::Area(rings, colours[band], Some(Pen::new(colours[band], 0.6))));
        if is_binary {
            chart.explain(Key::Fills([colours[band]; 3]), &format!("{name} = {band}"));
        }
    }
    let borders = region_areas(&chart, window, &region_partition(window));
    if (2..=MOST_OUTLINED).contains(&borders.len()) {
        chart.shapes.push(Shape::Lines(
            borders.into_iter().flat_map(|(_, rings)| rings).collect(),
            Pen::new(WHITE, 0.5),
        ));
    }
    draw_statuses(&mut chart, &partition);
    draw_flat_regions(&mut chart, window);
    let axis = Axis { min: first * step, max: (first + bands as f64) * step, ..span };
    chart.bar = (!is_binary).then_some((axis, colours, cuts));
    chart.finish()
}

/// Draws the polyhedral regions that have no area, which no grid of samples can find.
fn draw_flat_regions(chart: &mut Chart, window: &Window<'_>) {
    let (pen, mut probe) = (Pen::new(CURVES[0], 2.2), window.probe());
    let set = window.solution.problem().parameter_rows().0;
    let is_set_flat =
        window.solution.problem().parameter_set().iter().any(|constraint| constraint.is_equality());
    for (index, region) in window.solution.regions().iter().enumerate() {
        if !(region.law().is_some()
            && region.cell().is_polyhedral()
            && (region.is_thin() || is_set_flat))
        {
            continue;
        }
        let corners = polygon(window, &set, region.cell());
        let pairs = corners.iter().flat_map(|a| corners.iter().map(move |b| (*a, *b)));
        let length = |(a, b): &(Point, Point)| (a[0] - b[0]).hypot(a[1] - b[1]);
        let Some((a, b)) = pairs.max_by(|one, other| length(one).total_cmp(&length(other))) else {
            continue;
        };
        let is_off_line = |p: &Point| {
            ((p[0] - a[0]) * (b[1] - a[1]) - (p[1] - a[1]) * (b[0] - a[0])).abs() > 1e-7
        };
        if corners.iter().any(is_off_line)
            || probe.part([0, 1].map(|k| a[k].midpoint(b[k]))) != Part::Region(index)
        {
            continue;
        }
        let ends = [a, b].map(|shares| chart.pixel(shares));
        chart.shapes.push(Shape::Lines(vec![ends.to_vec()], pen));
        chart.shapes.extend(ends.map(|end| Shape::Dot(end, 3.0, pen.colour)));
        chart.explain(Key::Line(pen), "thin region");
    }
}

/// The corners of a cell within the window and the rows `set`, in shares of the axes.
fn polygon(window: &Window<'_>, set: &[f64], cell: &Cell) -> Vec<Point> {
    /// Keeps two opposite rows from cutting everything away by rounding.
    const SLACK: f64 = 1e-11;
    let width = window.base.len() + 1;
    let mut corners = rectangle([0.0; 2], [1.0; 2]);
    for row in
        [cell.rows(), cell.strict_rows(), set].into_iter().flat_map(|rows| rows.chunks_exact(width))
    {
        let size: f64 =
            row.iter().zip(window.solution.scales()).map(|(a, scale)| (a * scale).abs()).sum();
        let excess = |shares: Point| {
            let mut point = window.base.clone();
            window
                .axes
                .iter()
                .zip(shares)
                .for_each(|((j, axis), share)| point[*j] = axis.value(share));
            row.iter().zip(&point).map(|(a, t)| a * t).sum::<f64>() - row[width - 1] - SLACK * size
        };
        let mut kept = Vec::new();
        for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (from, to) = (excess(a), excess(b));
            kept.extend((from <= 0.0).then_some(a));
            kept.extend(
                ((from <= 0.0) != (to <= 0.0))
                    .then(|| [0, 1].map(|k| a[k] + from / (from - to) * (b[k] - a[k]))),
            );
        }
        corners = kept;
    }
    corners
}

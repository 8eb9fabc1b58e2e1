//! Pictures over one parameter: curves, above bands for the regions and the statuses.

use mp_algebra::{Poly, decimal};

use super::chart::{AREA, Axis, Chart, Key, status_shapes};
use super::palette::{CURVES, GREY, INK, REGIONS};
use super::scene::{Anchor, Pen, Scene, Shape, rectangle, text_width};
use super::slice::{Part, Probe, Quantity, Window};

const SAMPLES: u32 = 1500;
/// Borders are found to this share of the axis.
const RESOLUTION: f64 = 1e-7;
/// With more regions, their borders would hide the curves.
const MOST_MARKED: usize = 60;

/// A stretch of the axis with one part: at each share of the axis, the value of each quantity.
struct Stretch {
    part: Part,
    samples: Vec<(f64, Vec<f64>)>,
}

fn stretches(probe: &mut Probe<'_>, quantities: &[Quantity]) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    // The samples keep off round values, where thin regions often lie.
    let share = |k| 1.1e-7 + (1.0 - 3.4e-7) * f64::from(k) / f64::from(SAMPLES);
    let (mut waiting, mut reached): (Vec<_>, _) = ((0..=SAMPLES).rev().map(share).collect(), 0.0);
    while let Some(share) = waiting.pop() {
        let part = probe.part([share, 0.0]);
        match stretches.last() {
            Some(last) if last.part == part => {}
            Some(_) if share - reached > RESOLUTION => {
                waiting.extend([share, share.midpoint(reached)]);
                continue;
            }
            _ => stretches.push(Stretch { part, samples: Vec::new() }),
        }
        let shown = quantities.iter().filter(|_| matches!(part, Part::Region(_)));
        let values = shown.map(|&quantity| probe.value(quantity)).collect();
        stretches
            .last_mut()
            .into_iter()
            .zip([values])
            .for_each(|(last, values)| last.samples.push((share, values)));
        reached = share;
    }
    stretches
}

/// The values of the axis at which a thin region answers.
fn thin_points(window: &Window<'_>) -> Vec<f64> {
    let ((j, axis), base) = (&window.axes[0], &window.base);
    let others = || (0..base.len()).filter(|k| k != j);
    let mut points = Vec::new();
    for (index, region) in
        window.solution.regions().iter().enumerate().filter(|(_, region)| region.is_thin())
    {
        let rows = region.cell().rows().chunks_exact(base.len() + 1);
        let ends = rows
            .map(|row| others().fold(row[base.len()], |rest, k| rest - row[k] * base[k]) / row[*j]);
        let roots = region.cell().signs().iter().flat_map(|condition| {
            let fix = |sliced: Poly, k| {
                sliced.substitute(k, &Poly::constant(decimal(base[k]).unwrap_or_default()))
            };
            let sliced = others()
                .fold(condition.polynomial().clone(), fix)
                .substitute(*j, &Poly::variable(0));
            sliced.real_roots().unwrap_or_default().into_iter().map(|root| root.to_f64())
        });
        let mut probe = window.probe();
        let candidates = ends.chain(roots).filter(|t| (axis.min..=axis.max).contains(t));
        points.extend(candidates.filter(|&t| probe.part_at([t, 0.0]) == Part::Region(index)));
    }
    points
}

pub(super) fn draw(window: &Window<'_>, quantities: &[Quantity], with_regions: bool) -> Scene {
    let (across, mut probe) = (window.axes[0].1.clone(), window.probe());
    let stretches = stretches(&mut probe, quantities);
    let mut dots = Vec::new();
    for t in thin_points(window) {
        probe.part_at([t, 0.0]);
        dots.extend(
            quantities.iter().enumerate().map(|(k, &quantity)| (k, [t, probe.value(quantity)])),
        );
    }
    let name = if let [only] = quantities { window.name(*only) } else { "variables" };
    let values = stretches
        .iter()
        .flat_map(|stretch| &stretch.samples)
        .flat_map(|(_, values)| values.iter().copied());
    let values = values.chain(dots.iter().map(|(_, dot)| dot[1]));
    let has_poles = quantities.iter().any(|&quantity| window.may_have_poles(quantity));
    let mut up = Axis::clear_of_poles(name, values, has_poles).0.padded();
    if with_regions {
        up.max += 0.06 * (up.max - up.min);
    }
    let mut chart = Chart::new([across.clone(), up], &window.title());

    let pen = |k: usize| Pen {
        dashed: k / CURVES.len() % 2 == 1,
        ..Pen::new(if with_regions { INK } else { CURVES[k % CURVES.len()] }, 1.8)
    };
    let has_curves = stretches.iter().any(|stretch| matches!(stretch.part, Part::Region(_)));
    for (k, &quantity) in quantities.iter().enumerate().filter(|_| has_curves) {
        chart.explain(Key::Line(pen(k)), window.name(quantity));
    }
    if !with_regions {
        chart.grid(&[1]);
    }
    draw_bands(&mut chart, &stretches, with_regions);
    for k in 0..quantities.len() {
        for stretch in stretches.iter().filter(|stretch| matches!(stretch.part, Part::Region(_))) {
            let points: Vec<_> = stretch
                .samples
                .iter()
                .map(|(share, values)| [across.value(*share), values[k]])
                .collect();
            chart.curve(&points, pen(k));
        }
    }
    for (k, dot) in dots {
        if (0.0..=1.0).contains(&chart.shares(dot)[1]) {
            chart.shapes.push(Shape::Dot(chart.pixel(chart.shares(dot)), 3.5, pen(k).colour));
            chart.explain(Key::Dot(pen(0).colour), "thin region");
        }
    }
    chart.finish()
}

fn draw_bands(chart: &mut Chart, stretches: &[Stretch], with_regions: bool) {
    let ends =
        |stretch: &Stretch| [stretch.samples[0].0, stretch.samples[stretch.samples.len() - 1].0];
    let wide: Vec<_> =
        stretches.iter().filter(|stretch| ends(stretch)[1] - ends(stretch)[0] > 1e-5).collect();
    let (border, mut borders) = (Pen { dashed: !with_regions, ..Pen::new(GREY, 0.7) }, Vec::new());
    for (k, stretch) in wide.iter().enumerate() {
        let [from, to] = ends(stretch);
        let band = vec![rectangle(chart.pixel([from, 1.0]), chart.pixel([to, 0.0]))];
        match stretch.part {
            Part::Status(status) => {
                chart.shapes.extend(status_shapes(band, status));
                chart.explain_status(status);
            }
            Part::Region(region) if with_regions => {
                chart.shapes.push(Shape::Area(band, REGIONS[region % REGIONS.len()], None));
                chart.explain(Key::Fills([REGIONS[0], REGIONS[1], REGIONS[2]]), "regions");
                let (text, [x, y]) =
                    ((region + 1).to_string(), chart.pixel([from.midpoint(to), 1.0]));
                if text_width(&text, 11.5) + 3.0 < (to - from) * AREA[0] {
                    chart.text(&text, [x, y + 17.0], 11.5, Anchor::Middle);
                }
            }
            Part::Region(_) => {}
        }
        borders.extend((k > 0).then(|| vec![chart.pixel([from, 0.0]), chart.pixel([from, 1.0])]));
    }
    if (1..MOST_MARKED).contains(&borders.len()) {
        chart.shapes.push(Shape::Lines(borders, border));
        if !with_regions {
            chart.explain(Key::Line(border), "border");
        }
    }
}

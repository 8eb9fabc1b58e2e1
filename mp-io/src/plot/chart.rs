//! The frame of every picture: axes with ticks and names, a title, a colour bar and a legend.

use mp_core::{Number, Problem, Status};

use super::palette::{BORDER, GREY, GRID, INK, WHITE};
use super::scene::{Anchor, Colour, Pen, Point, Scene, Shape, hatching, rectangle, text_width};
use crate::error::{clipped, printable};

/// The size of the area inside the axes.
pub(super) const AREA: Point = [480.0, 380.0];
const TICK_SIZE: f64 = 12.5;
const NAME_SIZE: f64 = 14.5;
const LEGEND_LINE: f64 = 21.0;
const MOST_LEGEND_LINES: usize = 18;
const FRAME: Pen = Pen::new(INK, 1.0);

#[derive(Clone)]
pub(super) struct Axis {
    pub(super) name: String,
    pub(super) min: f64,
    pub(super) max: f64,
}

/// Which ends of an axis leave out values that run off towards a pole.
pub(super) type Cuts = [bool; 2];

/// The largest of 1, 2 or 5 times a power of ten that cuts `width` into at least `parts`.
pub(super) fn round_step(width: f64, parts: f64) -> f64 {
    let decade = 10f64.powf((width / parts).log10().floor());
    [5.0, 2.0].into_iter().find(|k| k * decade * parts <= width * (1.0 + 1e-9)).unwrap_or(1.0)
        * decade
}

/// `value` to this many significant digits, with a true minus sign.
fn number(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let short = format!("{value:e}");
    let text = Number::from(value).to_string();
    if text.len() > short.len() + 2 && !(1e-3..1e6).contains(&value.abs()) { short } else { text }
        .replace('-', "−")
}

/// The model's name, and the parameters that are fixed.
pub(super) fn title<'a>(problem: &Problem, fixed: impl Iterator<Item = (&'a str, f64)>) -> String {
    let fixed = fixed.map(|(name, value)| format!("{name} = {}", number(value, 6)));
    problem.name().map(String::from).into_iter().chain(fixed).collect::<Vec<_>>().join(", ")
}

impl Axis {
    /// An axis that holds the finite `values`.
    pub(super) fn around(name: &str, values: impl Iterator<Item = f64>) -> Self {
        Self::clear_of_poles(name, values, false).0
    }

    /// The same, but for the few that run off towards a pole, if there may be one.
    pub(super) fn clear_of_poles(
        name: &str,
        values: impl Iterator<Item = f64>,
        has_poles: bool,
    ) -> (Self, Cuts) {
        /// The tails are cut if they are this many times longer than the middle 96 %.
        const RUNAWAY: f64 = 8.0;
        let mut values: Vec<_> = values.filter(|value| value.abs() < 1e300).collect();
        values.sort_by(f64::total_cmp);
        let at = |k: usize| values.get(k).copied().unwrap_or(0.0);
        let (last, tail) = (values.len().saturating_sub(1), values.len() / 50);
        let (low, high) = (at(tail), at(last - tail));
        let is_flat = |low: f64, high: f64| high - low <= 1e-9 * high.abs().max(low.abs()) + 1e-300;
        let is_whole = !has_poles || is_flat(low, high);
        let reach = if is_whole { f64::INFINITY } else { RUNAWAY * (high - low) };
        let min = if at(0) < low - reach { low } else { at(0) };
        let max = if at(last) > high + reach { high } else { at(last) };
        let margin = if is_flat(min, max) { (0.1 * max.abs()).max(0.5) } else { 0.0 };
        let axis = Self { name: name.into(), min: min - margin, max: max + margin };
        (axis, [min > at(0), max < at(last)])
    }

    /// With room at both ends, so that no curve runs along the frame.
    pub(super) fn padded(self) -> Self {
        let margin = 0.05 * (self.max - self.min);
        Self { min: self.min - margin, max: self.max + margin, ..self }
    }

    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.min) / (self.max - self.min)
    }

    pub(super) fn value(&self, share: f64) -> f64 {
        self.min + share * (self.max - self.min)
    }

    /// Each tick's share of the axis, and its text.
    fn ticks(&self) -> Vec<(f64, String)> {
        let step = round_step(self.max - self.min, 4.0);
        let first = (self.min / step - 1e-6).ceil();
        let values = (0..12).map(|k| (first + f64::from(k)) * step);
        let values = values.take_while(|value| *value <= self.max + 1e-6 * step);
        let mut ticks: Vec<_> =
            values.map(|value| (self.share(value), number(value, 14))).collect();
        let decimals = |text: &str| text.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let most = ticks.iter().map(|(_, text)| decimals(text)).max().unwrap_or(0);
        if most > 0 && ticks.iter().all(|(_, text)| !text.contains('e')) {
            for (_, text) in &mut ticks {
                let zeros = "0".repeat(most - decimals(text));
                *text += &if text.contains('.') { zeros } else { format!(".{zeros}") };
            }
        }
        ticks
    }
}

/// What stands beside a line of the legend.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Fills([Colour; 3]),
    Status(Status),
    Line(Pen),
    Dot(Colour),
}

pub(super) struct Chart {
    pub(super) axes: [Axis; 2],
    title: String,
    /// The top left corner of the area.
    corner: Point,
    pub(super) shapes: Vec<Shape>,
    legend: Vec<(Key, String)>,
    /// The colours of equal parts of an axis.
    pub(super) bar: Option<(Axis, Vec<Colour>, Cuts)>,
}

/// An area without an optimum.
pub(super) fn status_shapes(rings: Vec<Vec<Point>>, status: Status) -> Vec<Shape> {
    let (fill, ink, slant) = match status {
        Status::Infeasible => ([0xec; 3], GREY, 1.0),
        Status::Unbounded => ([0xfd, 0xe9, 0xe4], [0xd0, 0x68, 0x50], -1.0),
        Status::Unresolved => ([0xff, 0xf8, 0xdc], [0xc0, 0x9c, 0x30], 0.0),
        Status::Optimal | Status::Outside => return vec![Shape::Area(rings, WHITE, None)],
    };
    let strokes = Shape::Lines(hatching(&rings, slant), Pen::new(ink, 0.6));
    vec![Shape::Area(rings, fill, None), strokes]
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, text)| text_width(text, TICK_SIZE)).fold(0.0, f64::max)
}

impl Chart {
    pub(super) fn new(axes: [Axis; 2], title: &str) -> Self {
        let corner =
            [(widest(&axes[1].ticks()) + 42.0).round(), if title.is_empty() { 16.0 } else { 36.0 }];
        Self {
            axes,
            title: printable(title),
            corner,
            shapes: Vec::new(),
            legend: Vec::new(),
            bar: None,
        }
    }

    /// The pixel at these shares of the two axes.
    pub(super) fn pixel(&self, [across, up]: Point) -> Point {
        [self.corner[0] + across * AREA[0], self.corner[1] + (1.0 - up) * AREA[1]]
    }

    pub(super) fn shares(&self, values: Point) -> Point {
        [0, 1].map(|k| self.axes[k].share(values[k]))
    }

    pub(super) fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        self.shapes.push(Shape::Text { text: text.into(), at, size, anchor });
    }

    pub(super) fn explain(&mut self, key: Key, text: &str) {
        if self.legend.iter().all(|(_, known)| known != text) {
            self.legend.push((key, clipped(text)));
        }
    }

    pub(super) fn explain_status(&mut self, status: Status) {
        let text =
            if status == Status::Outside { "outside the set".into() } else { status.to_string() };
        self.explain(Key::Status(status), &text);
    }

    /// Faint lines at the ticks of the axes listed.
    pub(super) fn grid(&mut self, axes: &[usize]) {
        let ticks = axes
            .iter()
            .flat_map(|&k| self.axes[k].ticks().into_iter().map(move |(share, _)| (k, share)));
        let line = |(k, share)| {
            [0.0, 1.0]
                .map(|end| self.pixel(if k == 0 { [share, end] } else { [end, share] }))
                .to_vec()
        };
        self.shapes.push(Shape::Lines(ticks.map(line).collect(), Pen::new(GRID, 0.7)));
    }

    /// A curve through points in the units of the axes, cut where it leaves the area.
    pub(super) fn curve(&mut self, points: &[Point], pen: Pen) {
        let mut lines: Vec<Vec<Point>> = Vec::new();
        for pair in points.windows(2) {
            let (a, b) = (self.shares(pair[0]), self.shares(pair[1]));
            if a[1].max(b[1]) < 0.0 || a[1].min(b[1]) > 1.0 || !(a[1] + b[1]).is_finite() {
                continue;
            }
            let cut = |p: Point| match p[1].clamp(0.0, 1.0) {
                up if up == p[1] => self.pixel(p),
                up => self.pixel([a[0] + (up - a[1]) / (b[1] - a[1]) * (b[0] - a[0]), up]),
            };
            match lines.last_mut() {
                Some(line) if line.last() == Some(&cut(a)) => line.push(cut(b)),
                _ => lines.push(vec![cut(a), cut(b)]),
            }
        }
        self.shapes.push(Shape::Lines(
            lines.iter().map(|line| super::scene::simplified(line)).collect(),
            pen,
        ));
    }

    pub(super) fn finish(mut self) -> Scene {
        let ([left, top], [right, bottom]) = (self.corner, self.pixel([1.0, 0.0]));
        let mut lines = vec![
            [rectangle([left, top], [right, bottom]), vec![[left, top], [right, top]]].concat(),
        ];
        let ticks = self.axes[0].ticks();
        let stride = if (widest(&ticks) + 10.0) * ticks.len() as f64 > AREA[0] { 2 } else { 1 };
        for (share, text) in ticks.iter().step_by(stride) {
            let [x, _] = self.pixel([*share, 0.0]);
            lines.push(vec![[x, bottom], [x, bottom + 5.0]]);
            self.text(text, [x, bottom + 20.0], TICK_SIZE, Anchor::Middle);
        }
        for (share, text) in self.axes[1].ticks() {
            let [_, y] = self.pixel([0.0, share]);
            lines.push(vec![[left - 5.0, y], [left, y]]);
            self.text(&text, [left - 9.0, y + 4.5], TICK_SIZE, Anchor::End);
        }
        self.shapes.push(Shape::Lines(lines, FRAME));
        let [across, up] = self.axes.clone().map(|axis| clipped(&axis.name));
        self.text(&across, [(left + right) / 2.0, bottom + 43.0], NAME_SIZE, Anchor::Middle);
        self.text(&up, [21.0, (top + bottom) / 2.0], NAME_SIZE, Anchor::Upwards);
        let title: String = self.title.chars().take(160).collect();
        if !title.is_empty() {
            self.text(&title, [left, top - 12.0], NAME_SIZE, Anchor::Start);
        }
        let end = self.draw_bar(right + 16.0);
        let end = self
            .draw_legend(end)
            .max(right + widest(&ticks) / 2.0)
            .max(left + text_width(&title, NAME_SIZE));
        Scene { size: [end + 10.0, bottom + 56.0], shapes: self.shapes }
    }

    /// Draws the colour bar from `left` on, and gives where it ends.
    fn draw_bar(&mut self, left: f64) -> f64 {
        let Some((axis, colours, cuts)) = self.bar.take() else { return left };
        let (right, top) = (left + 15.0, self.corner[1]);
        let height = |share: f64| top + (1.0 - share) * AREA[1];
        for (k, &colour) in colours.iter().enumerate() {
            // Each part reaches to the top, so that no seam shows between two.
            let from = height(k as f64 / colours.len() as f64);
            self.shapes.push(Shape::Area(
                vec![rectangle([left, top], [right, from])],
                colour,
                None,
            ));
        }
        let mut lines =
            vec![[rectangle([left, top], [right, height(0.0)]), vec![[left, top]]].concat()];
        // A tip says that the values go on.
        for (share, tip, colour) in [(0.0, 11.0, colours.first()), (1.0, -11.0, colours.last())] {
            if let Some(&colour) = colour.filter(|_| cuts[share as usize]) {
                let base = height(share);
                let tip = vec![[left, base], [left.midpoint(right), base + tip], [right, base]];
                self.shapes.push(Shape::Area(vec![tip.clone()], colour, None));
                lines.push(tip);
            }
        }
        let ticks = axis.ticks();
        for (share, text) in &ticks {
            lines.push(vec![[right, height(*share)], [right + 4.0, height(*share)]]);
            self.text(text, [right + 8.0, height(*share) + 4.5], TICK_SIZE, Anchor::Start);
        }
        self.shapes.push(Shape::Lines(lines, Pen::new(INK, 0.7)));
        let name_at = right + widest(&ticks) + 28.0;
        self.text(&clipped(&axis.name), [name_at, height(0.5)], NAME_SIZE, Anchor::Upwards);
        name_at + 10.0
    }

    /// Draws the legend from `left` on, and gives where it ends.
    fn draw_legend(&mut self, mut left: f64) -> f64 {
        let mut end = left;
        for column in std::mem::take(&mut self.legend).chunks(MOST_LEGEND_LINES) {
            for (line, (key, text)) in column.iter().enumerate() {
                let y = self.corner[1] + 7.0 + line as f64 * LEGEND_LINE;
                let patch = |from: f64| rectangle([left + from, y - 7.0], [left + 24.0, y + 7.0]);
                match *key {
                    Key::Fills(colours) => self.shapes.extend(
                        [0.0, 8.0, 16.0]
                            .into_iter()
                            .zip(colours)
                            .map(|(from, fill)| Shape::Area(vec![patch(from)], fill, None)),
                    ),
                    Key::Status(status) => {
                        self.shapes.extend(status_shapes(vec![patch(0.0)], status))
                    }
                    Key::Line(pen) => {
                        self.shapes.push(Shape::Lines(vec![vec![[left, y], [left + 24.0, y]]], pen))
                    }
                    Key::Dot(colour) => self.shapes.push(Shape::Dot([left + 12.0, y], 3.0, colour)),
                }
                if matches!(key, Key::Fills(_) | Key::Status(_)) {
                    let outline = [patch(0.0), vec![[left, y - 7.0]]].concat();
                    self.shapes.push(Shape::Lines(vec![outline], Pen::new(BORDER, 0.7)));
                }
                self.text(text, [left + 31.0, y + 4.5], TICK_SIZE, Anchor::Start);
                end = end.max(left + 31.0 + text_width(text, TICK_SIZE));
            }
            left = end + 14.0;
        }
        end
    }
}

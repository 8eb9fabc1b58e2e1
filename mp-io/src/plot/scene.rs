//! The shapes of a picture, in pixels from its top left corner. SVG and PNG draw the same list.

use std::sync::LazyLock;

use ttf_parser::Face;

pub(super) type Point = [f64; 2];
pub(super) type Colour = [u8; 3];

/// The length of a dash, and of the gap after it.
pub(super) const DASHES: [f32; 2] = [5.0, 4.0];

pub(super) static FONT: LazyLock<Option<Face<'static>>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).ok());

#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    pub(super) dashed: bool,
}

impl Pen {
    pub(super) const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashed: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and turned to read upwards.
    Upwards,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    /// Closed rings, filled by the even-odd rule.
    Area(Vec<Vec<Point>>, Colour, Option<Pen>),
    Lines(Vec<Vec<Point>>, Pen),
    Dot(Point, f64, Colour),
    /// The point is on the baseline.
    Text {
        text: String,
        at: Point,
        size: f64,
        anchor: Anchor,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Scene {
    pub(super) size: Point,
    pub(super) shapes: Vec<Shape>,
}

pub(super) fn rectangle([left, top]: Point, [right, bottom]: Point) -> Vec<Point> {
    vec![[left, top], [right, top], [right, bottom], [left, bottom]]
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let Some(font) = &*FONT else { return 0.0 };
    let advance =
        |c| font.glyph_hor_advance(font.glyph_index(c).unwrap_or_default()).map_or(0.0, f64::from);
    text.chars().map(advance).sum::<f64>() * size / f64::from(font.units_per_em())
}

/// Parallel strokes inside `rings`, along x + slant·y = constant, so that a fill survives a print
/// in black and white.
pub(super) fn hatching(rings: &[Vec<Point>], slant: f64) -> Vec<Vec<Point>> {
    const SPACING: f64 = 9.0;
    let level = |[x, y]: Point| (x + slant * y) / SPACING;
    let mut crossings = Vec::new();
    for ring in rings {
        for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let (from, to) = (level(a), level(b));
            for stroke in from.min(to).ceil() as i64..from.max(to).ceil() as i64 {
                let share = (stroke as f64 - from) / (to - from);
                crossings.push((stroke, [0, 1].map(|k| a[k] + share * (b[k] - a[k]))));
            }
        }
    }
    crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1[1].total_cmp(&b.1[1])));
    crossings.chunks_exact(2).map(|pair| vec![pair[0].1, pair[1].1]).collect()
}

/// `line` without the points that move it by less than can be seen (Douglas and Peucker, 1973).
pub(super) fn simplified(line: &[Point]) -> Vec<Point> {
    const UNSEEN: f64 = 0.12;
    let mut kept: Vec<_> = line.first().copied().into_iter().collect();
    let mut stretches = vec![line];
    while let Some(stretch) = stretches.pop() {
        let [a, inner @ .., b] = stretch else { continue };
        let along = [b[0] - a[0], b[1] - a[1]];
        let length = (along[0].powi(2) + along[1].powi(2)).max(f64::MIN_POSITIVE);
        let distance = |p: &Point| {
            let share =
                (((p[0] - a[0]) * along[0] + (p[1] - a[1]) * along[1]) / length).clamp(0.0, 1.0);
            (p[0] - a[0] - share * along[0]).hypot(p[1] - a[1] - share * along[1])
        };
        match (1..).zip(inner.iter().map(distance)).max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((k, furthest)) if furthest > UNSEEN => {
                stretches.extend([&stretch[k..], &stretch[..=k]])
            }
            _ => kept.push(*b),
        }
    }
    kept
}

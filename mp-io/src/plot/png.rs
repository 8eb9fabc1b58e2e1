//! A scene as PNG, with its text drawn from the embedded font.

use tiny_skia::{
    Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::palette::INK;
use super::scene::{Anchor, Colour, DASHES, FONT, Pen, Point, Scene, Shape, text_width};

/// Enough for 300 dots per inch across a page.
const ZOOM: f32 = 3.0;

pub(super) fn write(scene: &Scene) -> Option<Vec<u8>> {
    let [width, height] = scene.size.map(|size| (size.ceil() * f64::from(ZOOM)) as u32);
    let mut pixels = Pixmap::new(width, height)?;
    pixels.fill(Color::WHITE);
    for shape in &scene.shapes {
        // A shape without any extent has no path, and nothing to draw.
        let _ = draw(&mut pixels, shape);
    }
    pixels.encode_png().ok()
}

fn draw(pixels: &mut Pixmap, shape: &Shape) -> Option<()> {
    let zoom = Transform::from_scale(ZOOM, ZOOM);
    let (outline, pen) = match shape {
        Shape::Area(rings, fill, pen) => {
            let outline = path(rings, true)?;
            pixels.fill_path(&outline, &paint(*fill), FillRule::EvenOdd, zoom, None);
            (outline, (*pen)?)
        }
        Shape::Lines(lines, pen) => (path(lines, false)?, *pen),
        Shape::Dot([x, y], radius, fill) => {
            let disc = PathBuilder::from_circle(*x as f32, *y as f32, *radius as f32)?;
            pixels.fill_path(&disc, &paint(*fill), FillRule::Winding, zoom, None);
            return Some(());
        }
        Shape::Text { text, at, size, anchor } => {
            return draw_text(pixels, text, *at, *size, *anchor);
        }
    };
    let Pen { colour, width, dashed } = pen;
    let dash = dashed.then(|| StrokeDash::new(DASHES.to_vec(), 0.0)).flatten();
    let stroke =
        Stroke { width: width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
    pixels.stroke_path(&outline, &paint(colour), &stroke, zoom, None);
    Some(())
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn path(lines: &[Vec<Point>], closed: bool) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for line in lines {
        let Some(([x, y], rest)) = line.split_first() else { continue };
        builder.move_to(*x as f32, *y as f32);
        rest.iter().for_each(|[x, y]| builder.line_to(*x as f32, *y as f32));
        if closed {
            builder.close();
        }
    }
    builder.finish()
}

fn draw_text(
    pixels: &mut Pixmap,
    text: &str,
    [x, y]: Point,
    size: f64,
    anchor: Anchor,
) -> Option<()> {
    let font = FONT.as_ref()?;
    let (lead, angle) = match anchor {
        Anchor::Start => (0.0, 0.0),
        Anchor::Middle => (0.5, 0.0),
        Anchor::End => (1.0, 0.0),
        Anchor::Upwards => (0.5, -90.0),
    };
    let scale = size as f32 / f32::from(font.units_per_em());
    let mut place = Transform::from_scale(ZOOM, ZOOM)
        .pre_translate(x as f32, y as f32)
        .pre_rotate(angle)
        .pre_translate((-lead * text_width(text, size)) as f32, 0.0)
        .pre_scale(scale, -scale);
    for glyph in text.chars().map(|c| font.glyph_index(c).unwrap_or_default()) {
        let mut outline = Outline(PathBuilder::new());
        font.outline_glyph(glyph, &mut outline);
        if let Some(outline) = outline.0.finish() {
            pixels.fill_path(&outline, &paint(INK), FillRule::Winding, place, None);
        }
        place = place.pre_translate(font.glyph_hor_advance(glyph).map_or(0.0, f32::from), 0.0);
    }
    Some(())
}

struct Outline(PathBuilder);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}

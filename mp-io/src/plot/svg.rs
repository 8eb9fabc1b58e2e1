//! A scene as SVG.

use super::palette::INK;
use super::scene::{Anchor, Colour, DASHES, Pen, Point, Scene, Shape};

pub(super) fn write(scene: &Scene) -> String {
    let [width, height] = scene.size.map(f64::ceil);
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, Verdana, Arial, sans-serif\" \
         fill=\"{}\" fill-rule=\"evenodd\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n",
        colour(INK)
    );
    text.extend(scene.shapes.iter().map(element));
    text + "</svg>\n"
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Area(rings, fill, pen) => {
            let outline = pen.as_ref().map_or(String::new(), stroke);
            format!("<path d=\"{}\" fill=\"{}\"{outline}/>\n", path(rings, "Z"), colour(*fill))
        }
        Shape::Lines(lines, pen) => {
            format!("<path d=\"{}\" fill=\"none\"{}/>\n", path(lines, ""), stroke(pen))
        }
        Shape::Dot([x, y], radius, fill) => {
            format!(
                "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius}\" fill=\"{}\"/>\n",
                colour(*fill)
            )
        }
        Shape::Text { text, at: [x, y], size, anchor } => {
            let place = match anchor {
                Anchor::Start => String::new(),
                Anchor::Middle => " text-anchor=\"middle\"".into(),
                Anchor::End => " text-anchor=\"end\"".into(),
                Anchor::Upwards => {
                    format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\"")
                }
            };
            format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\"{place}>{}</text>\n",
                escaped(text)
            )
        }
    }
}

fn colour([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn stroke(pen: &Pen) -> String {
    let dashes = if pen.dashed {
        format!(" stroke-dasharray=\"{} {}\"", DASHES[0], DASHES[1])
    } else {
        String::new()
    };
    format!(" stroke=\"{}\" stroke-width=\"{}\"{dashes}", colour(pen.colour), pen.width)
}

fn path(lines: &[Vec<Point>], ending: &str) -> String {
    let line = |points: &Vec<Point>| {
        let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        format!("M{}{ending}", points.join(" "))
    };
    lines.iter().filter(|points| !points.is_empty()).map(line).collect()
}

fn escaped(text: &str) -> String {
    let allowed =
        text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    allowed.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

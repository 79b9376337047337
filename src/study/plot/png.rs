//! A scene as a PNG file, through tiny-skia.

use ab_glyph::{Font, OutlineCurve};
use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

use super::scene::{self, Anchor, Colour, INK, Point, Scene, Shape, Text, drawing_error};
use crate::Result;
use crate::limits::require_memory;

/// Pixels for a nominal one, each way.
const DENSITY: u32 = 2;
/// Four for the picture, four for the encoder's copy of it, and two for the compressed file.
const BYTES_PER_PIXEL: f64 = 10.0;
/// Half the height of an x, as a share of the font size.
const HALF_X_HEIGHT: f64 = 0.275;

pub(super) fn render(scene: &Scene) -> Result<Vec<u8>> {
    let [width, height] = [scene.size.0, scene.size.1].map(|side| (side as u32).saturating_mul(DENSITY));
    let bytes = BYTES_PER_PIXEL * f64::from(width) * f64::from(height);
    require_memory(bytes, "the figure", |_| "write it as SVG".into())?;
    let mut pixmap = Pixmap::new(width, height).ok_or_else(|| drawing_error("it is too wide"))?;
    pixmap.fill(Color::WHITE);

    let to_pixels = Transform::from_scale(DENSITY as f32, DENSITY as f32);
    for shape in &scene.shapes {
        let path = match shape {
            Shape::Line { points, .. } | Shape::Area { corners: points, .. } => polyline(points),
            Shape::Text(text) => outline(text),
        };
        // A single point has no path, and neither has a text of spaces.
        let Some(path) = path else { continue };
        let mut fill = |paint| pixmap.fill_path(&path, &paint, FillRule::Winding, to_pixels, None);
        match *shape {
            Shape::Area { colour, opacity, .. } => fill(paint(colour, opacity)),
            Shape::Text(_) => fill(paint(INK, 1.0)),
            Shape::Line { width, colour, .. } => {
                let stroke = Stroke { width: width as f32, line_join: LineJoin::Round, ..Stroke::default() };
                pixmap.stroke_path(&path, &paint(colour, 1.0), &stroke, to_pixels, None);
            }
        }
    }
    pixmap.encode_png().map_err(drawing_error)
}

fn paint([red, green, blue]: Colour, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (opacity * f64::from(u8::MAX)).round() as u8);
    paint
}

fn polyline(points: &[Point]) -> Option<Path> {
    let (first, rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(first.0 as f32, first.1 as f32);
    rest.iter().for_each(|point| path.line_to(point.0 as f32, point.1 as f32));
    path.finish()
}

/// The outlines of a text's glyphs, at their place in the scene.
fn outline(text: &Text) -> Option<Path> {
    let font = scene::font();
    // The glyphs are set side by side in the font's units, with y upwards from the baseline.
    let (mut path, mut left) = (PathBuilder::new(), 0.0);
    for glyph in text.content.chars().map(|character| font.glyph_id(character)) {
        for curve in font.outline(glyph).into_iter().flat_map(|outline| outline.curves) {
            let (OutlineCurve::Line(start, _)
            | OutlineCurve::Quad(start, ..)
            | OutlineCurve::Cubic(start, ..)) = curve;
            // A curve that does not continue the last one begins a new contour.
            if path.last_point() != Some((left + start.x, start.y).into()) {
                path.move_to(left + start.x, start.y);
            }
            match curve {
                OutlineCurve::Line(_, a) => path.line_to(left + a.x, a.y),
                OutlineCurve::Quad(_, a, b) => path.quad_to(left + a.x, a.y, left + b.x, b.y),
                OutlineCurve::Cubic(_, a, b, c) => {
                    path.cubic_to(left + a.x, a.y, left + b.x, b.y, left + c.x, c.y)
                }
            }
        }
        left += font.h_advance_unscaled(glyph);
    }

    let (share_before_anchor, degrees) = match text.anchor {
        Anchor::Start => (0.0, 0.0),
        Anchor::Middle => (0.5, 0.0),
        Anchor::End => (1.0, 0.0),
        Anchor::Upright => (0.5, -90.0),
    };
    let scale = text.size as f32 / font.units_per_em()?;
    let to_scene = Transform::from_scale(scale, -scale)
        .post_translate(-share_before_anchor * left * scale, (HALF_X_HEIGHT * text.size) as f32)
        .post_rotate(degrees)
        .post_translate(text.at.0 as f32, text.at.1 as f32);
    path.finish()?.transform(to_scene)
}

//! A scene as an SVG document, through plotters.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scene::{Anchor, Colour, INK, Point, Scene, Shape, Text, drawing_error};
use crate::Result;

/// plotters' coordinates are whole numbers, so the scene is drawn this many times larger, and the
/// document is then given its nominal size.
const ZOOM: f64 = 10.0;

pub(super) fn render(scene: &Scene) -> Result<Vec<u8>> {
    let mut document = String::new();
    let (wide, high) = zoom(scene.size);
    let area = SVGBackend::with_string(&mut document, (wide as u32, high as u32)).into_drawing_area();
    area.fill(&WHITE).map_err(drawing_error)?;
    for shape in &scene.shapes {
        match shape {
            Shape::Line { points, width, colour } => {
                let style = rgb(*colour).stroke_width((width * ZOOM).round() as u32);
                area.draw(&PathElement::new(zoom_all(points), style))
            }
            Shape::Area { corners, colour, opacity } => {
                area.draw(&Polygon::new(zoom_all(corners), rgb(*colour).mix(*opacity)))
            }
            Shape::Text(text) => area.draw_text(&text.content, &text_style(text), zoom(text.at)),
        }
        .map_err(drawing_error)?;
    }
    area.present().map_err(drawing_error)?;
    drop(area);
    let enlarged = format!(r#"width="{wide}" height="{high}""#);
    let nominal = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, scene.size.0, scene.size.1);
    Ok(document.replacen(&enlarged, &nominal, 1).into_bytes())
}

fn text_style(text: &Text) -> TextStyle<'static> {
    /// plotters takes the height of a line for the size of a font.
    const LINE_HEIGHT: f64 = 1.24;
    let font = ("DejaVu Sans, Helvetica, Arial, sans-serif", text.size * ZOOM * LINE_HEIGHT).into_font();
    let (font, along) = match text.anchor {
        Anchor::Start => (font, HPos::Left),
        Anchor::Middle => (font, HPos::Center),
        Anchor::End => (font, HPos::Right),
        Anchor::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
    };
    font.color(&rgb(INK)).pos(Pos::new(along, VPos::Center))
}

fn zoom(point: Point) -> (i32, i32) {
    ((point.0 * ZOOM).round() as i32, (point.1 * ZOOM).round() as i32)
}

fn zoom_all(points: &[Point]) -> Vec<(i32, i32)> {
    points.iter().copied().map(zoom).collect()
}

fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

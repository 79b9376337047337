//! Painting a scene through plotters.
//!
//! Its coordinates are whole numbers and its lines are not smoothed, so both formats are painted
//! enlarged. The SVG is then given its nominal size, and the bitmap is averaged down.

use ab_glyph::Font;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::curve::{distance, polygon};
use super::scene::{self, Anchor, Colour, INK, Point, Scene, Shape, Text};
use crate::limits::require_memory;
use crate::{Error, Result};

const SVG_ZOOM: f64 = 10.0;
/// Pixels of a PNG for a nominal one, and samples for a pixel, each way.
const DENSITY: usize = 2;
const SAMPLES: usize = 2;
const PNG_ZOOM: f64 = (DENSITY * SAMPLES) as f64;

type Bitmap<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

pub(super) fn svg(scene: &Scene) -> Result<Vec<u8>> {
    let mut document = String::new();
    let (wide, high) = zoom(scene.size, SVG_ZOOM);
    let area = SVGBackend::with_string(&mut document, (wide as u32, high as u32)).into_drawing_area();
    area.fill(&WHITE).map_err(failure)?;
    for shape in &scene.shapes {
        match shape {
            Shape::Line { points, width, colour } => {
                let style = rgb(*colour).stroke_width((width * SVG_ZOOM).round() as u32);
                area.draw(&PathElement::new(zoom_all(points, SVG_ZOOM), style))
            }
            Shape::Area { corners, colour, opacity } => {
                area.draw(&Polygon::new(zoom_all(corners, SVG_ZOOM), rgb(*colour).mix(*opacity)))
            }
            Shape::Text(text) => area.draw_text(&text.content, &svg_style(text), zoom(text.at, SVG_ZOOM)),
        }
        .map_err(failure)?;
    }
    area.present().map_err(failure)?;
    drop(area);
    let enlarged = format!(r#"width="{wide}" height="{high}""#);
    let nominal = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, scene.size.0, scene.size.1);
    Ok(document.replacen(&enlarged, &nominal, 1).into_bytes())
}

fn svg_style(text: &Text) -> TextStyle<'static> {
    /// plotters takes the height of a line for the size of a font.
    const LINE_HEIGHT: f64 = 1.24;
    let font = ("DejaVu Sans, Helvetica, Arial, sans-serif", text.size * SVG_ZOOM * LINE_HEIGHT).into_font();
    let (font, along) = match text.anchor {
        Anchor::Start => (font, HPos::Left),
        Anchor::Middle => (font, HPos::Center),
        Anchor::End => (font, HPos::Right),
        Anchor::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
    };
    font.color(&rgb(INK)).pos(Pos::new(along, VPos::Center))
}

pub(super) fn png(scene: &Scene) -> Result<Vec<u8>> {
    let (wide, high) = (scene.size.0 as usize * DENSITY, scene.size.1 as usize * DENSITY);
    let bytes = 3 * wide * high * SAMPLES * SAMPLES;
    require_memory(1.5 * bytes as f64, "the figure", |_| "write it as SVG".into())?;
    let mut samples = vec![u8::MAX; bytes];
    let size = ((wide * SAMPLES) as u32, (high * SAMPLES) as u32);
    let area = BitMapBackend::with_buffer(&mut samples, size).into_drawing_area();
    for shape in &scene.shapes {
        match shape {
            Shape::Line { points, width, colour } => stroke(&area, points, *width, *colour),
            Shape::Area { corners, colour, opacity } => fill(&area, corners, *colour, *opacity),
            Shape::Text(text) => letter(&area, text),
        }?;
    }
    drop(area);

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, wide as u32, high as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer.write_image_data(&average(&samples, wide)).map_err(failure)?;
    writer.finish().map_err(failure)?;
    Ok(file)
}

fn fill(area: &Bitmap, corners: &[Point], colour: Colour, opacity: f64) -> Result<()> {
    area.draw(&Polygon::new(zoom_all(corners, PNG_ZOOM), rgb(colour).mix(opacity))).map_err(failure)
}

/// Segment by segment with round joints, since plotters' own thick lines grow spikes at sharp turns.
fn stroke(area: &Bitmap, points: &[Point], width: f64, colour: Colour) -> Result<()> {
    // A polygon is filled up to and with its outline, which adds a sample to its width.
    let radius = (width - 1.0 / PNG_ZOOM) / 2.0;
    for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
        let (a, b) = (pair[0], pair[1]);
        let scale = radius / distance(a, b);
        let (dx, dy) = ((b.1 - a.1) * scale, (a.0 - b.0) * scale);
        let corners =
            [(a.0 + dx, a.1 + dy), (b.0 + dx, b.1 + dy), (b.0 - dx, b.1 - dy), (a.0 - dx, a.1 - dy)];
        fill(area, &corners, colour, 1.0)?;
    }
    points.windows(3).try_for_each(|joint| fill(area, &polygon(joint[1], 8, radius, 0.0), colour, 1.0))
}

/// Glyph by glyph, since plotters' own text leaves out side bearings and so is unevenly spaced.
fn letter(area: &Bitmap, text: &Text) -> Result<()> {
    /// Half the height of an x, as a share of the font size.
    const BASELINE: f64 = 0.275;
    let (font, size) = (scene::font(), text.size * PNG_ZOOM);
    let scale = size as f32 * font.height_unscaled() / font.units_per_em().unwrap_or(1.0);
    let mut along = -scene::width(&text.content, size)
        * match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upright => 0.5,
            Anchor::End => 1.0,
        };
    let mut dots = Vec::new();
    for character in text.content.chars() {
        let glyph =
            font.glyph_id(character).with_scale_and_position(scale, (along as f32, (BASELINE * size) as f32));
        if let Some(outline) = font.outline_glyph(glyph) {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                dots.push((corner.x as i32 + x as i32, corner.y as i32 + y as i32, cover))
            });
        }
        along += size * scene::advance(&font, character);
    }
    let (left, top) = zoom(text.at, PNG_ZOOM);
    dots.into_iter().try_for_each(|(x, y, cover)| {
        let at = if text.anchor == Anchor::Upright { (left + y, top - x) } else { (left + x, top + y) };
        area.draw_pixel(at, &rgb(INK).mix(cover.min(1.0).into())).map_err(failure)
    })
}

/// The pixels of a picture that is `wide` pixels wide.
fn average(samples: &[u8], wide: usize) -> Vec<u8> {
    let line = 3 * wide * SAMPLES;
    let mut pixels = Vec::with_capacity(samples.len() / (SAMPLES * SAMPLES));
    for lines in samples.chunks_exact(line * SAMPLES) {
        pixels.extend((0..3 * wide).map(|at| {
            let first = at / 3 * 3 * SAMPLES + at % 3;
            let block = (0..SAMPLES * SAMPLES).map(|k| lines[first + k / SAMPLES * line + k % SAMPLES * 3]);
            (block.map(usize::from).sum::<usize>() / (SAMPLES * SAMPLES)) as u8
        }));
    }
    pixels
}

fn zoom(point: Point, factor: f64) -> (i32, i32) {
    ((point.0 * factor).round() as i32, (point.1 * factor).round() as i32)
}

fn zoom_all(points: &[Point], factor: f64) -> Vec<(i32, i32)> {
    points.iter().map(|&point| zoom(point, factor)).collect()
}

fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the figure could not be drawn: {cause}"))
}

//! A figure as plain shapes, in nominal pixels from the top left. Both formats paint the same one.

use ab_glyph::{Font, FontRef};

use crate::Error;

pub(super) type Point = (f64, f64);
pub(super) type Colour = [u8; 3];

pub(super) const INK: Colour = [0x22; 3];

#[derive(Debug)]
pub(super) enum Shape {
    Line { points: Vec<Point>, width: f64, colour: Colour },
    Area { corners: Vec<Point>, colour: Colour, opacity: f64 },
    Text(Text),
}

#[derive(Debug)]
pub(super) struct Text {
    pub content: String,
    /// On the line through the middle of the lower-case letters.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
}

/// Which part of a text is at its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that runs upwards.
    Upright,
}

#[derive(Debug, Default)]
pub(super) struct Scene {
    pub size: Point,
    pub shapes: Vec<Shape>,
}

impl Scene {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, width: f64, colour: Colour) {
        self.shapes.push(Shape::Line { points: points.into(), width, colour });
    }

    pub fn text(&mut self, content: &str, at: Point, size: f64, anchor: Anchor) {
        if !content.is_empty() {
            self.shapes.push(Shape::Text(Text { content: content.into(), at, size, anchor }));
        }
    }

    /// A user's text, made a little smaller and then shortened until it fits `room`.
    pub fn label(&mut self, content: &str, at: Point, size: f64, anchor: Anchor, room: f64) {
        let content = fitted(content, 0.8 * size, room);
        self.text(&content, at, size.min(size * room / width(&content, size)), anchor);
    }
}

pub(super) fn drawing_error(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the figure could not be drawn: {cause}"))
}

/// DejaVu Sans, which has the Greek letters and superscripts. It is wider than the fonts that an SVG
/// viewer may put in its place, so a layout made for it holds for them.
pub(super) fn font() -> FontRef<'static> {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
}

/// A character's width, as a share of the font size.
fn advance(font: &FontRef, character: char) -> f64 {
    f64::from(font.h_advance_unscaled(font.glyph_id(character)) / font.units_per_em().unwrap_or(1.0))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    let font = font();
    size * text.chars().map(|character| advance(&font, character)).sum::<f64>()
}

/// `text` without the characters that XML forbids, and cut short if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let printable = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let text: String = text.chars().map(printable).collect();
    if width(&text, size) <= room {
        return text;
    }
    let (font, mut left) = (font(), room - width("…", size));
    let fits = |&character: &char| {
        left -= size * advance(&font, character);
        left >= 0.0
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

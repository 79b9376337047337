//! Line charts as SVG or PNG, with no need for a system font or library.
//!
//! ```
//! use druid_solver::study::plot::{Axis, Figure, Format, Panel, Series};
//!
//! let errors = (0..50).map(|round| (f64::from(round), 0.7f64.powi(round)));
//! let panel = Panel::new("Convergence", Axis::linear("rounds"), Axis::log("distance"))
//!     .series(Series::new("newton", errors));
//! let bytes = Figure::new([panel]).render(Format::of("errors.svg")?)?;
//! assert!(bytes.starts_with(b"<svg"));
//! # Ok::<(), druid_solver::Error>(())
//! ```

mod badges;
mod curve;
mod layout;
mod panel;
mod png;
mod scale;
mod scene;
mod svg;

use std::path::Path;

use crate::{Error, Result};

/// A kind of picture file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Vector graphics, in which names stay text.
    Svg,
    /// A bitmap at twice the SVG's nominal size.
    Png,
}

impl Format {
    /// The format that a file name asks for. Call it before a run, to refuse a bad name early.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            Some(extension) if extension.eq_ignore_ascii_case("png") => Ok(Self::Png),
            _ => Err(Error::invalid(format!("{}: a plot's name must end in .svg or .png", path.display()))),
        }
    }
}

/// Panels in rows, above one legend. Series of the same name look the same in every panel. With more than
/// eight names, each curve also carries its number in the legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    panels: Vec<Panel>,
    columns: usize,
}

impl Figure {
    /// A figure of these panels: up to three side by side, and more in a near square.
    pub fn new(panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels: Vec<Panel> = panels.into_iter().collect();
        let columns = if panels.len() <= 3 { 3 } else { (panels.len() - 1).isqrt() + 1 };
        Self { title: String::new(), panels, columns }
    }

    /// Puts a title above the panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the most panels in a row.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// The content of a picture file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>> {
        let scene = layout::compose(self);
        match format {
            Format::Svg => svg::render(&scene),
            Format::Png => png::render(&scene),
        }
    }
}

/// One chart: a pair of axes and the series on them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Panel {
    /// A panel with no series yet. The title may be empty.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Adds a series, on top of the earlier ones.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }
}

/// An axis. Its range follows the data.
#[derive(Clone, Debug)]
#[must_use]
pub struct Axis {
    label: String,
    log: bool,
    limits: (f64, f64),
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false, limits: (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// A logarithmic axis. It has no place for zero and negative values.
    pub fn log(label: impl Into<String>) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    /// Follows the data no further than this, so that one diverging curve does not flatten the rest.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self { limits: (low, high), ..self }
    }
}

/// A named curve. A point that is not finite, or has no place on its axis, leaves a gap.
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    name: String,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64, f64)>,
    markers: bool,
    style: Option<(usize, usize)>,
}

impl Series {
    /// A line through these (x, y) points. With an empty name it stays out of the legend.
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
        Self { name: name.into(), points, band: Vec::new(), markers: false, style: None }
    }

    /// Marks the points, or some of them where they are crowded.
    pub fn markers(self) -> Self {
        Self { markers: true, ..self }
    }

    /// Shades a band behind the line, given as (x, low, high).
    pub fn band(self, band: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        Self { band: band.into_iter().collect(), ..self }
    }

    /// Picks one of 7 colours and one of 4 dash patterns, of which 0 is solid, so that related series
    /// can share one of the two. Otherwise each new name takes the next of both.
    pub fn style(self, colour: usize, dash: usize) -> Self {
        Self { style: Some((colour, dash)), ..self }
    }
}

#[cfg(test)]
mod tests;

//! Drawing one panel.

use super::curve::{Pen, distance, thin, visible};
use super::scale::Scale;
use super::scene::{Anchor, Colour, INK, Point, Scene, width};
use super::{Panel, Series, badges};

/// The room that a panel takes, with its labels.
pub(super) const SIZE: Point = (500.0, 370.0);
const TICK_SIZE: f64 = 12.0;
const LABEL_SIZE: f64 = 13.5;
const GRID: Colour = [0xe4; 3];

/// The rectangle between the axes.
struct Frame {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    x: Scale,
    y: Scale,
}

/// Draws `panel` with its top left corner at `origin`. `number_of` gives a series' badge, if it has one.
pub(super) fn draw(
    scene: &mut Scene,
    panel: &Panel,
    origin: Point,
    pen_of: &dyn Fn(&Series) -> Pen,
    number_of: &dyn Fn(&Series) -> Option<usize>,
) {
    let points = || {
        let bands = panel.series.iter().flat_map(|series| &series.band);
        let lines = panel.series.iter().flat_map(|series| series.points.iter().copied());
        lines.chain(bands.flat_map(|&(x, low, high)| [(x, low), (x, high)]))
    };
    let x = Scale::fit(&panel.x, &mut points().map(|point| point.0));
    let y = Scale::fit(&panel.y, &mut points().map(|point| point.1));
    let frame = Frame {
        left: (origin.0 + 42.0 + widest(&y.ticks())).round(),
        right: origin.0 + SIZE.0 - 24.0,
        top: origin.1 + if panel.title.is_empty() { 16.0 } else { 36.0 },
        bottom: origin.1 + SIZE.1 - 54.0,
        x,
        y,
    };
    frame.axes(scene);
    let (middle, across, up) = (frame.point((0.5, 0.5)), frame.right - frame.left, frame.bottom - frame.top);
    scene.label(&panel.title, (middle.0, frame.top - 15.0), 14.5, Anchor::Middle, across + 40.0);
    scene.label(&panel.x.label, (middle.0, frame.bottom + 37.0), LABEL_SIZE, Anchor::Middle, across);
    scene.label(&panel.y.label, (origin.0 + 18.0, middle.1), LABEL_SIZE, Anchor::Upright, up);

    let bare = scene.shapes.len();
    panel.series.iter().for_each(|series| frame.band(scene, series, pen_of(series)));
    panel.series.iter().for_each(|series| frame.curve(scene, series, pen_of(series)));
    let numbered: Vec<_> =
        panel.series.iter().filter_map(|series| Some((series, number_of(series)?))).collect();
    let longest =
        |&(series, _): &(&Series, usize)| frame.paths(series).max_by_key(Vec::len).unwrap_or_default();
    for (&(series, number), place) in
        numbered.iter().zip(badges::places(&numbered.iter().map(longest).collect::<Vec<_>>()))
    {
        place.into_iter().for_each(|place| badges::draw(scene, pen_of(series), number, place));
    }
    if scene.shapes.len() == bare {
        scene.text("no values to show", middle, LABEL_SIZE, Anchor::Middle);
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| width(label, TICK_SIZE)).fold(0.0, f64::max)
}

impl Frame {
    /// From positions on the axes to the scene.
    fn point(&self, (x, y): Point) -> Point {
        (self.left + x * (self.right - self.left), self.bottom + y * (self.top - self.bottom))
    }

    fn axes(&self, scene: &mut Scene) {
        let Self { left, right, top, bottom, .. } = *self;
        let ticks = self.x.ticks();
        let room = widest(&ticks) + 10.0;
        let mut labelled = f64::NEG_INFINITY;
        for (position, label) in ticks {
            let x = self.point((position, 0.0)).0.round();
            scene.line([(x, top), (x, bottom)], 1.0, GRID);
            scene.line([(x, bottom), (x, bottom + 4.0)], 1.0, INK);
            if x - labelled >= room {
                labelled = x;
                // A long label at the end is moved in, to stay on its panel.
                let x = x.min(right + 22.0 - width(&label, TICK_SIZE) / 2.0);
                scene.text(&label, (x, bottom + 16.0), TICK_SIZE, Anchor::Middle);
            }
        }
        for (position, label) in self.y.ticks() {
            let y = self.point((0.0, position)).1.round();
            scene.line([(left, y), (right, y)], 1.0, GRID);
            scene.line([(left - 4.0, y), (left, y)], 1.0, INK);
            scene.text(&label, (left - 8.0, y + 1.0), TICK_SIZE, Anchor::End);
        }
        scene.line([(left, top), (left, bottom), (right, bottom)], 1.0, INK);
    }

    fn positions(&self, series: &Series) -> impl Iterator<Item = Option<Point>> {
        series.points.iter().map(|&(x, y)| self.x.position(x).zip(self.y.position(y)))
    }

    /// The stretches of a series that are seen, in the scene.
    fn paths(&self, series: &Series) -> impl Iterator<Item = Vec<Point>> {
        let in_scene = |stretch: Vec<Point>| {
            stretch.into_iter().map(|position| self.point(position)).collect::<Vec<_>>()
        };
        visible(self.positions(series)).into_iter().map(move |stretch| thin(&in_scene(stretch)))
    }

    fn curve(&self, scene: &mut Scene, series: &Series, pen: Pen) {
        /// The least distance between the markers of a crowded series.
        const APART: f64 = 24.0;
        let mut dot = None;
        for path in self.paths(series) {
            if path.iter().any(|&point| distance(point, path[0]) >= 1.0) {
                pen.stroke(scene, &path);
            } else if dot.is_none_or(|dot| distance(dot, path[0]) >= 3.0) {
                // As a line it would not be seen.
                dot = Some(path[0]);
                pen.mark(scene, path[0]);
            }
        }
        if series.markers {
            let apart = if series.points.len() > 20 { APART } else { 0.0 };
            let mut marked: Vec<Point> = Vec::new();
            let inside = |&(x, y): &Point| x.min(y) >= 0.0 && x.max(y) <= 1.0;
            for point in self.positions(series).flatten().filter(inside).map(|position| self.point(position))
            {
                if marked.iter().rev().all(|&other| distance(other, point) >= apart) {
                    marked.push(point);
                    pen.mark(scene, point);
                }
            }
        }
    }

    fn band(&self, scene: &mut Scene, series: &Series, pen: Pen) {
        let edges = |&(x, low, high): &(f64, f64, f64)| {
            let x = self.x.position(x).filter(|x| (0.0..=1.0).contains(x))?;
            // Zero is below every value of a logarithmic axis.
            let low = self.y.position(low).or((low <= 0.0).then_some(0.0))?;
            Some([low, self.y.position(high)?].map(|y| self.point((x, y.clamp(0.0, 1.0)))))
        };
        let edges: Vec<_> = series.band.iter().map(edges).collect();
        for stretch in edges.split(Option::is_none).filter(|stretch| stretch.len() > 1) {
            let side =
                |side: usize| thin(&stretch.iter().flatten().map(|pair| pair[side]).collect::<Vec<_>>());
            pen.shade(scene, side(0).into_iter().chain(side(1).into_iter().rev()).collect());
        }
    }
}

//! Arranging a figure: the title, the panels, and the legend below them, where it hides nothing.

use super::curve::Pen;
use super::scene::{Anchor, Scene, fitted, width};
use super::{Figure, Series, badges, panel};

const MARGIN: f64 = 16.0;

pub(super) fn compose(figure: &Figure) -> Scene {
    let columns = figure.columns.min(figure.panels.len()).max(1);
    let across = panel::SIZE.0 * columns as f64;
    let mut scene = Scene::default();
    scene.label(&figure.title, (across / 2.0, 22.0), 16.0, Anchor::Middle, across - 2.0 * MARGIN);
    let top = if figure.title.is_empty() { 0.0 } else { 32.0 };

    // The first series of each name decides how all of that name look.
    let mut firsts: Vec<(&Series, Pen)> = Vec::new();
    for series in figure.panels.iter().flat_map(|panel| &panel.series) {
        if firsts.iter().all(|(first, _)| first.name != series.name) {
            let (colour, dash) = series.style.unwrap_or((firsts.len(), firsts.len()));
            firsts.push((series, Pen { colour, dash }));
        }
    }
    let pen_of = |series: &Series| match series.style {
        Some((colour, dash)) if series.name.is_empty() => Pen { colour, dash },
        _ => firsts.iter().find(|(first, _)| first.name == series.name).expect("every name is listed").1,
    };
    let named: Vec<(&Series, Pen)> =
        firsts.iter().filter(|(series, _)| !series.name.is_empty()).copied().collect();
    let is_numbered = named.len() > badges::MOST_UNNUMBERED;
    let number_of = |series: &Series| {
        named.iter().position(|(first, _)| is_numbered && first.name == series.name).map(|place| place + 1)
    };
    for (at, panel) in figure.panels.iter().enumerate() {
        let origin = (panel::SIZE.0 * (at % columns) as f64, top + panel::SIZE.1 * (at / columns) as f64);
        panel::draw(&mut scene, panel, origin, &pen_of, &number_of);
    }

    let top = top + panel::SIZE.1 * figure.panels.len().div_ceil(columns) as f64;
    let bottom = legend(&mut scene, &named, is_numbered, across, top);
    scene.size = (across, bottom + 8.0);
    scene
}

/// Draws the entries in as many aligned columns as fit, and returns where they end.
fn legend(scene: &mut Scene, entries: &[(&Series, Pen)], is_numbered: bool, across: f64, top: f64) -> f64 {
    const SIZE: f64 = 13.0;
    const ROW: f64 = 22.0;
    const SAMPLE: f64 = 32.0;
    const BADGE: f64 = 20.0;
    const GAP: f64 = 22.0;
    let indent = SAMPLE + 8.0 + if is_numbered { BADGE } else { 0.0 };
    let room = across - 2.0 * MARGIN;
    let names: Vec<String> =
        entries.iter().map(|(series, _)| fitted(&series.name, SIZE, room - indent)).collect();
    let widths: Vec<f64> = names.iter().map(|name| indent + width(name, SIZE) + GAP).collect();
    let columns = |rows: usize| widths.chunks(rows).map(|column| column.iter().copied().fold(0.0, f64::max));
    let total = |rows: usize| columns(rows).sum::<f64>() - GAP;
    let rows = (1..entries.len()).find(|&rows| total(rows) <= room).unwrap_or(entries.len());

    for (at, ((series, pen), name)) in entries.iter().zip(&names).enumerate() {
        let x = (across - total(rows)) / 2.0 + columns(rows).take(at / rows).sum::<f64>();
        let y = top + ROW * (0.5 + (at % rows) as f64);
        if !series.band.is_empty() {
            let (above, below) = (y - 6.0, y + 6.0);
            pen.shade(scene, vec![(x, above), (x + SAMPLE, above), (x + SAMPLE, below), (x, below)]);
        }
        pen.stroke(scene, &[(x, y), (x + SAMPLE, y)]);
        if series.markers || series.points.len() == 1 {
            pen.mark(scene, (x + SAMPLE / 2.0, y));
        }
        if is_numbered {
            badges::draw(scene, *pen, at + 1, (x + SAMPLE + 0.6 * BADGE, y));
        }
        scene.text(name, (x + indent, y + 1.0), SIZE, Anchor::Start);
    }
    top + ROW * rows as f64
}

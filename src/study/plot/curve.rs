//! How a series looks, and the geometry of drawing it.

use std::f64::consts::TAU;

use super::scene::{Colour, Point, Scene, Shape};

/// Okabe and Ito's colours, which the colour-blind can tell apart, less the yellow that is faint on white.
const COLOURS: [Colour; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x00, 0x00, 0x00],
];
/// The lengths of dashes and gaps, in turn.
const DASHES: [&[f64]; 4] = [&[f64::INFINITY], &[8.0, 4.0], &[10.0, 3.5, 2.0, 3.5], &[2.5, 3.0]];
/// A disc, a square, a triangle and a diamond: their corners, radius and share of a turn.
const MARKERS: [(u8, f64, f64); 4] = [(16, 3.6, 0.0), (4, 4.5, 0.125), (3, 5.0, 0.0), (4, 4.6, 0.0)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pen {
    pub colour: usize,
    pub dash: usize,
}

impl Pen {
    fn rgb(self) -> Colour {
        COLOURS[self.colour % COLOURS.len()]
    }

    pub fn stroke(self, scene: &mut Scene, path: &[Point]) {
        const WIDTH: f64 = 1.8;
        let pattern = DASHES[self.dash % DASHES.len()];
        let (mut phase, mut left) = (0, pattern[0]);
        let mut piece: Vec<Point> = path.iter().copied().take(1).collect();
        for pair in path.windows(2) {
            let (length, mut done) = (distance(pair[0], pair[1]), 0.0);
            while length - done > left {
                done += left;
                let end = between(pair[0], pair[1], done / length);
                piece.push(end);
                let finished = std::mem::replace(&mut piece, vec![end]);
                if phase % 2 == 0 {
                    scene.line(finished, WIDTH, self.rgb());
                }
                phase += 1;
                left = pattern[phase % pattern.len()];
            }
            left -= length - done;
            piece.push(pair[1]);
        }
        if phase % 2 == 0 && piece.len() > 1 {
            scene.line(piece, WIDTH, self.rgb());
        }
    }

    pub fn mark(self, scene: &mut Scene, at: Point) {
        let (corners, radius, turn) = MARKERS[self.dash % MARKERS.len()];
        let corners = polygon(at, corners, radius, turn);
        scene.shapes.push(Shape::Area { corners, colour: self.rgb(), opacity: 1.0 });
    }

    /// A white disc with an edge of this colour.
    pub fn ring(self, scene: &mut Scene, at: Point, radius: f64) {
        const EDGE: f64 = 1.5;
        for (radius, colour) in [(radius, self.rgb()), (radius - EDGE, [0xff; 3])] {
            scene.shapes.push(Shape::Area { corners: polygon(at, 24, radius, 0.0), colour, opacity: 1.0 });
        }
    }

    pub fn shade(self, scene: &mut Scene, corners: Vec<Point>) {
        scene.shapes.push(Shape::Area { corners, colour: self.rgb(), opacity: 0.18 });
    }
}

/// A regular polygon with a corner at the top, before it is turned.
fn polygon(centre: Point, corners: u8, radius: f64, turn: f64) -> Vec<Point> {
    let corner = |corner: u8| {
        let (sin, cos) = libm::sincos(TAU * (turn + f64::from(corner) / f64::from(corners)));
        (centre.0 + radius * sin, centre.1 - radius * cos)
    };
    (0..corners).map(corner).collect()
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    libm::hypot(b.0 - a.0, b.1 - a.1)
}

pub(super) fn between(a: Point, b: Point, share: f64) -> Point {
    (a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1))
}

/// The unbroken stretches of a path that lie in the unit square. A missing point breaks it.
pub(super) fn visible(points: impl Iterator<Item = Option<Point>>) -> Vec<Vec<Point>> {
    let inside = |point: Point| (0.0..=1.0).contains(&point.0) && (0.0..=1.0).contains(&point.1);
    let mut stretches: Vec<Vec<Point>> = Vec::new();
    let mut previous = None;
    for point in points {
        match (std::mem::replace(&mut previous, point), point) {
            (None, Some(b)) if inside(b) => stretches.push(vec![b]),
            (Some(a), Some(b)) => match (clip(a, b), stretches.last_mut()) {
                (Some((_, end)), Some(stretch)) if inside(a) => stretch.push(end),
                (Some((start, end)), _) => stretches.push(vec![start, end]),
                (None, _) => {}
            },
            _ => {}
        }
    }
    stretches
}

/// The part of a segment in the unit square.
fn clip(a: Point, b: Point) -> Option<(Point, Point)> {
    let (mut enter, mut leave) = (0f64, 1f64);
    for (from, to) in [(a.0, b.0), (a.1, b.1)] {
        if from.max(to) < 0.0 || from.min(to) > 1.0 {
            return None;
        }
        if from != to {
            let (zero, one) = (from / (from - to), (from - 1.0) / (from - to));
            (enter, leave) = (enter.max(zero.min(one)), leave.min(zero.max(one)));
        }
    }
    (enter <= leave).then(|| (between(a, b, enter), between(a, b, leave)))
}

/// Keeps a path's ends and, of each run of points in one column of pixels, the highest and the
/// lowest, so that no spike is lost.
pub(super) fn thin(path: &[Point]) -> Vec<Point> {
    const MOST_RUNS: usize = 1000;
    let mut runs: Vec<&[Point]> = path.chunk_by(|a, b| a.0.floor() == b.0.floor()).collect();
    if runs.len() > MOST_RUNS {
        // The path doubles back on itself.
        runs = path.chunks(path.len().div_ceil(MOST_RUNS)).collect();
    }
    let extremes = runs.into_iter().flat_map(|run| {
        let by_height = |&a: &usize, &b: &usize| run[a].1.total_cmp(&run[b].1);
        let mut kept = [(0..run.len()).min_by(by_height), (0..run.len()).max_by(by_height)];
        kept.sort_unstable();
        kept.into_iter().flatten().map(|at| &run[at])
    });
    let mut kept: Vec<Point> = path.first().into_iter().chain(extremes).chain(path.last()).copied().collect();
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_breaks_at_gaps_and_at_the_frame() {
        let path = [Some((0.0, 0.5)), None, Some((0.0, 0.0)), Some((0.5, 2.0)), Some((1.0, 0.0))];
        let expected = [vec![(0.0, 0.5)], vec![(0.0, 0.0), (0.25, 1.0)], vec![(0.75, 1.0), (1.0, 0.0)]];
        assert_eq!(visible(path.into_iter()), expected);
    }

    #[test]
    fn thinning_keeps_the_ends_and_a_spike() {
        let path: Vec<Point> = (0..100_000).map(|i| (f64::from(i) / 250.0, f64::from(i == 31_415))).collect();
        let kept = thin(&path);
        assert!(kept.len() <= 802 && kept.is_sorted_by(|a, b| a.0 < b.0));
        assert!([0, 31_415, 99_999].iter().all(|&at| kept.contains(&path[at])));
    }
}

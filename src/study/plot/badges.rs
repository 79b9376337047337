//! Numbers on the curves of a crowded figure, where colours and dashes alone are too many to match with the legend.

use super::curve::{Pen, between, distance};
use super::scene::{Anchor, Point, Scene};

/// A figure with more named curves than this numbers them.
pub(super) const MOST_UNNUMBERED: usize = 8;

const RADIUS: f64 = 8.0;
const TEXT_SIZE: f64 = 10.0;
/// The distance between the places along a curve that a badge may take.
const SPACING: f64 = 4.0;
/// A badge gains nothing by being further than this from other curves.
const CLEAR: f64 = 2.0 * RADIUS;

/// The number in a ring of its curve's colour.
pub(super) fn draw(scene: &mut Scene, pen: Pen, number: usize, at: Point) {
    pen.ring(scene, at, RADIUS);
    scene.text(&number.to_string(), (at.0, at.1 + 0.5), TEXT_SIZE, Anchor::Middle);
}

/// A place on each of these paths: clear of the other badges, as clear of the other paths as can be, and else late.
pub(super) fn places(paths: &[Vec<Point>]) -> Vec<Option<Point>> {
    let spots: Vec<Vec<Point>> = paths.iter().map(|path| evenly_spaced(path)).collect();
    let mut taken: Vec<Option<Point>> = Vec::new();
    for (curve, own) in spots.iter().enumerate() {
        let merit = |&spot: &Point| {
            let nearest = |room: f64, other: &Point| room.min(distance(spot, *other));
            let others =
                spots.iter().enumerate().filter(|&(other, _)| other != curve).flat_map(|(_, spots)| spots);
            (taken.iter().flatten().fold(2.0 * RADIUS + 1.0, nearest), others.fold(CLEAR, nearest).floor())
        };
        let rated = own.iter().map(|spot| (merit(spot), *spot));
        let best = rated.max_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        taken.push(best.map(|(_, spot)| spot));
    }
    taken
}

/// Without the path's two ends, which lie on the frame or where all curves meet.
fn evenly_spaced(path: &[Point]) -> Vec<Point> {
    /// A path that doubles back on itself could give any number.
    const MOST_SPOTS: f64 = 300.0;
    let whole: f64 = path.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
    let (spacing, margin) = (SPACING.max(whole / MOST_SPOTS), (1.5 * RADIUS).min(whole / 2.0));
    let (mut spots, mut start, mut next) = (Vec::new(), 0.0, margin);
    for pair in path.windows(2) {
        let length = distance(pair[0], pair[1]);
        while next < start + length && next <= whole - margin {
            spots.push(between(pair[0], pair[1], (next - start) / length));
            next += spacing;
        }
        start += length;
    }
    spots
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn badges_lie_on_their_curves_and_apart_even_if_the_curves_coincide() {
        let mut paths = vec![vec![(0.0, 0.0), (400.0, 200.0)]; 12];
        paths.push(Vec::new());
        let found = places(&paths);
        let badges: Vec<Point> = found.iter().flatten().copied().collect();
        assert_eq!((badges.len(), found[12]), (12, None));
        for (at, &badge) in badges.iter().enumerate() {
            assert!((badge.0 - 2.0 * badge.1).abs() < 1e-9);
            assert!(badges[..at].iter().all(|&other| distance(badge, other) >= 2.0 * RADIUS));
        }
    }
}

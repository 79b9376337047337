//! One draw of each random family's edges, in time linear in their number.

use std::collections::HashSet;

use rayon::prelude::*;

use crate::huge_pages;
use crate::random::Random;

pub(super) type Edges = Vec<(u32, u32)>;

/// Jumps from one edge to the next in the list of all pairs, since the gaps are geometric.
pub(super) fn erdos_renyi(agents: usize, probability: f64, random: &mut Random) -> Edges {
    let (agents, log_miss) = (agents as u64, libm::log1p(-probability));
    let mut edges = Vec::new();
    let (mut high, mut low) = (1, 0u64);
    loop {
        low = low.saturating_add((libm::log(random.uniform()) / log_miss) as u64);
        while low >= high && high < agents {
            low -= high;
            high += 1;
        }
        if high == agents {
            return edges;
        }
        edges.push((low as u32, high as u32));
        low += 1;
    }
}

/// Sorts the points into cells at least `radius` wide, so that only adjacent cells are compared.
pub(super) fn geometric(agents: usize, radius: f64, random: &mut Random) -> Edges {
    const POINTS_A_TASK: usize = 1 << 12;
    struct Point {
        x: f64,
        y: f64,
        cell: u32,
        agent: u32,
    }
    let side = ((1.0 / radius) as usize).clamp(1, agents.isqrt());
    let band = |coordinate: f64| ((coordinate * side as f64) as usize).min(side - 1);
    let mut points: Vec<Point> = (0..agents as u32)
        .map(|agent| {
            let (x, y) = (random.uniform(), random.uniform());
            Point { x, y, cell: (band(y) * side + band(x)) as u32, agent }
        })
        .collect();
    points.par_sort_unstable_by_key(|point| point.cell);
    let mut starts = vec![0u32; side * side + 1];
    points.iter().for_each(|point| starts[point.cell as usize + 1] += 1);
    (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);

    let edges = points.par_iter().enumerate().with_min_len(POINTS_A_TASK).flat_map_iter(|(at, a)| {
        let (row, column) = (a.cell as usize / side, a.cell as usize % side);
        let (left, right) = (column.saturating_sub(1), (column + 2).min(side));
        let start = |row: usize, column: usize| starts[(row * side + column).min(side * side)] as usize;
        // Each pair is met once, from the earlier of its points.
        let beside = &points[at + 1..start(row, right)];
        let below = &points[start(row + 1, left)..start(row + 1, right)];
        let is_near = |b: &&Point| {
            let (dx, dy) = (a.x - b.x, a.y - b.y);
            dx * dx + dy * dy <= radius * radius
        };
        beside.iter().chain(below).filter(is_near).map(|b| (a.agent, b.agent))
    });
    edges.collect()
}

/// An edge moves to an agent beyond its owner's stretch of the ring, so the count stays as it is.
/// `degree` must be below `agents - 1`.
pub(super) fn small_world(agents: usize, degree: usize, probability: f64, random: &mut Random) -> Edges {
    /// In a nearly complete graph an edge may find no free place, and then it stays.
    const TRIES: usize = 32;
    let reach = degree / 2;
    let mut shortcuts = HashSet::new();
    let mut edges = huge_pages::with_capacity(agents * reach);
    for a in 0..agents {
        for step in 1..=reach {
            let tries = if random.uniform() < probability { TRIES } else { 0 };
            let b = (0..tries)
                .map(|_| (a + reach + 1 + random.below(agents - 1 - degree)) % agents)
                .find(|&b| shortcuts.insert((a.min(b) as u32, a.max(b) as u32)))
                .unwrap_or((a + step) % agents);
            edges.push((a as u32, b as u32));
        }
    }
    edges
}

/// Grows from a complete graph on `links + 1` agents. A random end of a random edge is an agent
/// chosen in proportion to its degree.
pub(super) fn scale_free(agents: usize, links: usize, random: &mut Random) -> Edges {
    let mut edges = huge_pages::with_capacity(agents * links);
    edges.extend((0..=links as u32).flat_map(|a| (0..a).map(move |b| (b, a))));
    let mut last_joined_by = huge_pages::zeroed(agents);
    for agent in links as u32 + 1..agents as u32 {
        let earlier = edges.len();
        while edges.len() < earlier + links {
            let end = random.below(2 * earlier);
            let other = <[u32; 2]>::from(edges[end / 2])[end % 2];
            if std::mem::replace(&mut last_joined_by[other as usize], agent) != agent {
                edges.push((other, agent));
            }
        }
    }
    edges
}

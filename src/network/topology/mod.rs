//! Families of graphs, and drawing one of a given size.

mod drawn;
mod fixed;
mod regular;
mod spec;

use std::f64::consts::PI;

use self::fixed::{exponential_hops, grid_width};
use super::known_spectrum::KnownSpectrum;
use super::{Graph, Lists};
use crate::limits::{MAX_EDGES, check_agents, require_memory};
use crate::random::{Purpose, Random};
use crate::{Error, Result};

/// A family of connected graphs. It is written, and parsed, as on the command line: `regular:4`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Topology {
    /// Each pair of agents is joined with this probability.
    ErdosRenyi(f64),
    /// A random graph in which every agent has this many neighbours.
    Regular(usize),
    /// A cycle through the agents in order.
    Ring,
    /// A line through the agents in order.
    Path,
    /// Rows of ⌈√m⌉ agents, each joined to those beside, above and below it. The last row may be short.
    Grid,
    /// Agent 0 is joined to all others.
    Star,
    /// Every pair of agents is joined.
    Complete,
    /// Random points of the unit square, joined when they are within this distance.
    Geometric(f64),
    /// Watts and Strogatz's graph: a ring on which each agent is joined to its K nearest (K is
    /// even), with each edge then moved to a random agent with probability P.
    SmallWorld(usize, f64),
    /// Barabási and Albert's graph: each agent joins this many earlier ones, chosen in proportion
    /// to their degrees.
    ScaleFree(usize),
    /// Agent i is joined to i + 1, i + 2, i + 4 and so on, around a ring.
    Exponential,
}

impl Topology {
    /// `regular:4`, or `complete` for fewer than 6 agents.
    pub fn default_for(agents: usize) -> Self {
        if agents < 6 { Self::Complete } else { Self::Regular(4) }
    }

    /// The number of edges on this many agents, or its mean where it is random.
    pub fn expected_edges(&self, agents: usize) -> f64 {
        let m = agents as f64;
        let pairs = m * (m - 1.0).max(0.0) / 2.0;
        let edges = match *self {
            Self::ErdosRenyi(probability) => probability * pairs,
            Self::Regular(degree) | Self::SmallWorld(degree, _) => degree as f64 * m / 2.0,
            Self::Ring => m,
            Self::Path | Self::Star => m - 1.0,
            Self::Grid => {
                let width = grid_width(agents) as f64;
                2.0 * m - width - (m / width).ceil()
            }
            Self::Complete => pairs,
            // The chance that two points of the square are within r ≤ 1. Beyond, it is over 97%.
            Self::Geometric(r) if r <= 1.0 => r * r * (PI - 8.0 / 3.0 * r + 0.5 * r * r) * pairs,
            Self::Geometric(_) => pairs,
            Self::ScaleFree(links) => {
                let links = links.min(agents) as f64;
                links * (m - (links + 1.0) / 2.0)
            }
            Self::Exponential => {
                // Two hops that add up to a whole turn give the same edges.
                let edges_an_agent = |hop: usize| if (agents - hop).is_power_of_two() { 0.5 } else { 1.0 };
                m * exponential_hops(agents).map(edges_an_agent).sum::<f64>()
            }
        };
        edges.clamp(0.0, pairs)
    }

    /// A graph of this family. The same seed gives the same graph on any machine. A random graph
    /// that is not connected is drawn again, a bounded number of times.
    pub fn generate(&self, agents: usize, seed: u64) -> Result<Graph> {
        self.validate()?;
        check_agents(agents)?;
        if agents == 1 {
            return Ok(Graph::from_lists(fixed::path(1)));
        }
        if let Self::Regular(degree) = *self {
            regular::check(degree, agents)?;
        }
        self.check_size(agents)?;

        let fixed = |lists: fn(usize) -> Lists| Ok(Graph::from_lists(lists(agents)));
        let drawn = |edges: &dyn Fn(&mut Random) -> drawn::Edges| {
            self.draw(agents, seed, &|random| Lists::of_edges(agents, &edges(random)))
        };
        let graph = match *self {
            Self::Ring => fixed(fixed::ring),
            Self::Path => fixed(fixed::path),
            Self::Star => fixed(fixed::star),
            Self::Grid => fixed(fixed::grid),
            Self::Complete => fixed(fixed::complete),
            Self::Exponential => fixed(fixed::exponential),
            Self::SmallWorld(degree, _) | Self::ScaleFree(degree) if degree >= agents - 1 => {
                fixed(fixed::complete)
            }
            Self::Regular(degree) => self.draw(agents, seed, &|random| regular::draw(agents, degree, random)),
            Self::ErdosRenyi(p) => drawn(&|random| drawn::erdos_renyi(agents, p, random)),
            Self::Geometric(r) => drawn(&|random| drawn::geometric(agents, r, random)),
            Self::SmallWorld(degree, p) => drawn(&|random| drawn::small_world(agents, degree, p, random)),
            Self::ScaleFree(k) => drawn(&|random| drawn::scale_free(agents, k, random)),
        }?;
        Ok(graph.with_known_spectrum(self.known_spectrum(agents)))
    }

    fn known_spectrum(&self, agents: usize) -> Option<KnownSpectrum> {
        match *self {
            _ if agents < KnownSpectrum::FEWEST_AGENTS => None,
            Self::Ring | Self::Regular(2) => Some(KnownSpectrum::of_lattice(2, agents as f64 / 2.0)),
            Self::Path => Some(KnownSpectrum::of_lattice(2, agents as f64)),
            Self::Grid => Some(KnownSpectrum::of_lattice(4, grid_width(agents) as f64)),
            Self::Regular(degree) => Some(KnownSpectrum::of_random_regular(degree as u32)),
            _ => None,
        }
    }

    /// The directed [`Ring`](Self::Ring) or [`Exponential`](Self::Exponential) graph, in which each agent sends
    /// to those ahead of it. The other families have no directed form.
    pub fn generate_directed(&self, agents: usize) -> Result<Graph> {
        let (hop_count, lists): (usize, fn(usize) -> Lists) = match self {
            Self::Ring => (1, fixed::ring),
            Self::Exponential => (usize::MAX, fixed::exponential),
            _ => {
                return Err(Error::invalid(format!(
                    "`directed` needs `graph=ring`, exponential or a file; {self} has no directed form"
                )));
            }
        };
        check_agents(agents)?;
        self.check_size(agents)?;
        let ahead = |i: usize| exponential_hops(agents).take(hop_count).map(move |hop| (i + hop) % agents);
        let arcs = (0..agents).flat_map(|i| ahead(i).map(move |j| (i as u32, j as u32)));
        Ok(Graph::from_lists(lists(agents)).with_directions(arcs))
    }

    fn check_size(&self, agents: usize) -> Result<()> {
        let edges = self.expected_edges(agents);
        if edges > MAX_EDGES as f64 {
            return Err(Error::TooLarge(format!(
                "{self} on {agents} agents has about {edges:.1e} edges, and the limit is {MAX_EDGES}; \
                 use fewer agents or a sparser graph"
            )));
        }
        // A random graph is an edge list first, and has some words an agent of scratch.
        let scratch = match self {
            Self::Ring | Self::Path | Self::Grid | Self::Star | Self::Complete => 0.0,
            Self::Exponential => 2.0 * edges,
            _ => 12.0 * edges + 16.0 * agents as f64,
        };
        require_memory(
            Graph::bytes(agents, edges) + scratch,
            &format!("{self} on {agents} agents"),
            |share| {
                format!("about {:.1e} edges would fit, so use fewer agents or a sparser graph", share * edges)
            },
        )
    }

    /// The first connected one among a bounded number of draws.
    fn draw(&self, agents: usize, seed: u64, lists: &dyn Fn(&mut Random) -> Lists) -> Result<Graph> {
        /// The agents and edges that may be drawn in all: about a second's work.
        const EFFORT: f64 = 1e7;
        let draws = (EFFORT / (agents as f64 + self.expected_edges(agents))).clamp(3.0, 200.0) as u64;
        for draw in 0..draws {
            if let Some(graph) = Graph::if_connected(lists(&mut Random::stream(seed, Purpose::Graph, draw))) {
                return Ok(graph);
            }
        }
        Err(Error::invalid(format!(
            "{self} gave no connected graph on {agents} agents in {draws} draws; use {}",
            self.denser(agents)
        )))
    }

    /// A denser graph of the family, which is very likely connected.
    fn denser(&self, agents: usize) -> Self {
        let m = agents as f64;
        // Isolated agents are the last obstacle, and at this mean degree e⁻⁴ of them are expected.
        let degree = libm::log(m) + 4.0;
        match *self {
            Self::ErdosRenyi(p) => Self::ErdosRenyi(round_up((degree / m).max(1.2 * p)).min(1.0)),
            // The margin is for agents near the border, who have fewer neighbours.
            Self::Geometric(r) => Self::Geometric(round_up(1.15 * (degree / (PI * m)).sqrt().max(r))),
            Self::SmallWorld(degree, p) => Self::SmallWorld(degree + 2, p),
            _ => Self::default_for(agents),
        }
    }
}

/// Rounds a number below 100 up to two digits.
fn round_up(value: f64) -> f64 {
    let mut scale = 1.0;
    while value * scale < 10.0 {
        scale *= 10.0;
    }
    (value * scale).ceil() / scale
}

#[cfg(test)]
mod tests;

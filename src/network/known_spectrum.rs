//! The eigenvalues of large generated graphs, where a formula gives them.

use std::f64::consts::PI;

/// The Laplacian's extreme eigenvalues, for a graph in which nearly all agents have one degree and none has more.
#[derive(Clone, Copy, Debug)]
pub(super) struct KnownSpectrum {
    pub degree: u32,
    /// Whether its edges are random. If not, it is a lattice.
    pub is_random: bool,
    /// λ₂, to a few percent.
    pub second_least: f64,
    /// A close bound on the largest, from above.
    pub largest: f64,
}

impl KnownSpectrum {
    /// Smaller graphs are measured. That is quick, and the formulas are asymptotic.
    pub const FEWEST_AGENTS: usize = 1 << 14;

    /// A path, ring or grid, whose smoothest vector is half a wave over this many agents.
    pub fn of_lattice(degree: u32, half_wave: f64) -> Self {
        let sine = libm::sin(PI / (2.0 * half_wave));
        Self { degree, is_random: false, second_least: 4.0 * sine * sine, largest: 2.0 * f64::from(degree) }
    }

    /// A random regular graph of degree K > 2. By Friedman's theorem the eigenvalues of its adjacency matrix, other
    /// than K, very likely lie within about ±2√(K − 1).
    pub fn of_random_regular(degree: u32) -> Self {
        /// Covers what a graph of finite size has beyond that.
        const MARGIN: f64 = 1.01;
        let (centre, radius) = (f64::from(degree), 2.0 * f64::from(degree - 1).sqrt());
        Self { degree, is_random: true, second_least: centre - radius, largest: MARGIN * (centre + radius) }
    }
}

//! What every estimate returns.

/// An eigenvalue or a step that follows from the graph, and what it took to find it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    /// Matrix-vector products and searches. In each, every agent sends a number to its neighbours.
    pub products: u64,
}

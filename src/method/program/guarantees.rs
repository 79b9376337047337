//! What is proved of a baseline.

#[derive(Clone, Copy)]
pub(crate) struct Guarantees {
    /// Whether it reaches the optimum with a constant step.
    pub is_exact: bool,
    /// Whether it is made for a W that changes from round to round.
    pub under_link_failure: bool,
    /// Whether it is analysed with noisy gradients and a falling step.
    pub under_minibatches: bool,
}

impl Guarantees {
    /// Those of most exact methods: they hold for a fixed graph and exact gradients.
    pub const EXACT: Self = Self { is_exact: true, under_link_failure: false, under_minibatches: false };
}

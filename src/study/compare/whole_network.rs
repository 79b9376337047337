//! What a method takes from beyond its neighbours.

use crate::{Penalty, Solution};

named_enum! {
    /// When a method uses the whole network. The graph's constants and the statistics for standardizing are
    /// granted to every method.
    pub enum WholeNetwork ("use of the whole network") {
        /// It needs only neighbours.
        Never = "never",
        /// Its parameters come from all the data, or from a search that knows the optimum.
        AtStart = "at-start",
        /// Sums over all agents set and steer it.
        Throughout = "throughout",
    }
}

impl WholeNetwork {
    pub(super) fn of(solution: &Solution, is_steered: bool, is_standardized: bool) -> Self {
        let sums = solution.communication.network_wide.penalty.operations;
        // The local penalty's only sum undoes the simulator's own rounding, when f32 gives way to f64.
        let is_local = solution.parameters.penalty == Some(Penalty::Local);
        match is_steered {
            true => Self::Throughout,
            false if is_local || sums <= u64::from(is_standardized) => Self::Never,
            false => Self::AtStart,
        }
    }
}

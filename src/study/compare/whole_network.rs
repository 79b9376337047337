//! What a method takes from beyond its neighbours.

use crate::{Penalty, Solution};

named_enum! {
    /// When a method uses the whole network. The graph's constants and the statistics for standardizing or
    /// centring the data are granted to every method.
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
    pub(super) fn of(solution: &Solution, is_steered: bool, has_statistics: bool) -> Self {
        let sums = solution.communication.network_wide.penalty.operations;
        // One sum of the local penalty undoes the simulator's own rounding, when f32 gives way to f64.
        let undoes_rounding =
            solution.parameters.penalty == Some(Penalty::Local) && solution.precision_changed_at.is_some();
        match is_steered {
            true => Self::Throughout,
            false if sums <= u64::from(has_statistics) + u64::from(undoes_rounding) => Self::Never,
            false => Self::AtStart,
        }
    }
}

//! The choice of a layout for a job's size, and the limits of each. docs/gpu.md has the rule as a table.

use super::Layout;
use super::hessian_shares::{Tiles, newton_team};
use super::records::WARP;
use super::row_lists::RowLists;
use crate::float::Float;
use crate::method::Workload;
use crate::{Error, Result};

/// The rows of an agent that its own team always goes through, and the most that it ever does.
const SHORT_LIST: usize = 256;
pub(super) const LONGEST_LIST: usize = 4096;
/// The most coefficients, in f32 and in f64, for which the rule gives an agent one thread. A Hessian of 78 f32 or 36 f64
/// numbers still fits in its registers.
const THREAD_DIMS: [usize; 2] = [12, 8];
/// The most bytes of a vector in the thread and lanes layouts, with which a thread spills no register.
const THREAD_VECTOR_BYTES: usize = 64;
const LANES_VECTOR_BYTES: usize = 128;
/// The most coefficients of a Hessian that the rule leaves to a team, and that a team holds.
const SMALL_HESSIAN: usize = 32;
const LARGEST_TEAM_HESSIAN: usize = 48;
/// The bytes that threads must have asked for at once to keep a large card's memory busy.
const BYTES_IN_FLIGHT: usize = 4 << 20;
/// With fewer lanes, a warp's loads of its agents' state would use little of the memory that they touch.
const FEWEST_WANTED_LANES: usize = 4;
/// The most lanes that the rule takes on an adapter without subgroups.
const MOST_PORTABLE_LANES: usize = 8;

/// Where the primal kernel gets the gradient from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// From a matrix that stands in for the rows, under squared loss.
    Gram,
    /// From the agent's rows.
    Fused,
    /// From kernels that have gone over the rows in chunks.
    Split,
    /// From the kernels for sparse rows.
    Sparse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Arrangement {
    /// Never `Auto`.
    pub layout: Layout,
    pub source: Source,
    /// The threads that share out an agent's rows in the lanes layout, and 1 in any other.
    pub lanes: usize,
}

impl Arrangement {
    pub const SPARSE: Self = Self::new(Layout::Split, Source::Sparse);
    pub const SPLIT: Self = Self::new(Layout::Split, Source::Split);

    pub const fn new(layout: Layout, source: Source) -> Self {
        Self { layout, source, lanes: 1 }
    }

    pub fn in_lanes(lanes: usize) -> Self {
        Self { layout: Layout::Lanes, source: Source::Fused, lanes }
    }
}

/// What the choice for dense rows depends on.
pub(super) struct DenseJob<'a> {
    pub float: Float,
    pub dim: usize,
    pub workload: Workload,
    pub is_quadratic: bool,
    /// Those that share the card. The lists may be those of an excerpt.
    pub agents: usize,
    pub lists: RowLists<'a>,
    pub subgroup_size: Option<usize>,
}

impl DenseJob<'_> {
    /// The rule's choice.
    pub fn automatic(&self) -> Arrangement {
        let (lists, is_narrow) =
            (&self.lists, self.dim <= THREAD_DIMS[usize::from(self.float == Float::F64)]);
        if self.keeps_gram() {
            let has_threads = is_narrow && !self.workload.is_local();
            return Arrangement::new(if has_threads { Layout::Thread } else { Layout::Team }, Source::Gram);
        }
        let fused = |layout| Arrangement::new(layout, Source::Fused);
        let fits_thread = is_narrow && lists.longest <= SHORT_LIST && self.pads_little(1);
        if self.workload.batch().is_some() {
            // A row that is drawn costs less if it lies in one piece.
            return fused(if fits_thread { Layout::Thread } else { Layout::Team });
        }
        if self.keeps_factors() {
            return Arrangement::SPLIT;
        }
        if self.factors() && self.dim > SMALL_HESSIAN {
            let fits_tiles = self.dim <= Tiles::most_dim(self.float) && lists.longest <= LONGEST_LIST;
            return if fits_tiles { fused(Layout::Tile) } else { Arrangement::SPLIT };
        }
        if !self.are_lists_short() {
            return Arrangement::SPLIT;
        }
        // Newton in lanes takes over half as many registers again as in a team, and no card has shown that it pays.
        let wants_lanes =
            !self.factors() && (!fits_thread || self.lanes_to_fill_card() >= FEWEST_WANTED_LANES);
        if wants_lanes && self.fits(LANES_VECTOR_BYTES) && self.pads_little(self.lanes()) {
            return Arrangement::in_lanes(self.lanes());
        }
        fused(if fits_thread { Layout::Thread } else { Layout::Team })
    }

    /// The user's choice. Whether it is refused does not depend on the precision, which can change during a run. Where
    /// f64 outgrows a layout's registers, the next layout for more coefficients takes over.
    pub fn wanted(&self, layout: Layout) -> Result<Arrangement> {
        if layout == Layout::Auto || (self.keeps_gram() && self.workload.is_local()) {
            return Ok(self.automatic());
        }
        self.check(layout)?;
        let has_threads = layout == Layout::Thread && self.fits(THREAD_VECTOR_BYTES);
        if self.keeps_gram() {
            return Ok(Arrangement::new(
                if has_threads { Layout::Thread } else { Layout::Team },
                Source::Gram,
            ));
        }
        Ok(match layout {
            _ if has_threads => Arrangement::new(Layout::Thread, Source::Fused),
            Layout::Thread | Layout::Lanes if self.fits(LANES_VECTOR_BYTES) => {
                Arrangement::in_lanes(self.lanes())
            }
            Layout::Thread | Layout::Lanes | Layout::Team => Arrangement::new(Layout::Team, Source::Fused),
            Layout::Tile if self.dim <= Tiles::most_dim(self.float) => {
                Arrangement::new(Layout::Tile, Source::Fused)
            }
            _ => Arrangement::SPLIT,
        })
    }

    fn check(&self, layout: Layout) -> Result<()> {
        let refuse = |cause: &str| Err(Error::invalid(format!("the {layout} layout {cause}; use auto")));
        let draws_rows = self.workload.batch().is_some();
        let most_dim = match layout {
            Layout::Split if draws_rows => return refuse("cannot draw minibatches"),
            Layout::Split => return Ok(()),
            _ if self.keeps_factors() => return refuse("cannot run this method's solves"),
            Layout::Tile if !self.workload.uses_hessians() => return refuse("is for Newton's method"),
            Layout::Thread => THREAD_VECTOR_BYTES / Float::F32.bytes(),
            Layout::Lanes => LANES_VECTOR_BYTES / Float::F32.bytes(),
            Layout::Tile => Tiles::most_dim(Float::F32),
            _ if self.factors() => LARGEST_TEAM_HESSIAN,
            _ => usize::MAX,
        };
        if self.dim > most_dim {
            return refuse(&format!("takes up to {most_dim} coefficients, but this job has {}", self.dim));
        }
        let takes_any_length = self.keeps_gram() || (draws_rows && layout == Layout::Team);
        if !takes_any_length && self.lists.longest > LONGEST_LIST {
            return refuse(&format!(
                "takes up to {LONGEST_LIST} rows an agent, but this job has {}",
                self.lists.longest
            ));
        }
        Ok(())
    }

    /// Whether matrices stand in for the rows under squared loss. DRUID's Newton step needs one in any case. A
    /// program that solves has its Hessians summed from the rows. The others take one if it is smaller than those,
    /// unless they draw minibatches.
    fn keeps_gram(&self) -> bool {
        let (d, rows_an_agent) = (self.dim as f64, self.lists.rows as f64 / self.lists.agents as f64);
        self.is_quadratic
            && match self.workload.uses_hessians() {
                true => !matches!(self.workload, Workload::Program(_)),
                false => self.workload.batch().is_none() && rows_an_agent * (d + 1.0) >= d * (d + 3.0) / 2.0,
            }
    }

    /// Whether Hessians are summed from the rows and factored.
    fn factors(&self) -> bool {
        self.workload.uses_hessians() && !self.keeps_gram()
    }

    /// Whether a factor has to last from one kernel to the next, as it does only in the split layout.
    fn keeps_factors(&self) -> bool {
        self.factors() && !matches!(self.workload, Workload::Druid(_))
    }

    /// Whether a vector takes at most so many bytes.
    fn fits(&self, bytes: usize) -> bool {
        self.dim * self.float.bytes() <= bytes
    }

    /// Whether a team for each agent is enough. Lists that are longer than the agents are many, or than twice their
    /// mean, would leave most of a card idle.
    fn are_lists_short(&self) -> bool {
        let RowLists { agents, rows, longest, .. } = self.lists;
        longest <= SHORT_LIST || (longest <= LONGEST_LIST.min(self.agents) && longest / 2 <= rows / agents)
    }

    /// Whether interleaving the rows for so many lanes adds at most half to them.
    fn pads_little(&self, lanes: usize) -> bool {
        self.lists.padded(lanes, false) as f64 <= 1.5 * self.lists.rows as f64
    }

    /// The lanes with which all agents together keep a card's memory busy, if each lane gets two rows or more.
    fn lanes_to_fill_card(&self) -> usize {
        let row_bytes = (self.dim + 1) * self.float.bytes();
        let wanted = (BYTES_IN_FLIGHT / row_bytes).div_ceil(self.agents.max(1)).next_power_of_two();
        wanted.min(1 << (self.lists.longest / 2).max(1).ilog2())
    }

    /// The lanes for an agent: two or more, and a power of two.
    fn lanes(&self) -> usize {
        if self.factors() {
            return newton_team(self.dim, self.float);
        }
        let most = self.subgroup_size.unwrap_or(MOST_PORTABLE_LANES).min(WARP);
        let mut lanes = self.lanes_to_fill_card().min(most).max(FEWEST_WANTED_LANES);
        while lanes > 2 && !self.pads_little(lanes) {
            lanes /= 2;
        }
        lanes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::druid::Update::{self, Gradient, Newton};

    fn job(update: Update, [agents, rows, dim]: [usize; 3]) -> DenseJob<'static> {
        let (workload, lists) = (Workload::Druid(update), RowLists::alike(agents, rows));
        DenseJob {
            float: Float::F32,
            dim,
            workload,
            is_quadratic: false,
            agents,
            lists,
            subgroup_size: Some(32),
        }
    }

    #[test]
    fn the_rule_follows_the_size_of_the_job() {
        for (update, size, expected) in [
            (Gradient, [1_000_000, 4, 8], (Layout::Thread, 1)),
            (Gradient, [100_000, 100, 22], (Layout::Lanes, 4)),
            (Gradient, [10_000, 100, 22], (Layout::Lanes, 8)),
            (Gradient, [1_000, 100, 8], (Layout::Lanes, 32)),
            (Gradient, [100_000, 5, 22], (Layout::Lanes, 2)),
            (Gradient, [100_000, 1, 22], (Layout::Team, 1)),
            (Gradient, [2_000, 1_000, 100], (Layout::Team, 1)),
            (Gradient, [20, 1_000, 22], (Layout::Split, 1)),
            (Newton, [1_000, 100, 8], (Layout::Thread, 1)),
            (Newton, [100_000, 100, 22], (Layout::Team, 1)),
            (Newton, [20, 1_000, 216], (Layout::Tile, 1)),
            (Newton, [2_000, 200, 217], (Layout::Split, 1)),
        ] {
            let Arrangement { layout, lanes, .. } = job(update, size).automatic();
            assert_eq!((layout, lanes), expected, "{update:?}, {size:?}");
        }
    }

    #[test]
    fn a_layout_that_takes_a_job_in_f32_also_does_in_f64() {
        for (layout, most_dim, in_f64) in [
            (Layout::Thread, 16, Layout::Lanes),
            (Layout::Lanes, 32, Layout::Team),
            (Layout::Team, 48, Layout::Team),
            (Layout::Tile, 216, Layout::Split),
        ] {
            for (float, expected) in [(Float::F32, layout), (Float::F64, in_f64)] {
                let [largest, too_large] = [most_dim, most_dim + 1]
                    .map(|dim| DenseJob { float, ..job(Newton, [50, 20, dim]) }.wanted(layout));
                assert_eq!(largest.unwrap().layout, expected);
                let refusal = too_large.unwrap_err().to_string();
                assert!(
                    refusal.contains(&format!("the {layout} layout takes up to {most_dim} coefficients")),
                    "{refusal}"
                );
            }
        }
        assert!(
            job(Gradient, [50, 20, 40])
                .wanted(Layout::Tile)
                .unwrap_err()
                .to_string()
                .contains("for Newton's method")
        );
    }
}

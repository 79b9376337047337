//! A kernel's text, specialised for a job and a device.

use super::arrangement::Source;
use super::config::KernelConfig;
use super::hessian_shares::Tiles;
use super::kernels::{
    FAN, Kernel, LocalKernel, PARTIAL, PROBE_CHAINS, PROBE_READS, PROBE_TURNS, SparseKernel, UpkeepKernel,
};
use super::preprocess::{Definitions, set_apart};
use super::records::{QUAD, WARP};
use super::teams::{BATCH, POOL, RowLoop, THREADS, Teams};
use super::uniforms::{EVERY_AGENT, LOOP_CUT_SHORT, Launch, Map, TEAM_SCATTERED};
use crate::float::Float;
use crate::krylov::{LOOSEST_TOLERANCE, MOST_SOLVE_STEPS, SOLVE_TOLERANCE};
use crate::method::Workload;
use crate::method::druid::{LBFGS_PAIRS, SECANT_NOISE, Update};
use crate::method::local::constants::{BY_NAME, STEP_FRACTIONS};
use crate::method::program::MOST_ROUND_COEFFICIENTS;
use crate::network::{Compression, Direction, EdgeWeights};
use crate::problem::Loss;
use crate::{CustomLoss, Error, Result};

/// What a device changes in a kernel's text.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect {
    /// Whether a workgroup sees its own writes to device memory without `@coherent`. Metal's
    /// specification says so (section 4.8), and before version 3.2 it has no such qualifier.
    pub coherent_by_default: bool,
}

impl Kernel {
    /// Whether it loads the rows by quads.
    fn reads_data_in_quads(self, config: &KernelConfig) -> bool {
        let rows = config.rows();
        let reads_rows = match self {
            Self::Primal | Self::Pass => {
                config.source == Source::Fused && self.row_loop(config) != Some(RowLoop::NewtonTeam)
            }
            _ => matches!(self, Self::Gradient | Self::Hessian),
        };
        reads_rows && (rows.interleave * rows.width).is_multiple_of(QUAD)
    }

    /// Whether its [`Launch`] comes as immediates, which can hold no array.
    fn uses_immediates(self, config: &KernelConfig) -> bool {
        config.limits.immediates >= size_of::<Launch>() && !self.reads_round_coefficients(config)
    }

    fn reads_round_coefficients(self, config: &KernelConfig) -> bool {
        self == Self::Pass && config.has_round_coefficients
    }

    /// The custom loss whose text becomes part of this kernel, if any.
    pub fn custom_loss<'a>(self, config: &KernelConfig, loss: &'a Loss) -> Option<&'a dyn CustomLoss> {
        let evaluates = matches!(
            self,
            Self::Gradient
                | Self::Local(LocalKernel::Search)
                | Self::Sparse(SparseKernel::Weigh)
                | Self::Upkeep(UpkeepKernel::Weigh)
        ) || (matches!(self, Self::Primal | Self::Pass) && config.source == Source::Fused);
        match loss {
            Loss::Custom(custom) if evaluates => Some(custom.as_ref()),
            _ => None,
        }
    }

    /// The kernel's WGSL.
    pub fn source(self, config: &KernelConfig, loss: &Loss, dialect: Dialect) -> Result<String> {
        let Teams { team, own, teams, board } = self.teams(config);
        let primal = self == Self::Primal;
        let local = config.workload.is_local();
        let secant = config.runs(Update::Bfgs) || config.runs(Update::Lbfgs);
        let batch = config.workload.batch().filter(|_| matches!(self, Self::Pass | Self::Sparse(_)));
        let (sliced, whole_lbfgs) = (self.is_sliced(config), self == Self::Sparse(SparseKernel::Lbfgs));
        let (kept, levels) = match config.compression() {
            Some(Compression::Top(kept) | Compression::Rand(kept)) => (kept as usize, 0),
            Some(Compression::Bits(bits)) => (0, Compression::levels(bits) as usize),
            None => (0, 0),
        };
        let (row_loop, rows, quads) = (self.row_loop(config), config.rows(), config.dim.div_ceil(QUAD));
        let (threaded, panel_rows) = (self.is_threaded(config), self.panel_rows(config));
        let in_lanes = matches!(row_loop, Some(RowLoop::GradientLanes | RowLoop::NewtonLanes));
        let messages_in_quads = (threaded || in_lanes) && config.vector_stride().is_multiple_of(QUAD);
        let flags = vec![
            ("F64", config.float == Float::F64),
            ("THREAD", threaded),
            ("LANES", in_lanes),
            ("GATHERS", threaded || in_lanes),
            ("TEAM_NEWTON", row_loop == Some(RowLoop::NewtonTeam)),
            ("TILE", row_loop == Some(RowLoop::NewtonTile)),
            ("SUBGROUPS", self.uses_subgroups(config)),
            ("DATA_IN_QUADS", self.reads_data_in_quads(config)),
            ("MESSAGES_IN_QUADS", messages_in_quads),
            ("SENDS_QUADS", messages_in_quads && threaded),
            ("FUSES_DUAL", config.fuses_dual),
            ("FUSES_ANCHOR", config.fuses_anchor),
            ("IMMEDIATES", self.uses_immediates(config)),
            ("ROUND_COEFFICIENTS", self.reads_round_coefficients(config)),
            ("SLICED", sliced),
            ("DRAWS", config.draws),
            ("POOLS", config.draws && !sliced && !matches!(self, Self::Sparse(_))),
            ("PROGRAM", matches!(config.workload, Workload::Program(_))),
            (
                "WRITES_ITERATES",
                primal || matches!(self, Self::Local(LocalKernel::Revise | LocalKernel::Advance)),
            ),
            ("LOCAL", local),
            (
                "LINKS_FAIL",
                config.workload == Workload::Local { links_fail: true } || config.program_links.fail,
            ),
            ("DIRECTED", config.program_links.are_directed),
            ("REGULAR", config.program_links.common_denominator.is_some()),
            ("AGENT_IDS", config.needs_agent_ids()),
            ("MINIBATCH", batch.is_some()),
            ("COMPRESSES", config.compression().is_some()),
            ("QUANTIZES", matches!(config.compression(), Some(Compression::Bits(_)))),
            ("KEEPS_LARGEST", matches!(config.compression(), Some(Compression::Top(_)))),
            ("PASS", self == Self::Pass),
            ("MIXES_APART", config.mixes_apart),
            ("GRAM", config.source == Source::Gram),
            ("FUSED", config.source == Source::Fused),
            ("SPLIT", config.source == Source::Split),
            ("SPARSE", config.source == Source::Sparse),
            ("DIRECTION_APART", config.has_direction_apart()),
            ("SOLVE_STEP", self == Self::Sparse(SparseKernel::SolveStep)),
            ("SHARED_WORK", whole_lbfgs || config.factors()),
            ("GRADIENT", config.runs(Update::Gradient)),
            ("NEWTON", config.factors()),
            ("INVERTED", config.inverts()),
            ("BFGS", config.runs(Update::Bfgs)),
            ("LBFGS", config.runs(Update::Lbfgs)),
            ("SECANT", secant),
            ("SHARED_MODEL", whole_lbfgs || (secant && primal && !threaded && !sliced)),
            ("HESSIAN", self == Self::Hessian),
            ("WEIGHTS", config.factors() && matches!(self, Self::Gradient | Self::Hessian)),
            ("SEPARABLE", !config.coupled),
            ("ON_BOARD", config.has_tableau_on_board()),
            ("SQUARES", matches!(loss, Loss::Squares)),
            ("LOGISTIC", matches!(loss, Loss::Logistic)),
            ("HUBER", matches!(loss, Loss::Huber(_))),
            ("POISSON", matches!(loss, Loss::Poisson)),
            ("CUSTOM", matches!(loss, Loss::Custom(_))),
        ];
        let constants = vec![
            ("D", config.dim),
            ("PACKED", config.triangle()),
            ("BANDS", config.dim / 2 + 1),
            ("TEAM", team),
            ("TEAMS", teams),
            ("OWN", own),
            ("BOARD", board),
            ("TEAM_HALVINGS", team.ilog2() as usize),
            ("HEARD", if in_lanes { config.dim } else { own }),
            ("QUADS", quads),
            ("OWN_QUADS", quads.div_ceil(team)),
            ("OWN_MARGINS", QUAD.div_ceil(team)),
            ("OWN_TILES", Tiles::new(config.dim).each),
            ("PANEL_ROWS", panel_rows),
            ("PANEL_LOADS", (panel_rows * rows.width / QUAD).div_ceil(team)),
            ("ROW_WIDTH", rows.width),
            ("ROW_QUADS", rows.width / QUAD),
            ("ROW_INTERLEAVE", rows.interleave),
            ("ROW_LANES", config.lanes),
            ("SLICES", self.slices(config)),
            ("WARP", WARP),
            ("MOST_SOLVE_STEPS", MOST_SOLVE_STEPS),
            ("MAP_CENTRE", Map::Centre as usize),
            ("MAP_CENTRE_TRANSPOSED", Map::CentreTransposed as usize),
            ("MAP_MATRIX", Map::Matrix as usize),
            ("THREADS", THREADS),
            ("INTERLEAVE", config.state().interleave),
            ("STATE", config.state().width),
            ("CONSTANTS", config.constants().width),
            ("ITERATE_STRIDE", if local { config.message_len() } else { config.vector_stride() }),
            ("STEP_LEN", config.step_len()),
            ("FRACTIONS", STEP_FRACTIONS.len()),
            ("SLOT", config.slot()),
            // Long inner loops take this many steps at a time, to hide the latency of their loads.
            ("STRIDE", (config.dim / 40).next_power_of_two().clamp(2, 16)),
            ("PAIRS", LBFGS_PAIRS),
            ("SECANT_NOISE", SECANT_NOISE as usize),
            ("EVERY_AGENT", EVERY_AGENT as usize),
            ("PARTIAL", PARTIAL as usize),
            ("LOOP_CUT_SHORT", LOOP_CUT_SHORT as usize),
            ("TEAM_SCATTERED", TEAM_SCATTERED as usize),
            ("BATCH", BATCH),
            ("POOL", POOL),
            ("FAN", FAN),
            ("ROUND_QUADS", 2 * MOST_ROUND_COEFFICIENTS / 4),
            ("HEADER_WORDS", config.needs_agent_ids().into()),
            ("ENTRY_WORDS", config.edge_words_and_partials().0),
            ("COMMON_DENOMINATOR", config.program_links.common_denominator.unwrap_or(1) as usize),
            ("INCOMING", Direction::INCOMING.0.into()),
            ("OUTGOING", Direction::OUTGOING.0.into()),
            ("METROPOLIS", EdgeWeights::Metropolis as usize),
            ("NET_OUTFLOW", EdgeWeights::NetOutflow as usize),
            ("MINIBATCH_ROWS", batch.unwrap_or(0) as usize),
            ("KEPT", kept),
            ("LEVELS", levels),
            ("PROBE_READS", PROBE_READS),
            ("PROBE_CHAINS", PROBE_CHAINS),
            ("PROBE_TURNS", PROBE_TURNS),
        ];
        let reals =
            [BY_NAME, &[("SOLVE_TOLERANCE", SOLVE_TOLERANCE), ("LOOSEST_TOLERANCE", LOOSEST_TOLERANCE)]]
                .concat();
        let mut source = Definitions { flags, constants, reals }.expand(self.name());
        if dialect.coherent_by_default {
            source = source.replace("@coherent\n", "");
        }
        if let Some(custom) = self.custom_loss(config, loss) {
            let wgsl = custom.wgsl().ok_or_else(|| {
                Error::invalid(format!(
                    "the loss {:?} has no WGSL; give it some or use the cpu backend",
                    custom.name()
                ))
            })?;
            source += &set_apart(wgsl);
        }
        Ok(source)
    }
}

//! The kernels, and how each is specialised and spread over threads for a job.

use super::Layout;
use super::plan::{Plan, Source};
use super::preprocess::{Definitions, set_apart};
use super::uniforms::EVERY_AGENT;
use crate::backend::{Float, LBFGS_PAIRS, Method, SECANT_NOISE};
use crate::problem::Loss;
use crate::{Error, Result};

/// The records that one level of a sum turns into one.
pub(super) const FAN: usize = 64;
/// Marks an entry of a neighbour list as the number of a partial sum.
pub(super) const PARTIAL: u32 = 1 << 31;
/// The workgroups that share out their agents when some are asleep.
const POOL: usize = 8;
/// The size that workgroups aim for.
const THREADS: usize = 128;
/// The bytes of workgroup memory for boards: 16 KiB, less the few words that teams vote with.
const BOARD_BYTES: usize = 16_000;

/// Each is the file of that name in `shaders/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    Gradient,
    Hessian,
    Combine,
    Primal,
    Anchor,
    Gather,
    Dual,
    Spread,
    Fold,
}

/// A kernel's teams; `common/team.wgsl` and `common/board.wgsl` explain the words.
struct Teams {
    team: usize,
    own: usize,
    teams: usize,
    board: usize,
}

impl Kernel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gradient => "gradient",
            Self::Hessian => "hessian",
            Self::Combine => "combine",
            Self::Primal => "primal",
            Self::Anchor => "anchor",
            Self::Gather => "gather",
            Self::Dual => "dual",
            Self::Spread => "spread",
            Self::Fold => "fold",
        }
    }

    /// The workgroups for `count` agents, chunks or, in a kernel without teams, threads.
    pub fn workgroups(self, plan: &Plan, count: usize) -> usize {
        match self {
            Self::Hessian | Self::Combine | Self::Fold => count.div_ceil(THREADS),
            Self::Primal | Self::Anchor if plan.draws => {
                count.div_ceil(self.teams(plan).teams).next_multiple_of(POOL)
            }
            _ => count.div_ceil(self.teams(plan).teams),
        }
    }

    /// Roughly how much longer than moving its bytes the kernel takes. It only paces submits.
    pub fn intensity(self, plan: &Plan) -> f64 {
        let cubic = matches!(self, Self::Hessian | Self::Anchor) || (self == Self::Primal && plan.factors());
        if cubic { 1.0 + plan.dim as f64 / 8.0 } else { 1.0 }
    }

    fn is_threaded(self, plan: &Plan) -> bool {
        // A tableau is a full square, and outgrows a thread's registers before a Hessian does.
        let fits = !matches!(self, Self::Anchor | Self::Spread) || plan.dim <= 8;
        plan.layout == Layout::Thread && fits
    }

    fn teams(self, plan: &Plan) -> Teams {
        let d = plan.dim;
        if self.is_threaded(plan) {
            return Teams { team: 1, own: d, teams: 64, board: 0 };
        }
        // A sum over a team costs as much as the team is large, so kernels with such sums give
        // each thread several coordinates. The others take all the threads they can get.
        let own = match self {
            Self::Gather | Self::Dual => 1,
            Self::Primal if plan.factors() => 2,
            Self::Anchor => 2,
            _ if d <= 128 => 4,
            _ => 8,
        };
        let team = d.div_ceil(own).min(256);
        let over_rows = 4 * team + 8;
        let board = match self {
            Self::Primal if plan.factors() && plan.source == Source::Split => 4,
            Self::Primal if plan.factors() => (over_rows + 4 * d).max(plan.triangle() + 4),
            Self::Primal if plan.source == Source::Gram || plan.method == Method::Bfgs => {
                over_rows.max(2 * d)
            }
            Self::Anchor => (2 * team).max(d + 1) + if tableau_fits_on_board(plan) { d * d } else { 0 },
            Self::Spread => (4 * team).max(d),
            Self::Gather | Self::Dual => 1,
            _ => over_rows,
        };
        // An odd length puts neighbouring teams' boards in different banks.
        let board = board | 1;
        let teams = (THREADS / team).min(BOARD_BYTES / plan.bytes(board)).clamp(1, 64);
        Teams { team, own: d.div_ceil(team), teams, board }
    }

    /// Whether a custom loss's text becomes part of this kernel.
    pub fn evaluates_loss(self, plan: &Plan) -> bool {
        self == Self::Gradient || (self == Self::Primal && plan.source == Source::Fused)
    }

    /// The kernel's WGSL.
    pub fn source(self, plan: &Plan, loss: &Loss) -> Result<String> {
        let Teams { team, own, teams, board } = self.teams(plan);
        let (method, primal) = (plan.method, self == Self::Primal);
        let flags = vec![
            ("F64", plan.float == Float::F64),
            ("THREAD", self.is_threaded(plan)),
            ("DRAWS", plan.draws),
            ("PRIMAL", primal),
            ("GRAM", plan.source == Source::Gram),
            ("FUSED", plan.source == Source::Fused),
            ("SPLIT", plan.source == Source::Split),
            ("GRADIENT", method == Method::Gradient),
            ("NEWTON", plan.factors()),
            ("INVERTED", method == Method::Newton && !plan.factors()),
            ("BFGS", method == Method::Bfgs),
            ("LBFGS", method == Method::Lbfgs),
            ("SECANT", matches!(method, Method::Bfgs | Method::Lbfgs)),
            ("HESSIAN", plan.factors() && primal),
            ("WEIGHTS", plan.factors() && !primal),
            ("SEPARABLE", !plan.coupled),
            ("ON_BOARD", tableau_fits_on_board(plan)),
            ("SQUARES", matches!(loss, Loss::Squares)),
            ("LOGISTIC", matches!(loss, Loss::Logistic)),
            ("HUBER", matches!(loss, Loss::Huber(_))),
            ("POISSON", matches!(loss, Loss::Poisson)),
        ];
        let constants = vec![
            ("D", plan.dim),
            ("PACKED", plan.triangle()),
            ("BANDS", plan.dim / 2 + 1),
            ("TEAM", team),
            ("TEAMS", teams),
            ("OWN", own),
            ("BOARD", board),
            ("THREADS", THREADS),
            ("INTERLEAVE", plan.state().interleave),
            ("STATE", plan.state().width),
            ("CONSTANTS", plan.constants().width),
            ("SLOT", plan.slot()),
            // Long inner loops take this many steps at a time, to hide the latency of their loads.
            ("STRIDE", (plan.dim / 40).next_power_of_two().clamp(2, 16)),
            ("PAIRS", LBFGS_PAIRS),
            ("SECANT_NOISE", SECANT_NOISE as usize),
            ("EVERY_AGENT", EVERY_AGENT as usize),
            ("PARTIAL", PARTIAL as usize),
            ("POOL", POOL),
            ("FAN", FAN),
        ];
        let mut source = Definitions { flags, constants }.expand(self.name());
        if let (Loss::Custom(custom), true) = (loss, self.evaluates_loss(plan)) {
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

/// Whether the coupled prox keeps an agent's tableau in workgroup memory.
pub(super) fn tableau_fits_on_board(plan: &Plan) -> bool {
    2 * plan.bytes(plan.dim * (plan.dim + 2)) <= BOARD_BYTES
}

//! The kernels, and the constants that the host shares with them.

/// The records that one level of a sum turns into one.
pub(super) const FAN: usize = 64;
/// Marks an entry of a neighbour list, or the destination of a piece, as the number of a partial sum.
pub(super) const PARTIAL: u32 = 1 << 31;
/// A thread of `bandwidth` reads this many vectors. One of `multiply_add` has this many independent
/// sums, and takes as many steps on each in each of its turns.
pub(super) const PROBE_READS: usize = 4;
pub(super) const PROBE_CHAINS: usize = 8;
pub(super) const PROBE_TURNS: usize = 64;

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
    Pass,
    Mix,
    MixHubs,
    Spread,
    Fold,
    Bandwidth,
    MultiplyAdd,
    Local(LocalKernel),
    Sparse(SparseKernel),
    Upkeep(UpkeepKernel),
}

/// Each is the file of that name in `shaders/sparse`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum SparseKernel {
    Map,
    Product,
    Draw,
    Weigh,
    SolveStart,
    SolveStep,
    Lbfgs,
    Compress,
    Spread,
}

impl SparseKernel {
    fn name(self) -> &'static str {
        match self {
            Self::Map => "sparse/map",
            Self::Product => "sparse/product",
            Self::Draw => "sparse/draw",
            Self::Weigh => "sparse/weigh",
            Self::SolveStart => "sparse/solve_start",
            Self::SolveStep => "sparse/solve_step",
            Self::Lbfgs => "sparse/lbfgs",
            Self::Compress => "sparse/compress",
            Self::Spread => "sparse/spread",
        }
    }
}

/// Each is the file of that name in `shaders/local`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum LocalKernel {
    Step,
    Revise,
    Search,
    Advance,
    Gather,
    Dual,
}

impl LocalKernel {
    fn name(self) -> &'static str {
        match self {
            Self::Step => "local/step",
            Self::Revise => "local/revise",
            Self::Search => "local/search",
            Self::Advance => "local/advance",
            Self::Gather => "local/gather",
            Self::Dual => "local/dual",
        }
    }
}

/// Each is the file of that name in `shaders/upkeep`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum UpkeepKernel {
    Copy,
    Clear,
    Multiply,
    StartModel,
    Weigh,
    Slopes,
    Products,
    RowProducts,
    AddParts,
    Sweep,
    KeepMatrix,
    Trace,
    Square,
    Shifts,
}

impl UpkeepKernel {
    fn name(self) -> &'static str {
        match self {
            Self::Copy => "upkeep/copy",
            Self::Clear => "upkeep/clear",
            Self::Multiply => "upkeep/multiply",
            Self::StartModel => "upkeep/start_model",
            Self::Weigh => "upkeep/weigh",
            Self::Slopes => "upkeep/slopes",
            Self::Products => "upkeep/products",
            Self::RowProducts => "upkeep/row_products",
            Self::AddParts => "upkeep/add_parts",
            Self::Sweep => "upkeep/sweep",
            Self::KeepMatrix => "upkeep/keep_matrix",
            Self::Trace => "upkeep/trace",
            Self::Square => "upkeep/square",
            Self::Shifts => "upkeep/shifts",
        }
    }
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
            Self::Pass => "program/pass",
            Self::Mix => "program/mix",
            Self::MixHubs => "program/mix_hubs",
            Self::Spread => "spread",
            Self::Fold => "fold",
            Self::Bandwidth => "bandwidth",
            Self::MultiplyAdd => "multiply_add",
            Self::Local(kernel) => kernel.name(),
            Self::Sparse(kernel) => kernel.name(),
            Self::Upkeep(kernel) => kernel.name(),
        }
    }
}

//! The one list of kernel variants, for the tests without a device and for `tests/compilers.sh`.

use std::collections::HashSet;

use naga::back::hlsl;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, Module, StorageAccess};

use super::custom::{SOFTPLUS, Softplus};
use crate::backend::gpu::AdapterLimits;
use crate::backend::gpu::arrangement::{Arrangement, DenseJob, Source};
use crate::backend::gpu::config::{KernelConfig, ProgramLinks};
use crate::backend::gpu::kernels::{Kernel, LocalKernel, SparseKernel, UpkeepKernel};
use crate::backend::gpu::program::{cuts, pass_kernel};
use crate::backend::gpu::row_lists::RowLists;
use crate::backend::gpu::wgsl::Dialect;
use crate::float::Float;
use crate::method::druid::Update;
use crate::method::{Method, Options, Workload};
use crate::{Compression, Layout, Loss};

/// A precision, and an adapter's limits.
type Target = (Float, AdapterLimits);

/// The kernels that a job with this config may run, besides a program's passes. A new kernel goes here.
fn kernels(config: &KernelConfig) -> Vec<Kernel> {
    use UpkeepKernel::*;
    let mut kernels = match config.workload {
        Workload::Druid(_) if config.fuses_dual => vec![Kernel::Primal, Kernel::Gather],
        Workload::Druid(_) => vec![Kernel::Primal, Kernel::Gather, Kernel::Dual],
        // Its other kernels are as for DRUID, but for the size of a record.
        Workload::Local { .. } => {
            use LocalKernel::*;
            let mut kernels = [Step, Revise, Advance, Gather, Dual].map(Kernel::Local).to_vec();
            kernels
                .extend([Kernel::Local(Search), Kernel::Gradient].into_iter().filter(|_| config.factors()));
            return kernels;
        }
        // The rest are as for DRUID, but for the size of a record.
        Workload::Program(_) if config.mixes_apart => return vec![Kernel::Mix, Kernel::MixHubs],
        Workload::Program(_) => return vec![Kernel::MixHubs],
    };
    kernels.extend([Kernel::Spread, Kernel::Fold, Kernel::Bandwidth, Kernel::MultiplyAdd]);
    let upkeep_kernels = [Copy, Clear, Multiply, StartModel, Weigh, Slopes, Products, RowProducts, AddParts];
    kernels.extend(
        upkeep_kernels.into_iter().chain([Sweep, KeepMatrix, Trace, Square, Shifts]).map(Kernel::Upkeep),
    );
    if config.coupled && !config.fuses_anchor {
        kernels.push(Kernel::Anchor);
    }
    if config.source == Source::Split {
        kernels.extend([Kernel::Gradient, Kernel::Combine]);
        kernels.extend(config.factors().then_some(Kernel::Hessian));
    }
    kernels
}

/// The arrangements that a job of this size and method can have.
fn arrangements((float, limits): Target, dim: usize, workload: Workload) -> Vec<Arrangement> {
    use Layout::{Lanes, Split, Team, Thread, Tile};
    let mut found = Vec::new();
    for (layout, is_quadratic) in [
        (Thread, true),
        (Thread, false),
        (Lanes, false),
        (Team, true),
        (Team, false),
        (Tile, false),
        (Split, false),
    ] {
        // So many rows that matrices stand in for them under squares, and so many agents that they get the fewest lanes.
        let (lists, agents) = (RowLists::alike(1 << 20, 4 * dim), 1 << 20);
        let job = DenseJob {
            float,
            dim,
            workload,
            is_quadratic,
            agents,
            lists,
            subgroup_size: limits.subgroup_size,
        };
        found.extend(job.wanted(layout).ok().filter(|arrangement| !found.contains(arrangement)));
    }
    // Few agents get the most lanes.
    let has_lanes =
        found.iter().any(|it| it.layout == Lanes) && workload == Workload::Druid(Update::Gradient);
    found.extend(has_lanes.then(|| Arrangement::in_lanes(32)));
    found
}

/// For each arrangement, a synchronous config with a separable prox, and one with draws and a coupled prox or, for a
/// program, with its neighbour sums apart. If a coupled prox can be fused, there is a third for that.
fn configs((float, limits): Target, dim: usize, workload: Workload) -> Vec<KernelConfig> {
    let mut configs = Vec::new();
    for arrangement in arrangements((float, limits), dim, workload) {
        let plain = |workload| KernelConfig::plain(float, dim, workload, arrangement, limits);
        configs.extend(match workload {
            Workload::Program(_) => {
                [false, true].map(|mixes_apart| KernelConfig { mixes_apart, ..plain(workload) }).to_vec()
            }
            Workload::Local { .. } => [false, true]
                .map(|draws| KernelConfig { draws, ..plain(Workload::Local { links_fail: draws }) })
                .to_vec(),
            Workload::Druid(_) => {
                let coupled = KernelConfig { coupled: true, ..plain(workload) };
                let with_anchor = Some(coupled.fused(1.0, true)).filter(|config| config.fuses_anchor);
                [
                    Some(plain(workload).fused(1.0, true)),
                    with_anchor,
                    Some(KernelConfig { draws: true, ..coupled }),
                ]
                .into_iter()
                .flatten()
                .collect()
            }
        });
    }
    configs
}

/// Every loss comes with some method, and Newton with the two that take most registers.
fn loss(config: &KernelConfig, method: Method) -> Loss {
    match method {
        _ if config.source == Source::Gram => Loss::Squares,
        Method::Newton if config.draws => Loss::custom(Softplus(Some(SOFTPLUS))),
        Method::Newton | Method::Nids => Loss::Logistic,
        Method::Bfgs => Loss::Poisson,
        Method::Lbfgs => Loss::Squares,
        _ => Loss::Huber(1.0),
    }
}

/// The generated kernels of a baseline.
fn passes(mut config: KernelConfig, options: &Options, loss: &Loss) -> Vec<Variant> {
    let method = options.method;
    let Some(program) = method.program().map(|it| it.unwrap().with_options(options)) else {
        return Vec::new();
    };
    let segments = program.segments(cuts(&config), loss.is_quadratic());
    config.workload = Workload::Program(segments.size);
    config.has_round_coefficients = !segments.round_coefficients.is_empty();
    let variant = |at: usize| {
        let generated = pass_kernel(&config, &segments, Some(at), program.has_prox()).text;
        Variant {
            segment: Some(at),
            ..Variant::new(Kernel::Pass, (config, method), loss, Dialect::default(), generated)
        }
    };
    (0..segments.round.len() - 1).map(variant).collect()
}

/// Each kind of compression, minibatches, failing links and a directed graph, in a thread and in a team.
fn drawing_programs(target: Target, dim: usize) -> Vec<Variant> {
    let mut variants = Vec::new();
    for (method, compression, batch, program_links) in [
        (
            Method::Choco,
            Some(Compression::Top(1)),
            None,
            ProgramLinks { fail: true, ..ProgramLinks::default() },
        ),
        (
            Method::Choco,
            Some(Compression::Rand(1)),
            None,
            ProgramLinks { common_denominator: Some(5), ..ProgramLinks::default() },
        ),
        (Method::Lead, Some(Compression::Bits(4)), Some(8), ProgramLinks::default()),
        (
            Method::PushPull,
            None,
            None,
            ProgramLinks { fail: true, are_directed: true, common_denominator: None },
        ),
    ] {
        let options = Options { method, compression, batch, ..Options::default() };
        let all = configs(target, dim, options.workload().unwrap()).into_iter();
        for config in all.filter(|config| config.source == Source::Fused && !config.mixes_apart) {
            let config = KernelConfig { program_links, ..config };
            variants.extend(passes(config, &options, &Loss::Logistic));
            let over_hubs = Variant::new(
                Kernel::MixHubs,
                (config, method),
                &Loss::Logistic,
                Dialect::default(),
                String::new(),
            );
            variants.extend(program_links.fail.then_some(over_hubs));
        }
    }
    variants
}

/// Every kernel of a job with sparse rows.
fn sparse_jobs(target: Target, dim: usize) -> Vec<Variant> {
    use SparseKernel::*;
    let mut variants = Vec::new();
    for (method, compression, batch, own) in [
        (Method::Newton, None, None, &[Map, Product, Weigh, SolveStart, SolveStep, Spread][..]),
        (Method::Lbfgs, None, None, &[Lbfgs]),
        (Method::Esom(1), None, None, &[SolveStart, SolveStep]),
        (Method::Choco, Some(Compression::Top(1)), None, &[Compress]),
        (Method::Choco, Some(Compression::Rand(1)), None, &[Compress]),
        (Method::Lead, Some(Compression::Bits(4)), Some(8), &[Compress, Draw, Weigh]),
    ] {
        let options = Options { method, compression, batch, ..Options::default() };
        let workload = options.workload().unwrap();
        let (is_program, plain) = (
            matches!(workload, Workload::Program(_)),
            KernelConfig::plain(target.0, dim, workload, Arrangement::SPARSE, target.1),
        );
        let config = KernelConfig { draws: !is_program, mixes_apart: is_program, ..plain };
        let sliced = kernels(&config).into_iter().filter(|kernel| kernel.is_sliced(&config));
        for kernel in own.iter().map(|&kernel| Kernel::Sparse(kernel)).chain(sliced) {
            variants.push(Variant::new(
                kernel,
                (config, method),
                &Loss::Logistic,
                Dialect::default(),
                String::new(),
            ));
        }
        if matches!(method, Method::Esom(_) | Method::Lead) {
            variants.extend(passes(KernelConfig { mixes_apart: false, ..config }, &options, &Loss::Logistic));
        }
    }
    variants
}

/// Each distinct source that these sizes lead to, on the portable path and with subgroups. NIDS and ESOM
/// stand for all programs that draw nothing: between them they have every other instruction and kind of coefficient.
pub(super) fn all(float: Float, dims: &[usize], limits: AdapterLimits) -> Vec<Variant> {
    let mut variants: Vec<Variant> = [None, Some(32)]
        .into_iter()
        .flat_map(|subgroup_size| for_target((float, AdapterLimits { subgroup_size, ..limits }), dims))
        .collect();
    let mut seen = HashSet::new();
    variants.retain(|variant| seen.insert(variant.source.clone()));
    variants
}

fn for_target(target: Target, dims: &[usize]) -> Vec<Variant> {
    use Method::{Bfgs, Esom, Gradient, Lbfgs, Newton, Nids};
    let mut variants = Vec::new();
    let with_workload = |method| (method, Options { method, ..Options::default() }.workload().unwrap());
    let methods = [Gradient, Newton, Bfgs, Lbfgs, Nids, Esom(1)].map(with_workload);
    for (method, workload) in methods.into_iter().chain([(Newton, Workload::Local { links_fail: true })]) {
        for config in dims.iter().flat_map(|&dim| configs(target, dim, workload)) {
            let loss = loss(&config, method);
            let variant =
                |kernel| Variant::new(kernel, (config, method), &loss, Dialect::default(), String::new());
            variants.extend(kernels(&config).into_iter().map(variant));
            variants.extend(passes(config, &Options { method, ..Options::default() }, &loss));
        }
    }
    variants.extend(dims.iter().flat_map(|&dim| drawing_programs(target, dim)));
    // Their text hardly changes with the size, so the smallest few and one large one stand for all.
    let sparse_dims =
        dims.iter().filter_map(|&dim| (dim <= 6).then_some(dim).or((dim == 70).then_some(50_000)));
    variants.extend(sparse_dims.flat_map(|dim| sparse_jobs(target, dim)));
    variants
}

/// A kernel's WGSL, and what it was made for.
pub(super) struct Variant {
    pub kernel: Kernel,
    pub config: KernelConfig,
    pub loss: Loss,
    pub method: Method,
    /// For a program's pass: its segment, and the text that completes its file.
    segment: Option<usize>,
    pub generated: String,
    pub source: String,
}

impl Variant {
    pub fn new(
        kernel: Kernel,
        (config, method): (KernelConfig, Method),
        loss: &Loss,
        dialect: Dialect,
        generated: String,
    ) -> Self {
        let source = kernel.source(&config, loss, dialect).unwrap() + &generated;
        Self { kernel, config, loss: loss.clone(), method, segment: None, generated, source }
    }

    pub fn uses_subgroups(&self) -> bool {
        self.kernel.uses_subgroups(&self.config)
    }

    /// Such as `primal-f32-22-team-fused-newton-subgroups`.
    pub fn name(&self) -> String {
        let KernelConfig { float, dim, layout, source, lanes, draws, fuses_anchor, mixes_apart, .. } =
            self.config;
        let layout = if layout == Layout::Lanes { format!("{layout}{lanes}") } else { layout.to_string() };
        let anchor = if fuses_anchor { "-anchor" } else { "" };
        let method = if self.config.workload.is_local() { "local" } else { self.method.name_and_count().0 };
        let compression =
            self.config.compression().map_or(String::new(), |it| format!("-{it}").replace(':', ""));
        let segment = self.segment.map_or(String::new(), |at| format!("-{at}"));
        let apart = if mixes_apart { "-apart" } else { "" };
        let draws = if draws { "-draws" } else { "" };
        let subgroups = if self.uses_subgroups() { "-subgroups" } else { "" };
        format!(
            "{}-{float:?}-{dim}-{layout}-{source:?}-{method}{compression}{segment}{apart}{anchor}{draws}{subgroups}",
            self.kernel.name()
        )
        .to_lowercase()
        .replace('/', "-")
    }

    pub fn parse(&self) -> Module {
        naga::front::wgsl::parse_str(&self.source)
            .unwrap_or_else(|error| panic!("{}: {}", self.name(), error.emit_to_string(&self.source)))
    }

    pub fn validate(&self, capabilities: Capabilities) -> (Module, ModuleInfo) {
        let module = self.parse();
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .validate(&module)
            .unwrap_or_else(|error| panic!("{}: {}", self.name(), error.emit_to_string(&self.source)));
        (module, info)
    }

    /// The HLSL that wgpu's dx12 backend makes of it: for FXC or, with subgroups, for DXC.
    pub fn hlsl(&self, module: &Module, info: &ModuleInfo) -> String {
        // Constant buffers, read-only buffers and writable buffers each count their own registers.
        let mut registers = [0; 3];
        let mut next_target = |class: usize| {
            registers[class] += 1;
            hlsl::BindTarget { register: registers[class] - 1, ..Default::default() }
        };
        let bound = module.global_variables.iter().filter_map(|(_, global)| {
            let class = match global.space {
                AddressSpace::Storage { access } => 1 + usize::from(access.contains(StorageAccess::STORE)),
                _ => 0,
            };
            Some((global.binding?, next_target(class)))
        });
        let checked = self.kernel.custom_loss(&self.config, &self.loss).is_some();
        let options = hlsl::Options {
            shader_model: if self.uses_subgroups() {
                hlsl::ShaderModel::V6_0
            } else {
                hlsl::ShaderModel::V5_1
            },
            binding_map: bound.collect(),
            fake_missing_bindings: false,
            special_constants_binding: Some(next_target(0)),
            immediates_target: Some(next_target(0)),
            zero_initialize_workgroup_memory: false,
            restrict_indexing: checked,
            force_loop_bounding: checked,
            ..Default::default()
        };
        let what = self.name();
        let main = Some((naga::ShaderStage::Compute, "main"));
        let (module, info) =
            naga::back::pipeline_constants::process_overrides(module, info, main, &Default::default())
                .expect(&what);
        let (mut text, pipeline) = (String::new(), Default::default());
        let written =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).expect(&what);
        assert!(written.entry_point_names.iter().all(Result::is_ok), "{what}");
        text
    }
}

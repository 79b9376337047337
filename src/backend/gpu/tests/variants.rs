//! The one list of kernel variants, for the tests without a device and for `tests/compilers.sh`.

use std::collections::HashSet;

use naga::back::hlsl;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, Module, StorageAccess};

use super::custom::{SOFTPLUS, Softplus};
use crate::backend::gpu::config::{KernelConfig, Source};
use crate::backend::gpu::kernels::{Kernel, UpkeepKernel};
use crate::backend::gpu::wgsl::Dialect;
use crate::backend::{Float, Method};
use crate::{Layout, Loss};

/// The kernels that a job with this config may run. A new kernel goes here.
fn kernels(config: &KernelConfig) -> Vec<Kernel> {
    use UpkeepKernel::*;
    let mut kernels = vec![Kernel::Primal, Kernel::Gather, Kernel::Dual, Kernel::Spread, Kernel::Fold];
    kernels.extend([Kernel::Bandwidth, Kernel::MultiplyAdd]);
    let upkeep_kernels = [Copy, Clear, Multiply, StartModel, Weigh, Slopes, Products, RowProducts, AddParts];
    kernels.extend(
        upkeep_kernels.into_iter().chain([Sweep, KeepMatrix, Trace, Square, Shifts]).map(Kernel::Upkeep),
    );
    if config.coupled {
        kernels.push(Kernel::Anchor);
    }
    if config.source == Source::Split {
        kernels.extend([Kernel::Gradient, Kernel::Combine]);
        kernels.extend(config.factors().then_some(Kernel::Hessian));
    }
    kernels
}

/// A config for each layout and method that takes this size: one synchronous with a separable prox,
/// and one with draws and a coupled prox.
fn configs(float: Float, dim: usize) -> Vec<KernelConfig> {
    let layouts = [
        (Layout::Thread, Source::Gram),
        (Layout::Thread, Source::Fused),
        (Layout::Team, Source::Gram),
        (Layout::Team, Source::Fused),
        (Layout::Split, Source::Split),
    ];
    let mut configs = Vec::new();
    for (layout, source) in layouts {
        for method in [Method::Gradient, Method::Newton, Method::Bfgs, Method::Lbfgs] {
            configs.extend([false, true].map(|both| KernelConfig {
                float,
                dim,
                method,
                layout,
                source,
                draws: both,
                coupled: both,
            }));
        }
    }
    configs.retain(|config| match config.layout {
        Layout::Thread => dim <= 16,
        Layout::Team => !config.factors() || dim <= 48,
        _ => true,
    });
    configs
}

/// Every loss comes with some method, and Newton with the two that take most registers.
fn loss(config: &KernelConfig) -> Loss {
    match config.method {
        _ if config.source == Source::Gram => Loss::Squares,
        Method::Newton if config.draws => Loss::custom(Softplus(Some(SOFTPLUS))),
        Method::Newton => Loss::Logistic,
        Method::Bfgs => Loss::Poisson,
        Method::Lbfgs => Loss::Squares,
        _ => Loss::Huber(1.0),
    }
}

/// Each distinct source that these sizes lead to, on the portable path and with subgroups.
pub(super) fn all(float: Float, dims: &[usize]) -> Vec<Variant> {
    let dialects = [None, Some(32)].map(|subgroup_size| Dialect { subgroup_size, ..Dialect::default() });
    let mut variants = Vec::new();
    for config in dims.iter().flat_map(|&dim| configs(float, dim)) {
        for kernel in kernels(&config) {
            variants.extend(dialects.map(|dialect| Variant::new(kernel, config, &loss(&config), dialect)));
        }
    }
    let mut seen = HashSet::new();
    variants.retain(|variant| seen.insert(variant.source.clone()));
    variants
}

/// A kernel's WGSL, and what it was made for.
pub(super) struct Variant {
    pub kernel: Kernel,
    pub config: KernelConfig,
    pub loss: Loss,
    pub dialect: Dialect,
    pub source: String,
}

impl Variant {
    pub fn new(kernel: Kernel, config: KernelConfig, loss: &Loss, dialect: Dialect) -> Self {
        Self {
            kernel,
            config,
            loss: loss.clone(),
            dialect,
            source: kernel.source(&config, loss, dialect).unwrap(),
        }
    }

    pub fn uses_subgroups(&self) -> bool {
        self.kernel.uses_subgroups(&self.config, self.dialect)
    }

    /// Such as `primal-f32-22-team-fused-newton-subgroups`.
    pub fn name(&self) -> String {
        let KernelConfig { float, dim, layout, source, method, draws, .. } = self.config;
        let draws = if draws { "-draws" } else { "" };
        let subgroups = if self.uses_subgroups() { "-subgroups" } else { "" };
        format!("{}-{float:?}-{dim}-{layout}-{source:?}-{method}{draws}{subgroups}", self.kernel.name())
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

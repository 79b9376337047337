//! What can be checked about the shaders without a device.

use std::collections::BTreeMap;
use std::mem::offset_of;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::plan::{Plan, Source};
use crate::backend::gpu::uniforms::{Chunk, Settings, Status, Surplus, Tag, Task, Tick};
use crate::backend::{Float, Method};
use crate::{Layout, Loss};

/// Each distinct source that these sizes lead to, with what it was made for.
fn sources(float: Float, dims: &[usize]) -> BTreeMap<String, String> {
    use Kernel::{Anchor, Combine, Dual, Fold, Gather, Gradient, Hessian, Primal, Spread};
    let layouts = [
        (Layout::Thread, Source::Gram),
        (Layout::Thread, Source::Fused),
        (Layout::Team, Source::Gram),
        (Layout::Team, Source::Fused),
        (Layout::Split, Source::Split),
    ];
    let methods = [Method::Gradient, Method::Newton, Method::Bfgs, Method::Lbfgs];
    let losses = [Loss::Huber(1.0), Loss::Logistic, Loss::Squares, Loss::Poisson];
    let mut sources = BTreeMap::new();
    for (&dim, (layout, source)) in dims.iter().flat_map(|dim| layouts.map(|layout| (dim, layout))) {
        for ((method, loss), both) in
            methods.into_iter().zip(&losses).flat_map(|pair| [(pair, false), (pair, true)])
        {
            let plan = Plan { float, dim, method, layout, source, draws: both, coupled: both };
            if (layout == Layout::Thread && dim > 16)
                || (layout == Layout::Team && plan.factors() && dim > 48)
            {
                continue;
            }
            let mut kernels = vec![Primal, Anchor, Gather, Dual, Spread, Fold];
            if source == Source::Split {
                kernels.extend([Gradient, Combine].into_iter().chain(plan.factors().then_some(Hessian)));
            }
            for kernel in kernels {
                sources.insert(kernel.source(&plan, loss).unwrap(), format!("{kernel:?} for {plan:?}"));
            }
        }
    }
    sources
}

fn parse(source: &str, what: &str) -> naga::Module {
    naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{what}: {}", error.emit_to_string(source)))
}

#[test]
fn every_f32_shader_is_valid_at_baseline_and_translates() {
    for (source, what) in sources(Float::F32, &[1, 6, 70]) {
        let module = parse(&source, &what);
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        let info = info.unwrap_or_else(|error| panic!("{what}: {}", error.emit_to_string(&source)));
        spv::write_vec(&module, &info, &spv::Options::default(), None).expect(&what);
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, translated) = msl::write_string(&module, &info, &options, &Default::default()).expect(&what);
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{what}");
        let (options, pipeline) = Default::default();
        let translated = hlsl::Writer::new(&mut String::new(), &options, &pipeline)
            .write(&module, &info, None)
            .expect(&what);
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{what}");
    }
}

#[test]
fn the_largest_shaders_stay_within_the_default_limits() {
    let limits = wgpu::Limits::default();
    for (source, what) in sources(Float::F64, &[30, 48, 1000]) {
        let module = parse(&source, &what);
        let globals = || module.global_variables.iter().map(|(_, global)| global);
        let storage = globals().filter(|global| matches!(global.space, naga::AddressSpace::Storage { .. }));
        assert!(storage.count() as u32 <= limits.max_storage_buffers_per_shader_stage, "{what}");
        let shared = globals().filter(|global| global.space == naga::AddressSpace::WorkGroup);
        let bytes =
            shared.map(|global| module.types[global.ty].inner.size(module.to_ctx()).next_multiple_of(16));
        assert!(bytes.sum::<u32>() <= limits.max_compute_workgroup_storage_size, "{what}");
        assert!(
            module.entry_points[0].workgroup_size[0] <= limits.max_compute_invocations_per_workgroup,
            "{what}"
        );
    }
}

#[test]
fn rust_and_wgsl_lay_their_structs_out_alike() {
    macro_rules! layouts {
        ($($name:ident { $($field:ident)* })*) => {
            [$((stringify!($name), size_of::<$name>(), vec![$((stringify!($field), offset_of!($name, $field))),*])),*]
        };
    }
    let expected = layouts! {
        Task { count start first anchor resumes has_units width interleave centred level two }
        Settings { mu_z mu_theta relaxation delta }
        Status { finished cut_short }
        Tick { agent_seed link_seed link_failure edge_rule }
        Tag { id threshold }
        Chunk { agent first_row rows slot }
        Surplus { agent first end }
    };
    let (layout, source) = (Layout::Split, Source::Split);
    let plan = Plan {
        float: Float::F64,
        dim: 3,
        method: Method::Newton,
        layout,
        source,
        draws: true,
        coupled: false,
    };
    let modules = [Kernel::Hessian, Kernel::Combine]
        .map(|k| parse(&k.source(&plan, &Loss::Logistic).unwrap(), k.name()));
    for (name, size, fields) in expected {
        let found = modules
            .iter()
            .flat_map(|module| module.types.iter())
            .find(|(_, ty)| ty.name.as_deref() == Some(name));
        let Some(naga::TypeInner::Struct { members, span }) = found.map(|(_, ty)| &ty.inner) else {
            panic!("no struct {name} in the shaders");
        };
        let members: Vec<_> =
            members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize)).collect();
        assert_eq!((*span as usize, members), (size, fields), "{name}");
    }
}

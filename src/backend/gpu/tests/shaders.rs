//! What can be checked about the shaders without a device.

use std::collections::HashSet;
use std::ffi::CStr;
use std::mem::offset_of;

use naga::back::{msl, spv};
use naga::valid::Capabilities;

use super::variants::{self, Variant};
use crate::backend::gpu::AdapterLimits;
use crate::backend::gpu::limits::{BUFFERS_OF_A_ROUND, BUFFERS_WITH_TABLEAUX};
use crate::backend::gpu::uniforms::{
    Chunk, Launch, NeighbourSum, Piece, Settings, SparseOperands, Status, Surplus, Tag, Task,
};
use crate::backend::gpu::upkeep::operands::{Operands, View};
use crate::backend::gpu::wgsl::Dialect;
use crate::float::Float;

/// A common card's, with which kernels take immediates.
const USUAL: AdapterLimits = AdapterLimits { workgroup_memory: 32 << 10, ..AdapterLimits::MOST };

#[test]
fn the_variants_cover_every_file_of_a_kernel() {
    let variants = [Float::F32, Float::F64].map(|float| variants::all(float, &[6], USUAL));
    let files = |folder: &'static str| {
        let entries = std::fs::read_dir(format!("{}/shaders/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        entries.map(move |entry| format!("{folder}{}", entry.unwrap().file_name().display()))
    };
    for name in files("")
        .chain(files("upkeep/"))
        .chain(files("program/"))
        .chain(files("local/"))
        .chain(files("sparse/"))
    {
        if let Some(kernel) = name.strip_suffix(".wgsl") {
            assert!(variants.iter().flatten().any(|variant| variant.kernel.name() == kernel), "{name}");
        }
    }
}

#[test]
fn every_f32_shader_is_valid_with_the_features_it_may_use_and_translates() {
    let least = variants::all(Float::F32, &[1], AdapterLimits::LEAST);
    for variant in least.into_iter().chain(variants::all(Float::F32, &[6, 70], USUAL)) {
        let what = variant.name();
        let subgroups = if variant.uses_subgroups() { Capabilities::SUBGROUP } else { Capabilities::empty() };
        let features = subgroups | Capabilities::IMMEDIATES;
        let (module, info) = variant.validate(features | Capabilities::MEMORY_DECORATION_COHERENT);
        let options = spv::Options { lang_version: (1, 3), ..Default::default() };
        spv::write_vec(&module, &info, &options, None).expect(&what);
        variant.hlsl(&module, &info);

        // Metal before 3.2 has no `coherent`.
        let dialect = Dialect { coherent_by_default: true };
        let metal = Variant::new(
            variant.kernel,
            (variant.config, variant.method),
            &variant.loss,
            dialect,
            variant.generated,
        );
        let (module, info) = metal.validate(features);
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, translated) = msl::write_string(&module, &info, &options, &Default::default()).expect(&what);
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{what}");
    }
}

/// The opcodes and operands of a module's instructions.
fn instructions(mut words: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    const HEADER_WORDS: usize = 5;
    words = &words[HEADER_WORDS..];
    std::iter::from_fn(move || {
        let instruction = words.split_off(..(*words.first()? >> 16) as usize)?;
        Some((instruction[0] & 0xffff, &instruction[1..]))
    })
}

/// The loads of four floats from storage buffers, and the barriers, in the SPIR-V functions with these names.
fn wide_loads_and_barriers(variant: &Variant, functions: &[&str]) -> [usize; 2] {
    const NAME: u32 = 5;
    const TYPE_FLOAT: u32 = 22;
    const TYPE_VECTOR: u32 = 23;
    const TYPE_POINTER: u32 = 32;
    const FUNCTION: u32 = 54;
    const LOAD: u32 = 61;
    const ACCESS_CHAIN: u32 = 65;
    const CONTROL_BARRIER: u32 = 224;
    const STORAGE_BUFFER: u32 = 12;
    let (module, info) = variant.validate(Capabilities::all());
    let options = spv::Options { lang_version: (1, 3), flags: spv::WriterFlags::DEBUG, ..Default::default() };
    let words = spv::write_vec(&module, &info, &options, None).unwrap();
    let [mut wanted, mut floats, mut quads, mut pointer_types, mut pointers] =
        [(); 5].map(|()| HashSet::new());
    let (mut is_inside, mut loads, mut barriers) = (false, 0, 0);
    for instruction in instructions(&words) {
        match instruction {
            (NAME, [id, name @ ..]) => {
                let name = CStr::from_bytes_until_nul(bytemuck::cast_slice(name)).unwrap().to_str().unwrap();
                wanted.extend(functions.contains(&name).then_some(*id));
            }
            (TYPE_FLOAT, &[id, 32]) => _ = floats.insert(id),
            (TYPE_VECTOR, &[id, number, 4]) if floats.contains(&number) => _ = quads.insert(id),
            (TYPE_POINTER, &[id, STORAGE_BUFFER, to]) if quads.contains(&to) => _ = pointer_types.insert(id),
            (ACCESS_CHAIN, &[ty, id, ..]) if pointer_types.contains(&ty) => _ = pointers.insert(id),
            (FUNCTION, [_, id, ..]) => is_inside = wanted.contains(id),
            (LOAD, [_, _, pointer, ..]) => loads += usize::from(is_inside && pointers.contains(pointer)),
            (CONTROL_BARRIER, _) => barriers += usize::from(is_inside),
            _ => {}
        }
    }
    [loads, barriers]
}

#[test]
fn the_gradient_loads_rows_and_messages_by_quads_and_has_no_barrier() {
    let variants = variants::all(Float::F32, &[8, 22, 100], USUAL);
    let named = |name: &str| variants.iter().find(|variant| variant.name() == name).expect(name);
    for (name, row_quads, message_quads) in [
        ("primal-f32-8-thread-fused-gradient", 2, 2),
        ("program-pass-f32-8-thread-fused-nids-0", 2, 2),
        ("primal-f32-22-lanes4-fused-gradient-subgroups", 5, 6),
        ("program-pass-f32-22-lanes4-fused-nids-0-subgroups", 5, 6),
    ] {
        let variant = named(name);
        let module = variant.parse();
        let all: Vec<&str> =
            module.functions.iter().filter_map(|(_, function)| function.name.as_deref()).collect();
        assert_eq!(wide_loads_and_barriers(variant, &["load_row"])[0], row_quads, "{name}");
        assert_eq!(wide_loads_and_barriers(variant, &["hear"])[0], message_quads, "{name}");
        assert_eq!(wide_loads_and_barriers(variant, &[&all[..], &["main"]].concat())[1], 0, "{name}");
    }
    // With subgroups, wider rows have barriers only before and after the loop.
    let in_loop = ["gradient_of_rows", "quad_of_row", "sum_margins", "team_sum", "slope_at", "exchange"];
    assert_eq!(
        wide_loads_and_barriers(named("primal-f32-100-team-fused-gradient-subgroups"), &in_loop),
        [1, 0]
    );
    assert!(wide_loads_and_barriers(named("primal-f32-100-team-fused-gradient"), &in_loop)[1] > 0);
}

#[test]
fn the_largest_shaders_stay_within_their_limits() {
    let limits = wgpu::Limits::default();
    let with_buffers = |storage_buffers| AdapterLimits { storage_buffers, ..AdapterLimits::LEAST };
    let largest = [
        variants::all(Float::F32, &[22], AdapterLimits::LEAST),
        variants::all(Float::F64, &[30, 48, 1000], AdapterLimits::LEAST),
        variants::all(Float::F32, &[32, 62], USUAL),
        variants::all(Float::F64, &[16], with_buffers(BUFFERS_OF_A_ROUND)),
        variants::all(Float::F64, &[152], with_buffers(BUFFERS_WITH_TABLEAUX)),
        variants::all(Float::F32, &[216], with_buffers(BUFFERS_WITH_TABLEAUX)),
    ];
    for variant in largest.iter().flatten() {
        let (module, what) = (variant.parse(), variant.name());
        let globals = || module.global_variables.iter().map(|(_, global)| global);
        let storage = globals().filter(|global| matches!(global.space, naga::AddressSpace::Storage { .. }));
        assert!(storage.count() <= variant.config.limits.storage_buffers, "{what}");
        let shared = globals().filter(|global| global.space == naga::AddressSpace::WorkGroup);
        let bytes =
            shared.map(|global| module.types[global.ty].inner.size(module.to_ctx()).next_multiple_of(16));
        assert!(bytes.sum::<u32>() as usize <= variant.config.limits.workgroup_memory, "{what}");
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
        Task { count start first anchor resumes has_units width interleave centred level two closes opens rows_start rows_each }
        NeighbourSum { message_len message_at weights partials_len partial_at state_at }
        Settings { mu_z mu_theta relaxation delta }
        Status { finished fault inexact_proxes inexact_solves unfinished_solves longest_solve }
        SparseOperands { choice number input_start input_stride output_stride }
        Piece { start entries destination }
        Launch { first_group counts_every_group round latest_revision agent_seed link_seed batch_seed compression_seed link_failure edge_rule }
        Tag { id threshold }
        Chunk { agent first_row rows slot }
        Surplus { agent first end }
        View { offset width interleave first first_field in_quads lanes }
        Operands { input output items length parts group choice }
    };
    let modules: Vec<_> = variants::all(Float::F64, &[3], USUAL).iter().map(Variant::parse).collect();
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

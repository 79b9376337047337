//! Hands the kernels to real compilers. `tests/compilers.sh` runs these and judges what comes out.

use std::path::PathBuf;

use naga::valid::{Capabilities, GlobalUse};
use naga::{Expression, GlobalVariable, Handle, Literal};

use super::coherence::shared_buffers;
use super::variants::{self, Variant};
use crate::backend::gpu::compiled::CompiledKernel;
use crate::backend::gpu::{AdapterLimits, Device};
use crate::float::Float;

/// The variants of the precision and size in `DRUID_KERNELS`, such as `f32-22`.
fn requested(limits: AdapterLimits) -> Vec<Variant> {
    let request = std::env::var("DRUID_KERNELS").expect("DRUID_KERNELS");
    let (float, dim) = request.split_once('-').unwrap();
    variants::all(if float == "f64" { Float::F64 } else { Float::F32 }, &[dim.parse().unwrap()], limits)
}

/// Its constants, and whether it reads a buffer that its threads share: `D=22 … SHARED_READS=0`.
fn facts(variant: &Variant) -> String {
    let (module, info) = variant.validate(Capabilities::all());
    let is_read =
        |&buffer: &Handle<GlobalVariable>| info.get_entry_point(0)[buffer].contains(GlobalUse::READ);
    let shared_reads = u8::from(shared_buffers(&module).iter().any(is_read));
    let constants = module.constants.iter().filter_map(|(_, constant)| {
        match (&constant.name, &module.global_expressions[constant.init]) {
            (Some(name), Expression::Literal(Literal::U32(value))) => Some(format!("{name}={value} ")),
            _ => None,
        }
    });
    constants.chain([format!("SHARED_READS={shared_reads}")]).collect()
}

/// Before each, a line names it among the driver's own output.
#[test]
#[ignore = "tests/compilers.sh runs it on AMD's driver"]
fn the_driver_compiles_every_variant() {
    let device = Device::open(None, false, 0).unwrap();
    for variant in requested(device.limits()) {
        let Variant { kernel, config, loss, source, .. } = &variant;
        eprintln!("\nkernel {} {}", variant.name(), facts(&variant));
        CompiledKernel::compile(&device, *kernel, source, kernel.custom_loss(config, loss)).unwrap();
    }
}

/// Into the folder named by `DRUID_HLSL`. FXC has no wave operations.
#[test]
#[ignore = "tests/compilers.sh runs it for FXC"]
fn every_portable_variant_is_written_as_hlsl() {
    let folder = PathBuf::from(std::env::var_os("DRUID_HLSL").expect("DRUID_HLSL"));
    let of_directx = AdapterLimits { workgroup_memory: 32 << 10, ..AdapterLimits::MOST };
    for variant in requested(of_directx).iter().filter(|variant| !variant.uses_subgroups()) {
        let (module, info) =
            variant.validate(Capabilities::MEMORY_DECORATION_COHERENT | Capabilities::IMMEDIATES);
        std::fs::write(folder.join(variant.name() + ".hlsl"), variant.hlsl(&module, &info)).unwrap();
    }
}

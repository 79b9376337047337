//! Team Newton with subgroup operations, against its portable path.

use super::backend;
use crate::backend::fixture::{Case, relative_error};
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::pipeline::CompiledKernel;
use crate::backend::{Backend, Float, Method};
use crate::{Error, Layout};

#[test]
fn each_path_repeats_bit_for_bit_and_the_two_agree() {
    let Some(gpu) = backend(Float::F32, Layout::Team) else { return };
    let fixture = Case::new(Method::Newton, 13, 77).build().unwrap();
    let [usual, portable] = [gpu.device.clone(), gpu.device.without_subgroups()].map(|device| {
        let [first, second] = [(); 2].map(|()| {
            let mut gpu = device.backend(Float::F32, Layout::Team).unwrap();
            gpu.load(&fixture.job()).unwrap();
            gpu.advance(0..5, None).unwrap();
            gpu.export().unwrap()
        });
        assert!(first == second);
        first.x
    });
    assert!(relative_error(&usual, &portable) < 1e-5);
}

#[test]
fn a_team_that_is_not_one_run_of_a_subgroup_is_an_error() {
    let Some(gpu) = backend(Float::F32, Layout::Team) else { return };
    if gpu.device.adapter().subgroup_size.is_none() {
        return;
    }
    // A device of its own, whose cache holds a kernel that sees its subgroups in another order.
    let device = super::open().unwrap();
    let fixture = Case::new(Method::Newton, 3, 9).build().unwrap();
    let config = KernelConfig::new(&fixture.job(), Float::F32, Layout::Team).unwrap();
    let source = Kernel::Primal.source(&config, fixture.job().loss, device.dialect()).unwrap();
    let scattered = source.replace("place.in_subgroup", "(place.in_subgroup ^ 1u)");
    let compiled = CompiledKernel::compile(&device, Kernel::Primal, &scattered, None).unwrap();
    device.compiled_kernels.lock().unwrap().insert(source, compiled);

    let mut gpu = device.backend(Float::F32, Layout::Team).unwrap();
    gpu.load(&fixture.job()).unwrap();
    let outcome = gpu.advance(0..1, None);
    assert!(
        matches!(&outcome, Err(Error::Device(cause)) if cause.contains("DRUID_SUBGROUPS=0")),
        "{outcome:?}"
    );
}

//! The loops over rows with subgroup operations, against their portable paths.

use crate::backend::fixture::{Case, relative_error};
use crate::backend::gpu::Gpu;
use crate::backend::gpu::compiled::CompiledKernel;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::kernels::Kernel;
use crate::float::Float;
use crate::method::Method;
use crate::{Error, Layout};

#[test]
fn each_path_repeats_bit_for_bit_and_the_two_agree() {
    let Some(shared) = super::device() else { return };
    for (method, layout) in [Method::Newton, Method::Gradient]
        .into_iter()
        .flat_map(|method| [(method, Layout::Team), (method, Layout::Lanes)])
    {
        let fixture = Case::new(method, 13, 77).build().unwrap();
        let [usual, portable] = [shared.clone(), shared.without_subgroups()].map(|device| {
            let [first, second] = [(); 2].map(|()| {
                let mut gpu = Gpu::new(&device, Float::F32, layout).unwrap().backend();
                let runner = gpu.load(&fixture.job()).unwrap();
                runner.advance(0..5, None).unwrap();
                runner.export().unwrap()
            });
            assert!(first == second, "{method}, {layout}");
            first.into_druid().x
        });
        assert!(relative_error(&usual, &portable) < 1e-5, "{method}, {layout}");
    }
}

#[test]
fn a_kernel_tells_the_size_of_its_subgroup() {
    let Some((device, least)) = super::open().and_then(|it| Some((it.clone(), it.adapter().subgroup_size?)))
    else {
        return;
    };
    let size = crate::backend::gpu::subgroup_size::subgroup_size(&device.raw, &device.queue).unwrap();
    assert!((least..=device.raw.adapter_info().subgroup_max_size).contains(&size), "{size}");
}

#[test]
fn a_team_that_is_not_one_run_of_a_subgroup_is_an_error() {
    let Some(shared) = super::device() else { return };
    if shared.adapter().subgroup_size.is_none() {
        return;
    }
    // A device of its own, whose cache holds a kernel that sees its subgroups in another order.
    let device = super::open().unwrap();
    let fixture = Case::new(Method::Newton, 3, 9).build().unwrap();
    let config = KernelConfig::new(&fixture.job(), Float::F32, Layout::Team, device.limits()).unwrap();
    let source = Kernel::Primal.source(&config, fixture.job().loss, device.dialect()).unwrap();
    let scattered = source.replace("place.in_subgroup", "(place.in_subgroup ^ 1u)");
    let compiled = CompiledKernel::compile(&device, Kernel::Primal, &scattered, None).unwrap();
    device.compiled_kernels.lock().unwrap().insert(source, compiled);

    let mut gpu = Gpu::new(&device, Float::F32, Layout::Team).unwrap().backend();
    let runner = gpu.load(&fixture.job()).unwrap();
    let outcome = runner.advance(0..1, None);
    assert!(
        matches!(&outcome, Err(Error::Device(cause)) if cause.contains("DRUID_SUBGROUPS=0")),
        "{outcome:?}"
    );
}

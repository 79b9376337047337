//! Asks a kernel for the size of its subgroup, where the API only gives a wide range.

use std::sync::mpsc;

use wgpu::BufferUsages;

const SOURCE: &str = "
@group(0) @binding(0) var<storage, read_write> found: u32;

@compute @workgroup_size(64)
fn main(@builtin(subgroup_size) size: u32, @builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        found = size;
    }
}";

/// `None` if the device fails, which its next use reports.
pub(super) fn subgroup_size(device: &wgpu::Device, queue: &wgpu::Queue) -> Option<u32> {
    let source = wgpu::ShaderSource::Wgsl(SOURCE.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let [found, readback] =
        [BufferUsages::STORAGE | BufferUsages::COPY_SRC, BufferUsages::MAP_READ | BufferUsages::COPY_DST]
            .map(|usage| {
                device.create_buffer(&wgpu::BufferDescriptor {
                    label: None,
                    size: 4,
                    usage,
                    mapped_at_creation: false,
                })
            });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: found.as_entire_binding() }],
    });

    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(1, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&found, 0, &readback, 0, 4);
    let (sender, mapped) = mpsc::channel();
    encoder
        .map_buffer_on_submit(&readback, wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
    queue.submit([encoder.finish()]);
    device.as_core()?.poll(wgpu::wgt::PollType::wait_indefinitely()).ok()?;
    mapped.try_recv().ok()?.ok()?;
    Some(bytemuck::pod_read_unaligned(&readback.get_mapped_range(..).ok()?))
}

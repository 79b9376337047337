//! How steps reach the device: in waves, in parts, and with few waits.

use wgpu::Buffer;

use super::{device, open};
use crate::backend::fixture::Case;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::dispatch::{Dispatch, in_round};
use crate::backend::gpu::kernels::Kernel;
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::recorder::Recorder;
use crate::backend::gpu::submitter::Submitter;
use crate::backend::gpu::uniforms::{Launch, Task, Window, WindowOfRound};
use crate::backend::gpu::waves::waves;
use crate::backend::gpu::{AdapterLimits, Device, Gpu, Layout};
use crate::float::Float;
use crate::method::druid::Anchors;
use crate::{Error, Method};

fn binder(device: &Device) -> Binder {
    let fixture = Case::new(Method::Gradient, 3, 9).build().unwrap();
    let config = KernelConfig::new(&fixture.job(), Float::F32, Layout::Auto, device.limits()).unwrap();
    Binder::new(device, config, &fixture.job()).unwrap()
}

fn no_windows() -> WindowOfRound {
    Box::new(|_| Window::new(Launch::default()))
}

/// A dispatch that reads one buffer and writes another, with workgroups for so many threads.
fn fold(binder: &mut Binder, [records, folded]: [&Buffer; 2], threads: usize) -> Dispatch {
    let task = Task { count: 1, width: 1, interleave: 1, ..Task::default() };
    binder
        .bind(Kernel::Fold, threads, task, &NamedBuffers::of(&[("records", records), ("folded", folded)]))
        .unwrap()
}

#[test]
fn a_step_waits_only_for_those_that_write_what_it_uses_or_read_what_it_writes() {
    let Some(device) = device() else { return };
    let (mut binder, [a, b, c, d, e]) =
        (binder(device), [(); 5].map(|()| device.allocate(STORAGE, 64).unwrap()));
    let dispatches =
        [[&a, &b], [&b, &c], [&a, &d], [&d, &e], [&e, &a], [&d, &c]].map(|it| fold(&mut binder, it, 1));
    let steps: Vec<_> = (0..).zip(&dispatches).flat_map(|(number, it)| in_round([it], number)).collect();
    let numbers: Vec<Vec<u32>> =
        waves(&steps).iter().map(|wave| wave.iter().map(|it| it.round).collect()).collect();
    assert_eq!(numbers, [[0, 2], [1, 3], [4, 5]]);
}

#[test]
fn the_parts_of_a_step_cover_each_workgroup_once() {
    let Some(device) = device() else { return };
    let [records, folded] = [(); 2].map(|()| device.allocate(STORAGE, 64).unwrap());
    let dispatch = fold(&mut binder(device), [&records, &folded], 128 * 1000);
    for (most, most_wide) in [(1, 5), (7, 5), (10, 5), (333, 16), (999, 65_535), (1000, 7)] {
        let (mut rest, mut launched) = (in_round([&dispatch], 0).next(), 0);
        while let Some(mut step) = rest {
            rest = step.split_off(most, most_wide);
            let [width, height] = step.grid(most_wide);
            assert!(step.groups.start == launched && step.groups.len() <= most && width <= most_wide);
            launched += width * height;
        }
        assert!(launched >= dispatch.groups);
    }
}

#[test]
fn neither_launches_in_parts_nor_other_limits_change_a_bit() {
    let Some(device) = device() else { return };
    let case = Case { anchors: Anchors::All, coupled: true, ..Case::new(Method::Newton, 13, 300) };
    let (fixture, own) = (case.build().unwrap(), device.limits());
    let in_parts = AdapterLimits { grid_side: 2, launch_groups: 5, ..own };
    let [expected, found @ ..] = [own, in_parts, AdapterLimits { immediates: 0, ..in_parts }].map(|limits| {
        let mut gpu = Gpu::new(device, Float::F32, Layout::Auto).unwrap().with_limits(limits).backend();
        let runner = gpu.load(&fixture.job()).unwrap();
        runner.advance(0..4, None).unwrap();
        (runner.export().unwrap(), runner.sums().unwrap())
    });
    assert!(found.iter().all(|found| *found == expected));
}

#[test]
fn a_launch_or_a_long_workgroup_that_did_not_end_is_an_error() {
    let Some(device) = device() else { return };
    let [records, folded] = [(); 2].map(|()| device.allocate(STORAGE, 64).unwrap());
    let mut dispatch = fold(&mut binder(device), [&records, &folded], 3 * 128);
    for (cost, counted) in [(0.0, 1), (1e7, 3)] {
        dispatch.work.cost = cost;
        Submitter::new(device, device.limits(), no_windows()).unwrap().run(in_round([&dispatch], 0)).unwrap();

        let mut recorder = Recorder::new(device, 65_535, no_windows()).unwrap();
        recorder.record(&in_round([&dispatch], 0).collect::<Vec<_>>(), None).unwrap();
        // A status starts at 1.
        let with_count =
            |finished: u32| recorder.verify(bytemuck::cast_slice(&[1 + finished, 0, 0, 0, 0, 0]));
        assert!(with_count(counted).is_ok());
        assert!(
            matches!(with_count(counted - 1), Err(Error::Device(cause)) if cause.contains("did not complete"))
        );
    }
}

#[test]
fn some_rounds_and_their_check_take_one_wait() {
    for case in [Case::new(Method::Newton, 3, 40), Case::of_local(3, 40), Case::new(Method::Nids, 3, 40)] {
        let Some(device) = open() else { return };
        let (fixture, mut gpu) =
            (case.build().unwrap(), Gpu::new(&device, Float::F32, Layout::Auto).unwrap().backend());
        let runner = gpu.load(&fixture.job()).unwrap();
        runner.advance_to_check(0..1, None).unwrap();
        let before = device.waits();
        runner.advance_to_check(1..6, None).unwrap();
        let sampled = (runner.sums().unwrap(), runner.spread(&[0.5; 3]).unwrap());
        runner.spread(&[0.25; 3]).unwrap();
        assert!(device.waits() - before <= 1, "{}", case.method);

        runner.advance(6..6, None).unwrap();
        assert_eq!((runner.sums().unwrap(), runner.spread(&[0.5; 3]).unwrap()), sampled);
    }
}

//! What follows from a runner's declaration of its buffers.

use super::open;
use crate::backend::Shape;
use crate::backend::fixture::Case;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::declaration::Counts;
use crate::backend::gpu::{AdapterLimits, Gpu, Layout, druid, memory};
use crate::float::Float;
use crate::method::Workload;
use crate::method::druid::{Anchors, Update};
use crate::{Loss, Method};

#[test]
fn the_memory_check_counts_what_is_allocated() {
    const AGENTS: u32 = 20_000;
    for (case, loss, rows) in [
        (Case::new(Method::Newton, 13, AGENTS), Loss::Logistic, 20),
        (Case::new(Method::Bfgs, 13, AGENTS), Loss::Logistic, 20),
        (Case::new(Method::Newton, 40, AGENTS), Loss::Logistic, 20),
        (Case::new(Method::Nids, 13, AGENTS), Loss::Logistic, 20),
        (Case::of_local(13, AGENTS), Loss::Logistic, 20),
    ] {
        let Some(device) = open() else { return };
        let case =
            Case { loss, rows: vec![rows; AGENTS as usize], anchors: Anchors::All, coupled: true, ..case };
        let (fixture, mut gpu) =
            (case.build().unwrap(), Gpu::new(&device, Float::F32, Layout::Auto).unwrap().backend());
        let job = fixture.job();
        gpu.load(&job).unwrap();
        device.free_dropped_buffers().unwrap();
        let Some(report) = device.raw.generate_allocator_report() else { return };
        let shape = Shape {
            agents: AGENTS.into(),
            anchors: AGENTS.into(),
            edges: job.part.lists.neighbours.len() as f64 / 2.0,
            rows: job.rows.len() as f64,
            dim: job.dim(),
            workload: job.round.workload(),
            quadratic: false,
            refreshed: false,
            sparse: None,
        };
        // The check also counts working memory that only an audit or a refresh would take.
        let ratio = memory(&shape, Float::F32, device.limits()) / report.total_allocated_bytes as f64;
        assert!((0.95..1.7).contains(&ratio), "{}, d = {}: {ratio}", case.method, case.dim);
    }
}

#[test]
fn ten_million_small_agents_are_one_page_and_one_shard_on_a_large_card() {
    for quadratic in [true, false] {
        let workload = Workload::Druid(Update::Newton);
        let (agents, edges, rows) = (1e7, 4e7, 4e7);
        let shape = Shape {
            agents,
            anchors: agents,
            edges,
            rows,
            dim: 8,
            workload,
            quadratic,
            refreshed: false,
            sparse: None,
        };
        let config = KernelConfig::of_shape(&shape, Float::F32, AdapterLimits::MOST);
        let (declared, counts) = (druid::declare(&config, false), Counts::of_shape(&shape, &config));
        assert!(config.agents_a_page() as f64 >= agents);
        assert!(declared.iter().all(|buffer| buffer.load(counts, config.limits.binding) <= 1.0));
    }
}

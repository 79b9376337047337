//! Between the common form of DRUID's state and the records on the device.

use std::ops::Range;

use super::bands;
use crate::backend::gpu::config::KernelConfig;
use crate::method::druid::{DruidState, LBFGS_PAIRS, Update};

/// For each number of an agent's memory in the common form, its field in the agent's record.
fn memory_fields(config: &KernelConfig, update: Update) -> Vec<usize> {
    let d = config.dim;
    let mut fields: Vec<usize> = (2 * d..2 * d + update.memory(d)).collect();
    if update == Update::Bfgs {
        for (at, (i, j)) in bands(d).enumerate() {
            let (row, column) = (i.max(j), i.min(j));
            fields[2 * d + row * (row + 1) / 2 + column] = 4 * d + at;
        }
    }
    fields
}

/// The state records of these agents. A memory that `state` leaves empty is zero.
pub fn records(config: &KernelConfig, update: Update, state: &DruidState, agents: Range<usize>) -> Vec<f64> {
    let (d, records, fields) = (config.dim, config.state(), memory_fields(config, update));
    let mut data = vec![0.0; records.len(agents.len())];
    for (place, agent) in agents.enumerate() {
        let part = |all, length| part_of(all, agent, length);
        let vectors = part(&state.phi, d).iter().chain(part(&state.gap, d)).enumerate();
        for (field, &value) in vectors.chain(fields.iter().copied().zip(part(&state.memory, fields.len()))) {
            data[records.at(place, field)] = value;
        }
    }
    data
}

fn part_of(all: &[f64], index: usize, length: usize) -> &[f64] {
    all.get(index * length..(index + 1) * length).unwrap_or_default()
}

/// Appends what `count` state records hold.
pub fn append_records(
    config: &KernelConfig,
    update: Update,
    data: &[f64],
    count: usize,
    state: &mut DruidState,
) {
    let (d, records, fields) = (config.dim, config.state(), memory_fields(config, update));
    for place in 0..count {
        let field = |field| data[records.at(place, field)];
        state.phi.extend((0..d).map(field));
        state.gap.extend((d..2 * d).map(field));
        let pairs = state.memory.len() + 2 * d;
        state.memory.extend(fields.iter().copied().map(field));
        if update == Update::Lbfgs {
            let newest = field(records.width - 1) as usize % LBFGS_PAIRS;
            state.memory[pairs..].rotate_left(2 * d * newest);
        }
    }
}

/// The records of these anchors, counted among the anchors.
pub fn anchors(config: &KernelConfig, state: &DruidState, anchors: Range<usize>) -> Vec<f64> {
    let (d, records) = (config.dim, config.anchors());
    let mut data = vec![0.0; records.len(anchors.len())];
    for (place, anchor) in anchors.enumerate() {
        for (field, &value) in
            part_of(&state.theta, anchor, d).iter().chain(part_of(&state.lambda, anchor, d)).enumerate()
        {
            data[records.at(place, field)] = value;
        }
    }
    data
}

/// Appends what `count` anchors' records hold.
pub fn append_anchors(config: &KernelConfig, data: &[f64], count: usize, state: &mut DruidState) {
    let (d, records) = (config.dim, config.anchors());
    for place in 0..count {
        let field = |field| data[records.at(place, field)];
        state.theta.extend((0..d).map(field));
        state.lambda.extend((d..2 * d).map(field));
    }
}

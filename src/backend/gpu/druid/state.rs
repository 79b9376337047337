//! The way of DRUID's state to and from the host.

use crate::Result;
use crate::backend::gpu::loaded::Loaded;
use crate::backend::gpu::pack;
use crate::method::State;
use crate::method::druid::{DruidState, Update};

/// The owned agents' iterates.
pub(super) fn iterates(Loaded { store, submitter, .. }: &mut Loaded) -> Result<Vec<f64>> {
    store.read(submitter, store.messages("iterates"), store.config.dim)
}

pub(super) fn export(loaded: &mut Loaded, update: Update) -> Result<DruidState> {
    let mut state = DruidState { x: iterates(loaded)?, ..DruidState::default() };
    let (config, mut data) = (&loaded.store.config, Vec::new());
    for shard in &loaded.store.shards {
        let (states, anchors) =
            (config.state().len(shard.agents.len()), config.anchors().len(shard.anchors.len()));
        let extents = [("state", states), ("anchors", anchors)]
            .map(|(name, len)| (&shard.buffers[name], 0..config.bytes(len)));
        data.clear();
        loaded.submitter.read([], &extents, config.float, &mut data)?;
        pack::state::append_records(config, update, &data[..states], shard.agents.len(), &mut state);
        pack::state::append_anchors(config, &data[states..], shard.anchors.len(), &mut state);
    }
    Ok(state)
}

pub(super) fn import(loaded: &mut Loaded, update: Update, state: &DruidState) -> Result<()> {
    let (upkeep, store, _) = loaded.upkeep();
    let (device, config, d, owned) =
        (&upkeep.binder.device, &store.config, store.config.dim, store.owned_agents());
    let anchors: usize = store.shards.iter().map(|shard| shard.anchors.len()).sum();
    let fits = [&state.x, &state.phi, &state.gap].iter().all(|part| part.len() == owned * d)
        && [&state.theta, &state.lambda].iter().all(|part| part.len() == anchors * d)
        && [0, owned * update.memory(d)].contains(&state.memory.len());
    if !fits {
        return Err(State::misfit());
    }
    for page in store.owned_pages() {
        let (stride, own) = (config.message_len(), &state.x[page.agents.start * d..]);
        let padded = |at: usize| if at % stride < d { own[at / stride * d + at % stride] } else { 0.0 };
        device.write_each_real(
            &page.buffers["iterates"],
            config.float,
            page.agents.len() * stride,
            padded,
        )?;
    }
    for shard in &store.shards {
        let records = pack::state::records(config, update, state, shard.agents.clone());
        device.write_reals(&shard.buffers["state"], config.float, &records)?;
        let anchors = pack::state::anchors(config, state, shard.anchors.clone());
        device.write_reals(&shard.buffers["anchors"], config.float, &anchors)?;
    }
    Ok(())
}

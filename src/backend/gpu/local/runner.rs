//! The local penalty on the device.

use std::ops::Range;

use super::round;
use super::table::table;
use crate::Result;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::device::Device;
use crate::backend::gpu::loaded::{Loaded, Needs};
use crate::backend::gpu::phases::Phases;
use crate::backend::gpu::profile::Profile;
use crate::backend::gpu::uniforms::{Launch, Window};
use crate::backend::gpu::upkeep::operands::View;
use crate::backend::{Halo, Job, RowSums, Runner, Spread, Sums};
use crate::method::State;
use crate::method::local::{LocalRecord, LocalRound};

pub(in crate::backend::gpu) struct LocalRunner {
    loaded: Loaded,
    record: LocalRecord,
    report_step: f64,
    phases: Phases,
}

impl LocalRunner {
    pub fn new(device: &Device, config: KernelConfig, job: &Job<'_>, local: &LocalRound) -> Result<Self> {
        let (record, revisions, first) = (local.record, local.revisions.clone(), Launch::first(job));
        let launch = move |round| Launch { latest_revision: revisions.latest(round), ..first.after(round) };
        let needs = Needs {
            config,
            buffers: round::declare(&config),
            window_of_round: Box::new(move |round| Window::new(launch(round))),
            // Those of the agents' whole records.
            totals_len: record.message_len() + config.state().width,
        };
        let mut loaded = Loaded::new(device, job, needs)?;

        let ((mut upkeep, store, _), safe_steps) =
            (loaded.upkeep(), LocalRound::safe_squared_steps(job.rows, job.loss));
        for shard in &store.shards {
            let constants =
                |agent: usize| [job.part.neighbours(agent).len().max(1) as f64, safe_steps[agent]];
            let fields = (&shard.buffers["state"], View::new(config.state(), 0, record.private_len()));
            upkeep.write_fields(fields, (shard.agents.len(), 2), |place, k| {
                constants(shard.agents.start + place)[k]
            })?;
        }
        let phases = round::bind(
            &mut loaded,
            &device.upload_reals(STORAGE, config.float, &table(local, config.float))?,
        )?;

        let Loaded { binder, store, sampler, submitter, .. } = &mut loaded;
        store.messages("iterates").try_for_each(|messages| sampler.add_iterates(binder, messages))?;
        store.states().try_for_each(|states| sampler.add(binder, states, record.message_len()))?;
        submitter.run([])?;
        Ok(Self { loaded, record, report_step: local.report_step, phases })
    }
}

impl Runner for LocalRunner {
    fn advance(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.loaded.advance(self.phases.in_each(rounds), halo, false)
    }

    fn advance_to_check(&mut self, rounds: Range<u32>, halo: Option<&mut dyn Halo>) -> Result<()> {
        self.loaded.advance(self.phases.in_each(rounds), halo, true)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (totals, message_len) = (self.loaded.totals()?, self.record.message_len());
        Ok(Sums::of_local(
            [&totals[self.record.x()], &totals[message_len..][self.record.multiplier()]],
            self.report_step,
        ))
    }

    fn spread(&mut self, centre: &[f64]) -> Result<Spread> {
        self.loaded.spread(centre)
    }

    fn iterates(&mut self) -> Result<Vec<f64>> {
        let Loaded { store, submitter, .. } = &mut self.loaded;
        store.read(submitter, store.messages("iterates"), self.record.dim)
    }

    fn export(&mut self) -> Result<State> {
        let (Loaded { store, submitter, .. }, record) = (&mut self.loaded, self.record);
        let mut records = Vec::with_capacity(store.owned_agents() * record.len());
        for (shard, states) in store.shards.iter().zip(store.states()) {
            let (first, len, mut messages) = (shard.task.first as usize, record.message_len(), Vec::new());
            let bytes =
                store.config.bytes(first * len)..store.config.bytes((first + shard.agents.len()) * len);
            submitter.read([], &[(&shard.buffers["iterates"], bytes)], store.config.float, &mut messages)?;
            let private = store.read(submitter, [states].into_iter(), record.private_len())?;
            for (message, private) in
                messages.chunks_exact(len).zip(private.chunks_exact(record.private_len()))
            {
                records.extend(message.iter().chain(private));
            }
        }
        Ok(State::Records(records))
    }

    fn import(&mut self, state: &State) -> Result<()> {
        let ((mut upkeep, store, _), record) = (self.loaded.upkeep(), self.record);
        let records = state.records(store.owned_agents() * record.len())?;
        let (message, private) = (record.message_len(), record.private_len());
        for shard in &store.shards {
            let (own, count) = (&records[shard.agents.start * record.len()..], shard.agents.len());
            let messages = (&shard.buffers["iterates"], View::plain(message).skip(shard.task.first as usize));
            upkeep.write_fields(messages, (count, message), |place, k| own[place * record.len() + k])?;
            let states = (&shard.buffers["state"], View::new(store.config.state(), 0, 0));
            upkeep
                .write_fields(states, (count, private), |place, k| own[place * record.len() + message + k])?;
        }
        Ok(())
    }

    fn row_sums(&mut self) -> Option<&mut dyn RowSums> {
        self.loaded.row_sums()
    }

    fn take_inexact_proxes(&mut self) -> u64 {
        std::mem::take(&mut self.loaded.submitter.inexact_proxes)
    }

    fn profile(&mut self, rounds: Range<u32>) -> Result<Option<Profile>> {
        self.loaded.profile((self.phases.in_each(rounds.clone()), rounds.len()), self.phases.all()).map(Some)
    }
}

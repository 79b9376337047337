//! Writing a run's checkpoints.

use std::cell::Cell;
use std::io;
use std::path::Path;

use super::container::Writer;
use super::{Checkpoint, fingerprint, sections};
use crate::method::State;
use crate::sections::Sections;
use crate::solver::context::Context;
use crate::solver::run_state::RunState;
use crate::{OutputFile, Result};

pub(in crate::solver) struct Saver {
    file: OutputFile,
    fingerprint: Sections,
    /// Whether the file is this run's own, so that it need not be read before it is replaced.
    has_written: Cell<bool>,
}

impl Saver {
    pub fn new(context: &Context<'_>, file: OutputFile) -> Self {
        Self { file, fingerprint: fingerprint::sections(context), has_written: Cell::new(false) }
    }

    /// The checkpoint of `round` supersedes only one of the same job that has got no further.
    fn reason_to_keep(&self, existing: &Path, round: u32) -> Option<&'static str> {
        if self.has_written.get() {
            return None;
        }
        match Checkpoint::open(existing) {
            Err(_) => Some("not a readable checkpoint"),
            Ok(old) if old.difference(&self.fingerprint).is_some() => Some("a checkpoint of another job"),
            Ok(old) => (old.round() > round).then_some("a checkpoint of a later round"),
        }
    }

    /// Collective; only rank 0 writes, and only it can fail.
    pub fn save(
        &self,
        context: &Context<'_>,
        state: &RunState<'_>,
        agents: &State,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (layout, cluster) = (context.state_layout(), context.cluster());
        let width = layout.record_len();
        let gather = |visit: &mut dyn FnMut(&[f64]) -> io::Result<()>| {
            let record = |agent: usize, record: &mut Vec<f64>| layout.append_record(agents, agent, record);
            cluster.visit_in_order(context.ids(), width, record, |_, numbers| visit(numbers))
        };
        let (mut has_gathered, mut written) = (false, Ok(()));
        if cluster.rank() == 0 {
            let mut all = self.fingerprint.clone();
            sections::write(state, &mut all);
            let reason_to_keep = |existing: &Path| self.reason_to_keep(existing, state.round);
            written = self.file.write_or_keep(reason_to_keep, notes, |sink| {
                let mut writer = Writer::start(sink, &all, context.agents() as u64, width as u64)?;
                has_gathered = true;
                gather(&mut |numbers| writer.numbers(numbers))?;
                writer.finish()
            });
            self.has_written.set(self.has_written.get() || written.is_ok());
        }
        // The other ranks send their records whether or not there is a file to take them.
        if !has_gathered {
            gather(&mut |_| Ok(())).ok();
        }
        written
    }
}

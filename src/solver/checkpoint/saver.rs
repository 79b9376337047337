//! Writing a run's checkpoints.

use std::io;

use super::container::Writer;
use super::{fingerprint, sections};
use crate::method::State;
use crate::sections::Sections;
use crate::solver::context::Context;
use crate::solver::run_state::RunState;
use crate::{OutputFile, Result};

pub(in crate::solver) struct Saver {
    file: OutputFile,
    fingerprint: Sections,
}

impl Saver {
    pub fn new(context: &Context<'_>, file: OutputFile) -> Self {
        Self { file, fingerprint: fingerprint::sections(context) }
    }

    /// Collective; only rank 0 writes, and only it can fail.
    pub fn save(&self, context: &Context<'_>, state: &RunState<'_>, agents: &State) -> Result<()> {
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
            written = self.file.write(|sink| {
                let mut writer = Writer::start(sink, &all, context.agents() as u64, width as u64)?;
                has_gathered = true;
                gather(&mut |numbers| writer.numbers(numbers))?;
                writer.finish()
            });
        }
        // The other ranks send their records whether or not there is a file to take them.
        if !has_gathered {
            gather(&mut |_| Ok(())).ok();
        }
        written
    }
}

//! Opening a checkpoint, and taking a run's state from it.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use super::container::{Fault, Header};
use super::{fingerprint, sections};
use crate::method::{Migration, Penalty, State, add_later_parameters};
use crate::network::NetworkWide;
use crate::sections::Sections;
use crate::solver::context::Context;
use crate::solver::counted_sums::CountedSums;
use crate::solver::run_state::RunState;
use crate::{Error, Result};

trait SeekableReader: Read + Seek + Send {}
impl<T: Read + Seek + Send> SeekableReader for T {}

/// A saved run whose checksum has been verified. See [`Solver::resume`](crate::Solver::resume).
pub struct Checkpoint {
    path: PathBuf,
    header: Header,
    round: u32,
    /// The agents' records stay here until each rank picks its own.
    source: Box<dyn SeekableReader>,
}

impl Checkpoint {
    /// Opens a checkpoint file. A damaged one is refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|error| Error::io(path, error))?;
        Self::read(path, Box::new(BufReader::with_capacity(1 << 16, file)))
    }

    /// Reads the content of a checkpoint file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::read(Path::new("checkpoint"), Box::new(Cursor::new(bytes.to_vec())))
    }

    fn read(path: &Path, mut source: Box<dyn SeekableReader>) -> Result<Self> {
        let header = Header::read(&mut source).map_err(|fault| fault.at(path))?;
        let round = sections::round(&header.sections).map_err(|section| Fault::from(section).at(path))?;
        Ok(Self { path: path.to_owned(), header, round, source })
    }

    /// The rounds that the run had done.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// What the run took off its targets. Before version 3 that was nothing.
    pub(in crate::solver) fn target_origin(&self) -> Result<f64> {
        match self.header.version {
            ..=2 => Ok(0.0),
            _ => sections::target_origin(&self.header.sections)
                .map_err(|section| Fault::from(section).at(&self.path)),
        }
    }

    pub(in crate::solver) fn has_diagonal_penalty(&self) -> bool {
        fingerprint::has_penalty(&self.header.sections, Penalty::Diagonal)
    }

    /// The first part in which this run differs from the one with that fingerprint.
    pub(super) fn difference(&self, fingerprint: &Sections) -> Option<&'static str> {
        fingerprint::difference(fingerprint, &self.header.sections)
    }

    /// The solver's and the method's state, if this is a run of the context's problem.
    pub(in crate::solver) fn run_state<'a>(&self, context: &'a Context<'_>) -> Result<RunState<'a>> {
        let refuse = |message: String| Err(Error::content(&self.path, None, message));
        if let Some(part) = self.difference(&fingerprint::sections(context)) {
            return refuse(format!(
                "this is a checkpoint of another problem: {part} is not the same; resume with the original command"
            ));
        }
        if let Some(rounds) = context.settings.rounds.filter(|&rounds| rounds < self.round) {
            return refuse(format!(
                "the checkpoint is of round {}, past `rounds={rounds}`, which counts from the first start",
                self.round
            ));
        }
        let (saved, _) = self.up_to_date(context).map_err(|fault| fault.at(&self.path))?;
        // Whatever the method sums again was counted when the run began.
        let uncounted = &mut NetworkWide::default();
        let sums = &mut CountedSums::on_host(context, uncounted);
        sections::read(&saved, context.dim(), |float| {
            context.algorithm.resume(context.setup(), &saved, float, sums)
        })
        .map_err(|section| Fault::from(section).at(&self.path))
    }

    /// The state of this rank's agents. Call [`run_state`](Self::run_state) first.
    pub(in crate::solver) fn agents(mut self, context: &Context<'_>) -> Result<State> {
        let (_, migration) = self.up_to_date(context).map_err(|fault| fault.at(&self.path))?;
        let (layout, ids) = (context.state_layout(), context.ids());
        let mut state = layout.zeros();
        let mut order: Vec<u32> = (0..ids.len() as u32).collect();
        order.sort_unstable_by_key(|&local| ids[local as usize]);
        let wanted = order.iter().map(|&local| u64::from(ids[local as usize]));
        let mut locals = order.iter();
        let read = self.header.read_records(&mut self.source, wanted, |record| {
            let Some(&local) = locals.next() else { return };
            let migrated = migration.as_ref().map(|migration| migration.new_record(record));
            layout.set_record(&mut state, local as usize, migrated.as_deref().unwrap_or(record));
        });
        read.map(|()| state).map_err(|fault| fault.at(&self.path))
    }

    /// The sections as the present version has them, and what the records need to be so too.
    fn up_to_date(&self, context: &Context<'_>) -> std::result::Result<(Sections, Option<Migration>), Fault> {
        let mut sections = self.header.sections.clone();
        let migration = match self.header.version {
            1 => Migration::of_sections(context.settings.options.method, &mut sections)?,
            _ => None,
        };
        if self.header.version <= 2 {
            add_later_parameters(context.settings.options.method, &mut sections);
        }
        let width = match &migration {
            Some(migration) => migration.old_record_len(context.dim()),
            None => context.state_layout().record_len(),
        };
        if (self.header.agents, self.header.width) != (context.agents() as u64, width as u64) {
            return Err(Fault::Damaged("its sizes do not fit its problem".into()));
        }
        Ok((sections, migration))
    }
}

impl std::fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at round {}", self.path.display(), self.round)
    }
}

//! Checkpoints: a run's course and every agent's state, in one file. docs/checkpoints.md has the format.

mod container;
mod fingerprint;
mod sections;

use std::convert::Infallible;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use self::container::{Fault, Header, Sections};
use super::context::Context;
use super::course::Course;
use crate::backend::State;
use crate::{Error, OutputFile, Result};

trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

/// A saved run whose checksum has been verified. See [`Solver::resume`](crate::Solver::resume).
pub struct Checkpoint {
    path: PathBuf,
    header: Header,
    round: u32,
    /// The agents' records stay here until each rank picks its own.
    source: Box<dyn Source>,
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

    fn read(path: &Path, mut source: Box<dyn Source>) -> Result<Self> {
        let header = Header::read(&mut source).map_err(|fault| fault.at(path))?;
        let round = sections::read(&header.sections).map_err(|fault| fault.at(path))?.round;
        Ok(Self { path: path.to_owned(), header, round, source })
    }

    /// The rounds that the run had done.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// The run's course, if it is a run of this problem.
    pub(super) fn course(&self, context: &Context<'_>) -> Result<Course> {
        let refuse = |message: String| Err(Error::content(&self.path, None, message));
        if let Some(part) = fingerprint::difference(context, &self.header.sections) {
            return refuse(format!(
                "this is a checkpoint of another problem: {part} is not the same; resume with the original command"
            ));
        }
        let course = sections::read(&self.header.sections).map_err(|fault| fault.at(&self.path))?;
        let curvature = context.variant.penalty == super::Penalty::Curvature;
        if (self.header.agents, self.header.width) != (context.agents() as u64, width(context) as u64)
            || (course.plan.point.len(), course.plan.whitening.is_some()) != (context.dim(), curvature)
        {
            return Err(Fault::Damaged("its sizes do not fit its problem".into()).at(&self.path));
        }
        match context.settings.rounds {
            Some(rounds) if rounds < course.round => refuse(format!(
                "the checkpoint is of round {}, past --rounds {rounds}, which counts from the first start",
                course.round
            )),
            _ => Ok(course),
        }
    }

    /// The state of this rank's agents. Call [`course`](Self::course) first.
    pub(super) fn state(mut self, context: &Context<'_>) -> Result<State> {
        let (d, ids) = (context.dim(), context.ids());
        let memory = context.settings.method.memory(d);
        let (agents, anchors) = (vec![0.0; ids.len() * d], vec![0.0; context.anchors.count(ids.len()) * d]);
        let mut state = State {
            x: agents.clone(),
            phi: agents.clone(),
            gap: agents,
            theta: anchors.clone(),
            lambda: anchors,
            memory: vec![0.0; ids.len() * memory],
        };
        let mut order: Vec<u32> = (0..ids.len() as u32).collect();
        order.sort_unstable_by_key(|&local| ids[local as usize]);
        let wanted = order.iter().map(|&local| u64::from(ids[local as usize]));
        let mut locals = order.iter().map(|&local| local as usize);
        let read = self.header.read_records(&mut self.source, wanted, |record| {
            let Some(i) = locals.next() else { return };
            let anchor = context.anchors.position(i);
            let vectors = [
                (&mut state.x, Some(i)),
                (&mut state.phi, Some(i)),
                (&mut state.gap, Some(i)),
                (&mut state.theta, anchor),
                (&mut state.lambda, anchor),
            ];
            for ((all, at), vector) in vectors.into_iter().zip(record.chunks_exact(d)) {
                at.into_iter().for_each(|at| all[at * d..][..d].copy_from_slice(vector));
            }
            state.memory[i * memory..][..memory].copy_from_slice(&record[5 * d..]);
        });
        read.map_err(|fault| fault.at(&self.path))?;
        Ok(state)
    }
}

impl std::fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at round {}", self.path.display(), self.round)
    }
}

/// The numbers in an agent's record: x, φ, the gap, θ, λ and its memory.
fn width(context: &Context<'_>) -> usize {
    5 * context.dim() + context.settings.method.memory(context.dim())
}

/// Writes one run's checkpoints.
pub(super) struct Saver {
    file: OutputFile,
    fingerprint: Sections,
}

impl Saver {
    pub fn new(context: &Context<'_>, file: OutputFile) -> Self {
        Self { file, fingerprint: fingerprint::sections(context) }
    }

    /// Collective; only rank 0 writes, and only it can fail.
    pub fn save(&self, context: &Context<'_>, course: &Course, state: &State) -> Result<()> {
        let (d, width) = (context.dim(), width(context));
        let mut all = self.fingerprint.clone();
        all.extend(sections::write(course));
        let record = |i: usize, record: &mut Vec<f64>| {
            for vectors in [&state.x, &state.phi, &state.gap] {
                record.extend(&vectors[i * d..][..d]);
            }
            for vectors in [&state.theta, &state.lambda] {
                match context.anchors.position(i) {
                    Some(at) => record.extend(&vectors[at * d..][..d]),
                    None => record.resize(record.len() + d, 0.0),
                }
            }
            record.extend(&state.memory[i * (width - 5 * d)..][..width - 5 * d]);
        };
        let stream = |sink: &mut dyn std::io::Write| {
            let mut writer = container::Writer::start(sink, &all, context.agents() as u64, width as u64);
            let Ok::<(), Infallible>(()) =
                context.cluster().visit_in_order(context.ids(), width, record, |_, numbers| {
                    writer.numbers(numbers);
                    Ok(())
                });
            writer.finish()
        };
        let mut streamed = false;
        let written = match context.cluster().rank() {
            0 => self.file.write(|sink| {
                streamed = true;
                stream(sink)
            }),
            _ => Ok(()),
        };
        // The other ranks send their records whether or not there is a file to take them.
        if !streamed {
            stream(&mut std::io::sink()).map_err(|error| Error::io(self.file.path(), error))?;
        }
        written
    }
}

//! The bytes of a checkpoint: named sections, the agents' records, and a checksum.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::Error;
use crate::sections::{InvalidSection, Sections};

const MAGIC: &[u8; 8] = b"DRUIDCKP";
const VERSION: u32 = 3;

/// Why a checkpoint cannot be read.
pub(super) enum Fault {
    Foreign,
    Version(u32),
    Damaged(String),
    Io(io::Error),
}

impl Fault {
    pub fn at(self, path: &Path) -> Error {
        let message = match self {
            Self::Foreign => "this is not a druid checkpoint".to_owned(),
            Self::Version(version) => {
                format!(
                    "the checkpoint has format version {version}, but this druid reads versions 1 to {VERSION}"
                )
            }
            Self::Damaged(cause) => format!("the checkpoint is damaged: {cause}"),
            Self::Io(error) => return Error::io(path, error),
        };
        Error::content(path, None, message)
    }
}

impl From<InvalidSection> for Fault {
    fn from(InvalidSection(name): InvalidSection) -> Self {
        Self::Damaged(format!("its section {name:?} is missing or not valid"))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof {
            Self::Damaged("it is cut short".into())
        } else {
            Self::Io(error)
        }
    }
}

/// All that comes before the records.
pub(super) struct Header {
    pub version: u32,
    pub sections: Sections,
    pub agents: u64,
    /// The numbers in a record.
    pub width: u64,
    records_at: u64,
}

impl Header {
    /// Verifies the whole file, and reads its header.
    pub fn read(source: &mut (impl Read + Seek)) -> Result<Self, Fault> {
        let mut start = Vec::new();
        source.take(MAGIC.len() as u64).read_to_end(&mut start)?;
        if start.is_empty() || !MAGIC.starts_with(&start) {
            return Err(Fault::Foreign);
        }
        let version = u32::from_le_bytes(array(source)?);
        // Every version ends in this checksum, so damage is never mistaken for a newer format.
        let end = verify(source)?;
        if !(1..=VERSION).contains(&version) {
            return Err(Fault::Version(version));
        }
        source.seek(SeekFrom::Start(MAGIC.len() as u64 + 4))?;
        let mut sections = Sections::default();
        for _ in 0..u32::from_le_bytes(array(source)?) {
            let mut name = vec![0; array::<1>(source)?[0].into()];
            source.read_exact(&mut name)?;
            let count = u64::from_le_bytes(array(source)?);
            // Nothing is reserved on the word of the count: a false one runs into the end of the file.
            let numbers =
                (0..count).map(|_| array(source).map(f64::from_le_bytes)).collect::<io::Result<_>>()?;
            sections.0.insert(String::from_utf8_lossy(&name).into_owned(), numbers);
        }
        let (agents, width) = (u64::from_le_bytes(array(source)?), u64::from_le_bytes(array(source)?));
        let records_at = source.stream_position()?;
        if agents.checked_mul(width).and_then(|numbers| numbers.checked_mul(8)?.checked_add(records_at))
            != Some(end)
        {
            return Err(Fault::Damaged("its length does not fit its number of agents".into()));
        }
        Ok(Self { version, sections, agents, width, records_at })
    }

    /// Passes the records of the `wanted` agents, which are in ascending order, to `visit`.
    pub fn read_records(
        &self,
        source: &mut (impl Read + Seek),
        wanted: impl Iterator<Item = u64>,
        mut visit: impl FnMut(&[f64]),
    ) -> Result<(), Fault> {
        source.seek(SeekFrom::Start(self.records_at))?;
        let (mut bytes, mut record) = (vec![0; 8 * self.width as usize], Vec::new());
        let mut next = 0;
        for agent in wanted {
            source.seek_relative(((agent - next) * 8 * self.width) as i64)?;
            source.read_exact(&mut bytes)?;
            next = agent + 1;
            record.clear();
            record.extend(bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)));
            if !record.iter().all(|number| number.is_finite()) {
                return Err(Fault::Damaged(format!("the state of agent {agent} is not finite")));
            }
            visit(&record);
        }
        Ok(())
    }
}

/// Compares the checksum with the content, and returns the content's length.
fn verify(source: &mut (impl Read + Seek)) -> Result<u64, Fault> {
    let end = source.seek(SeekFrom::End(-4))?;
    let stored = u32::from_le_bytes(array(source)?);
    source.rewind()?;
    let mut writer = Writer { sink: &mut io::sink(), checksum: crc32fast::Hasher::new() };
    io::copy(&mut source.take(end), &mut writer)?;
    if writer.checksum.finalize() == stored {
        Ok(end)
    } else {
        Err(Fault::Damaged("its checksum is wrong".into()))
    }
}

fn array<const N: usize>(source: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes).map(|()| bytes)
}

/// Writes a checkpoint, and sums what it writes.
pub(super) struct Writer<'a> {
    sink: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
}

impl<'a> Writer<'a> {
    /// Writes the header. `agents` records of `width` numbers have to follow.
    pub fn start(sink: &'a mut dyn Write, sections: &Sections, agents: u64, width: u64) -> io::Result<Self> {
        let mut writer = Self { sink, checksum: crc32fast::Hasher::new() };
        writer.write_all(MAGIC)?;
        writer.write_all(&VERSION.to_le_bytes())?;
        writer.write_all(&(sections.0.len() as u32).to_le_bytes())?;
        for (name, numbers) in &sections.0 {
            writer.write_all(&[name.len() as u8])?;
            writer.write_all(name.as_bytes())?;
            writer.write_all(&(numbers.len() as u64).to_le_bytes())?;
            writer.numbers(numbers)?;
        }
        writer.write_all(&agents.to_le_bytes())?;
        writer.write_all(&width.to_le_bytes())?;
        Ok(writer)
    }

    pub fn numbers(&mut self, numbers: &[f64]) -> io::Result<()> {
        self.write_all(numbers.iter().map(|number| number.to_le_bytes()).collect::<Vec<_>>().as_flattened())
    }

    pub fn finish(self) -> io::Result<()> {
        self.sink.write_all(&self.checksum.finalize().to_le_bytes())
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes).inspect(|&written| self.checksum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

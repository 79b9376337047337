//! Where bytes come from, and how many have come.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Error;
use crate::io::text::cause;

/// A stream of a file's bytes.
pub(in crate::io) type Bytes = Box<dyn Read>;

/// The file being read: its name for messages, and how far the reading is.
#[derive(Clone)]
pub(in crate::io) struct Origin {
    path: PathBuf,
    /// Unknown for a pipe.
    pub(super) size: Option<u64>,
    pub(super) consumed: Rc<Cell<u64>>,
    /// The bytes of text that have come of them, and those that are no longer look-ahead.
    pub(super) text: Rc<Cell<u64>>,
    pub(super) text_used: Rc<Cell<u64>>,
}

impl Origin {
    pub(super) fn new(path: &Path, size: Option<u64>) -> Self {
        Self {
            path: path.to_owned(),
            size,
            consumed: Rc::default(),
            text: Rc::default(),
            text_used: Rc::default(),
        }
    }

    /// A fault of the whole file.
    pub fn fault(&self, message: impl Into<String>) -> Error {
        Error::content(&self.path, None, message)
    }

    /// A fault of one line.
    pub fn fault_at(&self, line: u64, message: impl Into<String>) -> Error {
        Error::content(&self.path, Some(line), message)
    }

    /// A fault of one line, if the format has lines.
    pub fn fault_at_some(&self, line: Option<u64>, message: impl Into<String>) -> Error {
        Error::content(&self.path, line, message)
    }

    pub fn too_large(&self, line: Option<u64>, message: impl Into<String>) -> Error {
        Error::TooLarge(Error::content(&self.path, line, message).to_string())
    }

    /// Tells a limit and a failure of the system from damage that a decoder found.
    pub fn failed(&self, error: io::Error) -> Error {
        if error.kind() == io::ErrorKind::FileTooLarge {
            self.too_large(None, error.to_string())
        } else if error.raw_os_error().is_some() {
            Error::io(&self.path, error)
        } else {
            self.damaged(&error)
        }
    }

    pub fn damaged(&self, error: &dyn std::fmt::Display) -> Error {
        self.fault(format!("the file is damaged or cut short ({})", cause(error)))
    }

    /// How many items the file will give in all, if it goes on as it did for the first `so_far`.
    /// At least half as many again, which is all that can be said of a pipe.
    pub fn extrapolate(&self, so_far: usize) -> f64 {
        let ratio = |all: u64, part: u64| all.max(1) as f64 / part.max(1) as f64;
        let file = self.size.map_or(0.0, |size| ratio(size, self.consumed.get()));
        so_far as f64 * (file * ratio(self.text.get(), self.text_used.get())).max(1.5)
    }

    pub fn name(&self) -> String {
        self.path.display().to_string()
    }
}

/// Counts the bytes that pass, for this thread and perhaps for another.
pub(super) struct Counted(pub Bytes, pub Rc<Cell<u64>>, pub Option<Arc<AtomicU64>>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.set(self.1.get() + read as u64);
        self.2.iter().for_each(|shown| shown.store(self.1.get(), Ordering::Relaxed));
        Ok(read)
    }
}

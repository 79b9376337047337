//! What can keep a run from starting or finishing. A run that merely falls short is no error.

use std::path::{Path, PathBuf};

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, displayed as one line that names its cause.
///
/// Errors and notes mention an option in backticks, as `` `max_rounds` `` or `` `reg=ridge:1` ``. These are the command
/// line's options with underscores, which it and the Python package each spell in their own way.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem, the graph or a setting is not valid.
    #[error("{0}")]
    Invalid(String),
    /// A file's content is not valid.
    #[error("{}{}: {message}", path.display(), line.map_or(String::new(), |n| format!(":{n}")))]
    #[non_exhaustive]
    Content {
        /// The file.
        path: PathBuf,
        /// The line at fault, counted from 1.
        line: Option<u64>,
        /// What is wrong.
        message: String,
    },
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// The job is past a limit, or needs more memory than there is.
    #[error("{0}")]
    TooLarge(String),
    /// There is no suitable adapter, or the device failed.
    #[error("{0}")]
    Device(String),
    /// Another rank of a cluster run failed.
    #[error("{0}")]
    Cluster(String),
}

/// An [`Error::Invalid`] with this message, unless the condition holds.
pub(crate) fn require(condition: bool, message: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message())) }
}

impl Error {
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }

    pub(crate) fn content(path: &Path, line: Option<u64>, message: impl Into<String>) -> Self {
        Self::Content { path: path.to_owned(), line, message: message.into() }
    }

    pub(crate) fn io(path: &Path, source: std::io::Error) -> Self {
        Self::Io { path: path.to_owned(), source }
    }
}

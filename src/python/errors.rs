//! The library's errors and panics as Python's exceptions.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use super::options::keywords;
use crate::{Error, Result};

/// Does `work`, and turns its failure into an exception.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(internal_error)?.map_err(exception)
}

fn exception(error: Error) -> PyErr {
    // A NetworkX digraph is directed unless the user says otherwise.
    let message = keywords().apply(&error.to_string().replace("leave out `directed`", "give `directed=no`"));
    match error {
        Error::Invalid(_) | Error::Content { .. } => PyValueError::new_err(message),
        // The kind picks the subclass, such as FileNotFoundError.
        Error::Io { source, .. } if source.kind() != std::io::ErrorKind::Other => {
            std::io::Error::new(source.kind(), message).into()
        }
        Error::Io { .. } => PyOSError::new_err(message),
        Error::TooLarge(_) => PyMemoryError::new_err(message),
        Error::Device(_) | Error::Cluster(_) => PyRuntimeError::new_err(message),
    }
}

fn internal_error(panic: Box<dyn Any + Send>) -> PyErr {
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(format!("this is a bug in druid: {}", cause.unwrap_or("an unknown failure")))
}

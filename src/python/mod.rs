//! `druid_solver._native`, the extension module under the Python package in `python/`.
//!
//! The package checks and converts what users give it. This module gets command-line arguments and contiguous arrays
//! from it, and returns the command line's JSON and text beside the arrays. `_native.pyi` has the signatures.

mod arrays;
mod errors;
mod exit;
mod figures;
mod inputs;
mod network;
mod options;
mod pool;
mod program;
mod runs;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::cli;
use crate::frontend::drivers;

/// For the `druid` command. It is the system's allocator until that runs.
#[cfg(not(test))]
#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

/// Runs the `druid` command.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    if let Some(variable) = drivers::quietening_variable() {
        module.py().import("os")?.getattr("environ")?.call_method1("setdefault", (variable, "1"))?;
    }
    let at_exit = wrap_pyfunction!(exit::wait_for_abandoned_jobs, module)?;
    module.py().import("atexit")?.call_method1("register", (at_exit,))?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<network::Network>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(options::describe_options, module)?)?;
    module.add_function(wrap_pyfunction!(runs::solve, module)?)?;
    module.add_function(wrap_pyfunction!(runs::compare, module)?)?;
    module.add_function(wrap_pyfunction!(figures::save_figure, module)?)?;
    module.add_function(wrap_pyfunction!(figures::draw_trace, module)?)?;
    module.add_function(wrap_pyfunction!(figures::draw_comparison, module)?)
}

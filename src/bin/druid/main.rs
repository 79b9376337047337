//! The `druid` command line.

mod allocator;
mod bench;
mod check;
mod coefficients;
mod compare;
mod console;
mod devices;
mod input;
mod job;
mod launcher;
mod options;
mod outputs;
mod parameters;
mod progress;
mod reproduce;
mod solve;
mod stages;
mod standings;
mod summary;
mod trace;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use druid_solver::{Cluster, Error};

/// A subcommand's exit status, or the error that ends it with [`BAD_INPUT`].
type Outcome = druid_solver::Result<ExitCode>;

const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// Simulate decentralized optimization with up to millions of agents, on the GPU or CPU
#[derive(Parser)]
#[command(name = "druid", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fit a model on a network of agents
    Solve(Box<solve::Args>),
    /// Run several methods on one problem, for a table and a figure
    Compare(Box<compare::Args>),
    /// Make the four figures of the DRUID paper from its data sets
    Reproduce(reproduce::Args),
    /// Time rounds on this machine, against its limits
    Bench(Box<bench::Args>),
    /// Check the GPU's results against the reference backend
    Check(check::Args),
    /// List the GPU adapters
    Devices(devices::Args),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    devices::quieten_drivers();
    allocator::prepare();
    let cluster = match launcher::join() {
        Ok(cluster) => cluster,
        Err(status) => return status,
    };
    match run(&cluster) {
        Ok(status) => {
            cluster.finish();
            status
        }
        Err(error) => {
            cluster.fail(BAD_INPUT.into(), || console::error(&error));
            ExitCode::from(BAD_INPUT)
        }
    }
}

fn run(cluster: &Cluster) -> Outcome {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => return usage(&error, cluster),
    };
    match command {
        Command::Solve(args) => solve::run(&args, cluster),
        _ if cluster.ranks() > 1 => {
            Err(Error::Invalid("only solve runs across ranks; start this without a launcher".into()))
        }
        Command::Compare(args) => compare::run(&args, cluster),
        Command::Reproduce(args) => reproduce::run(&args),
        Command::Bench(args) => bench::run(*args),
        Command::Check(args) => check::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "druid", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
        }
    }
}

/// Prints help as clap lays it out, and turns a mistake into one line like any other.
fn usage(error: &clap::Error, cluster: &Cluster) -> Outcome {
    if error.use_stderr() && error.kind() != clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
    {
        let text = error.render().to_string();
        let lines = text
            .lines()
            .map(str::trim)
            .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
        let line = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
        return Err(Error::Invalid(line.trim_start_matches("error: ").replace(" tip:", ";")));
    }
    if cluster.rank() == 0 {
        // Help that cannot be printed has nobody to be reported to.
        let _ = error.print();
    }
    Ok(ExitCode::from(if error.use_stderr() { BAD_INPUT } else { 0 }))
}

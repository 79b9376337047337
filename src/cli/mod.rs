//! The `druid` command line.

mod allocator;
mod bench;
mod check;
mod compare;
mod console;
mod devices;
mod launcher;
mod progress;
mod referee;
mod reproduce;
mod signals;
mod solve;
mod stages;
mod status;
mod threads;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

pub use self::allocator::Allocator;
use self::status::{BAD_INPUT, Outcome, SUCCESS};
use crate::frontend::{drivers, spelling};
use crate::{Cluster, Error};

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

/// Runs the command line, of which the first argument is the program's name, and returns the exit status.
///
/// It takes over the process, with its signals, threads and environment, so it is to be called once, and first.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    if let Some(variable) = drivers::quietening_variable() {
        // SAFETY: there is no other thread yet that could be reading the environment.
        #[expect(unsafe_code, reason = "the Vulkan loader can only be told through the environment")]
        unsafe {
            std::env::set_var(variable, "1");
        }
    }
    allocator::prepare();
    let cluster = match launcher::join() {
        Ok(cluster) => cluster,
        Err(status) => return status,
    };
    match run(arguments, &cluster) {
        Ok(status) => {
            cluster.finish();
            status
        }
        Err(error) => {
            cluster.fail(BAD_INPUT.into(), || console::error(&error));
            BAD_INPUT
        }
    }
}

/// The parser, with the options in its help spelled as flags.
fn parser() -> clap::Command {
    let spell = |option: clap::Arg| match option.get_help().map(ToString::to_string) {
        Some(help) => option.help(console::flags().apply(&help)),
        None => option,
    };
    Cli::command().mut_subcommands(|command| command.mut_args(spell))
}

fn run(arguments: impl IntoIterator<Item = OsString>, cluster: &Cluster) -> Outcome {
    let parsed = parser().try_get_matches_from(arguments).and_then(|matches| Cli::from_arg_matches(&matches));
    let command = match parsed {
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
            clap_complete::generate(shell, &mut parser(), "druid", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| SUCCESS)
        }
    }
}

/// Prints help as clap lays it out, and turns a mistake into one line like any other.
fn usage(error: &clap::Error, cluster: &Cluster) -> Outcome {
    if error.use_stderr() && error.kind() != clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
    {
        return Err(Error::Invalid(spelling::one_line(error)));
    }
    if cluster.rank() == 0 {
        // Help that cannot be printed has nobody to be reported to.
        let _ = error.print();
    }
    Ok(if error.use_stderr() { BAD_INPUT } else { SUCCESS })
}

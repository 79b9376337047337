//! `druid compare`.

use super::referee::Referee;
use super::status::{INTERRUPTED, Outcome, SUCCESS};
use super::{console, threads};
use crate::Cluster;
use crate::frontend::compare::{self, CompareArgs};
use crate::frontend::job::InMemory;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, args_override_self = true)]
pub struct Args {
    #[command(flatten)]
    compare: CompareArgs,
    /// Print one JSON object and nothing else
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub fn run(Args { compare: args, json }: &Args, cluster: &Cluster) -> Outcome {
    threads::start(&args.backend, cluster)?;
    let compared = compare::run(args, (InMemory::default(), &[]), &mut Referee::new()?)?;
    compared.notes.iter().for_each(|note| console::note(note));
    let printed = if *json {
        console::json(&compared.json(console::flags()))
    } else {
        console::print(&compared.text())
    };
    compared.written.and(printed)?;
    Ok(if compared.interrupted { INTERRUPTED } else { SUCCESS })
}

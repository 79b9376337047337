//! `druid solve`.

use super::progress::RunProgress;
use super::status::{FAILURE, INTERRUPTED, Outcome, SUCCESS};
use super::{console, threads};
use crate::frontend::solve::{self, Extras, SolveArgs, Solved};
use crate::{Cluster, Observer, Status};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, args_override_self = true)]
pub struct Args {
    #[command(flatten)]
    solve: SolveArgs,
    /// Print one JSON object and nothing else
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub fn run(Args { solve: args, json }: &Args, cluster: &Cluster) -> Outcome {
    let speaks = cluster.rank() == 0;
    threads::start(&args.backend, cluster)?;
    let mut watcher = RunProgress::new(speaks, args.rounds, args.tol)?;
    let solved = solve::run(args, Extras::default(), cluster, &mut watcher);
    watcher.finish();
    let Solved { summary, written, .. } = solved?;

    let printed = match (speaks, json) {
        (false, _) => Ok(()),
        (true, false) => console::print(&summary.text(console::flags(), "--json")),
        (true, true) => {
            summary.notes().for_each(|note| watcher.note(note));
            console::json(&summary.json(console::flags()))
        }
    };
    written.and(printed)?;
    Ok(match summary.solution.status {
        Status::Interrupted => INTERRUPTED,
        status if status.is_success() => SUCCESS,
        _ => FAILURE,
    })
}

//! `druid solve`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use druid_solver::io::text::csv_safe;
use druid_solver::{Checkpoint, Cluster, Observer, OutputFile, Result, Settings, Solution, Solver, Status};

use crate::job::{Job, JobArgs};
use crate::options::{BackendArgs, InexactArgs, MethodArgs, ScheduleArgs, given};
use crate::outputs::Outputs;
use crate::progress::Watcher;
use crate::summary::Summary;
use crate::trace::TraceArgs;
use crate::{INTERRUPTED, Outcome, console};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, args_override_self = true)]
pub struct Args {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    inexact: InexactArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    backend: BackendArgs,
    /// Stop at this estimated distance from the optimum
    #[arg(long, value_name = "T", default_value = "1e-6", help_heading = "Stopping")]
    tol: f64,
    /// Give up after this many rounds
    #[arg(long, value_name = "N", default_value_t = 100_000, help_heading = "Stopping")]
    max_rounds: u32,
    /// Run exactly N rounds, counted from the first start
    #[arg(long, value_name = "N", conflicts_with = "max_rounds", help_heading = "Stopping")]
    rounds: Option<u32>,
    /// Print one JSON object and nothing else
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write every agent's iterate as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    save_agents: Option<PathBuf>,
    #[command(flatten)]
    trace: TraceArgs,
    /// Save the run once a minute, at its end and on Ctrl-C
    #[arg(long, value_name = "FILE", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,
    /// Save every so many rounds instead of once a minute
    #[arg(long, value_name = "ROUNDS", requires = "checkpoint", help_heading = "Long runs")]
    checkpoint_every: Option<u32>,
    /// Go on from a checkpoint; add this to the original command
    #[arg(long, value_name = "FILE", help_heading = "Long runs")]
    resume: Option<PathBuf>,
}

impl Args {
    fn settings(&self) -> Settings {
        let settings =
            Settings::default().seed(self.job.seed).tolerance(self.tol).max_rounds(self.max_rounds);
        let settings = self.inexact.apply(self.method.apply(given(settings, self.rounds, Settings::rounds)));
        self.backend.apply(self.schedule.apply(settings))
    }
}

pub fn run(args: &Args, cluster: &Cluster) -> Outcome {
    let started = Instant::now();
    let speaks = cluster.rank() == 0;
    let settings = args.settings();
    settings.validate()?;
    args.backend.start_threads(cluster)?;
    let mut watcher = Watcher::new(speaks, args.rounds, args.tol)?;

    let mut outputs = Outputs::new(args.job.inputs());
    outputs.protect(args.schedule.rates_file());
    // A run may save over the checkpoint that it resumes, but nothing else may.
    let checkpoint = outputs.claim("--checkpoint", args.checkpoint.as_deref())?;
    outputs.protect(args.resume.as_deref());
    let agents_file = outputs.claim("--save-agents", args.save_agents.as_deref())?;
    let mut tracing = args.trace.claim(&mut outputs)?;
    let resume = args.resume.as_ref().map(Checkpoint::open).transpose()?;

    let mut job = args.job.load(cluster, &settings, &watcher.stages())?;
    let settings = args.schedule.with_rates(settings, &job.graph)?.partition(job.partition.clone());
    let loading = started.elapsed().as_secs_f64();

    watcher.start();
    let mut solver = Solver::new(&job.problem, &job.graph, &settings).observer(&mut watcher);
    if let Some(tracing) = &mut tracing {
        solver = solver.observer(&mut tracing.trace);
    }
    if let Some(share) = job.share.take() {
        solver = solver.share(share);
    }
    if let Some(file) = checkpoint {
        solver = solver.checkpoint(file);
    }
    if let Some(rounds) = args.checkpoint_every {
        solver = solver.checkpoint_every(rounds);
    }
    if let Some(checkpoint) = resume {
        solver = solver.resume(checkpoint);
    }
    let solved = solver.solve();
    watcher.finish();
    let mut solution = solved?;
    solution.seconds.setup += loading;

    // One output that fails must not cost the others.
    let mut written = vec![agents_file.map_or(Ok(()), |file| save_agents(&file, &job, &solution, speaks))];
    written.extend(tracing.into_iter().flat_map(|tracing| tracing.finish(&mut solution, speaks)));
    if speaks {
        let summary = Summary {
            job_args: &args.job,
            schedule: &args.schedule,
            job: &job,
            solution: &solution,
            ranks: cluster.ranks(),
        };
        if args.json {
            summary.notes().for_each(|note| watcher.note(note));
        }
        written.push(if args.json {
            console::json(&summary.json())
        } else {
            console::print(&summary.text())
        });
    }
    written.into_iter().chain(solution.checkpoint_error.map(Err)).collect::<Result<()>>()?;
    Ok(match solution.status {
        Status::Interrupted => ExitCode::from(INTERRUPTED),
        status if status.is_success() => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    })
}

fn save_agents(file: &OutputFile, job: &Job, solution: &Solution, writes: bool) -> Result<()> {
    if !writes {
        return solution.visit_agents(|_, _| Ok(()));
    }
    file.write(|sink| {
        let features = job.problem.data().names().iter().map(|name| csv_safe(name));
        let header = ["agent".into()]
            .into_iter()
            .chain(features)
            .chain(solution.intercept.map(|_| "intercept".into()));
        writeln!(sink, "{}", header.collect::<Vec<_>>().join(","))?;
        solution.visit_agents(|agent, iterate| {
            let name = job
                .names
                .as_ref()
                .map_or_else(|| job.graph.name(agent), |names| names[agent].as_str().into());
            write!(sink, "{}", csv_safe(&name))?;
            iterate.iter().try_for_each(|value| write!(sink, ",{value:?}"))?;
            writeln!(sink)
        })
    })
}

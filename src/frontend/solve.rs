//! One run: its options, and all from loading the job to writing its files.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::earlier_output;
use super::job::{InMemory, Job, JobArgs};
use super::options::{BackendArgs, InexactArgs, MethodArgs, ScheduleArgs, given};
use super::outputs::Outputs;
use super::summary::Summary;
use super::trace::TraceArgs;
use super::trace_table::TraceTable;
use super::watcher::Watcher;
use crate::io::text::csv_safe;
use crate::study::Trace;
use crate::{Checkpoint, Cluster, OutputFile, Program, Result, Settings, Solution, Solver};

#[derive(clap::Args)]
pub struct SolveArgs {
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    inexact: InexactArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    pub backend: BackendArgs,
    /// Stop once the result and the agents are this near the optimum, in relative distance and objective
    #[arg(long, value_name = "T", default_value = "1e-6", help_heading = "Stopping")]
    pub tol: f64,
    /// Give up after this many rounds
    #[arg(long, value_name = "N", default_value_t = 100_000, help_heading = "Stopping")]
    max_rounds: u32,
    /// Run exactly N rounds, counted from the first start
    #[arg(long, value_name = "N", conflicts_with = "max_rounds", help_heading = "Stopping")]
    pub rounds: Option<u32>,
    /// Write every agent's iterate as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    save_agents: Option<PathBuf>,
    #[command(flatten)]
    trace: TraceArgs,
    /// Save the run once a minute, at its end, and on Ctrl-C, SIGTERM or SIGHUP
    #[arg(long, value_name = "FILE", help_heading = "Long runs")]
    pub checkpoint: Option<PathBuf>,
    /// Save every so many rounds instead of once a minute
    #[arg(long, value_name = "ROUNDS", requires = "checkpoint", help_heading = "Long runs")]
    checkpoint_every: Option<u32>,
    /// Go on from a checkpoint; add this to the original options
    #[arg(long, value_name = "FILE", help_heading = "Long runs")]
    resume: Option<PathBuf>,
}

/// What a front end can ask of a run beyond its options.
#[derive(Default)]
pub struct Extras {
    pub in_memory: InMemory,
    /// Runs in place of the method.
    pub program: Option<Program>,
    /// Whether to record a trace even if no file takes it.
    pub keeps_trace: bool,
}

/// A run that has ended, however it did.
pub struct Solved {
    pub summary: Summary,
    #[cfg_attr(not(feature = "python"), expect(dead_code, reason = "the command line only writes it"))]
    pub trace: Option<TraceTable>,
    /// The first output that could not be written. It has not cost the others.
    pub written: Result<()>,
}

impl SolveArgs {
    fn settings(&self) -> Settings {
        let settings =
            Settings::default().seed(self.job.seed).tolerance(self.tol).max_rounds(self.max_rounds);
        let settings = self.inexact.apply(self.method.apply(given(settings, self.rounds, Settings::rounds)));
        self.backend.apply(self.schedule.apply(settings))
    }
}

pub fn run(args: &SolveArgs, extras: Extras, cluster: &Cluster, watcher: &mut dyn Watcher) -> Result<Solved> {
    let started = Instant::now();
    let writes = cluster.rank() == 0;
    let settings = given(args.settings(), extras.program, Settings::program);
    settings.validate()?;

    let mut outputs = Outputs::new(args.job.inputs());
    outputs.protect(args.schedule.rates_file());
    // A run may save over the checkpoint that it resumes, but nothing else may.
    let checkpoint = outputs.claim("`checkpoint`", args.checkpoint.as_deref())?;
    outputs.protect(args.resume.as_deref());
    let agents_file = outputs.claim("`save_agents`", args.save_agents.as_deref())?;
    let trace_files = args.trace.claim(&mut outputs)?;
    let mut trace = (extras.keeps_trace || trace_files.any()).then(Trace::new);
    let resume = args.resume.as_ref().map(Checkpoint::open).transpose()?;

    let mut job = args.job.load(extras.in_memory, cluster, &settings, watcher.stages().as_ref())?;
    let settings = args.schedule.with_rates(settings, &job)?.partition(job.partition.clone());
    let loading = started.elapsed().as_secs_f64();

    let method = settings.options.name();
    watcher.announce(&method);
    let mut solver = Solver::new(&job.problem, &job.graph, &settings).observer(watcher);
    if let Some(trace) = &mut trace {
        solver = solver.observer(trace);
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
    let mut solution = solver.solve()?;
    solution.seconds.setup += loading;

    let (mut notes, mut written, mut table) = (Vec::new(), Vec::new(), None);
    written.extend(agents_file.map(|file| save_agents(&file, &job, &solution, writes, &mut notes)));
    if let Some(trace) = &mut trace {
        trace.finish(&solution);
        notes.extend(trace.caveat().map(|caveat| format!("for the trace, {caveat}")));
        if writes {
            let (whole, outcome) = trace_files.write(trace, &method, args.resume.is_some(), &mut notes);
            table = Some(whole);
            written.push(outcome);
        }
    }
    solution.notes.append(&mut notes);
    let written = written.into_iter().chain(solution.checkpoint_error.take().map(Err)).collect();
    let (schedule, seed, ranks) = (args.schedule.clone(), args.job.seed, cluster.ranks());
    Ok(Solved { summary: Summary { job, solution, method, schedule, seed, ranks }, trace: table, written })
}

fn save_agents(
    file: &OutputFile,
    job: &Job,
    solution: &Solution,
    writes: bool,
    notes: &mut Vec<String>,
) -> Result<()> {
    if !writes {
        return solution.visit_agents(|_, _| Ok(()));
    }
    let features: Vec<_> = job.problem.data().names().iter().map(|name| csv_safe(name)).collect();
    let features = features.join(",");
    let reason_to_keep = |existing: &Path| earlier_output::unless_agents(existing, &features);
    file.write_or_keep(reason_to_keep, notes, |sink| {
        let header = ["agent", &features, solution.intercept.map_or("", |_| "intercept")];
        writeln!(
            sink,
            "{}",
            header.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(",")
        )?;
        solution.visit_agents(|agent, iterate| {
            write!(sink, "{}", csv_safe(&job.agent_name(agent)))?;
            iterate.iter().try_for_each(|value| write!(sink, ",{value:?}"))?;
            writeln!(sink)
        })
    })
}

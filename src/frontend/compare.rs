//! A comparison: its options, who takes part, and all from loading the job to writing its files.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::earlier_output::unless_comparison;
use super::job::{InMemory, Job, JobArgs};
use super::options::{BackendArgs, InexactArgs, ScheduleArgs, given};
use super::outputs::Outputs;
use super::spelling::Spelling;
use super::standings::{TRIALS, seeds, table};
use super::trace::Picture;
use super::watcher::Watcher;
use crate::io::text::terminal_safe;
use crate::study::compare::{Against, Comparison, Contender};
use crate::study::curves::comparison_figure;
use crate::{Cluster, Control, Error, Method, Program, Result, Settings};

#[derive(clap::Args)]
pub struct CompareArgs {
    #[command(flatten)]
    job: JobArgs,
    /// Names as for solve, separated by commas; paper:newton is DRUID as published, and local:newton has the
    /// local penalty [default: newton, bfgs, paper:newton, and those of pg-extra, p2d2, nids, esom:1 and
    /// local:newton that can run; also choco and lead with `compress`; push-pull alone with `directed`]
    #[arg(long, alias = "method", value_name = "LIST", value_delimiter = ',', help_heading = "Comparison")]
    methods: Vec<Contender>,
    /// Run all of DRUID's methods as published
    #[arg(long, help_heading = "Comparison")]
    paper: bool,
    /// Search for each method's best parameters, with the same number of trial runs for all
    #[arg(long, help_heading = "Comparison")]
    tune: bool,
    /// The trial runs of `tune`
    #[arg(long, value_name = "N", default_value_t = TRIALS, requires = "tune", help_heading = "Comparison")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    trials: u32,
    /// Repeat with N seeds from `seed` on, for a median and a band
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Comparison")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// The errors to report, measured as `tol` is in solve; a run ends at the smallest
    #[arg(long, alias = "tol", value_name = "LIST", value_delimiter = ',', default_value = "1e-2,1e-4,1e-6")]
    #[arg(help_heading = "Comparison")]
    accuracy: Vec<f64>,
    /// Give a method up after this many rounds
    #[arg(long, value_name = "N", default_value_t = 10_000, help_heading = "Comparison")]
    max_rounds: u32,
    #[command(flatten)]
    inexact: InexactArgs,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    pub backend: BackendArgs,
    /// Write every run's errors by round as CSV
    #[arg(long, alias = "trace", value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,
    /// Draw the errors, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    plot: Option<PathBuf>,
    /// What to draw them against, a row of panels for each: rounds, exchanges, floats, bits, gradients or seconds
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "rounds", requires = "plot")]
    #[arg(help_heading = "Output")]
    against: Vec<Against>,
}

/// A contender, with its program if it is a method of the user's own.
#[derive(Clone)]
struct Entrant {
    contender: Contender,
    program: Option<Program>,
}

impl Entrant {
    fn settings(&self, shared: &Settings) -> Settings {
        given(shared.clone(), self.program.clone(), Settings::program)
    }

    fn name(&self) -> String {
        self.program.as_ref().map_or_else(|| self.contender.to_string(), |program| program.name().to_owned())
    }
}

/// A comparison that has ended, or has been interrupted.
pub struct Compared {
    pub comparison: Comparison,
    pub interrupted: bool,
    pub notes: Vec<String>,
    job: String,
    target: Option<String>,
    /// Those that were begun.
    seeds: Vec<u64>,
    trials: Option<u32>,
    /// The first output that could not be written. It has not cost the others.
    pub written: Result<()>,
}

impl Compared {
    pub fn json(&self, spelling: &Spelling) -> Value {
        json!({
            "target": self.target,
            "seeds": self.seeds,
            "trials": self.trials,
            "interrupted": self.interrupted,
            "methods": self.comparison.standings(),
            "notes": self.notes.iter().map(|note| spelling.apply(note)).collect::<Vec<_>>(),
        })
    }

    /// All but the notes.
    pub fn text(&self) -> String {
        let parameters = match self.trials {
            Some(trials) => format!("parameters from {trials} trials each"),
            None => "automatic parameters".into(),
        };
        let seeds = if self.seeds.len() > 1 {
            format!("; medians of {} seeds", self.seeds.len())
        } else {
            String::new()
        };
        format!("{}; {parameters}{seeds}\n\n{}", self.job, table(&self.comparison.standings()))
    }
}

impl CompareArgs {
    /// The methods that run unless some are named.
    fn usual(&self, job: &Job, notes: &mut Vec<String>) -> Vec<Contender> {
        use Method::{Bfgs, Choco, Esom, Lbfgs, Lead, Newton, Nids, P2d2, PgExtra, PushPull};
        if job.graph.is_directed() {
            return vec![Contender::new(PushPull)];
        }
        let is_wide = job.problem.data().is_wide();
        if is_wide {
            notes.push("left out: bfgs and local:newton, whose agents would each keep d × d matrices".into());
        }
        let mut usual = vec![
            Contender::new(Newton),
            Contender::new(if is_wide { Lbfgs } else { Bfgs }),
            Contender::new(Newton).paper(true),
        ];
        usual.extend([PgExtra, P2d2, Nids, Esom(1)].map(Contender::new));
        usual.extend((!self.paper && !is_wide).then(|| Contender::new(Newton).local(true)));
        usual.extend(self.inexact.compress.iter().flat_map(|_| [Choco, Lead].map(Contender::new)));
        usual
    }

    /// The methods that were named, which must all be able to run, or the usual ones that can.
    fn entrants(
        &self,
        programs: &[(usize, Program)],
        (settings, job): (&Settings, &Job),
        notes: &mut Vec<String>,
    ) -> Result<Vec<Entrant>> {
        let are_named = !(self.methods.is_empty() && programs.is_empty());
        let built_in = if are_named { self.methods.clone() } else { self.usual(job, notes) };
        let mut candidates: Vec<_> = built_in.into_iter().map(|contender| (contender, None)).collect();
        for (place, program) in programs {
            let own = (Contender::new(Method::Custom), Some(program.clone()));
            candidates.insert(candidates.len().min(*place), own);
        }

        let mut entrants: Vec<Entrant> = Vec::new();
        for (contender, program) in candidates {
            let contender =
                if self.paper && contender.is_default_variant() { contender.paper(true) } else { contender };
            let contender = contender.tuned(if self.tune { self.trials } else { 0 });
            let may_be_left_out = !are_named
                && !job.graph.is_directed()
                && (contender.method().is_baseline() || contender.is_local());
            let entrant = Entrant { contender, program };
            let settings = entrant.settings(settings);
            contender.check_job(&settings, &job.problem, &job.graph)?;
            let is_repeat = |other: &Entrant| other.contender == contender && other.name() == entrant.name();
            match contender.check(&settings, &self.job.reg, job.graph.agents()) {
                Ok(()) if entrants.iter().any(is_repeat) => {}
                Ok(()) => entrants.push(entrant),
                Err(error) if may_be_left_out => notes.push(format!("left out: {error}")),
                Err(error) => return Err(error),
            }
        }
        for option in ["`compress`", "`batch`", "`step_decay`"] {
            let is_without =
                |it: &&Entrant| it.contender.options_left_out(&it.settings(settings)).contains(&option);
            let without: Vec<String> = entrants.iter().filter(is_without).map(Entrant::name).collect();
            if without.len() == entrants.len() {
                // The method's own refusal names those that would work.
                entrants[0].settings(settings).method(entrants[0].contender.method()).validate()?;
            }
            notes.extend(
                (!without.is_empty()).then(|| format!("run without {option}: {}", without.join(", "))),
            );
        }
        Ok(entrants)
    }

    /// The job, in the words that begin the heading.
    fn describe(&self, job: &Job) -> String {
        let (data, graph) = (job.problem.data(), &job.graph);
        let target =
            job.target.as_ref().map_or(String::new(), |name| format!(", target {}", terminal_safe(name)));
        format!(
            "{} rows, {} features{target}, regularizer {}; {} agents",
            job.rows,
            data.features(),
            self.job.reg,
            graph.agents()
        )
    }
}

/// `programs` are the user's own methods, each with its place among those that the options name.
pub fn run(
    args: &CompareArgs,
    (mut in_memory, programs): (InMemory, &[(usize, Program)]),
    watcher: &mut dyn Watcher,
) -> Result<Compared> {
    let shared = args.backend.apply(args.schedule.apply(Settings::default().max_rounds(args.max_rounds)));
    shared.validate()?;
    let shared = args.inexact.apply(shared);
    let mut comparison = Comparison::new(args.accuracy.iter().copied())?;

    let inputs = || args.job.inputs().into_iter().chain(args.schedule.rates_file());
    let streamed = inputs().find(|input| input.as_os_str() == "-" || (input.exists() && !input.is_file()));
    if let Some(input) = streamed.filter(|_| args.seeds > 1) {
        return Err(Error::Invalid(format!(
            "`seeds` reads {} once for each, so it must be a file",
            input.display()
        )));
    }
    let mut outputs = Outputs::new(inputs().collect());
    let csv = outputs.claim("`csv`", args.csv.as_deref())?;
    let picture = Picture::claim(&mut outputs, "`plot`", args.plot.as_deref())?;

    let (mut described, mut notes, mut interrupted) = (String::new(), Vec::new(), false);
    let (mut begun, mut target) = (Vec::new(), None);
    'seeds: for seed in seeds(args.job.seed, args.seeds) {
        begun.push(seed);
        let mut job_args = args.job.clone();
        job_args.seed = seed;
        let is_last = begun.len() == args.seeds as usize;
        let in_memory = if is_last { std::mem::take(&mut in_memory) } else { in_memory.clone() };
        let job = job_args.load(in_memory, &Cluster::default(), &shared, watcher.stages().as_ref())?;
        let settings = args.schedule.with_rates(shared.clone(), &job)?;
        let settings = settings.partition(job.partition.clone()).seed(seed);
        (described, notes) = (args.describe(&job), job.notes.clone());
        target = job.target.clone();
        for entrant in args.entrants(programs, (&settings, &job), &mut notes)? {
            watcher.announce(&format!("seed {seed}, {}", entrant.name()));
            let settings = entrant.settings(&settings);
            if comparison.run(entrant.contender, &job.problem, &job.graph, &settings, watcher)?
                == Control::Stop
            {
                interrupted = true;
                break 'seeds;
            }
        }
    }
    notes.extend_from_slice(comparison.notes());
    notes.extend(interrupted.then(|| "interrupted, so these are only the runs so far".to_owned()));

    let csv =
        csv.map(|file| file.write_or_keep(unless_comparison, &mut notes, |sink| comparison.write_csv(sink)));
    let draw = |file: Picture| {
        let curves = comparison.curves(|_| true);
        (!curves.is_empty()).then(|| file.write(&comparison_figure(&curves, &args.against), &mut notes))
    };
    let written = csv.into_iter().chain(picture.and_then(draw)).collect();
    let trials = comparison.has_tuned().then_some(args.trials);
    Ok(Compared { comparison, interrupted, notes, job: described, target, seeds: begun, trials, written })
}

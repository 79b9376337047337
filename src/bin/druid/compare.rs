//! `druid compare`.

use std::path::PathBuf;
use std::process::ExitCode;

use druid_solver::io::text::terminal_safe;
use druid_solver::study::compare::{Against, Comparison, Contender, Measure};
use druid_solver::study::plot::Figure;
use druid_solver::{Cluster, Control, Error, Method, Result, Settings};
use serde_json::json;

use crate::job::{Job, JobArgs};
use crate::options::{BackendArgs, InexactArgs, ScheduleArgs};
use crate::outputs::Outputs;
use crate::stages::Stages;
use crate::standings::{Referee, TRIALS, seeds, table};
use crate::trace::Picture;
use crate::{INTERRUPTED, Outcome, console};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true, args_override_self = true)]
pub struct Args {
    #[command(flatten)]
    job: JobArgs,
    /// Names as for solve, separated by commas; paper:newton is DRUID as published, and local:newton has the
    /// local penalty [default: newton, bfgs, paper:newton, and those of pg-extra, p2d2, nids, esom:1 and
    /// local:newton that can run; also choco and lead with --compress; push-pull alone with --directed]
    #[arg(long, alias = "method", value_name = "LIST", value_delimiter = ',', help_heading = "Comparison")]
    methods: Vec<Contender>,
    /// Run all of DRUID's methods as published
    #[arg(long, help_heading = "Comparison")]
    paper: bool,
    /// Search for each method's best parameters, with the same number of trial runs for all
    #[arg(long, help_heading = "Comparison")]
    tune: bool,
    /// The trial runs of --tune
    #[arg(long, value_name = "N", default_value_t = TRIALS, requires = "tune", help_heading = "Comparison")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    trials: u32,
    /// Repeat with N seeds from --seed on, for a median and a band
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Comparison")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// The distances from the optimum to report; a run ends at the smallest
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
    backend: BackendArgs,
    /// Print one JSON object and nothing else
    #[arg(long, help_heading = "Output")]
    json: bool,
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

impl Args {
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
    fn contenders(&self, settings: &Settings, job: &Job, notes: &mut Vec<String>) -> Result<Vec<Contender>> {
        let mut contenders = Vec::new();
        for contender in if self.methods.is_empty() { self.usual(job, notes) } else { self.methods.clone() } {
            let contender =
                if self.paper && contender.is_default_variant() { contender.paper(true) } else { contender };
            let contender = contender.tuned(if self.tune { self.trials } else { 0 });
            let may_be_left_out = self.methods.is_empty()
                && !job.graph.is_directed()
                && (contender.method().is_baseline() || contender.is_local());
            contender.check_job(settings, &job.problem, &job.graph)?;
            match contender.check(settings, &self.job.reg, job.graph.agents()) {
                Ok(()) if contenders.contains(&contender) => {}
                Ok(()) => contenders.push(contender),
                Err(error) if may_be_left_out => notes.push(format!("left out: {error}")),
                Err(error) => return Err(error),
            }
        }
        for option in ["--compress", "--batch", "--step-decay"] {
            let is_without = |contender: &&Contender| contender.options_left_out(settings).contains(&option);
            let without: Vec<String> =
                contenders.iter().filter(is_without).map(Contender::to_string).collect();
            if without.len() == contenders.len() {
                // The method's own refusal names those that would work.
                settings.clone().method(contenders[0].method()).validate()?;
            }
            notes.extend(
                (!without.is_empty()).then(|| format!("run without {option}: {}", without.join(", "))),
            );
        }
        Ok(contenders)
    }

    fn heading(&self, job: &Job, seeds: usize) -> String {
        let (data, graph) = (job.problem.data(), &job.graph);
        let parameters = match self.tune {
            true => format!("parameters from {} trials each", self.trials),
            false => "automatic parameters".into(),
        };
        let seeds = if seeds > 1 { format!("; medians of {seeds} seeds") } else { String::new() };
        let target = job.target().map_or(String::new(), |name| format!(", target {}", terminal_safe(&name)));
        format!(
            "{} rows, {} features{target}, regularizer {}; {} agents; {parameters}{seeds}",
            job.rows,
            data.features(),
            self.job.reg,
            graph.agents()
        )
    }

    fn figure(&self, comparison: &Comparison) -> Figure {
        let row = |&against: &Against| {
            [Measure::CostError, Measure::Distance]
                .map(|measure| comparison.panel("", measure, against, |_| true))
        };
        let panels: Vec<_> = self.against.iter().flat_map(row).flatten().collect();
        let columns = (panels.len() / self.against.len()).max(1);
        Figure::new(panels).columns(columns)
    }
}

pub fn run(args: &Args, cluster: &Cluster) -> Outcome {
    let shared = args.backend.apply(args.schedule.apply(Settings::default().max_rounds(args.max_rounds)));
    shared.validate()?;
    let shared = args.inexact.apply(shared);
    args.backend.start_threads(cluster)?;
    let mut comparison = Comparison::new(args.accuracy.iter().copied())?;
    let mut referee = Referee::new()?;

    let inputs = || args.job.inputs().into_iter().chain(args.schedule.rates_file());
    let streamed = inputs().find(|input| input.as_os_str() == "-" || (input.exists() && !input.is_file()));
    if let Some(input) = streamed.filter(|_| args.seeds > 1) {
        return Err(Error::Invalid(format!(
            "--seeds reads {} once for each, so it must be a file",
            input.display()
        )));
    }
    let mut outputs = Outputs::new(inputs().collect());
    let csv = outputs.claim("--csv", args.csv.as_deref())?;
    let picture = Picture::claim(&mut outputs, "--plot", args.plot.as_deref())?;

    let (mut heading, mut notes, mut interrupted) = (String::new(), Vec::new(), false);
    let (mut begun, mut target) = (Vec::new(), None);
    'seeds: for seed in seeds(args.job.seed, args.seeds) {
        begun.push(seed);
        let mut job_args = args.job.clone();
        job_args.seed = seed;
        let job = job_args.load(cluster, &shared, &Stages::default())?;
        let settings = args.schedule.with_rates(shared.clone(), &job.graph)?;
        let settings = settings.partition(job.partition.clone()).seed(seed);
        (heading, notes) = (args.heading(&job, begun.len()), job.notes.clone());
        target = job.target();
        for contender in args.contenders(&settings, &job, &mut notes)? {
            let watcher = referee.announce(format!("seed {seed}, {contender}"));
            if comparison.run(contender, &job.problem, &job.graph, &settings, watcher)? == Control::Stop {
                interrupted = true;
                break 'seeds;
            }
        }
    }
    drop(referee);
    notes.extend_from_slice(comparison.notes());
    notes.extend(interrupted.then(|| "interrupted, so these are only the runs so far".to_owned()));
    notes.iter().for_each(|note| console::note(note));

    // One output that fails must not cost the others.
    let standings = comparison.standings();
    let written = [
        csv.map(|file| file.write(|sink| comparison.write_csv(sink))),
        picture.filter(|_| !standings.is_empty()).map(|file| file.write(&args.figure(&comparison))),
        Some(match args.json {
            true => console::json(&json!({
                "target": target,
                "seeds": begun,
                "trials": args.tune.then_some(args.trials),
                "interrupted": interrupted,
                "methods": standings,
                "notes": notes,
            })),
            false => console::print(&format!("{heading}\n\n{}", table(&standings))),
        }),
    ];
    written.into_iter().flatten().collect::<Result<()>>()?;
    Ok(if interrupted { ExitCode::from(INTERRUPTED) } else { ExitCode::SUCCESS })
}

//! `druid bench`: the speed of rounds on this machine.

use std::fmt::Write;
use std::path::PathBuf;

use crate::io::text::terminal_safe;
use crate::study::bench::{Measurement, Report, Sweep};
use crate::{Backend, Error, Layout, Loss, Method, Penalty, Precision, Result, Settings, Topology, adapters};
use indicatif::ProgressBar;

use super::console;
use super::status::{Outcome, SUCCESS};
use crate::frontend::outputs::Outputs;
use crate::frontend::trace::Picture;

/// Options that take lists, separated by commas, are swept in every combination.
#[derive(clap::Args)]
pub struct Args {
    /// The numbers of agents
    #[arg(long, value_name = "M,…", value_delimiter = ',', default_value = "1000,10000,100000")]
    agents: Vec<usize>,
    /// The numbers of features
    #[arg(long, value_name = "D,…", value_delimiter = ',', default_value = "4,22")]
    features: Vec<usize>,
    /// The rows that each agent holds
    #[arg(long, value_name = "R", default_value_t = 20)]
    rows: usize,
    /// squares, logistic, huber:δ or poisson
    #[arg(long, default_value = "logistic")]
    loss: Loss,
    /// A topology, as for solve [default: regular:4]
    #[arg(long, value_name = "SPEC")]
    graph: Option<Topology>,
    /// Names as for solve
    #[arg(long, value_name = "METHOD,…", value_delimiter = ',', default_value = "gradient,newton,bfgs")]
    method: Vec<Method>,
    /// DRUID's published round, or the default or local one once its signs have settled; local is for newton
    #[arg(long, value_name = "VARIANT,…", value_delimiter = ',', default_value = "paper")]
    variant: Vec<Variant>,
    /// The probabilities that an agent wakes in a round
    #[arg(long, value_name = "P,…", value_delimiter = ',', default_value = "1")]
    active: Vec<f64>,
    /// cpu or gpu; gpu also accepts a software adapter [default: cpu, and gpu if there is a hardware one]
    #[arg(long, value_name = "BACKEND,…", value_delimiter = ',')]
    backend: Vec<Backend>,
    /// f32 or f64 [default: both, where the backend has them]
    #[arg(long, value_name = "PRECISION,…", value_delimiter = ',')]
    precision: Vec<Precision>,
    /// The cpu backend's threads [default: one a core]
    #[arg(long, value_name = "N,…", value_delimiter = ',')]
    threads: Vec<usize>,
    /// The layouts of the GPU's kernels: auto, thread, lanes, team, tile or split
    #[arg(long, value_name = "LAYOUT,…", value_delimiter = ',', default_value = "auto")]
    layout: Vec<Layout>,
    /// Use the adapter with this index, PCI address or part of a name (see `druid devices`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// The samples to time for each line
    #[arg(long, value_name = "N", default_value_t = 7)]
    repeats: usize,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
    /// Draw agent updates a second against agents, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Variant {
    Paper,
    Default,
    Local,
}

impl Variant {
    fn apply(settings: Settings, variant: Self) -> Settings {
        if variant == Self::Local {
            settings.penalty(Penalty::Local)
        } else {
            settings.paper(variant == Self::Paper)
        }
    }
}

pub fn run(args: Args) -> Outcome {
    let plot = Picture::claim(&mut Outputs::new(Vec::new()), "`plot`", args.plot.as_deref())?;
    let mut sweep = Sweep::new(args.agents.clone(), args.features.clone(), args.settings()?);
    sweep = sweep.rows(args.rows).loss(args.loss).repeats(args.repeats);
    if let Some(topology) = args.graph {
        sweep = sweep.topology(topology);
    }
    let bar = ProgressBar::no_length();
    let report = sweep.run(|done, total| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    let report = report?;
    let printed = if args.json { console::json(&report) } else { console::print(&describe(&report)) };
    let mut notes = Vec::new();
    let written = plot.map_or(Ok(()), |file| file.write(&report.figure(), &mut notes));
    notes.iter().for_each(|note| console::note(note));
    written.and(printed)?;
    Ok(SUCCESS)
}

impl Args {
    fn settings(&self) -> Result<Vec<Settings>> {
        let mut all = self.engines()?;
        all = vary(&self.active, &all, Settings::active);
        let of_method = |&method: &Method| {
            // Beside Newton, the other methods skip the local variant. Without it, that is refused.
            let skips_local = method != Method::Newton && self.method.contains(&Method::Newton);
            let variants =
                self.variant.iter().filter(|&&variant| !(skips_local && variant == Variant::Local));
            let varied: Vec<_> =
                variants.flat_map(|&variant| vary(&[variant], &all, Variant::apply)).collect();
            vary(&[method], if method.is_baseline() { &all } else { &varied }, Settings::method)
        };
        Ok(self.method.iter().flat_map(of_method).collect())
    }

    /// Each backend in its precisions, and with its threads or layouts.
    fn engines(&self) -> Result<Vec<Settings>> {
        if let Some(other) =
            self.backend.iter().find(|backend| !matches!(backend, Backend::Cpu | Backend::Gpu))
        {
            return Err(Error::Invalid(format!("bench takes --backend cpu or gpu, not {other}")));
        }
        let precisions = |has_f64: bool| match &self.precision[..] {
            [] => [Precision::F32].into_iter().chain(has_f64.then_some(Precision::F64)).collect(),
            given => given.to_vec(),
        };
        let mut engines = Vec::new();
        if self.backend.is_empty() || self.backend.contains(&Backend::Cpu) {
            let cpu = vary(&self.threads, &[Settings::default().backend(Backend::Cpu)], Settings::threads);
            engines = vary(&precisions(true), &cpu, Settings::precision);
        }
        let gpu_named = self.backend.contains(&Backend::Gpu) || self.adapter.is_some();
        if gpu_named || self.backend.is_empty() {
            let name = self.adapter.as_deref().unwrap_or_default().to_lowercase();
            let adapter = adapters().into_iter().find(|adapter| adapter.name.to_lowercase().contains(&name));
            if gpu_named || adapter.as_ref().is_some_and(|adapter| !adapter.software) {
                let gpu =
                    self.adapter.iter().fold(Settings::default().backend(Backend::Gpu), Settings::adapter);
                let gpu = vary(&self.layout, &[gpu], Settings::layout);
                engines.extend(vary(&precisions(adapter.is_some_and(|a| a.f64)), &gpu, Settings::precision));
            } else {
                console::note("there is no hardware GPU, so only the cpu backend is timed");
            }
        }
        Ok(engines)
    }
}

/// All of the settings with each of the values, or as they are if there is no value.
fn vary<T: Copy>(values: &[T], all: &[Settings], set: impl Fn(Settings, T) -> Settings) -> Vec<Settings> {
    if values.is_empty() {
        return all.to_vec();
    }
    let pairs = values.iter().flat_map(|&value| all.iter().map(move |settings| (settings.clone(), value)));
    pairs.map(|(settings, value)| set(settings, value)).collect()
}

fn is_druid(measurement: &Measurement) -> bool {
    measurement.method.parse().is_ok_and(|method: Method| !method.is_baseline())
}

type Column = (&'static str, fn(&Measurement) -> Option<String>);

/// The columns that say what was run, which both tables start with.
const JOB: [Column; 6] = [
    ("agents", |m| Some(m.agents.to_string())),
    ("d", |m| Some(m.features.to_string())),
    ("method", |m| Some(m.method.clone())),
    ("variant", |m| is_druid(m).then(|| m.variant().into())),
    ("active", |m| (m.active < 1.0).then(|| m.active.to_string())),
    ("backend", |m| Some(m.engine())),
];

const SPEED: [Column; 12] = [
    ("threads", |m| Some(m.threads?.to_string())),
    ("layout", |m| Some(m.gpu.as_ref()?.layout.to_string())),
    ("ms/round", |m| Some(digits(1e3 * m.seconds))),
    ("spread", |m| Some(percent(m.spread))),
    ("M updates/s", |m| Some(digits(1e-6 * m.updates_per_second))),
    ("GFLOP/s", |m| Some(digits(1e-9 * m.flops_per_second))),
    ("of peak", |m| m.share_of_peak.map(percent)),
    ("GB/s", |m| Some(digits(1e-9 * m.bytes_per_second))),
    ("of limit", |m| m.share_of_bandwidth.map(percent)),
    ("MiB", |m| Some(digits(m.memory_bytes / f64::from(1 << 20)))),
    ("load ms", |m| Some(digits(1e3 * m.load_seconds))),
    ("first round ms", |m| m.gpu.as_ref().map(|_| digits(1e3 * m.first_round_seconds))),
];

const DEVICE: [Column; 7] = [
    ("layout", |m| Some(m.gpu.as_ref()?.layout.to_string())),
    ("dispatches", |m| Some(m.gpu.as_ref()?.dispatches.to_string())),
    ("MB moved", |m| Some(digits(1e-6 * m.gpu.as_ref()?.bytes))),
    ("× least", |m| m.gpu.as_ref().map(|gpu| format!("{:.2}", gpu.bytes / gpu.least_bytes))),
    ("peak GFLOP/s", |m| Some(digits(1e-9 * m.gpu.as_ref()?.peak_flops))),
    ("memory GB/s", |m| Some(digits(1e-9 * m.gpu.as_ref()?.memory_bandwidth))),
    ("ms in each kernel", |m| {
        let kernels =
            m.gpu.as_ref()?.kernels.iter().map(|(name, seconds)| format!("{name} {}", digits(1e3 * seconds)));
        kernels.reduce(|all, next| all + ", " + &next)
    }),
];

fn describe(report: &Report) -> String {
    let machine = &report.machine;
    let mut text = format!(
        "{}, {} threads, {}: {} GFLOP/s in f32, {} in f64, {} GB/s from memory\n",
        terminal_safe(machine.processor.as_deref().unwrap_or("unknown processor")),
        machine.threads,
        machine.instruction_set,
        digits(1e-9 * machine.peak_flops_f32),
        digits(1e-9 * machine.peak_flops_f64),
        digits(1e-9 * machine.memory_bandwidth),
    );
    let all: Vec<_> = report.measurements.iter().collect();
    let on_gpu: Vec<_> = all.iter().copied().filter(|m| m.gpu.is_some()).collect();
    if let Some(adapter) = on_gpu.first().and_then(|m| Some(&m.gpu.as_ref()?.adapter)) {
        let caveat =
            if adapter.software { ", a software adapter: its times say nothing about a GPU" } else { "" };
        let _ = writeln!(text, "{} ({}){caveat}", terminal_safe(&adapter.name), adapter.api);
    }
    let all_druid = report.measurements.iter().all(is_druid);
    let regularizer = if all_druid { "l1" } else { "l1 (ridge for a method without a prox)" };
    let _ = write!(
        text,
        "{} loss with {regularizer}, {} rows an agent\n\n{}",
        report.loss,
        report.rows,
        table(&all, &SPEED)
    );
    if !on_gpu.is_empty() {
        let _ = write!(text, "\nA round on the adapter\n\n{}", table(&on_gpu, &DEVICE));
    }
    text
}

/// A column that no line has a value for is left out.
fn table(measurements: &[&Measurement], columns: &[Column]) -> String {
    let mut lines = vec![String::new(); measurements.len() + 1];
    for (title, cell) in
        JOB.iter().chain(columns).filter(|(_, cell)| measurements.iter().any(|m| cell(m).is_some()))
    {
        let cells = measurements.iter().map(|m| cell(m).unwrap_or_else(|| "-".into()));
        let cells: Vec<String> = [title.to_string()].into_iter().chain(cells).collect();
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            let _ = write!(line, "  {cell:>width$}");
        }
    }
    lines.iter().map(|line| format!("{}\n", &line[2..])).collect()
}

/// Three significant digits, or more before the point.
fn digits(value: f64) -> String {
    format!("{value:.0$}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize)
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

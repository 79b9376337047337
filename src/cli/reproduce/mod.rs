//! `druid reproduce`.

mod experiments;
mod sources;

use std::path::{Path, PathBuf};

use crate::study::compare::{Comparison, Contender};
use crate::study::plot::Figure;
use crate::{
    Backend, Control, DualUpdate, Error, Method, OutputFile, Partition, Problem, Result, Settings, Topology,
};

use self::experiments::{Experiment, Network};
use super::referee::Referee;
use super::status::{INTERRUPTED, Outcome, SUCCESS};
use crate::frontend::earlier_output::unless_comparison;
use crate::frontend::outputs::Outputs;
use crate::frontend::standings::{TRIALS, seeds, table};
use crate::frontend::trace::Picture;
use crate::frontend::watcher::Watcher;

const ACCURACIES: [f64; 3] = [1e-2, 1e-4, 1e-6];
const DRUID: [Method; 3] = [Method::Newton, Method::Bfgs, Method::Gradient];

#[derive(clap::Args)]
pub struct Args {
    /// The folder with the data sets, as their publishers ship them
    data_dir: PathBuf,
    /// The folder for the figures and their CSV files
    #[arg(long, value_name = "DIR", default_value = "figures")]
    out: PathBuf,
    /// The figures to make, separated by commas
    #[arg(long, alias = "figure", value_name = "LIST", value_delimiter = ',', default_value = "1,2,3,4")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=4))]
    figures: Vec<u8>,
    /// The trial runs that tune each published method; 1 keeps its automatic parameters
    #[arg(long, value_name = "N", default_value_t = TRIALS, value_parser = clap::value_parser!(u32).range(1..))]
    trials: u32,
    /// The seed of the graphs, the partitions and the schedule
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Repeat with N seeds from --seed on, for a median and a band
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
}

/// A figure whose data has been read and whose files can be written.
struct Task<'a> {
    title: String,
    experiment: &'a Experiment,
    input: &'a Path,
    problem: Problem,
    pictures: Vec<Picture>,
    /// One for each network.
    tables: Vec<OutputFile>,
}

pub fn run(args: &Args) -> Outcome {
    let all = experiments::ALL;
    let chosen: Vec<_> = (1..).zip(&all).filter(|(number, _)| args.figures.contains(number)).collect();
    let inputs = find_inputs(&args.data_dir, &chosen)?;
    let read = |((_, experiment), input): (&(u8, &Experiment), &PathBuf)| experiment.source.read(input);
    let data = chosen.iter().zip(&inputs).map(read).collect::<Result<Vec<_>>>()?;

    std::fs::create_dir_all(&args.out)
        .map_err(|error| Error::Invalid(format!("--out {}: {error}", args.out.display())))?;
    let mut outputs = Outputs::new(inputs.iter().map(PathBuf::as_path).collect());
    let mut tasks = Vec::new();
    for ((&(number, experiment), input), data) in chosen.iter().zip(&inputs).zip(data) {
        let path = |ending: &str| args.out.join(format!("figure-{number}{ending}"));
        let (mut pictures, mut tables) = (Vec::new(), Vec::new());
        for ending in [".png", ".svg"] {
            pictures.extend(Picture::claim(&mut outputs, "--out", Some(&path(ending)))?);
        }
        for network in experiment.networks {
            tables.extend(
                outputs.claim("--out", Some(&path(&format!("-{}.csv", network.name.replace(' ', "-")))))?,
            );
        }
        let problem =
            Problem::new(data).loss(experiment.loss.clone()).regularizer(experiment.regularizer.clone());
        let problem = problem.standardize(experiment.scaled).intercept(experiment.scaled);
        let title = format!("Figure {number}. {}", experiment.title);
        tasks.push(Task { title, experiment, input, problem, pictures, tables });
    }

    let mut referee = Referee::new()?;
    for task in &tasks {
        let mut notes = Vec::new();
        let made = task.make(args, &mut referee, &mut notes);
        notes.iter().for_each(|note| referee.print_note(note));
        if made? == Control::Stop {
            return Ok(INTERRUPTED);
        }
    }
    referee.print(&format!("The figures and their CSV files are in {}\n", args.out.display()))?;
    Ok(SUCCESS)
}

/// Each experiment's file, or one line that names all that are missing.
fn find_inputs(folder: &Path, chosen: &[(u8, &Experiment)]) -> Result<Vec<PathBuf>> {
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    for (number, Experiment { source, .. }) in chosen {
        match source.find(folder) {
            Some(path) => found.push(path),
            None => missing.push(format!("figure {number} needs {}", source.wanted())),
        }
    }
    let fault = if folder.is_dir() { "lacks data" } else { "is no folder" };
    match missing.is_empty() {
        true => Ok(found),
        false => Err(Error::Invalid(format!("{} {fault}: {}", folder.display(), missing.join("; ")))),
    }
}

impl Task<'_> {
    fn make(&self, args: &Args, referee: &mut Referee, notes: &mut Vec<String>) -> Result<Control> {
        let experiment = self.experiment;
        let mut comparisons = Vec::new();
        for (network, file) in experiment.networks.iter().zip(&self.tables) {
            let Some(comparison) = self.compare(network, args, referee)? else { return Ok(Control::Stop) };
            let printed = referee.print(&format!(
                "{}\n\n{}\n",
                self.heading(network, args),
                table(&comparison.standings())
            ));
            file.write_or_keep(unless_comparison, notes, |sink| comparison.write_csv(sink)).and(printed)?;
            comparisons.push(comparison);
        }
        // druid's variants have a row of their own, since the paper makes no claim about them.
        let mut panels = Vec::new();
        for (is_ours, row) in [(false, "Published methods"), (true, "druid's variants, untuned")] {
            let row = if !is_ours && args.trials > 1 { format!("{row}, tuned") } else { row.into() };
            for (network, comparison) in experiment.networks.iter().zip(&comparisons) {
                let title = format!("{row}: {}", network.name);
                let shown = |c: Contender| (c.is_default_variant() || c.is_local()) == is_ours;
                let panel = |&measure| comparison.panel(&title, measure, experiment.against, shown);
                panels.extend(experiment.measures.iter().filter_map(panel));
            }
        }
        let figure = Figure::new(panels).columns(2).title(&self.title);
        self.pictures.iter().try_for_each(|picture| picture.write(&figure, notes))?;
        Ok(Control::Continue)
    }

    /// Nothing if it is interrupted.
    fn compare(&self, network: &Network, args: &Args, referee: &mut Referee) -> Result<Option<Comparison>> {
        let published = |method| Contender::new(method).paper(true).tuned(args.trials);
        let mut field: Vec<_> = DRUID.map(|method| (published(method), DualUpdate::Edge)).into();
        if network.active < 1.0 {
            field.push((published(Method::Newton), DualUpdate::Agent));
        } else {
            let baseline = |&method| (Contender::new(method).tuned(args.trials), DualUpdate::Edge);
            field.extend(self.experiment.baselines.iter().map(baseline));
        }
        field.extend(DRUID.map(|method| (Contender::new(method), DualUpdate::Edge)));
        field.push((Contender::new(Method::Newton).local(true), DualUpdate::Edge));

        let mut comparison = Comparison::new(ACCURACIES)?;
        let shared = Settings::default().backend(Backend::Cpu).partition(Partition::Shuffled);
        let shared = shared.active(network.active).max_rounds(self.experiment.max_rounds);
        for seed in seeds(args.seed, args.seeds) {
            let graph = Topology::ErdosRenyi(network.density).generate(network.agents, seed)?;
            for &(contender, rule) in &field {
                let settings = shared.clone().seed(seed).dual_update(rule);
                referee.announce(&format!("{}, {}: seed {seed}, {contender}", self.title, network.name));
                if comparison.run(contender, &self.problem, &graph, &settings, referee)? == Control::Stop {
                    return Ok(None);
                }
            }
        }
        Ok(Some(comparison))
    }

    fn heading(&self, network: &Network, args: &Args) -> String {
        let (experiment, Network { name, agents, density, active }) = (self.experiment, network);
        format!(
            "{}, {name}\n{} rows of {}, {}, regularizer {}\n\
             {agents} agents on erdos-renyi:{density}, active {active}; seeds {}, trials {}",
            self.title,
            experiment.source.rows,
            self.input.file_name().unwrap_or_default().display(),
            if experiment.scaled { "standardized with an intercept" } else { "unscaled" },
            experiment.regularizer,
            args.seeds,
            args.trials
        )
    }
}

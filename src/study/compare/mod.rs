//! Several methods side by side, measured against the centralized optimum.
//!
//! ```
//! use druid_solver::study::compare::Comparison;
//! use druid_solver::{Control, Problem, Progress, Settings, Synthetic, Topology};
//!
//! let graph = Topology::Ring.generate(10, 0)?;
//! let problem = Problem::new(Synthetic::new(20, 4).generate(10)?);
//! let mut comparison = Comparison::new([1e-3, 1e-6])?;
//! let mut unwatched = |_: &mut Progress<'_, '_>| Ok(Control::Continue);
//! for name in ["newton", "local:newton", "paper:newton", "nids"] {
//!     comparison.run(name.parse()?, &problem, &graph, &Settings::default(), &mut unwatched)?;
//! }
//! assert!(comparison.standings().iter().all(|standing| standing.error <= 1e-6));
//! # Ok::<(), druid_solver::Error>(())
//! ```

mod contender;
mod entry;
mod race;
mod search;
mod space;
mod standing;
mod whole_network;

use std::io::{self, Write};

pub use contender::Contender;
use entry::Entry;
use race::Race;
pub use standing::{Effort, Milestone, Standing};
pub use whole_network::WholeNetwork;

use super::Record;
#[cfg(feature = "plot")]
pub use super::curves::{Against, Measure};
#[cfg(feature = "plot")]
use super::curves::{Curve, CurveRun};
use crate::distinct::position_or_push;
use crate::{Control, Error, Graph, Method, Observer, Problem, Result, Settings};

/// The runs of some methods. Runs of the same contender, such as those of several seeds, are taken
/// together as a median and a band.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// From the coarsest to the finest.
    accuracies: Vec<f64>,
    entries: Vec<Entry>,
    notes: Vec<String>,
}

impl Comparison {
    /// A comparison of what it takes to reach each of these [errors](Record::error), which are what a run's tolerance
    /// applies to.
    pub fn new(accuracies: impl IntoIterator<Item = f64>) -> Result<Self> {
        let mut accuracies: Vec<f64> = accuracies.into_iter().collect();
        if accuracies.is_empty() || !accuracies.iter().all(|&accuracy| accuracy > 0.0 && accuracy < 1.0) {
            return Err(Error::invalid(format!(
                "`accuracy` takes numbers between 0 and 1, not {accuracies:?}"
            )));
        }
        accuracies.sort_by(|a, b| b.total_cmp(a));
        accuracies.dedup();
        Ok(Self { accuracies, entries: Vec::new(), notes: Vec::new() })
    }

    /// Adds a run that lasts until the finest accuracy is reached or the rounds of `settings` are used
    /// up. A compression, a minibatch or a decay of the step in them applies only if the contender can take it.
    /// `observer` sees it, and any runs that tune it. If it stops one, so does this.
    pub fn run(
        &mut self,
        mut contender: Contender,
        problem: &Problem,
        graph: &Graph,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Control> {
        let (settings, mut notes) = (contender.settings(settings), Vec::new());
        let method = if contender.method() == Method::Custom {
            settings.options.name()
        } else {
            contender.to_string()
        };
        let is_fixed = contender.method().is_baseline() && settings.options.searched_parameters()?.is_empty();
        if is_fixed && contender.trials > 1 {
            notes.push(format!("{method} has no parameter, so there was nothing to tune"));
            contender = contender.tuned(0);
        }
        let mut race = Race::new(problem, graph, &self.accuracies, observer);
        let Some(settings) = search::tune(&mut race, settings, contender.trials)? else {
            return Ok(Control::Stop);
        };
        let run = race.run(&settings)?;
        notes.extend(run.caveats.iter().filter(|_| contender.method().is_baseline()).cloned());
        notes.extend(race.caveat().map(String::from).into_iter().chain(run.notes.iter().cloned()));
        let control = if run.interrupted { Control::Stop } else { Control::Continue };
        let entry =
            Entry { contender, method, printed_rule: settings.options.uses_printed_rule(), runs: vec![run] };
        let is_same = |other: &&mut Entry| {
            other.contender.method() == contender.method()
                && other.name() == entry.name()
                && other.options() == entry.options()
        };
        match self.entries.iter_mut().find(is_same) {
            Some(other) => other.runs.extend(entry.runs),
            None => self.entries.push(entry),
        }
        for note in notes {
            position_or_push(&mut self.notes, note);
        }
        Ok(control)
    }

    /// How each contender did, in the order of their first runs.
    pub fn standings(&self) -> Vec<Standing> {
        self.entries.iter().map(|entry| Standing::of(entry, &self.accuracies)).collect()
    }

    /// Whether a search has set any contender's parameters.
    #[cfg(feature = "cli")]
    pub(crate) fn has_tuned(&self) -> bool {
        self.entries.iter().any(|entry| entry.contender.trials > 0)
    }

    /// What a reader of the standings should know: why an error is missing or is not relative, which methods have run
    /// without a guarantee or untuned, and whether the data's conditioning has held some back.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Writes every [`Record`] of every run, after its `method` and `seed`.
    pub fn write_csv(&self, sink: &mut dyn Write) -> io::Result<()> {
        let with_test =
            self.entries.iter().flat_map(|entry| &entry.runs).any(|run| run.last().test.is_some());
        writeln!(sink, "method,seed,{}", Record::header(with_test))?;
        for entry in &self.entries {
            let name = entry.name();
            for (run, record) in entry.runs.iter().flat_map(|run| run.records.iter().map(move |r| (run, r))) {
                write!(sink, "{name},{},", run.seed)?;
                record.write_csv(sink, with_test)?;
            }
        }
        Ok(())
    }

    /// A chart of the contenders that are `shown`, unless none of them has this measure. Its x axis is
    /// logarithmic if the shortest curve would hardly be seen beside the longest.
    #[cfg(feature = "plot")]
    pub fn panel(
        &self,
        title: &str,
        measure: Measure,
        against: Against,
        shown: impl Fn(Contender) -> bool,
    ) -> Option<super::plot::Panel> {
        super::curves::comparison_panel(title, &self.curves(shown), measure, against)
    }

    /// What a chart needs of the contenders that are `shown`.
    #[cfg(feature = "plot")]
    pub(crate) fn curves(&self, shown: impl Fn(Contender) -> bool) -> Vec<Curve> {
        let mut programs = 0;
        let curve = |entry: &Entry| {
            let (colour, dash) = entry.contender.style(programs);
            programs += usize::from(entry.contender.method() == Method::Custom);
            let (suffix, dash) = if entry.printed_rule { (", printed rule", dash + 2) } else { ("", dash) };
            let reach = match entry.whole_network() {
                WholeNetwork::Never => " (neighbours only)",
                WholeNetwork::AtStart => " (set up globally)",
                WholeNetwork::Throughout => " (steered globally)",
            };
            let run = |run: &race::Run| CurveRun { records: run.records.clone(), diverged: run.diverged };
            Curve {
                label: entry.contender.label(&entry.method) + &entry.options() + suffix + reach,
                style: (colour, dash),
                runs: entry.runs.iter().map(run).collect(),
            }
        };
        self.entries.iter().filter(|entry| shown(entry.contender)).map(curve).collect()
    }
}

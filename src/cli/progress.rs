//! The progress bar.

use crate::{Control, Observer, Progress, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use super::signals::Signals;
use super::stages::StageLine;
use crate::frontend::watcher::{Stages, Watcher};

const STEPS: u64 = 1000;

/// Shows a run on standard error, if that is a terminal, and stops it on a signal.
pub struct RunProgress {
    bar: ProgressBar,
    /// Whether the bar shows rounds, and no longer the stages before them.
    shows_rounds: bool,
    /// False on the ranks that do not print.
    speaks: bool,
    rounds: Option<u32>,
    tolerance: f64,
    signals: Signals,
    /// The notes that have been printed.
    told: Vec<String>,
}

impl RunProgress {
    /// Takes over the signals, so call it once.
    pub fn new(speaks: bool, rounds: Option<u32>, tolerance: f64) -> Result<Self> {
        let bar = if speaks { ProgressBar::new(STEPS) } else { ProgressBar::hidden() };
        let signals = Signals::catch()?;
        Ok(Self { bar, shows_rounds: false, speaks, rounds, tolerance, signals, told: Vec::new() })
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

impl Watcher for RunProgress {
    fn stages(&self) -> Box<dyn Stages> {
        Box::new(StageLine::on(self.bar.clone()))
    }

    fn announce(&mut self, _run: &str) {
        self.signals.defer();
    }
}

impl Observer for RunProgress {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        if !self.bar.is_hidden() {
            if !std::mem::replace(&mut self.shows_rounds, true) {
                let style = ProgressStyle::with_template("{elapsed_precise} [{bar:30}] {wide_msg}");
                let style =
                    style.map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
                self.bar.set_style(style);
            }
            // Convergence is linear, so digits gained are a fair measure of the way done.
            let done = match (self.rounds, progress.estimate()) {
                (Some(rounds), _) => f64::from(progress.round()) / f64::from(rounds),
                (None, estimate) => estimate.map_or(0.0, |estimate| estimate.ln() / self.tolerance.ln()),
            };
            self.bar.set_position(self.bar.position().max((done.min(1.0) * STEPS as f64) as u64));
            let distance = progress
                .estimate()
                .map_or(String::new(), |estimate| format!(", distance about {estimate:.0e}"));
            self.bar.set_message(format!("round {}{distance}", progress.round()));
        }
        Ok(if self.signals.has_arrived() { Control::Stop } else { Control::Continue })
    }

    fn stage(&mut self, stage: &str) {
        StageLine::on(self.bar.clone()).begin(stage);
    }

    fn note(&mut self, note: &str) {
        if self.speaks && !self.told.iter().any(|told| told == note) {
            self.bar.suspend(|| console::note(note));
            self.told.push(note.to_owned());
        }
    }
}

//! The line that shows the progress of `compare` and `reproduce`.

use indicatif::ProgressBar;

use super::console;
use super::progress::RunProgress;
use super::stages::StageLine;
use crate::frontend::watcher::{Stages, Watcher};
use crate::{Control, Observer, Progress, Result};

/// Says on a terminal which run is under way, and stops it on a signal.
pub struct Referee {
    line: ProgressBar,
    run: RunProgress,
}

impl Referee {
    /// Takes over the signals, so call it once.
    pub fn new() -> Result<Self> {
        Ok(Self { line: ProgressBar::new_spinner(), run: RunProgress::new(false, None, 1.0)? })
    }

    pub fn print(&self, text: &str) -> Result<()> {
        self.line.suspend(|| console::print(text))
    }

    pub fn print_note(&self, note: &str) {
        self.line.suspend(|| console::note(note));
    }
}

impl Observer for Referee {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        self.run.observe(progress)
    }
}

impl Watcher for Referee {
    fn stages(&self) -> Box<dyn Stages> {
        Box::new(StageLine::default())
    }

    fn announce(&mut self, run: &str) {
        self.line.set_message(run.to_owned());
        self.run.announce(run);
    }
}

impl Drop for Referee {
    fn drop(&mut self) {
        self.line.finish_and_clear();
    }
}

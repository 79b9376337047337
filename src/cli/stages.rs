//! What is going on before the first round, on standard error if that is a terminal.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::io::text::terminal_safe;
use indicatif::{HumanBytes, ProgressBar, ProgressState, ProgressStyle};

use crate::frontend::watcher::Stages;

const TICK: Duration = Duration::from_millis(200);

/// One line with a clock, which is cleared when its bar is dropped.
pub struct StageLine(ProgressBar);

impl Default for StageLine {
    fn default() -> Self {
        Self(ProgressBar::no_length())
    }
}

impl StageLine {
    /// On the line of a bar that will show the rounds.
    pub fn on(bar: ProgressBar) -> Self {
        Self(bar)
    }

    fn show(&self, style: ProgressStyle, message: String) {
        if !self.0.is_hidden() {
            self.0.set_style(style);
            self.0.set_message(message);
            self.0.enable_steady_tick(TICK);
        }
    }
}

impl Stages for StageLine {
    fn begin(&self, stage: &str) {
        self.show(style(), stage.to_owned());
    }

    fn begin_reading(&self, path: &Path) -> Arc<AtomicU64> {
        let size = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let bytes = Arc::<AtomicU64>::default();
        let read = bytes.clone();
        let so_far = move |_: &ProgressState, line: &mut dyn Write| {
            let of_all = size.map_or(String::new(), |size| format!(" of {}", HumanBytes(size)));
            let _ = write!(line, ", {}{of_all}", HumanBytes(read.load(Ordering::Relaxed)));
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        self.show(style().with_key("read", so_far), format!("reading {}", terminal_safe(&name)));
        bytes
    }
}

fn style() -> ProgressStyle {
    ProgressStyle::with_template("{elapsed_precise} {msg}{read}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner())
}

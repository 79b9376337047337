//! The files of a trace: its table and its picture.

use std::path::{Path, PathBuf};

use crate::study::Trace;
use crate::study::compare::Against;
use crate::study::plot::{Figure, Format};
use crate::{OutputFile, Result};

use super::earlier_output;
use super::outputs::Outputs;
use super::trace_table::TraceTable;

#[derive(clap::Args)]
pub struct TraceArgs {
    /// Write the errors by round as CSV; they are measured from the centralized optimum
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    trace: Option<PathBuf>,
    /// Draw the errors, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    plot: Option<PathBuf>,
    /// What to draw them against, a row of panels for each: rounds, exchanges, floats, bits, gradients or seconds
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "rounds", requires = "plot")]
    #[arg(help_heading = "Output")]
    against: Vec<Against>,
}

impl TraceArgs {
    pub fn claim(&self, outputs: &mut Outputs<'_>) -> Result<TraceFiles> {
        Ok(TraceFiles {
            csv: outputs.claim("`trace`", self.trace.as_deref())?,
            picture: Picture::claim(outputs, "`plot`", self.plot.as_deref())?,
            against: self.against.clone(),
        })
    }
}

pub struct TraceFiles {
    csv: Option<OutputFile>,
    picture: Option<Picture>,
    against: Vec<Against>,
}

impl TraceFiles {
    pub fn any(&self) -> bool {
        self.csv.is_some() || self.picture.is_some()
    }

    /// The whole run's table: if it `resumes`, with the rounds that the file has from before.
    /// Tries both files, and returns the first failure too.
    pub fn write(
        self,
        trace: &Trace,
        method: &str,
        resumes: bool,
        notes: &mut Vec<String>,
    ) -> (TraceTable, Result<()>) {
        let own = TraceTable::of(trace);
        let earlier =
            self.csv.as_ref().filter(|_| resumes).and_then(|file| TraceTable::read(file.existing()?));
        let joined = earlier.as_ref().and_then(|earlier| earlier.continued_by(&own));
        let reason_after_resuming = match (&earlier, &joined) {
            (None, _) => Some("not a readable trace"),
            (Some(_), None) => Some("a trace that does not meet this run's"),
            (Some(earlier), Some(joined)) => {
                (earlier.last_round() > joined.last_round()).then_some("a trace up to a later round")
            }
        };
        let reason_to_keep = |existing: &Path| {
            if resumes { reason_after_resuming } else { earlier_output::unless_trace(existing) }
        };

        let whole =
            joined.as_ref().zip(trace.records().first()).map(|(joined, first)| joined.to_trace(first));
        let table = joined.unwrap_or(own);
        let csv =
            self.csv.map(|file| file.write_or_keep(reason_to_keep, notes, |sink| write!(sink, "{table}")));
        let figure = || whole.as_ref().unwrap_or(trace).figure_against(method, &self.against);
        let picture = self.picture.map(|file| file.write(&figure(), notes));
        (table, csv.into_iter().chain(picture).collect())
    }
}

/// An output file whose name says which kind of picture it is.
pub struct Picture(OutputFile, Format);

impl Picture {
    pub fn claim(
        outputs: &mut Outputs<'_>,
        option: &'static str,
        path: Option<&Path>,
    ) -> Result<Option<Self>> {
        let format = path.map(Format::of).transpose()?;
        Ok(outputs.claim(option, path)?.zip(format).map(|(file, format)| Self(file, format)))
    }

    pub fn write(&self, figure: &Figure, notes: &mut Vec<String>) -> Result<()> {
        write_picture(&self.0, &figure.render(self.1)?, notes)
    }
}

/// Writes a figure that has been rendered.
pub fn write_picture(file: &OutputFile, bytes: &[u8], notes: &mut Vec<String>) -> Result<()> {
    file.write_or_keep(earlier_output::unless_figure, notes, |sink| sink.write_all(bytes))
}

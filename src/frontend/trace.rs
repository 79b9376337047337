//! The files of a trace: its table and its picture.

use std::path::{Path, PathBuf};

use crate::study::Trace;
use crate::study::compare::Against;
use crate::study::plot::{Figure, Format};
use crate::{OutputFile, Result};

use super::outputs::Outputs;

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

    /// Tries both files, and returns the first failure.
    pub fn write(self, trace: &Trace, method: &str) -> Result<()> {
        let csv = self.csv.map(|file| file.write(|sink| trace.write_csv(sink)));
        let picture = self.picture.map(|file| file.write(&trace.figure_against(method, &self.against)));
        csv.into_iter().chain(picture).collect()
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

    pub fn write(&self, figure: &Figure) -> Result<()> {
        let bytes = figure.render(self.1)?;
        self.0.write(|sink| sink.write_all(&bytes))
    }
}

//! `--trace` and `--plot`.

use std::path::{Path, PathBuf};

use druid_solver::study::Trace;
use druid_solver::study::compare::Against;
use druid_solver::study::plot::{Figure, Format};
use druid_solver::{OutputFile, Result, Solution};

use crate::outputs::Outputs;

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
    /// Nothing, unless one of the files is wanted.
    pub fn claim(&self, outputs: &mut Outputs<'_>) -> Result<Option<Tracing>> {
        let csv = outputs.claim("--trace", self.trace.as_deref())?;
        let picture = Picture::claim(outputs, "--plot", self.plot.as_deref())?;
        let against = self.against.clone();
        Ok((csv.is_some() || picture.is_some()).then(|| Tracing {
            trace: Trace::new(),
            csv,
            picture,
            against,
        }))
    }
}

pub struct Tracing {
    pub trace: Trace,
    csv: Option<OutputFile>,
    picture: Option<Picture>,
    against: Vec<Against>,
}

impl Tracing {
    /// Ends the trace on every rank and adds its caveat to the notes. Returns how each write went.
    pub fn finish(mut self, solution: &mut Solution, writes: bool) -> Vec<Result<()>> {
        self.trace.finish(solution);
        solution.notes.extend(self.trace.caveat().map(|caveat| format!("for the trace, {caveat}")));
        if !writes {
            return Vec::new();
        }
        let csv = self.csv.map(|file| file.write(|sink| self.trace.write_csv(sink)));
        let picture = self
            .picture
            .map(|file| file.write(&self.trace.figure_against(&solution.method.to_string(), &self.against)));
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

//! Traces go to Python as the command line's CSV, and come back as columns to be drawn. So a result holds nothing but
//! Python's own objects, and can be pickled.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;

use super::errors::guarded;
use crate::error::require;
use crate::frontend::trace::write_picture;
use crate::study::curves::{Against, Curve, CurveRun, comparison_figure};
use crate::study::plot::{Figure, Format};
use crate::study::{Record, Trace};
use crate::{Error, OutputFile, Result};

/// A trace's columns, by name.
type Columns = HashMap<String, Vec<f64>>;
/// A label, a style, and each run with whether it diverged.
type CurveAsColumns = (String, (usize, usize), Vec<(Columns, bool)>);

#[derive(IntoPyObject)]
pub struct CurveAsCsv {
    label: String,
    style: (usize, usize),
    runs: Vec<(String, bool)>,
}

impl From<Curve> for CurveAsCsv {
    fn from(Curve { label, style, runs }: Curve) -> Self {
        let as_csv = |run: CurveRun| (Trace::of_records(run.records).to_csv(), run.diverged);
        Self { label, style, runs: runs.into_iter().map(as_csv).collect() }
    }
}

/// `file` is a name whose ending says which kind of picture to make.
#[pyfunction]
pub fn draw_trace(
    py: Python<'_>,
    name: &str,
    trace: Columns,
    against: Vec<String>,
    file: &str,
) -> PyResult<Vec<u8>> {
    draw(py, &against, file, |axes| Ok(Trace::of_records(records_of(&trace)?).figure_against(name, axes)))
}

#[pyfunction]
pub fn draw_comparison(
    py: Python<'_>,
    curves: Vec<CurveAsColumns>,
    against: Vec<String>,
    file: &str,
) -> PyResult<Vec<u8>> {
    let run =
        |(columns, diverged): (Columns, bool)| Ok(CurveRun { records: records_of(&columns)?, diverged });
    let curve = |(label, style, runs): CurveAsColumns| {
        Ok(Curve { label, style, runs: runs.into_iter().map(run).collect::<Result<_>>()? })
    };
    draw(py, &against, file, |axes| {
        Ok(comparison_figure(&curves.into_iter().map(curve).collect::<Result<Vec<_>>>()?, axes))
    })
}

/// Writes a picture as the option `plot` does, and returns the notes.
#[pyfunction]
pub fn save_figure(py: Python<'_>, path: PathBuf, picture: &[u8]) -> PyResult<Vec<String>> {
    let mut notes = Vec::new();
    py.detach(|| guarded(|| write_picture(&OutputFile::new(path)?, picture, &mut notes)))?;
    Ok(notes)
}

fn draw(
    py: Python<'_>,
    against: &[String],
    file: &str,
    figure: impl FnOnce(&[Against]) -> Result<Figure> + Send,
) -> PyResult<Vec<u8>> {
    py.detach(|| {
        guarded(|| {
            let axes = against.iter().map(|axis| axis.parse()).collect::<Result<Vec<_>>>()?;
            require(!axes.is_empty(), || "`against` names no axis".into())?;
            figure(&axes)?.render(Format::of(file)?)
        })
    })
}

/// What a figure needs of them.
fn records_of(columns: &Columns) -> Result<Vec<Record>> {
    let rows = columns.values().map(Vec::len).min().unwrap_or(0);
    let column =
        |name: &str| columns.get(name).ok_or_else(|| Error::invalid(format!("the trace has no {name}")));
    // An error that could not be measured is NaN throughout, and one that has blown up only at the end.
    let error =
        |name: &str| column(name).map(|values| Some(values).filter(|it| it.iter().any(|v| !v.is_nan())));
    let (cost_errors, distances) = (error("cost_error")?, error("distance")?);
    let record = |row: usize| {
        let number = |name: &str| column(name).map(|values| values[row]);
        Ok(Record {
            round: number("round")? as u32,
            exchanges: number("exchanges")? as u64,
            floats_sent: number("floats_sent")? as u64,
            tuning_floats: number("tuning_floats")? as u64,
            seconds: number("seconds")?,
            objective: number("objective")?,
            cost_error: cost_errors.map(|errors| errors[row]),
            distance: distances.map(|errors| errors[row]),
            bits_sent: number("bits_sent")? as u64,
            gradient_evaluations: number("gradient_evaluations")? as u64,
            test: None,
            agent_test: None,
            error: None,
            consensus_error: f64::NAN,
        })
    };
    (0..rows).map(record).collect()
}

//! Tells druid's earlier outputs from other files, by their content.
//!
//! Each `unless_` function gives the reason to keep a file, for `OutputFile::write_or_keep`, unless it is an output of
//! that kind. A file that is in doubt or cannot be read is kept. What any release has written must stay recognised.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use tiny_skia::{ColorU8, Pixmap};

/// The columns that every trace begins with. Further ones may follow.
const TRACE_COLUMNS: &str = "round,exchanges,floats_sent,tuning_floats,seconds,objective,cost_error,distance";
/// Enough for the header of a picture.
const START_BYTES: u64 = 256;
/// The rows of a file of agents that are looked at.
const SAMPLE_ROWS: usize = 100;
/// A larger PNG file is not decoded to find out whose it is.
const MAX_PIXELS: u64 = 1 << 26;
const BACKGROUND: ColorU8 = ColorU8::from_rgba(0xff, 0xff, 0xff, 0xff);
const GRID_LINES: ColorU8 = ColorU8::from_rgba(0xe4, 0xe4, 0xe4, 0xff);

pub fn unless_trace(path: &Path) -> Option<&'static str> {
    (!start_of(path).starts_with(TRACE_COLUMNS.as_bytes())).then_some("not a trace")
}

pub fn unless_comparison(path: &Path) -> Option<&'static str> {
    let header = format!("method,seed,{TRACE_COLUMNS}");
    (!start_of(path).starts_with(header.as_bytes())).then_some("not a comparison's table")
}

/// `features` are this job's, as they stand in the header.
pub fn unless_agents(path: &Path, features: &str) -> Option<&'static str> {
    let is_own = start_of(path).starts_with(b"agent,") && holds_iterates(path, features) == Some(true);
    (!is_own).then_some("not a table of these agents' iterates")
}

pub fn unless_figure(path: &Path) -> Option<&'static str> {
    let start = start_of(path);
    (!is_own_svg(&start) && is_own_png(&start, path) != Some(true)).then_some("not one of druid's figures")
}

/// Empty if the file cannot be read.
fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start));
    read.map_or(Vec::new(), |_| start)
}

/// Data and rates may begin with a column `agent` too. So the other columns must be these features or unnamed ones,
/// no agent may come twice, and the numbers must be written exactly as druid writes them.
fn holds_iterates(path: &Path, features: &str) -> Option<bool> {
    let mut lines = BufReader::new(File::open(path).ok()?).lines();
    let header = lines.next()?.ok()?;
    let columns = header.strip_prefix("agent,")?;
    let without_intercept = columns.strip_suffix(",intercept").unwrap_or(columns);
    let are_unnamed = without_intercept.split(',').zip(1..).all(|(name, k)| name == format!("x{k}"));
    if !(are_unnamed || [columns, without_intercept].contains(&features)) {
        return Some(false);
    }
    // A comma within quotes is part of a name.
    let width: usize = header.split('"').step_by(2).map(|unquoted| unquoted.matches(',').count()).sum();
    let is_own_number = |field: &str| field.parse().is_ok_and(|number: f64| format!("{number:?}") == field);
    let mut agents = HashSet::new();
    for line in lines.take(SAMPLE_ROWS) {
        let line = line.ok()?;
        let mut fields = line.rsplitn(width + 1, ',');
        if !(fields.by_ref().take(width).all(is_own_number) && agents.insert(fields.next()?.to_owned())) {
            return Some(false);
        }
    }
    Some(!agents.is_empty())
}

/// Whether the root element has druid's attributes in druid's order, whatever the sizes.
fn is_own_svg(start: &[u8]) -> bool {
    const WITHOUT_DIGITS: &[u8] = br#"<svg width="" height="" stroke-linejoin="round" viewBox="   " xmlns="#;
    start.iter().filter(|byte| !byte.is_ascii_digit()).take(WITHOUT_DIGITS.len()).eq(WITHOUT_DIGITS)
}

/// The file bears no name of its maker. It is druid's if it has a figure's colours, and druid's encoder turns its
/// pixels into the very same bytes.
fn is_own_png(start: &[u8], path: &Path) -> Option<bool> {
    let sizes = start.strip_prefix(b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR")?.as_chunks().0.first_chunk::<2>()?;
    let pixels: u64 = sizes.iter().map(|&side| u64::from(u32::from_be_bytes(side))).product();
    // A figure takes far less than a byte a pixel.
    if pixels > MAX_PIXELS || fs::metadata(path).ok()?.len() > pixels {
        return Some(false);
    }
    let bytes = fs::read(path).ok()?;
    let picture = Pixmap::decode_png(&bytes).ok()?;
    let has_colours = picture.pixel(0, 0)? == BACKGROUND.premultiply()
        && picture.pixels().contains(&GRID_LINES.premultiply());
    Some(has_colours && picture.encode_png().ok()? == bytes)
}

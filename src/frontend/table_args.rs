//! The options that say how to read a data file.

use crate::io::{DataReader, Decimal, Delimiter, Format};
use clap::Args;
use clap::builder::{BoolishValueParser, RangedU64ValueParser};

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading data")]
pub struct TableArgs {
    /// The column to predict, by name or by number from 1 [default: the last]
    #[arg(long, value_name = "NAME|N")]
    target: Option<String>,

    /// Use only the first N rows
    #[arg(long, value_name = "N", value_parser = positive())]
    rows: Option<usize>,

    /// The number of features of a LIBSVM file [default: its largest index]
    #[arg(long, value_name = "N", value_parser = positive())]
    features: Option<usize>,

    /// Leave these columns out; names or numbers, separated by commas
    #[arg(long, value_name = "COLUMNS")]
    ignore: Vec<String>,

    /// Encode these columns as indicators, as is done anyway for text with few values
    #[arg(long, value_name = "COLUMNS")]
    categorical: Vec<String>,

    /// Fit rows that are the sum of other rows, instead of leaving them out
    #[arg(long)]
    keep_totals: bool,

    /// The sheet of a workbook [default: the first with numbers]
    #[arg(long, value_name = "NAME|N")]
    sheet: Option<String>,

    /// Drop rows with an empty or non-numeric cell, and report their number
    #[arg(long)]
    drop_incomplete: bool,

    /// Whether the first row names the columns [default: found from the content]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,

    /// Pass over the first N lines of the file
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,

    /// comma, tab, semicolon, pipe or space [default: found from the content]
    #[arg(long, value_name = "NAME", value_parser = delimiter)]
    delimiter: Option<Delimiter>,

    /// The decimal mark [default: found from the content]
    #[arg(long, value_name = "point|comma", value_parser = decimal)]
    decimal: Option<Decimal>,

    /// The form of a text file [default: found from the content]
    #[arg(long, value_name = "table|libsvm")]
    format: Option<Format>,
}

impl TableArgs {
    pub fn reader(&self) -> DataReader {
        let mut reader = DataReader::new().ignore(&self.ignore).drop_incomplete(self.drop_incomplete);
        reader = reader.categorical(&self.categorical).keep_totals(self.keep_totals);
        reader = with(reader, self.target.as_ref(), DataReader::target);
        reader = with(reader, self.rows, DataReader::rows);
        reader = with(reader, self.features, DataReader::features);
        reader = with(reader, self.sheet.as_ref(), DataReader::sheet);
        reader = with(reader, self.header, DataReader::header);
        reader = with(reader, self.skip_lines, DataReader::skip_lines);
        reader = with(reader, self.delimiter, DataReader::delimiter);
        reader = with(reader, self.decimal, DataReader::decimal);
        with(reader, self.format, DataReader::format)
    }

    /// The first of these options that the user gave. They all need a data file.
    pub fn first_given(&self) -> Option<&'static str> {
        [
            ("`target`", self.target.is_some()),
            ("`rows`", self.rows.is_some()),
            ("`features`", self.features.is_some()),
            ("`ignore`", !self.ignore.is_empty()),
            ("`categorical`", !self.categorical.is_empty()),
            ("`keep_totals`", self.keep_totals),
            ("`sheet`", self.sheet.is_some()),
            ("`drop_incomplete`", self.drop_incomplete),
            ("`header`", self.header.is_some()),
            ("`skip_lines`", self.skip_lines.is_some()),
            ("`delimiter`", self.delimiter.is_some()),
            ("`decimal`", self.decimal.is_some()),
            ("`format`", self.format.is_some()),
        ]
        .into_iter()
        .find_map(|(option, given)| given.then_some(option))
    }
}

fn with<T>(reader: DataReader, value: Option<T>, set: fn(DataReader, T) -> DataReader) -> DataReader {
    match value {
        Some(value) => set(reader, value),
        None => reader,
    }
}

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

/// Takes the character as well as its name.
fn delimiter(text: &str) -> crate::Result<Delimiter> {
    match text {
        "," => Ok(Delimiter::Comma),
        "\t" | "\\t" => Ok(Delimiter::Tab),
        ";" => Ok(Delimiter::Semicolon),
        "|" => Ok(Delimiter::Pipe),
        " " => Ok(Delimiter::Space),
        name => name.parse(),
    }
}

fn decimal(text: &str) -> crate::Result<Decimal> {
    match text {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        name => name.parse(),
    }
}

//! A trace as the text of its CSV file, so that a resumed run can continue one whatever columns it has.

use std::fmt;
use std::path::Path;

use super::earlier_output::unless_trace;
use crate::study::{Record, Trace};

/// The columns in which two traces of one run agree, each with the relative and the absolute difference that a
/// change of backend or precision may make.
const AGREEMENT: [(&str, f64, f64); 3] =
    [("exchanges", 0.0, 0.0), ("objective", 1e-5, 0.0), ("distance", 1e-3, 1e-12)];

/// Every row has a field for each name, and the rounds ascend.
#[derive(Default)]
pub struct TraceTable {
    names: Vec<String>,
    rows: Vec<Row>,
}

struct Row {
    round: u32,
    fields: Vec<String>,
}

impl TraceTable {
    pub fn of(trace: &Trace) -> Self {
        // What a trace writes can always be parsed.
        Self::parse(&trace.to_csv()).unwrap_or_default()
    }

    /// Nothing, unless the file is a trace and whole.
    pub fn read(path: &Path) -> Option<Self> {
        if unless_trace(path).is_some() {
            return None;
        }
        Self::parse(&std::fs::read_to_string(path).ok()?)
    }

    fn parse(csv: &str) -> Option<Self> {
        let mut lines = csv.lines().map(|line| line.split(',').map(String::from).collect::<Vec<_>>());
        let names = lines.next()?;
        let row = |fields: Vec<String>| {
            let round = fields.first()?.parse().ok()?;
            (fields.len() == names.len()).then_some(Row { round, fields })
        };
        let rows: Vec<Row> = lines.map(row).collect::<Option<_>>()?;
        rows.is_sorted_by(|a, b| a.round < b.round).then_some(Self { names, rows })
    }

    pub fn last_round(&self) -> Option<u32> {
        self.rows.last().map(|row| row.round)
    }

    /// Empty if there is no such column.
    fn field<'a>(&self, row: &'a Row, name: &str) -> &'a str {
        self.names.iter().position(|own| own == name).map_or("", |column| &row.fields[column])
    }

    fn number(&self, row: &Row, name: &str) -> Option<f64> {
        self.field(row, name).parse().ok()
    }

    /// The rows of this trace up to the round at which `resumed` starts, and then the rest of that. It has the columns
    /// of both, and its seconds go on counting. Nothing, unless the two share a round and agree in the first such one.
    pub fn continued_by(&self, resumed: &Self) -> Option<Self> {
        let in_self = |row: &Row| self.rows.binary_search_by_key(&row.round, |own| own.round).ok();
        let (old, new) = resumed.rows.iter().find_map(|row| Some((&self.rows[in_self(row)?], row)))?;
        let agrees = |&(name, relative, absolute): &(&str, f64, f64)| {
            let both = self.number(old, name).zip(resumed.number(new, name));
            both.is_none_or(|(a, b)| a == b || (a - b).abs() <= relative * a.abs().min(b.abs()) + absolute)
        };
        if !AGREEMENT.iter().all(agrees) {
            return None;
        }

        let start = resumed.rows.first()?.round;
        let before = &self.rows[..self.rows.partition_point(|row| row.round <= start)];
        let seconds_before = before.last().and_then(|row| self.number(row, "seconds")).unwrap_or(0.0);
        let only_earlier = self.names.iter().filter(|name| !resumed.names.contains(name));
        let names: Vec<String> = resumed.names.iter().chain(only_earlier).cloned().collect();
        let rearranged = |table: &Self, row: &Row, added_seconds: f64| {
            let field = |name: &String| match table.number(row, name) {
                Some(seconds) if name == "seconds" => format!("{:.6}", seconds + added_seconds),
                _ => table.field(row, name).to_owned(),
            };
            Row { round: row.round, fields: names.iter().map(field).collect() }
        };
        let after = resumed.rows.iter().filter(|row| before.last().is_none_or(|last| row.round > last.round));
        let rows = (before.iter().map(|row| rearranged(self, row, 0.0)))
            .chain(after.map(|row| rearranged(resumed, row, seconds_before)))
            .collect();
        Some(Self { names, rows })
    }

    /// A trace to draw. What no figure shows is taken from `filler`.
    pub fn to_trace(&self, filler: &Record) -> Trace {
        let record = |row: &Row| {
            let count = |name: &str| self.field(row, name).parse().unwrap_or(0);
            Record {
                round: row.round,
                exchanges: count("exchanges"),
                floats_sent: count("floats_sent"),
                tuning_floats: count("tuning_floats"),
                bits_sent: count("bits_sent"),
                gradient_evaluations: count("gradient_evaluations"),
                seconds: self.number(row, "seconds").unwrap_or(0.0),
                objective: self.number(row, "objective").unwrap_or(f64::NAN),
                cost_error: self.number(row, "cost_error"),
                distance: self.number(row, "distance"),
                ..*filler
            }
        };
        Trace::of_records(self.rows.iter().map(record).collect())
    }
}

/// The CSV file.
impl fmt::Display for TraceTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.names.join(","))?;
        self.rows.iter().try_for_each(|row| writeln!(f, "{}", row.fields.join(",")))
    }
}

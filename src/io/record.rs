//! Splits lines into cells.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::number::{Decimal, is_number, leading, plain};
use super::source::{Line, Lines};
use crate::Result;

/// A quote that stays open for longer is a stray one.
const MAX_QUOTED_LINES: usize = 100;
/// The most columns of a table or a dense array, the ignored ones included.
pub(super) const MAX_COLUMNS: usize = 131_072;
/// What to do with a table or a dense array that is too wide.
pub(super) const BEYOND_MAX_COLUMNS: &str = "save wider data as LIBSVM or as a sparse .npz";

named_enum! {
    /// What separates the cells of a row.
    pub enum Delimiter ("delimiter") {
        /// `,`
        Comma = "comma",
        /// One tab.
        Tab = "tab",
        /// `;`
        Semicolon = "semicolon",
        /// `|`
        Pipe = "pipe",
        /// Any run of spaces and tabs.
        Space = "space",
    }
}

impl Delimiter {
    /// Those that are rarer inside a cell come first.
    pub(super) const BY_PRIORITY: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Pipe, Self::Comma, Self::Space];

    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

/// The cells of one row, unquoted and trimmed.
#[derive(Clone, Default)]
pub(super) struct Cells {
    pub line: u64,
    /// The line, and after it the cells that had to be unquoted.
    text: String,
    line_length: usize,
    cells: Vec<Range<usize>>,
    /// Each cell's value if it is a plain number, or else NaN.
    values: Vec<f64>,
    /// Whether the values were read with a decimal comma.
    commas: bool,
}

impl Cells {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
        self.values.clear();
    }

    pub fn push(&mut self, cell: &str) {
        let start = self.text.len();
        self.text.push_str(cell.trim());
        self.add(start..self.text.len());
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells without the empty ones at the end.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Empty past the row's end.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &self.text[cell.clone()])
    }

    /// The cell's value, if it is a finite number with nothing but a decimal mark in it.
    #[inline]
    pub fn plain(&self, column: usize) -> Option<f64> {
        self.values.get(column).copied().filter(|value| value.is_finite())
    }

    /// Whether the [`plain`](Self::plain) values hold in a table with this mark, or with an unknown one.
    pub fn agrees_with(&self, mark: Option<Decimal>) -> bool {
        match (self.commas, mark) {
            (true, _) => mark == Some(Decimal::Comma),
            (false, Some(Decimal::Point)) => true,
            (false, _) => !self.text.contains('.'),
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|cell| &self.text[cell.clone()])
    }

    /// Whether it has several cells, and all are numbers.
    pub fn is_numbers(&self) -> bool {
        self.len() > 1 && self.cells().all(is_number)
    }

    /// Whether a cell shows that the line was cut beside its real delimiter, or inside quotes.
    pub fn is_miscut(&self) -> bool {
        let bare = self.cells.iter().filter(|cell| cell.end <= self.line_length);
        bare.map(|cell| &self.text[cell.clone()])
            .any(|cell| cell.ends_with([',', ';']) || cell.contains(",\"") || cell.contains("\","))
    }

    /// Takes a part of the text as a cell.
    fn mark(&mut self, Range { start, end }: Range<usize>) {
        let cell = &self.text[start..end];
        let start = end - cell.trim_start().len();
        self.add(start..start + cell.trim().len());
    }

    fn add(&mut self, cell: Range<usize>) {
        self.values.push(plain(&self.text[cell.clone()]).unwrap_or(f64::NAN));
        self.cells.push(cell);
    }
}

pub(super) struct Splitter {
    delimiter: Delimiter,
    quoted: csv_core::Reader,
    unquoted: Vec<u8>,
    /// The line with points for its commas.
    pointed: Vec<u8>,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        let quoted =
            ReaderBuilder::new().delimiter(delimiter.byte()).terminator(Terminator::Any(b'\n')).build();
        Self { delimiter, quoted, unquoted: Vec::new(), pointed: Vec::new() }
    }

    /// Each line on its own, to see how well the delimiter fits.
    pub fn trial(delimiter: Delimiter, lines: &[&Line]) -> Vec<Cells> {
        // The last lines are the furthest from any title.
        let mut splitter = Self::new(delimiter);
        lines[lines.len().saturating_sub(100)..].iter().map(|line| splitter.record(line)).collect()
    }

    /// One line on its own. A quote that stays open ends the row early.
    pub fn record(&mut self, line: &Line) -> Cells {
        let mut record = Cells { line: line.number, ..Cells::default() };
        self.split(&line.text, &mut record);
        record
    }

    /// Splits `line`, and joins the following `lines` to it for as long as a quote is open.
    pub fn split_joining(&mut self, line: &mut Line, lines: &mut Lines, record: &mut Cells) -> Result<()> {
        record.line = line.number;
        let (mut more, mut joined) = (Line::default(), 0);
        while !self.split(&line.text, record) {
            joined += 1;
            if joined > MAX_QUOTED_LINES || line.text.len() > 1 << 20 || !lines.next(&mut more)? {
                return Err(lines.origin().fault_at(line.number, "a quote opens here and is not closed"));
            }
            line.text.push(' ');
            line.text.push_str(&more.text);
        }
        if record.len() > MAX_COLUMNS {
            let message =
                format!("the row has more cells than the limit of {MAX_COLUMNS}; {BEYOND_MAX_COLUMNS}");
            return Err(lines.origin().too_large(Some(line.number), message));
        }
        Ok(())
    }

    /// Returns false if the line ends inside quotes.
    fn split(&mut self, line: &str, record: &mut Cells) -> bool {
        record.clear();
        let runs = self.delimiter == Delimiter::Space;
        let spaced;
        let line = if runs && line.contains('\t') {
            spaced = line.replace('\t', " ");
            &spaced
        } else {
            line
        };
        record.text.push_str(line);
        record.line_length = line.len();
        let (bytes, delimiter) = (line.as_bytes(), self.delimiter.byte());
        let has = |byte| memchr::memchr(byte, bytes).is_some();
        record.commas = delimiter != b',' && !has(b'.') && has(b',');
        if record.commas {
            self.pointed.clear();
            self.pointed.extend(bytes.iter().map(|&byte| if byte == b',' { b'.' } else { byte }));
        }
        let numbers = if record.commas { &self.pointed } else { bytes };
        let mut at = 0;
        loop {
            at += bytes[at..].iter().take_while(|&&byte| byte == b' ').count();
            let rest = &bytes[at..];
            if (runs && rest.is_empty()) || record.len() > MAX_COLUMNS {
                return true;
            }
            // Parsing a number finds the end of its cell too, so most cells are scanned only once.
            if let Some((value, length)) = leading(&numbers[at..])
                && !rest[..length].ends_with(b",")
                && rest.get(length).is_none_or(|&next| next == delimiter)
            {
                record.cells.push(at..at + length);
                record.values.push(value);
                if length == rest.len() {
                    return true;
                }
                at += length + 1;
            } else if rest.first() == Some(&b'"') {
                self.quoted.reset();
                self.unquoted.resize(self.unquoted.len().max(rest.len() + 1), 0);
                let (result, read, written) = self.quoted.read_field(rest, &mut self.unquoted);
                record.push(&String::from_utf8_lossy(&self.unquoted[..written]));
                if result == ReadFieldResult::InputEmpty {
                    return self.quoted.read_field(b"\n", &mut self.unquoted).0
                        != ReadFieldResult::InputEmpty;
                }
                at += read;
            } else if let Some(length) = rest.iter().position(|&byte| byte == delimiter) {
                record.mark(at..at + length);
                at += length + 1;
            } else {
                record.mark(at..bytes.len());
                return true;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(delimiter: Delimiter, text: &str) -> Option<Vec<String>> {
        let mut record = Cells::default();
        Splitter::new(delimiter).split(text, &mut record).then(|| record.cells().map(Into::into).collect())
    }

    #[test]
    fn cells_are_unquoted_and_trimmed() {
        assert_eq!(
            cells(Delimiter::Comma, " a , \"b,\"\"c\" ,5\",\u{a0},").unwrap(),
            ["a", "b,\"c", "5\"", "", ""]
        );
        assert_eq!(cells(Delimiter::Space, "  \"a b\"\t 1  \"\" ").unwrap(), ["a b", "1", ""]);
        assert_eq!(cells(Delimiter::Tab, "\t\"é\"\t").unwrap(), ["", "é", ""]);
        assert_eq!(cells(Delimiter::Comma, "1,\"open,2"), None);
    }
}

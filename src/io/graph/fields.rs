//! Cuts the lines of an edge list or a matrix into fields.

use crate::Result;
use crate::io::number::is_number;
use crate::io::record::{Cells, Delimiter, Splitter};
use crate::io::source::{Line, Lines};

/// The top of a file, from which its form is found.
pub(super) struct Sample {
    pub delimiter: Delimiter,
    /// The first rows that are not empty.
    pub rows: Vec<Cells>,
    /// Whether they are all that the file has.
    pub is_whole: bool,
    /// Whether names hold brackets, as the tuple `(0, 1)` does.
    has_brackets: bool,
}

impl Sample {
    /// Finds the delimiter unless it is given.
    pub fn take(lines: &mut Lines, delimiter: Option<Delimiter>) -> Result<Self> {
        let mut head: Vec<Line> = lines.head()?.iter().filter(|line| !is_comment(line)).cloned().collect();
        head.iter_mut().for_each(cut_comment);
        let has_brackets = head.iter().any(|line| line.text.contains(['(', '[']));
        let delimiter = delimiter.unwrap_or_else(|| {
            let masked: Vec<Line> = head.iter().map(mask_brackets).collect();
            find_delimiter(&masked.iter().collect::<Vec<_>>())
        });
        if has_brackets {
            head.iter_mut().for_each(|line| quote_brackets(line, delimiter));
        }
        let mut splitter = Splitter::new(delimiter);
        let rows = head.iter().map(|line| splitter.record(line)).filter(|it| it.filled() > 0).collect();
        Ok(Self { delimiter, rows, is_whole: lines.is_all_in_head(), has_brackets })
    }

    /// Passes each row of the file after the first `skipped` to `visit`, with its line.
    pub fn for_each_row(
        &self,
        lines: &mut Lines,
        skipped: usize,
        mut visit: impl FnMut(&Cells, &Line) -> Result<()>,
    ) -> Result<()> {
        let last_skipped = self.rows[..skipped].last().map_or(0, |record| record.line);
        let (mut splitter, mut line, mut record) =
            (Splitter::new(self.delimiter), Line::default(), Cells::default());
        while lines.next(&mut line)? {
            if line.number <= last_skipped || is_comment(&line) {
                continue;
            }
            cut_comment(&mut line);
            if self.has_brackets {
                quote_brackets(&mut line, self.delimiter);
            }
            splitter.split_joining(&mut line, lines, &mut record)?;
            if record.filled() > 0 {
                visit(&record, &line)?;
            }
        }
        Ok(())
    }
}

/// For each letter, whether it lies inside brackets. None if the line has quotes, which then say what belongs
/// together, or if its brackets are absent or do not balance.
fn bracketed(text: &str) -> Option<Vec<bool>> {
    if !text.contains(['(', '[']) || text.contains('"') {
        return None;
    }
    let (mut inside, mut depth) = (Vec::new(), 0usize);
    for letter in text.chars() {
        match letter {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
        inside.push(depth > 0);
    }
    (depth == 0).then_some(inside)
}

/// The line with a plain letter for each one in brackets, where no delimiter counts.
fn mask_brackets(line: &Line) -> Line {
    let Some(inside) = bracketed(&line.text) else { return line.clone() };
    let text = line.text.chars().zip(inside).map(|(letter, is_inside)| if is_inside { 'x' } else { letter });
    Line { number: line.number, text: text.collect() }
}

/// Puts each field that has brackets in quotes.
fn quote_brackets(line: &mut Line, delimiter: Delimiter) {
    let Some(inside) = bracketed(&line.text) else { return };
    let (mut inside, mark) = (inside.into_iter(), char::from(delimiter.byte()));
    let ends_field = |letter: char| {
        inside.next() == Some(false) && (letter == mark || (delimiter == Delimiter::Space && letter == '\t'))
    };
    let quoted =
        |field: &str| if field.contains(['(', '[']) { format!("\"{}\"", field.trim()) } else { field.into() };
    line.text = line.text.split(ends_field).map(quoted).collect::<Vec<_>>().join(&mark.to_string());
}

pub(in crate::io) fn is_comment(line: &Line) -> bool {
    let text = line.text.trim_start();
    text.starts_with(['#', '%']) || text.starts_with("```")
}

/// Drops a comment at the end of the line, and the `{…}` of attributes that NetworkX writes there.
fn cut_comment(line: &mut Line) {
    let bytes = line.text.as_bytes();
    let mut delimited = None;
    let mut quoted = false;
    let cut = memchr::memchr3_iter(b'#', b'{', b'"', bytes).find(|&at| {
        quoted ^= bytes[at] == b'"';
        match (at.checked_sub(1).map(|before| bytes[before]), bytes[at], bytes.get(at + 1)) {
            _ if quoted => false,
            // Where spaces do not separate fields, `Pump #2` is a name.
            (Some(b' '), b'#', Some(b'0'..=b'9')) => {
                !*delimited.get_or_insert_with(|| line.text.contains([',', ';', '|', '\t']))
            }
            (Some(b' ' | b'\t' | b',' | b';' | b'|'), mark, next) => {
                matches!((mark, next), (b'#', _) | (b'{', Some(b'}' | b'\'' | b'"')))
            }
            _ => false,
        }
    });
    line.text.truncate(cut.unwrap_or(line.text.len()));
}

/// The first delimiter, by priority, that splits at least half of the lines.
pub(in crate::io) fn find_delimiter(head: &[&Line]) -> Delimiter {
    let splits = |(_, rows): &(Delimiter, Vec<Cells>)| {
        let is_split = |row: &&Cells| row.filled() > 1 && !row.cell(0).ends_with([',', ';']);
        2 * rows.iter().filter(is_split).count() >= rows.len()
    };
    let mut trials = Delimiter::BY_PRIORITY.into_iter().map(|it| (it, Splitter::trial(it, head)));
    let Some((found, rows)) = trials.find(splits) else { return Delimiter::Space };

    let spaced = Splitter::trial(Delimiter::Space, head);
    let spaces = match found {
        // Tabs mixed with spaces, or in runs.
        Delimiter::Tab => {
            let is_broken = |row: &Cells| row.cell(0).is_empty() || row.cell(1).is_empty();
            spaced.iter().all(Cells::is_numbers)
                || (rows.iter().any(is_broken) && spaced.iter().all(|row| row.len() == 2))
        }
        // The only comma is the decimal mark of a weight or a rate.
        Delimiter::Comma => {
            spaced.iter().all(|row| {
                let last = row.len().saturating_sub(1);
                last > 0
                    && is_number(row.cell(last))
                    && !row.cells().take(last).any(|cell| cell.contains(','))
            }) && spaced.iter().any(|row| row.is_numbers() || row.cells().any(|cell| cell.starts_with("0,")))
        }
        _ => false,
    };
    if spaces { Delimiter::Space } else { found }
}

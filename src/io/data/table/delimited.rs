//! Tables in text: their comments and their delimiter.

use super::pattern::is_word;
use super::{DataReader, Head, Outcome, Revision, Rows};
use crate::Result;
use crate::io::Delimiter;
use crate::io::number::is_number;
use crate::io::record::{Cells, Splitter};
use crate::io::source::{Line, Lines};

pub(in crate::io::data) fn read_text(
    lines: &mut Lines,
    options: &DataReader,
    revision: Option<&Revision>,
    rows: &mut Rows,
) -> Result<Outcome> {
    let head = lines.head()?;
    let delimiter = options.delimiter.unwrap_or_else(|| find_delimiter(head, &mut rows.notes));
    let mut splitter = Splitter::new(delimiter);
    let mut commented = Vec::new();
    if let Some(line) = head.iter().take_while(|line| comment(&line.text).is_some()).last() {
        let text = comment(&line.text).unwrap_or_default().to_owned();
        commented.push(splitter.record(&Line { number: line.number, text }));
        // A column of row numbers is often headed `#`.
        commented.extend((delimiter != Delimiter::Space).then(|| splitter.record(line)));
    }

    let mut line = Line::default();
    let mut next = |record: &mut Cells| {
        while lines.next(&mut line)? {
            if comment(&line.text).is_none() {
                splitter.split_joining(&mut line, lines, record)?;
                if record.filled() > 0 {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    };
    let head = Head { records: super::sample(&mut next)?, commented, delimiter: Some(delimiter) };
    super::read(head, &mut next, options, revision, rows)
}

/// The text of a comment or a code fence. A blank must follow `#` or `%`, or else `#N/A` and `#12`
/// in the first column would silently take their rows with them.
#[inline]
fn comment(line: &str) -> Option<&str> {
    if !matches!(line.as_bytes().first(), Some(b' ' | b'`' | b'#' | b'%')) {
        return None;
    }
    let line = line.trim_start_matches(' ');
    if line.starts_with("```") {
        return Some("");
    }
    let text = line.trim_start_matches(['#', '%']);
    let marks = line.len() - text.len();
    // A spreadsheet shows a number that is too wide for its cell as `####`.
    let is_comment =
        marks > 0 && (text.is_empty() || text.starts_with(' ') || (marks < 3 && text.starts_with('\t')));
    is_comment.then_some(text.trim_start())
}

/// The first delimiter, by priority, that cuts numbers out of about as many lines as any other.
fn find_delimiter(head: &[Line], notes: &mut Vec<String>) -> Delimiter {
    let head: Vec<&Line> = head.iter().filter(|line| comment(&line.text).is_none()).collect();
    let trials = Delimiter::BY_PRIORITY.map(|delimiter| {
        let mut rows = Splitter::trial(delimiter, &head);
        rows.retain(|row| row.len() > 1 && row.cells().any(is_number) && !row.is_miscut());
        (delimiter, rows)
    });
    let most = trials.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
    let Some((found, rows)) = trials.iter().find(|(_, rows)| 2 * rows.len() > most) else {
        let splits =
            |&delimiter: &Delimiter| Splitter::trial(delimiter, &head).iter().any(|row| row.len() > 1);
        let any = || Delimiter::BY_PRIORITY.into_iter().find(splits);
        return delimiter_between_words(&head).or_else(any).unwrap_or(Delimiter::Comma);
    };
    // The only number in `red,Class 1` is a part of a name.
    let has_one_number = |row: &Cells| row.cells().filter(|cell| is_number(cell)).count() == 1;
    if *found == Delimiter::Space && rows.iter().all(has_one_number) {
        return delimiter_between_words(&head).unwrap_or(Delimiter::Space);
    }

    let [.., (_, spaced)] = &trials;
    let numeric = |rows: &[Cells]| rows.iter().filter(|row| row.is_numbers()).count();
    let words = |rows: &[Cells]| rows.iter().flat_map(Cells::cells).filter(|cell| is_word(cell)).count();
    let is_even = |rows: &[Cells]| rows.windows(2).all(|two| two[0].len() == two[1].len());
    let has_gaps = || rows.iter().any(|row| row.cells().any(str::is_empty));
    let spaces = match found {
        // Decimal commas, as in `1,5 2,5`.
        Delimiter::Comma => {
            numeric(spaced) > numeric(rows)
                || (spaced.len() == rows.len() && is_even(spaced) && words(spaced) < words(rows))
        }
        // Columns lined up with runs of tabs, or with tabs and spaces.
        Delimiter::Tab if spaced.len() >= rows.len() && is_even(spaced) => {
            // More names than that mean that the gaps between tabs are empty cells.
            let is_wider = |row: Cells| row.cells().filter(|cell| is_word(cell)).count() > spaced[0].len();
            let lined_up = (!is_even(rows) || (numeric(spaced) > numeric(rows) && !has_gaps()))
                && !head
                    .iter()
                    .take(10)
                    .any(|line| line.text.contains('\t') && is_wider(Splitter::new(*found).record(line)));
            if lined_up && has_gaps() {
                notes.push("a run of tabs is read as one; `delimiter=tab` reads empty cells there".into());
            }
            lined_up
        }
        _ => false,
    };
    if spaces { Delimiter::Space } else { *found }
}

/// The first delimiter other than spaces that splits all lines but a title alike, and never inside a number.
fn delimiter_between_words(head: &[&Line]) -> Option<Delimiter> {
    let spaced = Splitter::trial(Delimiter::Space, head);
    let has_decimal_commas =
        spaced.iter().flat_map(Cells::cells).any(|cell| cell.contains(',') && is_number(cell));
    Delimiter::BY_PRIORITY.into_iter().filter(|&it| it != Delimiter::Space).find(|&delimiter| {
        let widths: Vec<usize> =
            Splitter::trial(delimiter, head).iter().map(Cells::len).skip_while(|&cells| cells == 1).collect();
        2 * widths.len() > spaced.len()
            && widths.iter().all(|&cells| cells == widths[0])
            && !(delimiter == Delimiter::Comma && has_decimal_commas)
    })
}

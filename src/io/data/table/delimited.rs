//! Tables in text: their comments and their delimiter.

use super::{DataReader, Head, Rows};
use crate::Result;
use crate::io::Delimiter;
use crate::io::number::is_number;
use crate::io::record::{Record, Splitter};
use crate::io::source::{Line, Lines};

pub(in crate::io::data) fn read_text(lines: &mut Lines, options: &DataReader, rows: &mut Rows) -> Result<()> {
    let head = lines.head()?;
    let delimiter = options.delimiter.unwrap_or_else(|| find_delimiter(head));
    let mut splitter = Splitter::new(delimiter);
    let mut commented = Vec::new();
    if let Some(line) = head.iter().take_while(|line| comment(&line.text).is_some()).last() {
        let text = comment(&line.text).unwrap_or_default().to_owned();
        commented.push(splitter.record(&Line { number: line.number, text }));
        // A column of row numbers is often headed `#`.
        commented.extend((delimiter != Delimiter::Space).then(|| splitter.record(line)));
    }

    let mut line = Line::default();
    let mut next = |record: &mut Record| {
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
    super::read(head, &mut next, options, rows)
}

/// The text of a comment or a code fence. A blank must follow `#` or `%`, or else `#N/A` and `#12`
/// in the first column would silently take their rows with them.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(' ');
    if line.starts_with("```") {
        return Some("");
    }
    let text = line.strip_prefix(['#', '%'])?;
    // A spreadsheet shows a number that is too wide as a row of `#`.
    let text = if line.starts_with("###") && !text.trim_matches('#').is_empty() {
        text
    } else {
        text.trim_start_matches(['#', '%'])
    };
    (text.is_empty() || text.starts_with([' ', '\t'])).then_some(text.trim_start())
}

/// The first delimiter, by priority, that cuts numbers out of about as many lines as any other.
fn find_delimiter(head: &[Line]) -> Delimiter {
    let mut head: Vec<&Line> = head.iter().filter(|line| comment(&line.text).is_none()).collect();
    // The last lines are the furthest from any title.
    head.drain(..head.len().saturating_sub(100));
    let split = |delimiter| {
        let mut splitter = Splitter::new(delimiter);
        head.iter().map(move |line| splitter.record(line))
    };
    let is_row = |record: &Record| {
        record.len() > 1
            && record.cells().any(is_number)
            && !record.cells().any(|cell| cell.ends_with([',', ';']))
    };
    let votes = Delimiter::BY_PRIORITY.map(|delimiter| (delimiter, split(delimiter).filter(is_row).count()));
    let most = votes.iter().map(|vote| vote.1).max().unwrap_or(0);
    let Some(&(found, _)) = votes.iter().find(|vote| 2 * vote.1 > most) else {
        let splits =
            |&delimiter: &Delimiter| split(delimiter).next_back().is_some_and(|record| record.len() > 1);
        return Delimiter::BY_PRIORITY.into_iter().find(splits).unwrap_or(Delimiter::Comma);
    };

    let all_numbers = |delimiter| {
        split(delimiter).filter(|record| record.len() > 1 && record.cells().all(is_number)).count()
    };
    let is_even = |delimiter| {
        let widths: Vec<usize> = split(delimiter).filter(is_row).map(|record| record.len()).collect();
        widths.windows(2).all(|two| two[0] == two[1])
    };
    let spaces = match found {
        // Decimal commas, as in `1,5 2,5`.
        Delimiter::Comma => all_numbers(Delimiter::Space) > all_numbers(found),
        // Columns lined up with tabs and spaces.
        Delimiter::Tab => {
            is_even(Delimiter::Space)
                && (!is_even(found)
                    || (all_numbers(found) == 0
                        && all_numbers(Delimiter::Space) > 0
                        && split(found).all(|record| record.cells().all(|cell| !cell.is_empty()))))
        }
        _ => false,
    };
    if spaces { Delimiter::Space } else { found }
}

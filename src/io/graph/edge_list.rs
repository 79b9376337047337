//! Edge lists: two nodes a line, perhaps under a header and with more columns.

use super::edges::Edges;
use super::form::{find_header, refuse_other_forms};
use crate::Result;
use crate::io::number::is_number;
use crate::io::record::{Cells, Delimiter, Splitter};
use crate::io::source::{Line, Lines};
use crate::io::text::{count, quote};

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

pub(super) fn read(
    lines: &mut Lines,
    edges: &mut Edges,
    notes: &mut Vec<String>,
    directed: bool,
) -> Result<()> {
    let origin = lines.origin().clone();
    let mut head: Vec<Line> = lines.head()?.iter().filter(|line| !is_comment(line)).cloned().collect();
    if lines.head()?.first().is_some_and(|line| line.text.starts_with("% bip ")) {
        return Err(
            origin.fault("this KONECT graph is bipartite: its two columns number different sets of nodes")
        );
    }
    head.iter_mut().for_each(cut_comment);
    let mut splitter = Splitter::new(find_delimiter(&head.iter().collect::<Vec<_>>()));
    let sample: Vec<Cells> =
        head.iter().map(|line| splitter.record(line)).filter(|it| it.filled() > 0).collect();
    let (skipped, (source, target)) = find_header(&sample);
    let ends = if directed || source < target { (source, target) } else { (target, source) };
    if let Some(last) = sample[..skipped].last() {
        let text = last.cells().take(3).collect::<Vec<_>>().join(" ");
        notes.push(format!(
            "skipped {} above the edges (line {}: {})",
            count(skipped, "line"),
            last.line,
            quote(&text)
        ));
    }
    refuse_other_forms(&sample[skipped..], splitter.delimiter(), &origin)?;

    let last_skipped = sample[..skipped].last().map_or(0, |record| record.line);
    let (mut line, mut record, mut widest) = (Line::default(), Cells::default(), 0);
    while lines.next(&mut line)? {
        if line.number <= last_skipped || is_comment(&line) {
            continue;
        }
        cut_comment(&mut line);
        splitter.split_joining(&mut line, lines, &mut record)?;
        widest = widest.max(record.filled());
        match (record.cell(ends.0), record.cell(ends.1)) {
            _ if record.filled() == 0 => {}
            ("", _) | (_, "") => {
                return Err(origin.fault_at(
                    line.number,
                    format!("an edge needs two nodes, not {}", quote(line.text.trim())),
                ));
            }
            (a, b) => edges.push_named(a, b)?,
        }
    }
    match (ends, widest) {
        (_, ..=2) => {}
        ((0, 1), 3) => notes.push("the third column is ignored: every edge counts the same".into()),
        ((a, b), _) => {
            notes.push(format!("the edges are in columns {} and {}; the others are ignored", a + 1, b + 1))
        }
    }
    Ok(())
}

//! Edge lists: two nodes a line, perhaps under a header and with more columns.

use super::edges::Edges;
use crate::Result;
use crate::io::number::{is_number, node_name};
use crate::io::record::{Delimiter, Record, Splitter};
use crate::io::source::{Line, Lines, Origin};
use crate::io::text::{count, quote};

/// What headers call an edge's two ends, in lower case and without punctuation.
const END_NAMES: [(&str, &str); 12] = [
    ("source", "target"),
    ("source", "destination"),
    ("origin", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("sourceid", "targetid"),
];

fn is_comment(line: &Line) -> bool {
    let text = line.text.trim_start();
    text.starts_with(['#', '%']) || text.starts_with("```")
}

/// Drops a comment at the end of the line, and the `{…}` of attributes that NetworkX writes there.
fn cut_comment(line: &mut Line) {
    let bytes = line.text.as_bytes();
    let starts_field = |at: usize| at > 0 && b" \t,;|".contains(&bytes[at - 1]);
    // After a space, a comma-separated name such as `Pump #2` goes on.
    let inside_name = |at: usize| {
        bytes[at - 1] == b' '
            && !bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace)
            && bytes[at] == b'#'
            && bytes.iter().any(|byte| b",;|\t".contains(byte))
            && bytes.get(at + 1).is_some_and(u8::is_ascii_digit)
    };
    let (mut quoted, mut cut) = (false, None);
    for at in memchr::memchr3_iter(b'#', b'{', b'"', bytes) {
        let attributes = || matches!(bytes.get(at + 1), Some(b'}' | b'\'' | b'"'));
        if bytes[at] == b'"' {
            quoted = !quoted;
        } else if !quoted
            && starts_field(at)
            && if bytes[at] == b'#' { !inside_name(at) } else { attributes() }
        {
            cut = Some(at);
            break;
        }
    }
    line.text.truncate(cut.unwrap_or(line.text.len()));
}

/// The first delimiter, by priority, that splits most of the lines. Tabs give way to spaces where
/// the two are mixed, and so do commas that are only a weight's decimal mark.
pub(in crate::io) fn find_delimiter(head: &[&Line]) -> Delimiter {
    let head = &head[head.len().saturating_sub(100)..];
    let split = |delimiter| {
        let mut splitter = Splitter::new(delimiter);
        head.iter().map(move |line| splitter.record(line))
    };
    let splits = |&delimiter: &Delimiter| {
        let ends_well = |record: &Record| record.filled() > 1 && !record.cell(0).ends_with([',', ';']);
        2 * split(delimiter).filter(ends_well).count() >= head.len()
    };
    let found = Delimiter::BY_PRIORITY.into_iter().find(splits).unwrap_or(Delimiter::Space);
    let all_numbers = |record: &Record| record.len() > 1 && record.cells().all(is_number);
    let uneven = |record: Record| record.filled() == 1 || (record.cell(1).is_empty() && record.filled() > 2);
    let spaces = match found {
        Delimiter::Tab => {
            2 * split(Delimiter::Space).filter(all_numbers).count() > head.len()
                && split(found)
                    .all(|record| !record.cell(0).is_empty() || record.cell(1).parse::<u64>().is_ok())
                || split(found).any(uneven) && split(Delimiter::Space).all(|record| record.len() == 2)
        }
        Delimiter::Comma => split(Delimiter::Space).all(|record| {
            let ends = record.len().saturating_sub(1);
            ends > 0
                && is_number(record.cell(ends))
                && !record.cells().take(ends).any(|cell| cell.contains(','))
                && (ends > 1 || is_number(record.cell(0)) || record.cell(1).starts_with("0,"))
        }),
        _ => false,
    };
    if spaces { Delimiter::Space } else { found }
}

pub(super) fn read(lines: &mut Lines, edges: &mut Edges, notes: &mut Vec<String>) -> Result<()> {
    let origin = lines.origin().clone();
    let mut head: Vec<Line> = lines.head()?.iter().filter(|line| !is_comment(line)).cloned().collect();
    if lines.head()?.first().is_some_and(|line| line.text.starts_with("% bip ")) {
        return Err(
            origin.fault("this KONECT graph is bipartite: its two columns number different sets of nodes")
        );
    }
    head.iter_mut().for_each(cut_comment);
    let mut splitter = Splitter::new(find_delimiter(&head.iter().collect::<Vec<_>>()));
    let sample: Vec<Record> =
        head.iter().map(|line| splitter.record(line)).filter(|it| it.filled() > 0).collect();
    let (skipped, ends) = find_header(&sample);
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
    let (mut line, mut record, mut widest) = (Line::default(), Record::default(), 0);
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

/// The number of rows above the edges, and the columns of their ends.
fn find_header(sample: &[Record]) -> (usize, (usize, usize)) {
    let recurs =
        |at: usize, name: &str| sample[at + 1..].iter().any(|record| record.cells().any(|cell| cell == name));
    // A header further down stands below a title.
    for (at, record) in sample.iter().enumerate().take(10) {
        let bare = |cell: &str| {
            cell.chars().filter(|letter| letter.is_alphanumeric()).collect::<String>().to_lowercase()
        };
        let names: Vec<String> = record.cells().take(100).map(bare).collect();
        let column = |name: &str| names.iter().position(|it| it == name);
        let is_new = |name: &str| {
            !recurs(at, name) && !sample[..at].iter().any(|it| it.cells().any(|cell| cell == name))
        };
        if let Some((a, b)) = END_NAMES.iter().find_map(|(a, b)| column(a).zip(column(b)))
            && is_new(record.cell(a))
            && is_new(record.cell(b))
        {
            return (at + 1, (a.min(b), a.max(b)));
        }
    }
    let [first, second, ..] = sample else { return (0, (0, 1)) };
    // pandas leaves its index column without a name.
    if first.cell(0).is_empty() && first.filled() > 2 && !second.cell(0).is_empty() {
        return (1, (1, 2));
    }

    // Words above nothing but integers could only be a component of their own.
    let is_integer = |cell: &str| node_name(cell).parse::<i128>().is_ok();
    let is_words = |record: &&Record| {
        record.cell(0).ends_with(':') || (!is_integer(record.cell(0)) && !is_integer(record.cell(1)))
    };
    let words = sample.iter().take_while(is_words).count();
    let integers = sample[words..]
        .iter()
        .all(|record| is_integer(record.cell(0)) && (record.filled() < 2 || is_integer(record.cell(1))));
    if words < sample.len() && words <= 10 && integers {
        return (words, (0, 1));
    }
    // So could two names that never recur, over numbers or with the same stem, as in `user_1,user_2`.
    let (a, b) = (first.cell(0), first.cell(1));
    let titled_weight = first.filled() > 2 && !is_number(first.cell(2)) && is_number(second.cell(2));
    let stems = a
        .strip_suffix('1')
        .zip(b.strip_suffix('2'))
        .is_some_and(|(a, b)| a == b && a.len() > 2 && !second.cell(0).starts_with(a));
    let is_header = (titled_weight || stems || (a, b) == ("u", "v")) && !recurs(0, a) && !recurs(0, b);
    (usize::from(is_header), (0, 1))
}

/// Other forms of a graph would pass for an edge list with more columns.
fn refuse_other_forms(sample: &[Record], delimiter: Delimiter, origin: &Origin) -> Result<()> {
    let Some(first) = sample.first() else { return Ok(()) };
    let advice = "give one edge a line";
    let width = first.filled();
    let is_square = width > 2 && (sample.len() == width || (width > 100 && sample.len() < width));
    let zero_diagonal =
        sample.iter().enumerate().all(|(at, row)| row.filled() == width && row.cell(at).parse() == Ok(0.0));
    let binary = sample.iter().all(|row| {
        row.filled() == width && row.cells().take(width).all(|cell| matches!(&*node_name(cell), "0" | "1"))
    });
    if is_square && (zero_diagonal || binary) {
        return Err(origin.fault(format!("this is an adjacency matrix; {advice}, or a Matrix Market file")));
    }
    if let Some(row) = sample.iter().find(|row| matches!(row.cell(1), "--" | "->")) {
        return Err(
            origin.fault_at(row.line, format!("this is Graphviz's form of an edge; {advice}, as two names"))
        );
    }
    // A weight may be left out, but one that has no fraction could as well be a neighbour.
    let has_more_nodes = |row: &Record| {
        row.cells().take(row.filled()).skip(2).any(|cell| !(is_number(cell) && cell.contains(['.', ','])))
    };
    let cells = |row: &Record| if delimiter == Delimiter::Space { row.filled() } else { row.len() };
    if let Some(row) = sample
        .iter()
        .find(|row| row.filled() > 1 && width > 1 && row.filled() != width && cells(row) != cells(first))
        && (has_more_nodes(row) || has_more_nodes(first))
    {
        let message = format!(
            "this line has {} fields and line {} has {width}, as in an adjacency list; {advice}, and quote names with spaces",
            row.filled(),
            first.line
        );
        return Err(origin.fault_at(row.line, message));
    }
    Ok(())
}

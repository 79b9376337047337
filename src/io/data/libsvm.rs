//! The LIBSVM and SVMlight format: `label index:value …`.

use super::DataReader;
use super::rows::{Names, Rows};
use super::schema::Schema;
use crate::Result;
use crate::io::number::{self, Decimal};
use crate::io::source::{Line, Lines, Origin};
use crate::io::text::quote;
use crate::limits::MAX_FEATURES;

/// Whether most lines that hold more than a label are made of pairs. A time of day in a table looks
/// like a pair, but has a date before it or a delimiter beside it.
pub(super) fn recognize(head: &[Line]) -> bool {
    let is_pair = |word: &&str| word.matches(':').count() == 1 && !word.contains([',', ';', '|', '"']);
    let (mut sparse, mut other) = (0, 0);
    for line in head {
        let mut words = without_comment(&line.text).split_ascii_whitespace().take(100);
        let Some(label) = words.next() else { continue };
        let rest: Vec<&str> = words.collect();
        let is_label = label.split(',').all(|part| number::plain(part).is_some())
            || label.chars().all(char::is_alphabetic)
            || is_pair(&label);
        if is_label && !rest.is_empty() && 2 * rest.iter().copied().filter(is_pair).count() >= rest.len() {
            sparse += 1;
        } else if !rest.is_empty() || number::plain(label).is_none() {
            other += 1;
        }
    }
    sparse > 0 && sparse >= other
}

fn without_comment(line: &str) -> &str {
    let line = if line.starts_with("```") { "" } else { line };
    &line[..memchr::memchr(b'#', line.as_bytes()).unwrap_or(line.len())]
}

/// The first word, which is empty if there is none, and the text after it.
fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    text.split_at(text.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(text.len()))
}

pub(super) fn read(lines: &mut Lines, options: &DataReader, rows: &mut Rows) -> Result<()> {
    let origin = rows.origin;
    let (mut line, mut pairs) = (Line::default(), Vec::new());
    // An index is its column until the end, when it is known whether column 0 is in use.
    let (mut zero_line, mut largest) = (None, None::<(usize, u64)>);
    let first_of_training = rows.training.and_then(|training| training.first_index);
    while rows.wants_more() && lines.next(&mut line)? {
        let target = match parse(&line, &mut pairs, origin)? {
            Parsed::Comment => continue,
            Parsed::Incomplete(cause) => {
                rows.incomplete(Some(line.number), || cause)?;
                continue;
            }
            Parsed::Row(target) => target,
        };
        if let (Some(&(first, _)), Some(&(last, _))) = (pairs.first(), pairs.last()) {
            if first == 0 {
                if first_of_training == Some(1) {
                    let message = "this row has an index 0, but the data's indices count from 1";
                    return Err(origin.fault_at(line.number, message));
                }
                zero_line.get_or_insert(line.number);
            }
            if largest.is_none_or(|(index, _)| last > index) {
                largest = Some((last, line.number));
                check_width(last, line.number, options, origin)?;
                rows.set_width(options.features.unwrap_or(last));
            }
        }
        rows.push_entries(target, None, &mut pairs)?;
    }

    let first = first_of_training.unwrap_or(usize::from(zero_line.is_none()));
    let found = largest.map(|(index, line)| (index + 1 - first, line));
    if let Some((width, line)) = found {
        check_width(width, line, options, origin)?;
    }
    let features = options.features.or(found.map(|(width, _)| width)).unwrap_or(0);
    if features == 0 && !rows.targets.is_empty() && rows.training.is_none() {
        return Err(origin.fault("the rows have labels but no features"));
    }
    rows.end_entries(first, features);
    rows.schema = Schema::libsvm(features, first);
    if let Some(line) = zero_line.filter(|_| first_of_training.is_none()) {
        rows.notes.push(format!("line {line} has an index 0, so the file is read as zero-based"));
        rows.names = Names::FromZero;
    }
    Ok(())
}

fn check_width(width: usize, line: u64, options: &DataReader, origin: &Origin) -> Result<()> {
    if width > MAX_FEATURES {
        return Err(too_wide(&width.to_string(), line, origin));
    }
    match options.features {
        Some(stated) if width > stated => {
            Err(origin
                .fault_at(line, format!("this row needs {width} features, but `features` says {stated}")))
        }
        _ => Ok(()),
    }
}

fn too_wide(width: &str, line: u64, origin: &Origin) -> crate::Error {
    origin.too_large(Some(line), format!("this row needs {width:.40} features; the limit is {MAX_FEATURES}"))
}

enum Parsed {
    Comment,
    Incomplete(String),
    /// With its target.
    Row(f64),
}

/// Takes pairs from the start of `text` for as long as they are written as programs write them, and returns the
/// bytes that they cover. Parsing a number finds the end of its word too, so each byte is scanned only once.
fn plain_pairs(text: &[u8], pairs: &mut Vec<(usize, f64)>) -> usize {
    /// So many digits fit 32 bits.
    const MAX_DIGITS: usize = 9;
    let mut rest = text;
    loop {
        let word = rest.trim_ascii_start();
        let (mut digits, mut index) = (0, 0);
        while digits < MAX_DIGITS
            && let Some(digit @ b'0'..=b'9') = word.get(digits)
        {
            (digits, index) = (digits + 1, 10 * index + usize::from(digit - b'0'));
        }
        if let (1.., [b':', number @ ..]) = (digits, &word[digits..])
            && let Some((value, length)) = number::leading(number)
            && number.get(length).is_none_or(u8::is_ascii_whitespace)
        {
            pairs.push((index, value));
            rest = &number[length..];
        } else {
            return text.len() - rest.len();
        }
    }
}

/// Leaves the line's pairs in `pairs`, by ascending index.
fn parse(line: &Line, pairs: &mut Vec<(usize, f64)>, origin: &Origin) -> Result<Parsed> {
    let fault = |message: String| origin.fault_at(line.number, message);
    let (label, mut unread) = split_word(without_comment(&line.text));
    if label.is_empty() {
        return Ok(Parsed::Comment);
    }
    if label.contains(',') {
        return Err(fault(format!(
            "the row has several labels, {}; multi-label data cannot be fitted",
            quote(label)
        )));
    }
    if label.contains(':') {
        return Ok(Parsed::Incomplete("the row has no label".into()));
    }
    let Some(target) = number::parse(label, Decimal::Point) else {
        return Ok(Parsed::Incomplete(format!("the label {} is not a number", quote(label))));
    };

    pairs.clear();
    loop {
        unread = &unread[plain_pairs(unread.as_bytes(), pairs)..];
        let word;
        (word, unread) = split_word(unread);
        if word.is_empty() {
            break;
        }
        let digits = word.bytes().take_while(u8::is_ascii_digit).count();
        let (index, rest) = word.split_at(digits);
        let Some(text) = rest.strip_prefix(':').filter(|_| digits > 0) else {
            if word.starts_with("qid:") {
                continue;
            }
            return Err(fault(format!("{} is not of the form index:value", quote(word))));
        };
        let index = index.parse().map_err(|_| too_wide(index, line.number, origin))?;
        let Some(value) = number::plain(text).or_else(|| number::plain(&text.replace('−', "-"))) else {
            return Ok(Parsed::Incomplete(format!(
                "the value {} at index {index} is not a finite number",
                quote(text)
            )));
        };
        pairs.push((index, value));
    }
    if !pairs.is_sorted_by(|a, b| a.0 < b.0) {
        pairs.sort_unstable_by_key(|pair| pair.0);
        if let Some(twice) = pairs.windows(2).find(|two| two[0].0 == two[1].0) {
            return Err(fault(format!("index {} is given twice", twice[0].0)));
        }
    }
    Ok(Parsed::Row(target))
}

//! The lines of a text, with any line end, in UTF-8 or Windows-1252.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, ErrorKind};

use super::origin::{Bytes, Counted, Origin};
use crate::Result;

/// Eight times a row of the most features in full precision.
const MAX_LINE: usize = 16 << 20;
/// Blank lines in a row. They cost time but no memory, so no other limit would end them.
const MAX_BLANK: u64 = 4_000_000;
/// The look-ahead from which a file's form is found.
const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 1 << 20;
/// However long they are, these many lines reach past a header.
const HEAD_LEAST_LINES: usize = 4;

#[derive(Clone, Default)]
pub(in crate::io) struct Line {
    /// Counted from 1, blank lines included.
    pub number: u64,
    pub text: String,
}

/// Yields the lines that are not blank.
pub(in crate::io) struct Lines {
    bytes: BufReader<Bytes>,
    origin: Origin,
    ahead: VecDeque<Line>,
    position: u64,
    raw: Vec<u8>,
    number: u64,
    after_return: bool,
    has_ended: bool,
    first_legacy: Option<u64>,
}

impl Lines {
    pub(super) fn new(bytes: Bytes, origin: Origin) -> Self {
        Self {
            bytes: BufReader::with_capacity(1 << 16, Box::new(Counted(bytes, origin.text.clone(), None))),
            origin,
            ahead: VecDeque::new(),
            position: 0,
            raw: Vec::new(),
            number: 0,
            after_return: false,
            has_ended: false,
            first_legacy: None,
        }
    }

    /// Passes over the file's first lines, blank or not.
    pub fn skip(&mut self, lines: u64) -> Result<()> {
        while self.number < lines && self.next_raw()? {}
        Ok(())
    }

    /// The next lines, which are still to be read.
    pub fn head(&mut self) -> Result<&[Line]> {
        let mut size: usize = self.ahead.iter().map(|line| line.text.len()).sum();
        while self.ahead.len() < HEAD_LEAST_LINES || (self.ahead.len() < HEAD_LINES && size < HEAD_BYTES) {
            let mut line = Line::default();
            if !self.decode(&mut line)? {
                self.has_ended = true;
                break;
            }
            size += line.text.len();
            self.ahead.push_back(line);
        }
        Ok(self.ahead.make_contiguous())
    }

    /// Whether the [`head`](Self::head) has reached the end of the file.
    pub fn is_all_in_head(&self) -> bool {
        self.has_ended
    }

    /// Overwrites `line` with the next one, or returns false at the end.
    pub fn next(&mut self, line: &mut Line) -> Result<bool> {
        let Some(next) = self.ahead.pop_front() else {
            self.origin.text_used.set(self.position);
            return self.decode(line);
        };
        self.origin.text_used.update(|used| used + next.text.len() as u64 + 1);
        *line = next;
        Ok(true)
    }

    /// Says if a code page had to be assumed.
    pub fn note(&self) -> Option<String> {
        self.first_legacy.map(|line| format!("line {line} is not UTF-8; such lines are read as Windows-1252"))
    }

    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    fn decode(&mut self, line: &mut Line) -> Result<bool> {
        for _ in 0..=MAX_BLANK {
            if !self.next_raw()? {
                return Ok(false);
            }
            // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
            let raw = self.raw.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&self.raw);
            let raw = raw.strip_suffix(b"\x1a").unwrap_or(raw);
            line.number = self.number;
            line.text.clear();
            if let Ok(text) = str::from_utf8(raw) {
                line.text.push_str(text);
            } else {
                line.text.push_str(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(raw).0);
                self.first_legacy.get_or_insert(self.number);
            }
            if !line.text.trim_start().is_empty() {
                return Ok(true);
            }
        }
        Err(self
            .origin
            .too_large(Some(self.number), format!("over {MAX_BLANK} blank lines in a row, the limit")))
    }

    fn next_raw(&mut self) -> Result<bool> {
        self.raw.clear();
        loop {
            let buffer = match self.bytes.fill_buf() {
                Ok([]) if self.raw.is_empty() => return Ok(false),
                Ok([]) => break,
                Ok(buffer) => buffer,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(self.origin.failed(error)),
            };
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.bytes.consume(1);
                self.position += 1;
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let length = end.unwrap_or(buffer.len());
            if self.raw.len() + length > MAX_LINE {
                let message = format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20);
                return Err(self.origin.too_large(Some(self.number + 1), message));
            }
            self.raw.extend_from_slice(&buffer[..length]);
            let ending = end.map(|at| buffer[at]);
            self.position += length as u64 + u64::from(end.is_some());
            self.bytes.consume(length + usize::from(end.is_some()));
            match ending {
                None => {}
                Some(0) => {
                    let message =
                        "a zero byte: the file is damaged, or binary in a format that cannot be read";
                    return Err(self.origin.fault_at(self.number + 1, message));
                }
                Some(ending) => {
                    self.after_return = ending == b'\r';
                    break;
                }
            }
        }
        self.number += 1;
        Ok(true)
    }
}

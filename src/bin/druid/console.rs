//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use druid_solver::io::text::terminal_safe;
use druid_solver::{Error, Result};

/// Writes to standard output. A reader that has gone away is no error: it has what it wanted.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Invalid(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes one JSON value to standard output.
pub fn json(value: &impl serde::Serialize) -> Result<()> {
    let plain = serde_json::to_string_pretty(value).map_err(|error| Error::Invalid(error.to_string()))?;
    // JSON lets the upper control codes and the bidirectional overrides through, and terminals obey them.
    let mut text = String::with_capacity(plain.len() + 1);
    for character in plain.chars() {
        match character {
            '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                text += &format!("\\u{:04x}", u32::from(character));
            }
            _ => text.push(character),
        }
    }
    print(&(text + "\n"))
}

/// Writes a line of advice to standard error.
pub fn note(note: &str) {
    line("note", &note);
}

pub fn error(error: &dyn Display) {
    line("error", error);
}

fn line(kind: &str, message: &dyn Display) {
    // One write, so that a launcher cannot splice another rank's output into it. If it fails, there is
    // nowhere left to say so.
    let _ = io::stderr().write_all(format!("{kind}: {}\n", terminal_safe(&message.to_string())).as_bytes());
}

/// At most this many significant digits, with an exponent only for the very large and small.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

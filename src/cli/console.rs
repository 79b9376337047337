//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::LazyLock;

use crate::frontend::compare::CompareArgs;
use crate::frontend::solve::SolveArgs;
use crate::frontend::spelling::{Mention, Spelling};
use crate::io::text::terminal_safe;
use crate::{Error, Result};
use clap::{Args, Command};

/// Spells options as flags.
pub fn flags() -> &'static Spelling {
    static FLAGS: LazyLock<Spelling> = LazyLock::new(|| {
        let commands =
            [SolveArgs::augment_args, CompareArgs::augment_args].map(|add| add(Command::default()));
        Spelling::new(&commands, |Mention { name, value, .. }| {
            format!(
                "--{}{}",
                name.replace('_', "-"),
                value.map_or(String::new(), |value| format!(" {value}"))
            )
        })
    });
    &FLAGS
}

/// Writes to standard output. A reader that has gone away is no error: it has what it wanted.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe && !is_hang_up(&error) => {
            Err(Error::Invalid(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Whether standard output failed because its terminal has closed. A disk's fault has the same error number.
#[cfg(unix)]
fn is_hang_up(error: &io::Error) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::FileTypeExt;

    let stdout = io::stdout().as_fd().try_clone_to_owned().and_then(|it| std::fs::File::from(it).metadata());
    error.raw_os_error() == Some(libc::EIO) && stdout.is_ok_and(|it| it.file_type().is_char_device())
}

#[cfg(not(unix))]
fn is_hang_up(_: &io::Error) -> bool {
    false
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
    let message = flags().apply(&message.to_string());
    // One write, so that a launcher cannot splice another rank's output into it. If it fails, there is
    // nowhere left to say so.
    let _ = io::stderr().write_all(format!("{kind}: {}\n", terminal_safe(&message)).as_bytes());
}

//! Names from a file: how they are compared, and how they stay plain text wherever they are written.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The name with control codes and invisible direction marks spelled out, as in `\u{1b}`.
pub fn terminal_safe(name: &str) -> Cow<'_, str> {
    if !name.chars().any(is_control) {
        return name.into();
    }
    let mut safe = String::with_capacity(name.len());
    for letter in name.chars() {
        if is_control(letter) {
            safe.extend(letter.escape_default());
        } else {
            safe.push(letter);
        }
    }
    safe.into()
}

/// The name as one complete field of a CSV file, in quotes if it needs them.
///
/// Control codes are spelled out, and an apostrophe goes before what a spreadsheet would take for a
/// formula. A plain number such as `-3` stays as it is.
pub fn csv_safe(name: &str) -> Cow<'_, str> {
    let mut safe = terminal_safe(name);
    let formula = safe.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula && !safe.parse().is_ok_and(f64::is_finite) {
        safe = format!("'{safe}").into();
    }
    // Spreadsheets in many countries split at semicolons.
    if safe.contains([',', ';', '"']) {
        safe = format!("\"{}\"", safe.replace('"', "\"\"")).into();
    }
    safe
}

/// The name with each accent joined to its letter, as it is compared. Some systems save the two apart.
pub fn composed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || is_nfc(name) { name.into() } else { name.nfc().collect::<String>().into() }
}

/// Which of two spellings of one name to keep, whatever their order. The shorter has its accents composed.
pub fn usual_spelling<'a>(a: &'a str, b: &'a str) -> &'a str {
    std::cmp::min_by_key(a, b, |name| (name.len(), *name))
}

/// A name in lower case and without punctuation.
pub(super) fn bare(name: &str) -> String {
    composed(name).chars().filter(|letter| letter.is_alphanumeric()).collect::<String>().to_lowercase()
}

fn is_control(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(letter, '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// A file's text for a message: safe, short and in quotes.
pub(super) fn quote(text: &str) -> String {
    const SHOWN: usize = 40;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("\"{}…\"", terminal_safe(&text[..end])),
        None => format!("\"{}\"", terminal_safe(text)),
    }
}

/// A decoder's reason for a message. It may repeat any amount of the file.
pub(super) fn cause(error: &dyn std::fmt::Display) -> String {
    const SHOWN: usize = 160;
    terminal_safe(&error.to_string().chars().take(SHOWN).collect::<String>()).into_owned()
}

/// The first few names for a message.
pub(super) fn list(names: &[String]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quote(name)).collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    shown.join(", ") + &more
}

/// Such as `1 row` or `2 rows`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_codes_are_spelled_out() {
        assert_eq!(terminal_safe("a\x1b[2J\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\n\u{9b}\u{202e}é");
        assert_eq!(terminal_safe("température (°C)"), "température (°C)");
    }

    #[test]
    fn a_csv_field_holds_no_formula() {
        for (name, field) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("-2+3", "'-2+3"),
            ("-inf", "'-inf"),
            ("-3", "-3"),
            ("\t=1", r"\t=1"),
            ("a;=1", "\"a;=1\""),
            ("=A(\"x\",1)", "\"'=A(\"\"x\"\",1)\""),
        ] {
            assert_eq!(csv_safe(name), field);
        }
    }
}

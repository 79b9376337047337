//! Numbers as people write them.

use std::borrow::Cow;

named_enum! {
    /// What separates a number's whole part from its fraction.
    pub enum Decimal ("decimal mark") {
        /// `1,234.5`
        Point = "point",
        /// `1.234,5`
        Comma = "comma",
    }
}

impl Decimal {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    pub(super) fn letter(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

/// A finite number as programs write it.
#[inline]
pub(super) fn plain(text: &str) -> Option<f64> {
    fast_float2::parse(text).ok().filter(|value: &f64| value.is_finite())
}

/// The [`plain`] number that `text` starts with, and its length.
#[inline]
pub(super) fn leading(text: &[u8]) -> Option<(f64, usize)> {
    short_decimal(text)
        .or_else(|| fast_float2::parse_partial(text).ok().filter(|(value, _): &(f64, _)| value.is_finite()))
}

/// The common case of [`leading`]: up to 15 digits and no exponent. Those digits and their power of ten are both exact
/// in f64, so the quotient is rounded correctly.
#[inline]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let mut integer = 0i64;
    let mut end_of_digits = |mut at: usize| {
        while let Some(digit @ b'0'..=b'9') = text.get(at) {
            integer = integer.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            at += 1;
        }
        at
    };
    let sign = usize::from(text.first() == Some(&b'-'));
    let point = end_of_digits(sign);
    let end = if text.get(point) == Some(&b'.') { end_of_digits(point + 1) } else { point };
    let decimals = end.saturating_sub(point + 1);
    if !(1..POWERS.len()).contains(&(point - sign + decimals)) || matches!(text.get(end), Some(b'e' | b'E')) {
        return None;
    }
    Some((integer as f64 / POWERS[decimals] * [1.0, -1.0][sign], end))
}

/// A finite number with this mark, perhaps with a typographic minus or with its thousands set apart.
#[inline]
pub(super) fn parse(text: &str, mark: Decimal) -> Option<f64> {
    if mark == Decimal::Point
        && let Some(value) = plain(text)
    {
        return Some(value);
    }
    parse_written(text, mark)
}

fn parse_written(text: &str, mark: Decimal) -> Option<f64> {
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    // A comma at the end is a delimiter.
    if !text.starts_with(|first: char| first.is_ascii_digit() || first == mark.letter())
        || text.ends_with(',')
    {
        return None;
    }
    let (whole, rest) = text.split_at(text.find([mark.letter(), 'e', 'E']).unwrap_or(text.len()));
    let mut digits = String::with_capacity(text.len());
    match whole.chars().find(|letter| !letter.is_ascii_digit()) {
        None => digits.push_str(whole),
        Some(gap @ ('.' | ',' | ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’')) => {
            let (first, others) = whole.split_once(gap)?;
            let thousands = others.split(gap).all(|group| group.len() == 3);
            if first.len() > 3 || first.starts_with('0') || !thousands || rest.contains(['e', 'E']) {
                return None;
            }
            digits.extend(whole.split(gap));
            if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
        }
        Some(_) => return None,
    }
    match rest.strip_prefix(mark.letter()) {
        Some(fraction) => digits.extend([".", fraction]),
        None => digits.push_str(rest),
    }
    Some(sign * plain(&digits)?)
}

/// Whether the text is a number with either mark.
pub(super) fn is_number(text: &str) -> bool {
    either_mark(text).is_some()
}

/// The number with a decimal point if it can be read so, and else with a decimal comma.
pub(super) fn either_mark(text: &str) -> Option<f64> {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma))
}

/// Whether the text is a number that is not whole.
pub(super) fn is_fraction(text: &str) -> bool {
    either_mark(text).is_some_and(|value| value.fract() != 0.0)
}

/// Whether the cells are `1`, `2`, `3` or `V1`, `V2`, `V3`, from any start and with any stem.
pub(super) fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let split = |cell: &str| {
        let name = node_name(cell);
        let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        Some((stem.to_owned(), u128::from(name[stem.len()..].parse::<u64>().ok()?)))
    };
    let parts: Option<Vec<(String, u128)>> = cells.map(split).collect();
    parts.is_some_and(|parts| parts.windows(2).all(|two| two[0].0 == two[1].0 && two[0].1 + 1 == two[1].1))
}

/// `True` and `False`, as pandas, R and spreadsheets write indicator columns.
pub(super) fn boolean(text: &str) -> Option<f64> {
    [("false", 0.0), ("true", 1.0)]
        .iter()
        .find(|(word, _)| text.eq_ignore_ascii_case(word))
        .map(|pair| pair.1)
}

/// Whether the text stands for no finite value. `none` and `-` are left out, being common class labels.
pub(super) fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 11] = ["", "?", "na", "n/a", "<na>", "nan", "-nan", "inf", "-inf", "null", "#n/a"];
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
        || (text.starts_with('#') && text.ends_with(['!', '?']))
}

/// A node's name, with a whole number that was saved as a float (`3.0`, `3.00e+00`) restored.
pub(super) fn node_name(text: &str) -> Cow<'_, str> {
    let zeros = |fraction: &str| fraction.bytes().all(|digit| digit == b'0');
    let float = text.split_once('.').is_some_and(|(_, rest)| zeros(rest) || rest.contains(['e', 'E']))
        || text.contains("e+")
        || text.contains("E+");
    match plain(text).filter(|value| float && value.fract() == 0.0 && value.abs() < 9e15) {
        Some(value) => (value as i64).to_string().into(),
        None => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_reads_only_what_it_can_mean() {
        for (text, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("−1.5", Some(-1.5), None),
            ("+1,5e-3", None, Some(0.0015)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1,234,567.5", Some(1234567.5), None),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1.234e3", Some(1234.0), None),
            ("1 234.567", Some(1234.567), None),
        ] {
            assert_eq!((parse(text, Decimal::Point), parse(text, Decimal::Comma)), (point, comma), "{text}");
        }
        for text in
            ["", "1,", "1,2,3", "1 2", "--1", "1-", "(1)", "nan", "inf", "1e999", "1.2.2024", "5%", "1 2.3,4"]
        {
            assert!(!is_number(text), "{text}");
        }
    }
}

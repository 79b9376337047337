//! Text that stands for an amount or a time, and so names no category.

use crate::io::number::is_number;

const CURRENCY_SIGNS: [char; 18] =
    ['$', '€', '£', '¥', '¢', '₹', '₩', '₽', '₺', '₪', '₫', '₱', '₴', '₦', '฿', '￥', '円', '元'];
const CURRENCY_NAMES: [&str; 33] = [
    "usd", "eur", "gbp", "jpy", "chf", "cny", "rmb", "inr", "cad", "aud", "nzd", "sek", "nok", "dkk", "pln",
    "czk", "huf", "brl", "mxn", "rub", "krw", "zar", "sgd", "hkd", "kr", "zł", "kč", "rs", "rp", "руб",
    "euro", "euros", "dollars",
];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const YEARS: std::ops::RangeInclusive<u32> = 1600..=2199;
/// The most letters of a unit, or of what goes with a currency's sign, as in `US$` and `$3.5bn`.
const UNIT_LETTERS: usize = 7;
const CURRENCY_LETTERS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look<'a> {
    Money,
    Percentage,
    Date,
    /// A number with this unit.
    Measure(&'a str),
    Word,
}

impl<'a> Look<'a> {
    pub fn of(cell: &'a str) -> Self {
        if is_date(cell) {
            return Self::Date;
        }
        let Some((before, _, after)) = around_a_number(cell) else { return Self::Word };
        let affix = [before, after].concat().to_lowercase();
        let letters = affix.chars().filter(|letter| letter.is_alphabetic()).count();
        // `<$10` and `$50+` name brackets.
        if affix.contains(['<', '>', '≤', '≥']) || after.contains('+') {
            Self::Word
        } else if (affix.contains(CURRENCY_SIGNS) && letters <= CURRENCY_LETTERS)
            || CURRENCY_NAMES.contains(&affix.trim_matches(|letter: char| !letter.is_alphabetic()))
            || (before, after) == ("(", ")")
        {
            Self::Money
        } else if !matches!(before, "" | "-" | "+" | "−") {
            Self::Word
        } else if after == "%" {
            Self::Percentage
        } else if letters <= UNIT_LETTERS && is_unit(after) {
            Self::Measure(after)
        } else {
            Self::Word
        }
    }

    /// What a column of such cells holds.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Money => "money",
            Self::Percentage => "percentages",
            Self::Date => "dates or times",
            Self::Measure(_) => "numbers with a unit",
            Self::Word => "text",
        }
    }
}

/// As opposed to what follows the number in `1st`, `2. Married` and `65+`.
fn is_unit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || "°/'\"".contains(first))
        && !["st", "nd", "rd", "th"].contains(&text)
}

/// The cell's only number, and the trimmed text on both sides of it.
pub(super) fn around_a_number(cell: &str) -> Option<(&str, &str, &str)> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let (start, end) = (cell.find(is_digit)?, cell.rfind(is_digit)? + 1);
    // Indian amounts set their digits apart in twos, which is no number anywhere else.
    let is_grouped =
        || cell[start..end].chars().all(|letter| is_digit(letter) || matches!(letter, ',' | '.'));
    (is_number(&cell[start..end]) || is_grouped())
        .then(|| (cell[..start].trim(), &cell[start..end], cell[end..].trim()))
}

fn is_date(cell: &str) -> bool {
    let runs = |is_in: fn(char) -> bool| -> Vec<&str> {
        cell.split(|it| !is_in(it)).filter(|run| !run.is_empty()).collect()
    };
    let (numbers, words) = (runs(|it| it.is_ascii_digit()), runs(char::is_alphabetic));
    let marks = runs(|it| !it.is_alphanumeric());
    let is_year = |run: &&str| run.len() == 4 && run.parse().is_ok_and(|year| YEARS.contains(&year));
    let is_up_to = |run: &str, most: u32| run.len() <= 2 && run.parse().is_ok_and(|it: u32| it <= most);
    let is_month_name =
        |word: &&str| word.len() >= 3 && MONTHS.iter().any(|month| month.starts_with(&word.to_lowercase()));
    let has_year = numbers.iter().any(is_year);
    let names_a_period =
        matches!(words[..], [word] if ["q", "w", "m", "h", "qtr"].contains(&word.to_lowercase().as_str()));
    // A workbook's dates are spelled so.
    let is_from_a_sheet = cell.strip_prefix("date ").is_some_and(is_number);
    match (&numbers[..], &marks[..]) {
        ([], _) => false,
        _ if is_from_a_sheet || (words.len() <= 4 && words.iter().any(is_month_name)) => true,
        // 12:30
        ([hour, minute, ..], [":", ..]) if is_up_to(hour, 24) => minute.len() == 2 && is_up_to(minute, 59),
        // 31/12/24
        ([a, b, c, ..], [first @ ("/" | "-" | "."), second, ..]) if !has_year => {
            first == second && is_up_to(a, 99) && is_up_to(b, 31) && c.len() == 2 && words.len() <= 1
        }
        // 2024-12, 12/2024, 2024Q4
        ([a, b], _) if has_year => {
            let part = if is_year(a) { b } else { a };
            (names_a_period && is_up_to(part, 53))
                || (words.is_empty() && is_up_to(part, 12))
                || (words.len() == 1 && marks.len() == 2 && is_year(b) && is_up_to(a, 31))
        }
        // Q42024
        ([both], _) => names_a_period && both.len() == 5 && is_year(&&both[1..]),
        // 2024-12-31 in any order and any script
        ([a, b, c, ..], _) => has_year && [a, b, c].into_iter().filter(|run| is_up_to(run, 31)).count() >= 2,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_and_times_are_told_from_names() {
        for (look, cells) in [
            (Look::Money, "$100.50|-$3|€ 1.234,50|12,5 €|USD 12|US$4|($1,200)|₹1,23,456|12 kr.|$3.5M|(300)"),
            (Look::Percentage, "5%|-0,5 %"),
            (Look::Measure("kg"), "3 kg|2.5kg"),
            (
                Look::Date,
                "2024-01-31|31.01.2024|1/2/24|2024-01-31T12:30:00Z|12:30|Jan 5, 2024|5-Jan-24|Sept 2024|2024-03|\
                 3/2024|2024Q1|Q12024|1988:2|Q1 2024|2024-W07|2024年1月5日|3. März 2024|date 45000",
            ),
            (
                Look::Word,
                "north|may|1st|10th|18-24|5-9|<=50K|<$10|$50+|$10-$20|2019-20|A1|Class 3|65+|2. Married|50-|Mark 2|3 to 5 years",
            ),
        ] {
            for cell in cells.split('|') {
                assert!(Look::of(cell) == look, "{cell} looks like {}", Look::of(cell).plural());
            }
        }
    }
}

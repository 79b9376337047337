//! One decimal mark for a whole table, settled by the first number that can be read only one way.

use crate::io::number::{boolean, parse, plain};
use crate::io::text::quote;
use crate::io::{Decimal, Delimiter};

pub(super) struct Marks {
    mark: Option<Decimal>,
    /// Semicolons come from countries where `1.234` is over a thousand. Elsewhere it is not.
    doubt_points: bool,
    /// The first cell whose thousands separator could be a decimal mark or a delimiter, and its value.
    grouped: Option<(String, f64)>,
    given: bool,
}

impl Marks {
    pub fn new<'a>(
        given: Option<Decimal>,
        delimiter: Option<Delimiter>,
        mut sample: impl Iterator<Item = &'a str>,
    ) -> Self {
        // A sheet's numbers are spelled by this crate.
        let known = given.or(delimiter.is_none().then_some(Decimal::Point));
        let mark = known.or_else(|| {
            sample.find_map(|cell| match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
                (Some(_), None) => Some(Decimal::Point),
                (None, Some(_)) => Some(Decimal::Comma),
                _ => None,
            })
        });
        Self {
            mark,
            doubt_points: delimiter == Some(Delimiter::Semicolon),
            grouped: None,
            given: given.is_some(),
        }
    }

    /// The cell's value, or None if it has none. A doubt about the mark is an error and never a
    /// reason to drop the row.
    #[inline]
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>, String> {
        if (self.mark == Some(Decimal::Point) || !cell.as_bytes().contains(&b'.'))
            && let Some(value) = plain(cell)
        {
            return Ok(Some(value));
        }
        self.read_written(cell)
    }

    fn read_written(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let mark = match self.mark {
            Some(mark) => mark,
            None => self.settle(cell)?,
        };
        let other = mark.other();
        match parse(cell, mark) {
            Some(value) => {
                let doubtful = |cell: &str| cell.contains(other.letter()) && parse(cell, other).is_some();
                if self.grouped.is_none() && (cell.contains(' ') || doubtful(cell)) {
                    self.grouped = Some((quote(cell), value));
                }
                Ok(Some(value))
            }
            None if parse(cell, other).is_some() => Err(format!(
                "{} has a decimal {other}, but the table is read with a decimal {mark} (--decimal); use one throughout",
                quote(cell)
            )),
            None => Ok(boolean(cell)),
        }
    }

    /// A mark that reads the cell. It is kept if the cell tells the two apart.
    fn settle(&mut self, cell: &str) -> Result<Decimal, String> {
        let mark = match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (point, comma) if point == comma => return Ok(Decimal::Point),
            (Some(point), Some(comma)) if self.doubt_points || cell.contains(',') => {
                return Err(format!(
                    "{} is {point} with --decimal point and {comma} with --decimal comma; give one of them",
                    quote(cell)
                ));
            }
            (Some(_), _) => Decimal::Point,
            (None, _) => Decimal::Comma,
        };
        Ok(*self.mark.insert(mark))
    }

    pub fn note(&self) -> Option<String> {
        let (cell, value) = self.grouped.as_ref().filter(|_| !self.given)?;
        Some(format!("thousands are taken to be set apart: {cell} is read as {value}"))
    }
}

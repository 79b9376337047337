//! One decimal mark for a whole table, settled by the first number that can be read only one way.

use crate::io::number::{boolean, parse, plain};
use crate::io::text::quote;
use crate::io::{Decimal, Delimiter};

pub(super) struct Marks {
    mark: Option<Decimal>,
    /// Semicolons come from countries where `1.234` is over a thousand. Elsewhere it is not.
    doubt_points: bool,
    /// The first cell that the other mark would have read as another number, and its value.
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
        let Some(mark) = self.mark else { return self.settle(cell) };
        let other = mark.other();
        match parse(cell, mark) {
            Some(value) => {
                if self.grouped.is_none() && cell.contains(other.letter()) && parse(cell, other).is_some() {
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

    fn settle(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let (mark, value) = match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (None, None) => return Ok(boolean(cell)),
            (Some(point), Some(comma)) if point == comma && !cell.contains(['.', ',']) => {
                return Ok(Some(point));
            }
            (Some(point), Some(comma)) if self.doubt_points || cell.contains(',') => {
                return Err(format!(
                    "{} is {point} with --decimal point and {comma} with --decimal comma; give one of them",
                    quote(cell)
                ));
            }
            (Some(point), _) => (Decimal::Point, point),
            (None, Some(comma)) => (Decimal::Comma, comma),
        };
        self.mark = Some(mark);
        Ok(Some(value))
    }

    pub fn note(&self) -> Option<String> {
        let ((cell, value), mark) = (self.grouped.as_ref().filter(|_| !self.given)?, self.mark?);
        Some(format!("the table has decimal {mark}s, so {cell} is read as {value}"))
    }
}

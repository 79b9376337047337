//! One decimal mark for a whole table, settled by the first number that can be read only one way.

use crate::io::number::{boolean, parse};
use crate::io::record::Cells;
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

    /// Whether the row's plain numbers can be taken as they are, which spares a look at each.
    pub fn trusts(&self, record: &Cells) -> bool {
        record.agrees_with(self.mark)
    }

    /// The cell's value, or None if it has none. A doubt about the mark is an error and never a
    /// reason to drop the row.
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let mark = match self.mark {
            Some(mark) => mark,
            None => self.settle(cell)?,
        };
        let other = mark.other();
        match parse(cell, mark) {
            Some(value) => {
                let doubtful = || cell.contains(other.letter()) && parse(cell, other).is_some();
                if self.grouped.is_none() && (cell.contains(' ') || doubtful()) {
                    self.grouped = Some((quote(cell), value));
                }
                Ok(Some(value))
            }
            None if parse(cell, other).is_some() => Err(format!(
                "{} has a decimal {other}, but the table is read with a decimal {mark} (`decimal`); use one throughout",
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
                    "{} is {point} with `decimal=point` and {comma} with `decimal=comma`; give one of them",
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

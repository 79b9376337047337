//! Named lists of numbers: the form in which the solver and a method save their part of a checkpoint.

use std::collections::BTreeMap;

use nalgebra::DVector;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sections(pub BTreeMap<String, Vec<f64>>);

/// The name of a section that is missing, or whose numbers cannot be right.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InvalidSection(pub &'static str);

impl Sections {
    pub fn put(&mut self, name: &str, numbers: impl Into<Vec<f64>>) {
        self.0.insert(name.to_owned(), numbers.into());
    }

    /// A section of this length whose numbers are all `valid`.
    pub fn list(
        &self,
        name: &'static str,
        length: usize,
        valid: impl Fn(f64) -> bool,
    ) -> Result<&[f64], InvalidSection> {
        let fits =
            |numbers: &&Vec<f64>| numbers.len() == length && numbers.iter().all(|&number| valid(number));
        self.0.get(name).filter(fits).map(Vec::as_slice).ok_or(InvalidSection(name))
    }

    pub fn array<const N: usize>(
        &self,
        name: &'static str,
        valid: impl Fn(f64) -> bool,
    ) -> Result<[f64; N], InvalidSection> {
        self.list(name, N, valid)?.try_into().map_err(|_| InvalidSection(name))
    }

    pub fn rounds<const N: usize>(&self, name: &'static str) -> Result<[u32; N], InvalidSection> {
        Ok(self.array(name, is_round)?.map(|round| round as u32))
    }

    pub fn vector(&self, name: &'static str, length: usize) -> Result<DVector<f64>, InvalidSection> {
        self.list(name, length, f64::is_finite).map(DVector::from_column_slice)
    }
}

pub(crate) fn is_round(number: f64) -> bool {
    f64::from(number as u32) == number
}

pub(crate) fn is_finite_and_not_negative(number: f64) -> bool {
    number.is_finite() && number >= 0.0
}

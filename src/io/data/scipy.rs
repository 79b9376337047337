//! A sparse matrix as `scipy.sparse.save_npz` writes it: a few NumPy arrays in a zip archive.

use npyz::{Order, TypeChar};

use crate::Result;
use crate::io::array::{Scalar, read_header};
use crate::io::source::Origin;
use crate::io::text::quote;
use crate::limits::{MAX_FEATURES, MAX_ROWS, require_memory};

/// The most columns, the ignored ones included.
const MAX_COLUMNS: usize = 2 * MAX_FEATURES;
/// Only the row form spends bytes on an empty row. In the others a shape is believed up to this many rows, or this
/// many for each entry.
const ANY_ROWS: usize = 1 << 20;
const MAX_ROWS_PER_ENTRY: usize = 16;

/// The archive's files, each with its name.
pub(super) type Files = [(String, Vec<u8>)];

/// A matrix whose indices have all been checked.
pub(super) struct Matrix<'a> {
    pub width: usize,
    /// Row i has the entries `starts[i]..starts[i + 1]`.
    starts: Vec<usize>,
    entries: Entries<'a>,
    values: Array<'a>,
}

enum Entries<'a> {
    /// Each value's column. The values are in the order of the rows.
    InOrder(Array<'a>),
    /// Each entry's column, and the place of its value.
    Sorted(Vec<(u32, u32)>),
}

impl<'a> Matrix<'a> {
    pub fn open(files: &'a Files, origin: &Origin) -> Result<Self> {
        let archive = Archive { files, origin };
        let format = archive.format()?;
        if !["csr", "csc", "coo"].contains(&format.as_str()) {
            let format = quote(&format);
            return Err(
                origin.fault(format!("the sparse format {format} is not read; save it with .tocsr()"))
            );
        }
        let (height, width) = archive.shape()?;
        let values = archive.array("data")?;
        if format == "coo" {
            let (rows, columns) = archive.coordinates()?;
            archive.check_indices(&rows, values.len, height, "row")?;
            archive.check_indices(&columns, values.len, width, "column")?;
            let places = (0..values.len).map(|at| (rows.index(at), columns.index(at)));
            let (starts, entries) = sort_by_row(places, values.len, height, origin)?;
            return Ok(Self { width, starts, entries, values });
        }

        let by_row = format == "csr";
        let (lines, length, index) = if by_row { (height, width, "column") } else { (width, height, "row") };
        let starts = archive.starts(lines, values.len)?;
        // SciPy allows spare room after the last entry.
        let mut indices = archive.integers("indices")?;
        indices.len = indices.len.min(starts[lines]);
        archive.check_indices(&indices, starts[lines], length, index)?;
        if by_row {
            return Ok(Self { width, starts, entries: Entries::InOrder(indices), values });
        }
        let of_column =
            |column: usize| (starts[column]..starts[column + 1]).map(move |at| (indices.index(at), column));
        let (starts, entries) = sort_by_row((0..width).flat_map(of_column), indices.len, height, origin)?;
        Ok(Self { width, starts, entries, values })
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    /// Leaves a row's columns and values in `cells`, ascending, with the entries of one column added up.
    pub fn row(&self, row: usize, cells: &mut Vec<(usize, f64)>) {
        cells.clear();
        cells.extend((self.starts[row]..self.starts[row + 1]).map(|at| match &self.entries {
            Entries::InOrder(columns) => (columns.index(at), self.values.value(at)),
            Entries::Sorted(entries) => (entries[at].0 as usize, self.values.value(entries[at].1 as usize)),
        }));
        if cells.is_sorted_by(|a, b| a.0 < b.0) {
            return;
        }
        cells.sort_by_key(|&(column, _)| column);
        let is_boolean = self.values.scalar.kind == TypeChar::Bool;
        cells.dedup_by(|(column, value), (earlier, sum)| {
            if column == earlier {
                *sum = if is_boolean { sum.max(*value) } else { *sum + *value };
            }
            column == earlier
        });
    }
}

/// The row starts and entries for the `count` values that lie at these rows and columns.
fn sort_by_row<'a>(
    places: impl Iterator<Item = (usize, usize)> + Clone,
    count: usize,
    height: usize,
    origin: &Origin,
) -> Result<(Vec<usize>, Entries<'a>)> {
    if height > ANY_ROWS.max(count.saturating_mul(MAX_ROWS_PER_ENTRY)) {
        let message =
            format!("the matrix states {height} rows for {count} entries; if so, save it with .tocsr()");
        return Err(origin.too_large(None, message));
    }
    require_memory(16.0 * height as f64 + 8.0 * count as f64, &origin.name(), |_| {
        "save it with .tocsr()".into()
    })?;
    let mut starts = vec![0; height + 1];
    places.clone().for_each(|(row, _)| starts[row + 1] += 1);
    (0..height).for_each(|row| starts[row + 1] += starts[row]);
    let (mut next, mut entries) = (starts.clone(), vec![(0, 0); count]);
    // An archive holds at most 4 GiB, so a value's place fits 32 bits.
    for (at, (row, column)) in places.enumerate() {
        entries[next[row]] = (column as u32, at as u32);
        next[row] += 1;
    }
    Ok((starts, Entries::Sorted(entries)))
}

/// A list of numbers, which `bytes` is long enough to hold.
#[derive(Clone, Copy)]
struct Array<'a> {
    scalar: Scalar,
    bytes: &'a [u8],
    len: usize,
    /// The bytes from one number to the next.
    step: usize,
}

impl Array<'_> {
    fn value(&self, at: usize) -> f64 {
        self.scalar.value(&self.bytes[at * self.step..])
    }

    fn index(&self, at: usize) -> usize {
        self.value(at) as usize
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.len).map(|at| self.value(at))
    }
}

struct Archive<'a, 'o> {
    files: &'a Files,
    origin: &'o Origin,
}

impl<'a> Archive<'a, '_> {
    fn file(&self, name: &str) -> Result<&'a [u8]> {
        let found = self.files.iter().find(|(file, _)| file.strip_suffix(".npy") == Some(name));
        found.map(|(_, bytes)| &bytes[..]).ok_or_else(|| self.fault(format!("it lacks the array \"{name}\"")))
    }

    fn fault(&self, cause: String) -> crate::Error {
        self.origin.fault(format!("this is no sound sparse matrix: {cause}"))
    }

    /// Three letters, as bytes or as UTF-32.
    fn format(&self) -> Result<String> {
        let mut bytes = self.file("format")?;
        read_header(&mut bytes, self.origin)?;
        Ok(bytes.iter().filter(|&&byte| byte != 0).take(64).map(|&byte| char::from(byte)).collect())
    }

    fn shape(&self) -> Result<(usize, usize)> {
        let shape = self.integers("shape")?;
        if shape.len != 2 {
            let axes = shape.len;
            return Err(self
                .origin
                .fault(format!("the array is {axes}-dimensional, not a matrix with a target column")));
        }
        let (height, width) = (shape.value(0), shape.value(1));
        if height < 0.0 || width < 0.0 {
            return Err(self.fault(format!("its shape is ({height}, {width})")));
        }
        if height > MAX_ROWS as f64 || width > MAX_COLUMNS as f64 {
            let message = format!(
                "the matrix has {height} rows and {width} columns; the limits are {MAX_ROWS} and {MAX_COLUMNS}"
            );
            return Err(self.origin.too_large(None, message));
        }
        Ok((height as usize, width as usize))
    }

    /// All numbers of an array in the file's order, and whether that is Fortran's.
    fn flattened(&self, name: &str) -> Result<(Array<'a>, bool)> {
        let mut bytes = self.file(name)?;
        let header = read_header(&mut bytes, self.origin)?;
        let scalar = Scalar::of(&header.dtype(), self.origin)?;
        let len = header.shape().iter().fold(1, |len: u64, &axis| len.saturating_mul(axis));
        if len > (bytes.len() / scalar.size) as u64 {
            return Err(self.origin.damaged(&format!("the array \"{name}\" ends early")));
        }
        Ok((Array { scalar, bytes, len: len as usize, step: scalar.size }, header.order() == Order::Fortran))
    }

    fn array(&self, name: &str) -> Result<Array<'a>> {
        Ok(self.flattened(name)?.0)
    }

    fn integers(&self, name: &str) -> Result<Array<'a>> {
        let array = self.array(name)?;
        match array.scalar.kind {
            TypeChar::Int | TypeChar::Uint => Ok(array),
            _ => Err(self.fault(format!("\"{name}\" does not hold integers"))),
        }
    }

    /// Each value's row and column: two arrays, or the two rows of one.
    fn coordinates(&self) -> Result<(Array<'a>, Array<'a>)> {
        if self.file("coords").is_err() {
            return Ok((self.integers("row")?, self.integers("col")?));
        }
        let (both, interleaved) = (self.integers("coords")?, self.flattened("coords")?.1);
        let (len, size) = (both.len / 2, both.step);
        let (offset, step) = if interleaved && len > 0 { (size, 2 * size) } else { (len * size, size) };
        let rows = Array { len, step, ..both };
        Ok((rows, Array { bytes: &both.bytes[offset..], ..rows }))
    }

    /// Where each of so many rows or columns starts among the values.
    fn starts(&self, lines: usize, values: usize) -> Result<Vec<usize>> {
        let starts = self.integers("indptr")?;
        if starts.len != lines + 1 {
            return Err(self.fault(format!(
                "\"indptr\" has {} numbers, but the shape needs {}",
                starts.len,
                lines + 1
            )));
        }
        if starts.value(0) != 0.0 || !starts.values().is_sorted() || starts.value(lines) > values as f64 {
            return Err(
                self.fault(format!("\"indptr\" must rise from 0 to the number of values, which is {values}"))
            );
        }
        require_memory(8.0 * starts.len as f64, &self.origin.name(), |_| "save fewer rows".into())?;
        Ok(starts.values().map(|start| start as usize).collect())
    }

    /// Checks that there are `count` indices of a row or a column, all below `end`.
    fn check_indices(&self, indices: &Array, count: usize, end: usize, noun: &str) -> Result<()> {
        if indices.len != count {
            return Err(self.fault(format!("it has {} {noun} indices for {count} values", indices.len)));
        }
        match indices.values().find(|index| !(0.0..end as f64).contains(index)) {
            Some(index) => Err(self.fault(format!("the {noun} index {index} is outside its {end} {noun}s"))),
            None => Ok(()),
        }
    }
}

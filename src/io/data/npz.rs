//! The rows of a SciPy sparse matrix, one of whose columns is the target.

use super::rows::Rows;
use super::schema::Schema;
use super::scipy::{Files, Matrix};
use super::{DataReader, columns, matching};
use crate::Result;
use crate::limits::MAX_FEATURES;

pub(super) fn read(files: &Files, options: &DataReader, rows: &mut Rows) -> Result<()> {
    let origin = rows.origin;
    let matrix = Matrix::open(files, origin)?;
    let mut roles = match rows.training {
        Some(training) => {
            matching::sparse(training, matrix.width, &mut rows.notes).map_err(|cause| origin.fault(cause))?
        }
        None => columns::choose_roles(matrix.width, &[], &[], options, rows)?,
    };
    let features = roles.features();
    if features > MAX_FEATURES {
        let message = format!("the matrix has {features} features; the limit is {MAX_FEATURES}");
        return Err(origin.too_large(None, message));
    }
    // A test file's owners are not read, so they may hold anything.
    if rows.training.is_some() {
        roles.ignored.extend(roles.owner.take());
        roles.ignored.sort_unstable();
    }
    rows.set_width(features);

    let mut cells = Vec::new();
    for row in 0..matrix.height() {
        if !rows.wants_more() {
            break;
        }
        matrix.row(row, &mut cells);
        let is_read = |column: &usize| roles.ignored.binary_search(column).is_err();
        if let Some((column, value)) =
            cells.iter().find(|(column, value)| !value.is_finite() && is_read(column))
        {
            rows.incomplete(None, || format!("row {}, column {} is {value}", row + 1, column + 1))?;
            continue;
        }
        let cell = |column| cells.binary_search_by_key(&column, |cell| cell.0).map_or(0.0, |at| cells[at].1);
        let (target, owner) = (cell(roles.target), roles.owner.map(|column| cell(column).to_string()));
        cells.retain_mut(|(column, _)| roles.feature_of(*column).map(|feature| *column = feature).is_some());
        rows.push_entries(target, owner, &mut cells)?;
    }
    rows.end_entries(0, features);
    rows.schema = Schema::unnamed(roles);
    Ok(())
}

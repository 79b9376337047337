"""From whatever holds numbers to f64 arrays in C order. Nothing here writes to its input."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._inputs import Floats, SparseRows

# Large arrays are worked through in blocks of about this many numbers, between which Ctrl-C is heard.
BLOCK_NUMBERS = 1 << 20
# NumPy's codes for booleans, integers and floats.
REAL_KINDS = "biuf"


def as_array(value: object, name: str) -> NDArray[Any]:
    """`np.asarray`, without what it would hide or word obscurely."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; drop or fill them")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is no array: its rows differ in length") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array, not {type(value).__name__}")
    return array


def as_floats(value: object, name: str) -> Floats:
    """The array itself if it is f64 in C order, and else one copy that is."""
    array = as_array(value, name)
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    if array.dtype.kind not in REAL_KINDS + "O":
        what = "text" if array.dtype.kind in "SUT" else array.dtype
        raise TypeError(f"{name} must hold real numbers, not {what}")
    floats = np.empty(array.shape)
    try:
        # A number beyond f64 becomes infinite, which is refused later with its place.
        with np.errstate(over="ignore"):
            for rows in blocks(array.shape):
                floats[rows] = array[rows]
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from error
    return floats


def blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    """Slices that cover the first axis."""
    length = max(1, BLOCK_NUMBERS // max(1, int(np.prod(shape[1:]))))
    return (slice(start, start + length) for start in range(0, shape[0], length))


def first_not_finite(array: Floats) -> tuple[int, ...] | None:
    for rows in blocks(array.shape):
        is_finite = np.isfinite(array[rows])
        if not is_finite.all():
            row, *others = (int(index) for index in np.argwhere(~is_finite)[0])
            return (rows.start + row, *others)
    return None


def as_finite_floats(value: object, name: str) -> Floats:
    array = as_floats(value, name)
    place = first_not_finite(array)
    if place is not None:
        raise ValueError(f"{name}{list(place)} is {array[place]}; all numbers must be finite")
    return array


def as_sparse_rows(matrix: Any, name: str) -> SparseRows:
    """Takes a SciPy matrix of any format."""
    rows = matrix.tocsr()
    values = as_floats(rows.data[: rows.nnz], name)
    place = first_not_finite(values)
    if place is not None:
        row, column = np.searchsorted(rows.indptr, place[0], side="right") - 1, rows.indices[place[0]]
        raise ValueError(f"{name}[{row}, {column}] is {values[place]}; all numbers must be finite")
    return SparseRows(rows.indptr.astype(np.uintp), rows.indices[: rows.nnz].astype(np.uint32), values)

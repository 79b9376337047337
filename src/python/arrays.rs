//! NumPy arrays that other threads can read without the GIL and without a copy.

use std::panic::AssertUnwindSafe;

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The numbers of an array in C order, which this keeps alive.
pub struct SharedArray<T: 'static> {
    /// Only ever lent out for as long as `self`.
    values: &'static [T],
    shape: Vec<usize>,
    _owner: AssertUnwindSafe<Py<PyAny>>,
}

impl<T> SharedArray<T> {
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }
}

impl<T> AsRef<[T]> for SharedArray<T> {
    fn as_ref(&self) -> &[T] {
        self.values
    }
}

impl<'py, T: Element> FromPyObject<'_, 'py> for SharedArray<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = object.cast::<PyArrayDyn<T>>()?;
        if !array.is_c_contiguous() {
            return Err(PyValueError::new_err("the array is not in C order"));
        }
        let view = array.try_readonly()?;
        let numbers = view.as_slice()?;
        // SAFETY: the slice is valid now, and NumPy neither frees nor moves the numbers of an array to which `_owner`
        // holds a reference. As with NumPy's own functions that release the GIL, the user must not write to it meanwhile.
        #[expect(unsafe_code, reason = "a borrow from Python cannot be sent to another thread")]
        let values = unsafe { std::slice::from_raw_parts(numbers.as_ptr(), numbers.len()) };
        Ok(Self {
            values,
            shape: array.shape().to_vec(),
            _owner: AssertUnwindSafe(object.to_owned().unbind()),
        })
    }
}

//! The numbers of a dense data set, which may belong to the caller.

use std::fmt;
use std::ops::Deref;

/// One row after another.
#[derive(Clone)]
pub(crate) enum DenseValues {
    Owned(Vec<f64>),
    /// Read where they lie, such as in a NumPy array.
    #[cfg(feature = "python")]
    Borrowed(std::sync::Arc<dyn AsRef<[f64]> + Send + Sync + std::panic::RefUnwindSafe>),
}

impl Deref for DenseValues {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match self {
            Self::Owned(values) => values,
            #[cfg(feature = "python")]
            Self::Borrowed(owner) => owner.as_ref().as_ref(),
        }
    }
}

impl fmt::Debug for DenseValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.deref().fmt(f)
    }
}

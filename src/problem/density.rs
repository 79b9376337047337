//! When data counts as sparse, and a problem as wide. Counts are floats so that an absurd request cannot overflow.

use crate::limits::MODERATE_DIM;

/// Data is sparse if it has more than this many features, and at most this share of its entries is not zero.
const NARROW: usize = 32;
const SPARSE_DENSITY: f64 = 0.1;
/// Dense data outweighs a d × d matrix for longer, and its columns tend to be more correlated. So it counts as wide
/// only past this many features.
const WIDEST_DENSE: usize = 4096;

/// Whether data with so many rows, features and entries other than zero is better kept sparse.
pub(crate) fn is_sparse(rows: f64, features: usize, non_zeros: f64) -> bool {
    features > NARROW && non_zeros <= SPARSE_DENSITY * rows * features as f64
}

/// Whether d × d matrices would cost far more than such data.
pub(crate) fn is_wide(rows: f64, features: usize, non_zeros: f64) -> bool {
    features > if is_sparse(rows, features, non_zeros) { MODERATE_DIM } else { WIDEST_DENSE }
}

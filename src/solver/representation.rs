//! How a job's rows and Hessians are held. It follows from the job's size, and is the same on all ranks.
//!
//! Only the penalty changes the iterates, and it does not depend on the storage.

use super::settings::{Settings, Storage};
use crate::backend::gpu::Layout;
use crate::limits::MODERATE_DIM;
use crate::method::{Penalty, Workload};
use crate::problem::{is_sparse, is_wide};

/// With up to this many rows, an agent's rows take no more room with their zeros than its state does.
const FEW_ROWS: f64 = 8.0;
/// A sparse agent applies a whitening to its vectors, and factors a matrix of order d. With at most a row for every
/// so many coefficients, it is less work to whiten the rows.
const COEFFICIENTS_A_ROW: f64 = 3.0;

/// The size of a job on all ranks.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub agents: f64,
    pub rows: f64,
    pub dim: usize,
    pub features: usize,
    pub non_zeros: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Representation {
    /// Whether tuning and the stopping test work from Hessian-vector products.
    pub is_matrix_free: bool,
    /// Whether even one d × d matrix would cost far more than the data.
    pub is_wide: bool,
    /// Whether the host's sums, and the backend, keep only the rows' non-zeros.
    pub has_sparse_sums: bool,
    pub has_sparse_kernels: bool,
}

impl Extent {
    pub fn is_sparse(self) -> bool {
        is_sparse(self.rows, self.features, self.non_zeros)
    }

    pub fn is_wide(self) -> bool {
        is_wide(self.rows, self.features, self.non_zeros)
    }
}

/// Whether a method's `penalty` is the curvature penalty only by default, and so may give way to the diagonal one.
pub(super) fn may_turn_diagonal(penalty: Penalty, settings: &Settings) -> bool {
    penalty == Penalty::Curvature && settings.options.penalty.is_none()
}

impl Representation {
    pub(super) fn choose(
        extent: Extent,
        (penalty, workload): (Penalty, Workload),
        settings: &Settings,
    ) -> Self {
        let is_matrix_free = penalty == Penalty::Diagonal || (penalty == Penalty::Scalar && extent.is_wide());
        let (rows_each, is_moderate) = (extent.rows / extent.agents, extent.dim <= MODERATE_DIM);
        let is_better_filled = match penalty {
            Penalty::Curvature => COEFFICIENTS_A_ROW * rows_each <= extent.dim as f64,
            _ => is_moderate && rows_each <= FEW_ROWS,
        };
        let has_sparse_kernels = match settings.storage {
            _ if workload.is_local() => false,
            Storage::Dense => false,
            Storage::Sparse => true,
            Storage::Auto if is_moderate && !matches!(settings.layout, Layout::Auto | Layout::Split) => false,
            // Only the sparse kernels solve without a matrix.
            Storage::Auto if is_matrix_free && !is_moderate && workload.uses_hessians() => true,
            Storage::Auto => extent.is_sparse() && !is_better_filled,
        };
        let has_sparse_sums =
            is_matrix_free || has_sparse_kernels || (extent.is_sparse() && settings.storage == Storage::Auto);
        Self { is_matrix_free, is_wide: extent.is_wide(), has_sparse_sums, has_sparse_kernels }
    }
}

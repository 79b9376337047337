//! The linear map from working coordinates to the file's units, in which distances are measured.

use nalgebra::{DMatrix, DVector};

use super::basis::Basis;

#[derive(Clone, Debug)]
pub(crate) enum Units {
    Matrix(DMatrix<f64>),
    /// Without a whitening, the map is diagonal but for the intercept's row: each coordinate is multiplied by its
    /// factor, and the last then loses the product of `absorbed` with the point.
    Scaling {
        factors: Vec<f64>,
        absorbed: Vec<f64>,
    },
}

impl Units {
    /// The map of a basis, unless that is the file's own.
    pub fn of(basis: &Basis) -> Option<Self> {
        if *basis == Basis::identity(basis.scale.len(), basis.intercept) {
            return None;
        }
        if let Some(whitening) = &basis.whitening {
            let mut matrix = whitening.backward.clone();
            matrix.as_mut_slice().chunks_exact_mut(basis.dim()).for_each(|column| basis.unscale(column));
            return Some(Self::Matrix(matrix));
        }
        let factors = basis.scale.iter().map(|scale| scale.recip());
        let mut absorbed = basis.offsets();
        absorbed.resize(basis.dim(), 0.0);
        Some(Self::Scaling {
            factors: factors.chain(basis.intercept.then_some(basis.constant)).collect(),
            absorbed,
        })
    }

    /// Divides it by the size of its largest entry, which it returns.
    pub fn normalise(&mut self) -> f64 {
        let mut entries: Vec<&mut [f64]> = match self {
            Self::Matrix(matrix) => vec![matrix.as_mut_slice()],
            Self::Scaling { factors, absorbed } => vec![factors, absorbed],
        };
        let largest =
            entries.iter().flat_map(|part| part.iter()).fold(0.0, |size: f64, it| size.max(it.abs()));
        entries.iter_mut().flat_map(|part| part.iter_mut()).for_each(|entry| *entry /= largest);
        largest
    }

    pub fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        match self {
            Self::Matrix(matrix) => matrix * v,
            Self::Scaling { factors, absorbed } => {
                let mut image = v.component_mul(&DVector::from_column_slice(factors));
                image[v.len() - 1] -= v.iter().zip(absorbed).map(|(v, absorbed)| v * absorbed).sum::<f64>();
                image
            }
        }
    }

    pub fn to_matrix(&self) -> DMatrix<f64> {
        match self {
            Self::Matrix(matrix) => matrix.clone(),
            Self::Scaling { factors, absorbed } => {
                let mut matrix = DMatrix::from_diagonal(&DVector::from_column_slice(factors));
                absorbed
                    .iter()
                    .enumerate()
                    .for_each(|(j, absorbed)| matrix[(factors.len() - 1, j)] -= absorbed);
                matrix
            }
        }
    }
}

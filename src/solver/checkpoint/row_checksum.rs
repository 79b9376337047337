//! The CRC-32 of a row as if all its zeros were stored.

use crc32fast::Hasher;

use crate::problem::Dataset;

/// Up to this many zeros are quicker to hash than to skip.
const FEW_ZEROS: usize = 512;
const NUMBER_BYTES: usize = size_of::<f64>();

/// Adds the row's features and then its target, each as 8 bytes with the lowest first.
pub(super) fn add_row(hasher: &mut Hasher, data: &Dataset, row: usize) {
    let (mut bytes, mut next) = (Vec::new(), 0);
    for (column, value) in data.stored_entries(row).chain([(data.features(), data.targets()[row])]) {
        let zeros = column - std::mem::replace(&mut next, column + 1);
        if zeros <= FEW_ZEROS {
            bytes.resize(bytes.len() + zeros * NUMBER_BYTES, 0);
        } else {
            hasher.update(&bytes);
            bytes.clear();
            skip_zeros(hasher, zeros * NUMBER_BYTES);
        }
        bytes.extend(value.to_le_bytes());
    }
    hasher.update(&bytes);
}

/// Zeros only shift the CRC's register, which is the complement of the checksum. To combine a checksum with one of 0
/// shifts it likewise, in logarithmic time.
fn skip_zeros(hasher: &mut Hasher, bytes: usize) {
    let mut register = Hasher::new_with_initial(!hasher.clone().finalize());
    register.combine(&Hasher::new_with_initial_len(0, bytes as u64));
    *hasher = Hasher::new_with_initial(!register.finalize());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sparse_row_has_the_checksum_of_its_dense_bytes() {
        let data =
            Dataset::from_csr(9000, vec![0, 3], vec![2, 700, 710], vec![1.5, -0.0, 3.0], vec![4.0]).unwrap();
        let bytes: Vec<u8> =
            data.row(0).iter().chain(&[4.0]).flat_map(|number| number.to_le_bytes()).collect();
        assert!(data.is_stored_sparse() && data.row(0)[700].is_sign_negative());
        let mut hasher = Hasher::new();
        add_row(&mut hasher, &data, 0);
        assert_eq!(hasher.finalize(), crc32fast::hash(&bytes));
    }
}

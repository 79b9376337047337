//! Numbers the labels of a target column of text.

use crate::io::data::spellings::Spellings;

/// More than this are no classes, but names or numbers with units.
pub(super) const MAX_LABELS: usize = 1000;

/// Turns the targets from codes into numbers in alphabetical order, so that `no` comes before `Yes`, and returns the labels.
pub(super) fn sort(spellings: Spellings, targets: &mut [f64]) -> Vec<String> {
    let mut place = vec![0.0; spellings.len()];
    let mut labels = spellings.levels();
    labels.sort_by_cached_key(|label| (label.name.to_lowercase(), label.name.clone()));
    for (at, label) in labels.iter().enumerate() {
        label.codes.iter().for_each(|&code| place[code] = at as f64);
    }
    targets.iter_mut().for_each(|target| *target = place[*target as usize]);
    labels.into_iter().map(|label| label.name).collect()
}

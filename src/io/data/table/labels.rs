//! Numbers the labels of a target column of text.

use std::collections::HashMap;

use crate::io::text::quote;

/// More than this are no classes, but names or numbers with units.
const MAX_LABELS: usize = 1000;

#[derive(Default)]
pub(super) struct Labels(HashMap<String, usize>);

impl Labels {
    /// The label's number in the order of appearance.
    pub fn number(&mut self, label: &str) -> Result<f64, String> {
        if let Some(&number) = self.0.get(label) {
            return Ok(number as f64);
        }
        let number = self.0.len();
        if number == MAX_LABELS {
            return Err(format!(
                "holds over {MAX_LABELS} different texts such as {}, so neither numbers nor classes; --target picks another",
                quote(label)
            ));
        }
        self.0.insert(label.to_owned(), number);
        Ok(number as f64)
    }

    /// Renumbers the targets alphabetically, so that `no` comes before `Yes`, and returns the labels.
    pub fn sort(self, targets: &mut [f64]) -> Vec<String> {
        let mut labels: Vec<_> = self.0.into_iter().collect();
        labels.sort_by_cached_key(|(label, _)| (label.to_lowercase(), label.clone()));
        let mut place = vec![0.0; labels.len()];
        for (at, (_, number)) in labels.iter().enumerate() {
            place[*number] = at as f64;
        }
        targets.iter_mut().for_each(|target| *target = place[*target as usize]);
        labels.into_iter().map(|(label, _)| label).collect()
    }
}

//! When agents revise their matrices.

use crate::sections::{InvalidSection, Sections, is_round};

/// Each revision comes this many times as far into the run as the last, but at least one step later.
const GROWTH: f64 = 1.4;
/// Revisions fall due in each of these first steps.
const FIRST_STEPS: f64 = 3.0;
/// None falls due after this round. f32 holds every number up to it.
const LAST_ROUND: u32 = (1 << 24) - 1;

/// The rounds in which a revision falls due, ascending from 0. An agent makes it when it next wakes, once all its
/// neighbours have its last matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RevisionRounds(Vec<u32>);

impl RevisionRounds {
    /// `delivery_rate` is the probability that a sender is awake and its link up.
    pub fn new(delivery_rate: f64) -> Self {
        let mut rounds = Self(Vec::new());
        rounds.begin_again(0, delivery_rate);
        rounds
    }

    /// The `rounds` must ascend from 0.
    pub fn in_rounds(rounds: impl IntoIterator<Item = u32>) -> Self {
        Self(rounds.into_iter().collect())
    }

    /// From the round `first` on, revisions are as frequent as at the start of a run.
    pub fn begin_again(&mut self, first: u32, delivery_rate: f64) {
        let next = |&step: &f64| Some(if step < FIRST_STEPS { step + 1.0 } else { (step * GROWTH).ceil() });
        let rounds = std::iter::successors(Some(0.0), next)
            .map(|step| first.saturating_add((step / delivery_rate) as u32));
        self.0.retain(|&round| round < first);
        self.0.extend(rounds.take_while(|&round| round <= LAST_ROUND));
    }

    pub fn all(&self) -> &[u32] {
        &self.0
    }

    /// The last of them up to this round.
    pub fn latest(&self, round: u32) -> u32 {
        self.0[self.0.partition_point(|&due| due <= round) - 1]
    }

    pub(super) fn save(&self, sections: &mut Sections) {
        sections.put("revisions", self.0.iter().map(|&round| f64::from(round)).collect::<Vec<_>>());
    }

    pub(super) fn restore(saved: &Sections) -> Result<Self, InvalidSection> {
        let rounds = saved.list("revisions", saved.0.get("revisions").map_or(0, Vec::len), is_round)?;
        if rounds.first() != Some(&0.0) || !rounds.is_sorted_by(|earlier, later| earlier < later) {
            return Err(InvalidSection("revisions"));
        }
        Ok(Self::in_rounds(rounds.iter().map(|&round| round as u32)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn revisions_thin_out_and_stretch_with_the_delivery_rate() {
        let mut rounds = RevisionRounds::new(1.0);
        assert_eq!(rounds.all()[..12], [0, 1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56]);
        assert_eq!([0, 4, 5, 27].map(|round| rounds.latest(round)), [0, 3, 5, 20]);

        rounds.begin_again(5, 0.5);
        assert_eq!(rounds.all()[..9], [0, 1, 2, 3, 5, 7, 9, 11, 15]);
        rounds.begin_again(u32::MAX, 0.5);
        assert!(rounds.latest(u32::MAX) <= LAST_ROUND);
        assert_eq!(RevisionRounds::new(1e-300).all(), [0]);
    }
}

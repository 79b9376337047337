//! Which of the local penalty's matrices arrive.
//!
//! An agent sends its matrix over a link in the first round, from its revision on, in which it is awake and the
//! link is up. It does not revise again until all its links have carried that matrix. So a neighbour has either the
//! latest matrix or the one before, the schedule says which, and nothing need be kept for an edge.

use std::ops::Range;

use rayon::prelude::*;

use super::{Part, Schedule};

/// Whether `receiver` has `sender`'s latest matrix after the exchange of this `round`. `revised_in` is the round of
/// that revision, counted from 1.
#[inline]
pub(crate) fn has_latest_matrix(
    (schedule, part): (&Schedule, &Part),
    round: u32,
    (sender, revised_in): (usize, f64),
    receiver: usize,
) -> bool {
    let since = (revised_in - 1.0) as u32..round + 1;
    schedule.link_failure == 0 || first_chance((schedule, part), since, sender, receiver).is_some()
}

/// The first of these rounds in which `sender` is awake and its link to `receiver` is up.
fn first_chance(
    (schedule, part): (&Schedule, &Part),
    mut rounds: Range<u32>,
    sender: usize,
    receiver: usize,
) -> Option<u32> {
    rounds.find(|&round| {
        let draws = schedule.round(round, part);
        draws.is_awake(sender) && draws.link_is_up(sender, receiver)
    })
}

/// The matrices that the owned agents deliver in the first so many `rounds`, if revisions fall `due` in those.
pub(super) fn count_matrices((schedule, part): (&Schedule, &Part), due: &[u32], rounds: u32) -> usize {
    const SENDERS_A_TASK: usize = 1024;
    let from_sender = |sender: usize| {
        let first_waking =
            |from: u32| (from..rounds).find(|&round| schedule.round(round, part).is_awake(sender));
        let (mut sent, mut next_revision) = (0, due.first().and_then(|&first| first_waking(first)));
        while let Some(revision) = next_revision {
            let mut all_have_it = revision;
            for &receiver in part.neighbours(sender) {
                let arrival = first_chance((schedule, part), revision..rounds, sender, receiver as usize);
                sent += usize::from(arrival.is_some());
                all_have_it = all_have_it.max(arrival.unwrap_or(rounds - 1));
            }
            let next_due = due.iter().find(|&&round| round > revision);
            next_revision = next_due.and_then(|&round| first_waking(round.max(all_have_it + 1)));
        }
        sent
    };
    (0..part.owned()).into_par_iter().with_min_len(SENDERS_A_TASK).map(from_sender).sum()
}

/// The expected number of matrices over one link in the first so many `rounds`, if no revision has to wait for other
/// links. `chance` is the probability that the sender is awake and the link is up.
pub(super) fn expected_matrices(chance: f64, due: &[u32], rounds: u32) -> f64 {
    // A link carries at most one from each round in which a revision falls due up to the next.
    let ends = due.iter().skip(1).copied().chain([u32::MAX]);
    let lengths = due.iter().zip(ends).map(|(&start, next)| next.min(rounds).saturating_sub(start));
    lengths.take_while(|&length| length > 0).map(|length| 1.0 - libm::pow(1.0 - chance, length.into())).sum()
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::network::Topology;
    use crate::network::schedule::{Waking, threshold};

    /// Each matrix is the round of its revision, and is put into its receiver's inbox.
    #[test]
    fn an_inbox_has_one_of_the_last_two_matrices_and_each_delivery_is_counted() {
        let part = Part::whole(&Topology::Regular(4).generate(200, 0).unwrap());
        let links_of = |i: usize| part.neighbours(i).iter().map(move |&j| (i, j as usize));
        let due = [0, 1, 2, 5, 9, 20, 45];
        for (rate, failure) in [(1.0, 0.0), (0.5, 0.0), (1.0, 0.3), (0.5, 0.3), (0.1, 0.8)] {
            let schedule = Schedule::new(1, Waking::Uniform(threshold(rate)), threshold(failure));
            let (mut latest, mut previous, mut sent) = ([0; 200], [0; 200], 0);
            let mut inboxes: HashMap<_, _> = (0..200).flat_map(links_of).map(|link| (link, 0)).collect();
            for round in 0..60 {
                let (draws, due_since) =
                    (schedule.round(round, &part), *due.iter().rfind(|&&due| due <= round).unwrap());
                for i in (0..200).filter(|&i| draws.is_awake(i)) {
                    if latest[i] <= due_since && links_of(i).all(|link| inboxes[&link] == latest[i]) {
                        (previous[i], latest[i]) = (latest[i], round + 1);
                    }
                    for link in links_of(i).filter(|&(i, j)| draws.link_is_up(i, j)) {
                        sent += usize::from(inboxes.insert(link, latest[i]) != Some(latest[i]));
                    }
                }
                assert_eq!(count_matrices((&schedule, &part), &due, round + 1), sent);
                for (&(i, j), &inbox) in &inboxes {
                    let has_latest = has_latest_matrix((&schedule, &part), round, (i, latest[i].into()), j);
                    assert_eq!(inbox, if has_latest { latest[i] } else { previous[i] });
                }
            }
            let expected = 800.0 * expected_matrices(rate * (1.0 - failure), &due, 60);
            assert!(
                failure > 0.0 || (sent as f64 / expected - 1.0).abs() < 0.05,
                "{sent} against {expected}"
            );
        }
    }
}

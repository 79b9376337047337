//! Which messages arrive.
//!
//! An agent that is awake sends its new message over every link that is up. A link that was down has
//! missed it, so the agent sends its latest message again when that link comes back, even if it is then
//! asleep. Whenever a link is up, each end therefore has the other's latest message.
//!
//! The reference backend passes messages by this rule. The other backends read the latest message where
//! it lies, which is the same thing.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Graph, Part, Schedule};

/// Whether a message goes from `sender` to its neighbour `receiver` in this round.
fn delivers(schedule: &Schedule, part: &Part, round: u32, sender: usize, receiver: usize) -> bool {
    let draws = schedule.round(round, part);
    draws.link_is_up(sender, receiver)
        && (draws.is_awake(sender) || has_missed(schedule, part, round, sender, receiver))
}

/// Whether, at the start of this round, `sender` has woken since its link to `receiver` was last up.
fn has_missed(schedule: &Schedule, part: &Part, round: u32, sender: usize, receiver: usize) -> bool {
    let earlier = (0..round).rev().map(|earlier| schedule.round(earlier, part));
    earlier.take_while(|draws| !draws.link_is_up(sender, receiver)).any(|draws| draws.is_awake(sender))
}

/// The messages that the owned agents deliver in these rounds. It follows each link through the rounds,
/// which is several times faster than asking [`delivers`] about each.
pub(super) fn count_deliveries(
    schedule: &Schedule,
    (graph, part): (&Graph, &Part),
    rounds: Range<u32>,
) -> usize {
    const SENDERS_A_TASK: usize = 1024;
    let draws: Vec<_> = rounds.clone().map(|round| schedule.round(round, part)).collect();
    let from_sender = |awake: &mut Vec<bool>, sender: usize| {
        awake.clear();
        awake.extend(draws.iter().map(|draws| draws.is_awake(sender)));
        let links = part.neighbours(sender).iter().zip(graph.directions(part.ids[sender] as usize));
        let receivers =
            links.filter(|(_, direction)| direction.sends()).map(|(&receiver, _)| receiver as usize);
        if schedule.link_failure == 0 {
            return receivers.count() * awake.iter().filter(|&&is_awake| is_awake).count();
        }
        let mut deliveries = 0;
        for receiver in receivers {
            let mut has_news = has_missed(schedule, part, rounds.start, sender, receiver);
            for (draws, &is_awake) in draws.iter().zip(awake.iter()) {
                let is_up = draws.link_is_up(sender, receiver);
                has_news |= is_awake;
                deliveries += usize::from(has_news & is_up);
                has_news &= !is_up;
            }
        }
        deliveries
    };
    (0..part.owned()).into_par_iter().with_min_len(SENDERS_A_TASK).map_init(Vec::new, from_sender).sum()
}

/// The probability of a delivery over a link in the long run, for a sender that wakes at this `rate`.
pub(super) fn expected_deliveries(rate: f64, link_failure: f64) -> f64 {
    rate * (1.0 - link_failure) / (1.0 - (1.0 - rate) * link_failure)
}

/// The last message that each owned agent has received from each of its neighbours.
pub(crate) struct Inboxes<T> {
    /// Beside the part's neighbours. They are empty until the first exchange of this process.
    received: Vec<Arc<T>>,
}

impl<T> Inboxes<T> {
    pub fn new() -> Self {
        Self { received: Vec::new() }
    }

    /// One exchange. `latest` has every agent's latest message, by local index.
    pub fn exchange(&mut self, (schedule, part): (&Schedule, &Part), round: u32, latest: &[Arc<T>]) {
        if self.received.is_empty() {
            // No checkpoint holds the inboxes. What they lack of the latest messages is sent before it
            // is read, so those can stand in for them.
            self.received =
                part.lists.neighbours.iter().map(|&sender| latest[sender as usize].clone()).collect();
        }
        let links = (0..part.owned()).flat_map(|i| part.neighbours(i).iter().map(move |&j| (j as usize, i)));
        for (inbox, (sender, receiver)) in self.received.iter_mut().zip(links) {
            if delivers(schedule, part, round, sender, receiver) {
                *inbox = latest[sender].clone();
            }
        }
    }

    /// Each of the agent's neighbours, with the last message from it.
    pub fn of<'a>(&'a self, part: &'a Part, agent: usize) -> impl ExactSizeIterator<Item = (usize, &'a T)> {
        let received = &self.received[part.lists.offsets[agent] as usize..];
        part.neighbours(agent).iter().zip(received).map(|(&sender, message)| (sender as usize, &**message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::float::Float;
    use crate::network::schedule::{Waking, threshold};
    use crate::network::{MessageCounter, Messages, NetworkWide, Topology, Widths};

    /// Each message is the round in which its sender last woke.
    #[test]
    fn what_is_read_has_arrived_and_what_has_arrived_is_counted() {
        let graph = Topology::Regular(4).generate(50, 0).unwrap();
        let (part, rounds) = (Part::whole(&graph), 2000);
        for (rate, failure, share) in [(0.5, 0.3, 0.412), (0.5, 0.0, 0.5), (1.0, 0.3, 0.7), (0.1, 0.8, 0.071)]
        {
            let schedule = Schedule::new(1, Waking::Uniform(threshold(rate)), threshold(failure));
            let nothing_yet = Arc::new(-1);
            let mut latest = vec![nothing_yet.clone(); 50];
            let mut inboxes = Inboxes { received: vec![nothing_yet; 200] };
            let mut arrivals = 0;
            for round in 0..rounds {
                let draws = schedule.round(round, &part);
                (0..50).filter(|&i| draws.is_awake(i)).for_each(|i| latest[i] = Arc::new(i64::from(round)));
                let before = inboxes.received.clone();
                inboxes.exchange((&schedule, &part), round, &latest);
                arrivals += before.iter().zip(&inboxes.received).filter(|(old, new)| old != new).count();
                for i in 0..50 {
                    let before = &before[4 * i..];
                    for ((j, message), old) in inboxes.of(&part, i).zip(before) {
                        assert_eq!(message, &**if draws.link_is_up(i, j) { &latest[j] } else { old });
                    }
                }
            }
            let messages = Messages::ONE_VECTOR;
            let mut counter =
                MessageCounter::new((&graph, &part), (&schedule, &[rate], failure), messages, 3);
            let widths = Widths { float: Float::F64, f32_rounds: 0 };
            let counted = counter.after(rounds, &[], widths, NetworkWide::default(), |own| own);
            assert_eq!((counted.floats_sent, counted.estimated), (3 * arrivals as u64, false));
            assert!((arrivals as f64 / f64::from(200 * rounds) - share).abs() < 0.005, "{arrivals}");
            assert!((expected_deliveries(rate, failure) - share).abs() < 0.001);
        }
    }
}

//! Fisher and Yates' shuffle, which on many threads gives the same order as on one.
//!
//! Step i swaps item i, which no earlier step has touched, with a random item j ≤ i. In a short run of late steps
//! nearly every j lies before the run. Two such steps interfere only if they pick the same j, so each thread takes
//! those that pick from its own share of the items, in order. The few others follow on one thread.

use rayon::prelude::*;

use super::stream::Random;
use crate::huge_pages;
use crate::prefetch::prefetch;
use crate::select::{most_scanning_threads, select};

/// The steps that are taken together, and those of them that a task draws.
const RUN: usize = 1 << 18;
const STEPS_A_TASK: usize = 1 << 13;
/// The steps whose cache misses overlap.
const STEPS_AT_ONCE: usize = 1024;

impl Random {
    pub fn shuffle(&mut self, items: &mut [u32]) {
        let head = items.len().min(RUN);
        (0..head).for_each(|step| items.swap(step, self.below(step + 1)));
        let mut picks = Vec::new();
        for first in (head..items.len()).step_by(RUN) {
            picks.resize(RUN.min(items.len() - first), 0);
            let within_run = self.draw_picks(first, &mut picks);
            let (earlier, run) = items[..first + picks.len()].split_at_mut(first);
            swap_with_earlier(earlier, run, &picks);
            within_run.into_iter().for_each(|step| run.swap(step, picks[step] as usize - first));
        }
    }

    /// `0..count` in a random order.
    pub fn permutation(&mut self, count: usize) -> Vec<u32> {
        let mut items = huge_pages::collect(0..count as u32);
        self.shuffle(&mut items);
        items
    }

    /// Draws the picks of the steps from `first` on. Returns those, counted from there, that pick within the run.
    fn draw_picks(&mut self, first: usize, picks: &mut [u32]) -> Vec<usize> {
        let tasks = picks.par_chunks_mut(STEPS_A_TASK).enumerate().flat_map_iter(|(task, picks)| {
            let (mut random, mut within_run) = (self.after(task * STEPS_A_TASK), Vec::new());
            for (step, pick) in (task * STEPS_A_TASK..).zip(picks) {
                *pick = random.below(first + step + 1) as u32;
                if *pick as usize >= first {
                    within_run.push(step);
                }
            }
            within_run
        });
        let within_run = tasks.collect();
        *self = self.after(picks.len());
        within_run
    }
}

/// Takes the steps of a run that pick an earlier item.
fn swap_with_earlier(earlier: &mut [u32], run: &mut [u32], picks: &[u32]) {
    let share = earlier.len().div_ceil(most_scanning_threads());
    let shares = earlier.par_chunks_mut(share).enumerate();
    let displaced: Vec<_> = shares.map(|(k, own)| displace(own, (k * share) as u32, run, picks)).collect();
    run.par_chunks_mut(STEPS_A_TASK).enumerate().for_each(|(task, items)| {
        let first = task * STEPS_A_TASK;
        for list in &displaced {
            let place = |end: usize| list.partition_point(|&(step, _)| (step as usize) < end);
            for &(step, item) in &list[place(first)..place(first + items.len())] {
                items[step as usize - first] = item;
            }
        }
    });
}

/// Puts the run's items in the places that they pick within `own`, whose first item has the place `start`. Returns
/// those steps, each with the item that was there.
fn displace(own: &mut [u32], start: u32, run: &[u32], picks: &[u32]) -> Vec<(u32, u32)> {
    let (mut displaced, count) = (Vec::new(), own.len());
    for (first, picks) in (0..).step_by(STEPS_AT_ONCE).zip(picks.chunks(STEPS_AT_ONCE)) {
        let swapped = displaced.len();
        select(
            picks,
            |pick| (pick.wrapping_sub(start) as usize) < count,
            |at, pick| {
                prefetch(own, (pick - start) as usize);
                displaced.push(((first + at) as u32, pick - start));
            },
        );
        for (step, place_then_item) in &mut displaced[swapped..] {
            *place_then_item = std::mem::replace(&mut own[*place_then_item as usize], run[*step as usize]);
        }
    }
    displaced
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    #[test]
    fn any_number_of_threads_shuffles_as_one_step_after_another_does() {
        let count = 3 * RUN + 12_345;
        let (mut serial, mut expected) = (Random::new(3, Purpose::Graph), Vec::from_iter(0..count as u32));
        (0..count).for_each(|step| expected.swap(step, serial.below(step + 1)));
        let next = serial.uniform();
        for threads in [1, 3] {
            let mut random = Random::new(3, Purpose::Graph);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert!(pool.install(|| random.permutation(count)) == expected);
            assert_eq!(random.uniform(), next);
        }
    }
}

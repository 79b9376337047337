//! Who was awake, as each pass notes it for the next. A neighbour's byte is cheaper than its draw.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::network::schedule::Draws;

/// By local index, ghosts included. A pass only reads one roster and only writes another, and the
/// wait between passes orders the two, so the atomics serve just to let shards share it.
pub(super) struct Roster(Vec<AtomicBool>);

impl Roster {
    pub fn new(agents: usize) -> Self {
        Self((0..agents).map(|_| AtomicBool::new(true)).collect())
    }

    /// Notes and returns whether the agent is awake in this round.
    #[inline(always)]
    pub fn draw(&self, draws: Draws<'_>, agent: usize) -> bool {
        let awake = draws.is_awake(agent);
        self.0[agent].store(awake, Relaxed);
        awake
    }

    #[inline(always)]
    pub fn was_awake(&self, agent: usize) -> bool {
        self.0[agent].load(Relaxed)
    }
}

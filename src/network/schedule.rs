//! Who is awake in a round, which links are up, and what agents draw for minibatches and compression.
//!
//! All come from an integer hash of the seed, the round and the agents' numbers. The shaders
//! repeat it, so every backend follows one schedule, and none stores it.

use super::Part;

/// Probabilities are thresholds on a 24-bit draw; this one always passes.
pub(crate) const CERTAIN: u32 = 1 << 24;

/// The threshold for a probability. A positive one never rounds to "never".
pub(crate) fn threshold(probability: f64) -> u32 {
    (probability * f64::from(CERTAIN)).ceil() as u32
}

/// The threshold below which an agent's draw wakes it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Waking {
    Uniform(u32),
    /// By local index, ghosts included.
    PerAgent(Vec<u32>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schedule {
    pub waking: Waking,
    /// The threshold below which a link's draw takes it down.
    pub link_failure: u32,
    /// The seed, folded to 32 bits for each kind of draw.
    pub agent_seed: u32,
    pub link_seed: u32,
    pub batch_seed: u32,
    pub compression_seed: u32,
}

/// A bijection on 32 bits in which every input bit flips each output bit about half the time.
/// The constants are those of Wellons' `lowbias32`.
fn mix(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

/// Under one key, no two items have the same hash.
#[inline(always)]
fn hash(key: u32, item: u32) -> u32 {
    mix(mix(item).wrapping_add(key))
}

/// A 24-bit draw for one item under one key.
#[inline(always)]
fn draw(key: u32, item: u32) -> u32 {
    hash(key, item) >> 8
}

impl Schedule {
    pub fn new(seed: u64, waking: Waking, link_failure: u32) -> Self {
        let fold = |stream: u32| mix(seed as u32 ^ mix(((seed >> 32) as u32).wrapping_add(stream)));
        Self {
            waking,
            link_failure,
            agent_seed: fold(0x9e37_79b9),
            link_seed: fold(0x3c6e_f372),
            batch_seed: fold(0xdaa6_6d2b),
            compression_seed: fold(0x78dd_e6e4),
        }
    }

    /// Every agent awake and every link up, always.
    pub fn synchronous() -> Self {
        Self::new(0, Waking::Uniform(CERTAIN), 0)
    }

    pub fn all_awake(&self) -> bool {
        self.waking == Waking::Uniform(CERTAIN)
    }

    pub fn is_synchronous(&self) -> bool {
        self.all_awake() && self.link_failure == 0
    }

    /// Whether `agent`'s waking makes its edge to `other` active, which it does unless `other` wakes
    /// less often. If a brisk agent could, a straggler's dual would pile up while it slept, and the
    /// run would diverge.
    #[inline]
    pub fn activates(&self, agent: usize, other: usize) -> bool {
        match &self.waking {
            Waking::Uniform(_) => true,
            Waking::PerAgent(thresholds) => thresholds[agent] <= thresholds[other],
        }
    }

    /// The draws of one round, counted from 0.
    pub fn round<'a>(&'a self, round: u32, part: &'a Part) -> Draws<'a> {
        Draws {
            schedule: self,
            ids: &part.ids,
            round,
            agent_key: mix(self.agent_seed.wrapping_add(round)),
            link_key: mix(self.link_seed.wrapping_add(round)),
        }
    }
}

/// One round's draws. Agents are given by local index.
#[derive(Clone, Copy)]
pub(crate) struct Draws<'a> {
    schedule: &'a Schedule,
    ids: &'a [u32],
    round: u32,
    agent_key: u32,
    link_key: u32,
}

impl Draws<'_> {
    #[inline]
    pub fn is_awake(&self, agent: usize) -> bool {
        let threshold = match &self.schedule.waking {
            Waking::Uniform(threshold) => *threshold,
            Waking::PerAgent(thresholds) => thresholds[agent],
        };
        draw(self.agent_key, self.ids[agent]) < threshold
    }

    /// Whether an end that [activates](Schedule::activates) the edge is awake.
    #[inline]
    pub fn edge_is_active(&self, a: usize, b: usize) -> bool {
        let activates = |a: usize, b: usize| self.schedule.activates(a, b) && self.is_awake(a);
        activates(a, b) || activates(b, a)
    }

    /// The same from both ends.
    #[inline]
    pub fn link_is_up(&self, a: usize, b: usize) -> bool {
        if self.schedule.link_failure == 0 {
            return true;
        }
        let (a, b) = (self.ids[a], self.ids[b]);
        draw(mix(self.link_key ^ a.min(b)), a.max(b)) >= self.schedule.link_failure
    }

    /// Those that pick the rows of the agent's minibatch.
    #[inline]
    pub fn of_batch(&self, agent: usize) -> AgentDraws {
        AgentDraws(hash(mix(self.schedule.batch_seed.wrapping_add(self.round)), self.ids[agent]))
    }

    /// Those of the agent's compression with this `number` in the round, one for each entry.
    #[inline]
    pub fn of_compression(&self, agent: usize, number: u32) -> AgentDraws {
        let of_agent = hash(mix(self.schedule.compression_seed.wrapping_add(self.round)), self.ids[agent]);
        AgentDraws(hash(of_agent, number))
    }
}

/// One agent's numbered draws for one purpose in one round.
#[derive(Clone, Copy, Default)]
pub(crate) struct AgentDraws(u32);

impl AgentDraws {
    /// 32 random bits, which differ from those of every other draw.
    #[inline(always)]
    pub fn word(self, number: usize) -> u32 {
        hash(self.0, number as u32)
    }

    /// A whole number below `count`, which must not be 0.
    #[inline(always)]
    pub fn below(self, number: usize, count: usize) -> usize {
        (self.word(number) % count as u32) as usize
    }

    /// A multiple of 2⁻²⁴ in [0, 1), which f32 holds exactly.
    #[inline(always)]
    pub fn uniform(self, number: usize) -> f64 {
        f64::from(draw(self.0, number as u32)) / f64::from(CERTAIN)
    }
}

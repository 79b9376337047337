//! Cuts a shard's rows into chunks for the split layout, and the chunks into blocks that each fit
//! in a binding. One agent's rows may run over several blocks.

use std::ops::Range;

use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::uniforms::{Chunk, Surplus};
use crate::problem::Rows;

pub struct ChunkedBlock {
    /// The slots of its rows.
    pub rows: Range<usize>,
    pub chunks: Vec<Chunk>,
    pub surpluses: Vec<Surplus>,
    /// The slots of working memory that it uses: one for each agent of the shard, to which the
    /// agent's first chunk goes, and one for each further chunk in this block.
    pub slots: usize,
}

/// The rows in each chunk of an agent that holds this many.
pub fn chunk_length(config: &KernelConfig, held: usize) -> usize {
    // The square root balances a chunk's loop against the one over the chunks. With fewer rows
    // than coefficients, a chunk's Hessian would outweigh it.
    held.isqrt().clamp(64, 1024).max(config.dim).min(config.most_rows(config.limits.working_memory()))
}

/// The slots of working memory that a block may use. A further chunk needs one beside its agent's.
pub fn most_slots(config: &KernelConfig) -> usize {
    (config.limits.working_memory() / config.bytes(config.slot())).max(2)
}

pub fn blocks(config: &KernelConfig, rows: Rows<'_>, agents: Range<usize>) -> Vec<ChunkedBlock> {
    let binding = config.limits.binding;
    let (most_rows, most_slots) = (config.most_rows(binding), most_slots(config));
    let empty =
        |at| ChunkedBlock { rows: at..at, chunks: Vec::new(), surpluses: Vec::new(), slots: agents.len() };
    let mut blocks = Vec::new();
    let mut block = empty(rows.slots_of(agents.start).start);
    for (agent, held) in (0..).zip(agents.clone().map(|agent| rows.slots_of(agent).len())) {
        let length = chunk_length(config, held);
        // An agent without rows gets an empty chunk, which clears its slot.
        for done in (0..held.max(1)).step_by(length) {
            let count = length.min(held - done);
            let full = block.rows.len() + count > most_rows
                || (done > 0 && block.slots >= most_slots)
                || (block.chunks.len() + 1) * size_of::<Chunk>() > binding;
            if full && !block.chunks.is_empty() {
                let next = empty(block.rows.end);
                blocks.push(std::mem::replace(&mut block, next));
            }
            let slot = if done == 0 { agent } else { block.further_slot(agent) };
            block.chunks.push(Chunk { agent, first_row: block.rows.len() as u32, rows: count as u32, slot });
            block.rows.end += count;
        }
    }
    blocks.push(block);
    blocks
}

impl ChunkedBlock {
    /// The agents that have a chunk in it, for a shard that starts at agent `first`.
    pub fn agents(&self, first: usize) -> Range<usize> {
        let agent = |chunk: Option<&Chunk>| first + chunk.map_or(0, |chunk| chunk.agent as usize);
        agent(self.chunks.first())..agent(self.chunks.last()) + 1
    }

    fn further_slot(&mut self, agent: u32) -> u32 {
        let slot = self.slots as u32;
        self.slots += 1;
        match self.surpluses.last_mut().filter(|surplus| surplus.agent == agent) {
            Some(surplus) => surplus.end += 1,
            None => self.surpluses.push(Surplus { agent, first: slot, end: slot + 1 }),
        }
        slot
    }
}

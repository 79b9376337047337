//! Sorts the steps of a submit into *waves*, within which none depends on another.
//!
//! wgpu puts a barrier before each dispatch that shares a writable buffer with an earlier one of its pass, even if a
//! barrier lies between them already. What a pass needs from earlier passes it waits for once, at its start. So a wave
//! that begins a pass has one barrier, and the device is free to overlap its dispatches.

use std::collections::HashMap;

use wgpu::Buffer;

use super::dispatch::Step;

/// Each step lies in the first wave after all those with a step that it has to follow.
pub(super) fn waves<'s, 'a>(steps: &'s [Step<'a>]) -> Vec<Vec<&'s Step<'a>>> {
    /// The first waves in which a buffer can be read, and be written.
    #[derive(Clone, Copy, Default)]
    struct Free {
        to_read: usize,
        to_write: usize,
    }
    #[expect(clippy::mutable_key_type, reason = "a buffer is hashed by its identity")]
    let mut free: HashMap<&Buffer, Free> = HashMap::new();
    let mut waves: Vec<Vec<_>> = Vec::new();
    for step in steps {
        let earliest = |(buffer, writes): &(Buffer, bool)| {
            free.get(buffer).map_or(0, |free| if *writes { free.to_write } else { free.to_read })
        };
        let wave = step.dispatch.storage.iter().map(earliest).max().unwrap_or(0);
        for (buffer, writes) in &step.dispatch.storage {
            let free = free.entry(buffer).or_default();
            free.to_write = free.to_write.max(wave + 1);
            if *writes {
                free.to_read = wave + 1;
            }
        }
        waves.resize_with(waves.len().max(wave + 1), Vec::new);
        waves[wave].push(step);
    }
    waves
}

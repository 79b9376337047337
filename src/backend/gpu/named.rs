//! Buffers under the names that shaders give them, and how much of each a kernel moves.
//!
//! A kernel is taken to read all that its agents have in each buffer that it declares, and to write as much if it may.
//! A dispatch that does otherwise says so. A cache is taken to serve what a workgroup reads twice, and none to serve
//! a neighbour's message. These are counts for a synchronous round, not measurements.

use std::ops::Index;

use wgpu::Buffer;

#[derive(Clone, Default)]
pub(super) struct NamedBuffers(Vec<Named>);

#[derive(Clone)]
pub(super) struct Named {
    name: &'static str,
    pub buffer: Buffer,
    /// The part of it that belongs to the dispatch's agents.
    used_bytes: usize,
    /// If the rule does not hold.
    moved_bytes: Option<usize>,
}

impl Named {
    pub fn moved_bytes(&self, is_writable: bool) -> usize {
        self.moved_bytes.unwrap_or(self.used_bytes * (1 + usize::from(is_writable)))
    }
}

impl NamedBuffers {
    pub fn of(buffers: &[(&'static str, &Buffer)]) -> Self {
        buffers.iter().fold(Self::default(), |all, (name, buffer)| all.with(name, buffer))
    }

    /// With this buffer, in place of any other of its name.
    pub fn with(self, name: &'static str, buffer: &Buffer) -> Self {
        self.with_part(name, buffer, buffer.size() as usize)
    }

    /// The same for a buffer of which only so many bytes are used.
    pub fn with_part(mut self, name: &'static str, buffer: &Buffer, used_bytes: usize) -> Self {
        self.0.retain(|named| named.name != name);
        self.0.push(Named { name, buffer: buffer.clone(), used_bytes, moved_bytes: None });
        self
    }

    /// With these as well, in place of any others of their names.
    pub fn and(&self, others: &Self) -> Self {
        let kept = self.0.iter().filter(|named| others.get(named.name).is_none());
        Self(kept.chain(&others.0).cloned().collect())
    }

    /// With one of its buffers under a further name.
    pub fn with_alias(self, alias: &'static str, name: &str) -> Self {
        let Named { buffer, used_bytes, .. } = self.named(name).clone();
        self.with_part(alias, &buffer, used_bytes)
    }

    /// For a kernel that reads and writes this many bytes of a buffer in all.
    pub fn moving(mut self, name: &str, bytes: usize) -> Self {
        self.0
            .iter_mut()
            .filter(|named| named.name == name)
            .for_each(|named| named.moved_bytes = Some(bytes));
        self
    }

    /// For a kernel that reads this many bytes of a buffer besides those that are counted already.
    pub fn also_reading(self, name: &str, bytes: usize) -> Self {
        let counted = self.get(name).map_or(0, |named| named.moved_bytes(false));
        self.moving(name, counted + bytes)
    }

    /// The part of a buffer that belongs to the dispatch's agents.
    pub fn used_bytes(&self, name: &str) -> usize {
        self.get(name).map_or(0, |named| named.used_bytes)
    }

    /// For a kernel that reads or writes a buffer this many times.
    pub fn passing(self, name: &str, times: usize) -> Self {
        let used_bytes = self.used_bytes(name);
        self.moving(name, times * used_bytes)
    }

    pub fn get(&self, name: &str) -> Option<&Named> {
        self.0.iter().find(|named| named.name == name)
    }

    fn named(&self, name: &str) -> &Named {
        self.get(name).unwrap_or_else(|| panic!("no runner has declared the buffer {name:?}"))
    }
}

/// # Panics
/// If there is no such buffer. No user's input decides that.
impl Index<&str> for NamedBuffers {
    type Output = Buffer;

    fn index(&self, name: &str) -> &Buffer {
        &self.named(name).buffer
    }
}

//! Cuts a long list of neighbours into chunks, which teams of their own add up.

/// The most neighbours that one team goes through by itself. An agent with more is a hub.
pub const HUB: usize = 128;

/// The neighbours in each chunk of a hub.
pub fn chunk_length(degree: usize) -> usize {
    degree.isqrt().max(HUB)
}

/// A bound on the chunks that an agent of this degree has in any one page.
pub fn most_chunks(degree: usize) -> usize {
    if degree > HUB { degree.div_ceil(HUB) } else { 0 }
}

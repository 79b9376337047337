// Who is awake and which links are up: the twin of `network/schedule.rs`.

#include "common/prelude.wgsl"

#if DRAWS
#include "common/hash.wgsl"

// An agent's number in the user's graph, and the threshold below which a draw wakes it.
struct Tag {
    id: u32,
    threshold: u32,
}

@group(0) @binding(6) var<storage, read> tags: array<Tag>;

fn woke(tag: Tag, rounds_ago: u32) -> bool {
    return draw(scramble(launch.agent_seed - rounds_ago), tag.id) < tag.threshold;
}

fn wakes(tag: Tag) -> bool {
    return woke(tag, 0u);
}

// An agent that wakes makes an edge active, unless the other end wakes less often.
fn activates(tag: Tag, other: Tag) -> bool {
    return tag.threshold <= other.threshold && wakes(tag);
}

fn link_was_up(a: Tag, b: Tag, rounds_ago: u32) -> bool {
    return link_draw(launch.link_seed - rounds_ago, a.id, b.id) >= launch.link_failure;
}

fn link_is_up(a: Tag, b: Tag) -> bool {
    return link_was_up(a, b, 0u);
}

fn is_awake(in_shard: u32) -> bool {
    return wakes(tags[task.first + in_shard]);
}
#else
fn is_awake(in_shard: u32) -> bool {
    return true;
}
#endif

// Hands the agents that are awake to teams.

#include "common/schedule.wgsl"
#include "common/team.wgsl"

#if POOLS
// A sleeping agent in a busy workgroup would cost as much as one that is awake. So POOL workgroups
// share their agents: each draws for all of them and takes its turn at those that woke, and the
// workgroups left over end at once.
const POOLED = POOL * TEAMS;
const WORDS = (POOLED + 31u) / 32u;

var<workgroup> woken: array<atomic<u32>, WORDS>;
var<workgroup> woken_count: u32;

// Returns whether any team of the workgroup has an agent.
fn enlist(place: Place) -> bool {
    join(place);
    let base = group_index(place) / POOL * POOLED;
    if place.thread < WORDS {
        atomicStore(&woken[place.thread], 0u);
    }
    workgroupBarrier();
    for (var i = place.thread; i < POOLED && base + i < task.count; i += TEAM * TEAMS) {
        if is_awake(task.start + base + i) {
            atomicOr(&woken[i / 32u], 1u << (i % 32u));
        }
    }
    workgroupBarrier();

    let taken = group_index(place) % POOL * TEAMS;
    let turn = taken + team;
    var seen = 0u;
    for (var w = 0u; w < WORDS; w++) {
        var bits = atomicLoad(&woken[w]);
        let next = seen + countOneBits(bits);
        if seen <= turn && turn < next {
            for (; seen < turn; seen++) {
                bits &= bits - 1u;
            }
            agent = task.start + base + 32u * w + firstTrailingBit(bits);
        }
        seen = next;
    }
    live = turn < seen;
    if place.thread == 0u {
        woken_count = seen;
    }
    return taken < workgroupUniformLoad(&woken_count);
}
#else
fn enlist(place: Place) -> bool {
    let index = join(place);
    agent = task.start + index;
    live = index < task.count;
    if live && !is_awake(agent) {
        live = false;
    }
    return true;
}
#endif

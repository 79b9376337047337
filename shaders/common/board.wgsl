// How the threads of a team talk: through the team's BOARD numbers of workgroup memory.
// Whoever uses the board ends with a barrier, so that the next user can write at once.

#include "common/team.wgsl"

#if THREAD
fn team_sum(part: vec4<real>) -> vec4<real> {
    return part;
}

fn group_max(value: u32) -> u32 {
    return value;
}
#else
var<workgroup> boards: array<real, TEAMS * BOARD>;
var<workgroup> votes: array<u32, TEAMS>;
var<workgroup> verdict: u32;

fn peek(at: u32) -> real {
    return boards[team * BOARD + at];
}

fn post(at: u32, value: real) {
    boards[team * BOARD + at] = value;
}

fn peek4(at: u32) -> vec4<real> {
    return vec4(peek(at), peek(at + 1u), peek(at + 2u), peek(at + 3u));
}

fn post4(at: u32, values: vec4<real>) {
    @unroll for b in 0..4 { post(at + b, values[b]); }
}

fn post_vector(at: u32, v: Vector) {
    @unroll for k in 0..OWN { if holds(k) { post(at + coordinate(k), v[k]); } }
}

// Four sums over the team at once. Every thread gets the same bits, so all take the same branches.
fn team_sum(part: vec4<real>) -> vec4<real> {
#if SUBGROUPS
    var sum = part;
    @unroll for halving in 0..TEAM_HALVINGS { sum += subgroupShuffleXor(sum, 1u << halving); }
#else
    post4(4u * lane, part);
    workgroupBarrier();
    var sum: vec4<real>;
    for (var t = 0u; t < TEAM; t++) {
        sum += peek4(4u * t);
    }
    workgroupBarrier();
#endif
    return sum;
}

// The largest of the teams' values: the count for a loop that has barriers in it.
fn group_max(value: u32) -> u32 {
    if lane == 0u {
        votes[team] = value;
    }
    workgroupBarrier();
    if lane == 0u && team == 0u {
        var most = 0u;
        @unroll for t in 0..TEAMS { most = max(most, votes[t]); }
        verdict = most;
    }
    return workgroupUniformLoad(&verdict);
}
#endif

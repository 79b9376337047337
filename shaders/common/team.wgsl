// A team of TEAM threads works for one agent, and a workgroup holds TEAMS teams. A vector of D
// numbers is dealt out over the team, OWN to a thread, so that neighbouring threads touch
// neighbouring addresses. In the thread layout a team is one thread. A kernel that is SLICED treats each
// coordinate alone, and has a team for each slice of TEAM · OWN of them.

#include "common/prelude.wgsl"

// A thread's share of a vector. Entries past coordinate D − 1 hold junk.
alias Vector = array<real, OWN>;

#if THREAD
const lane = 0u;
#else
var<private> lane: u32;
#endif
#if SLICED
var<private> slice_start: u32;
#else
const slice_start = 0u;
#endif
#if SUBGROUPS
// Where the team's first thread lies in its subgroup.
var<private> leader: u32;
#endif
var<private> team: u32;
// The team's agent, counted within its shard.
var<private> agent: u32;
// A team without work must still reach every barrier, so it runs along and touches no buffer.
var<private> live: bool;

// Joins a team and returns that team's number within the dispatch, not counting slices.
fn join(place: Place) -> u32 {
#if !THREAD
    lane = place.thread % TEAM;
#endif
#if SUBGROUPS
    // No API promises that consecutive threads are consecutive in one subgroup, so every thread checks.
    leader = place.in_subgroup / TEAM * TEAM;
    let first = subgroupShuffle(place.thread, leader);
    if place.in_subgroup != leader + lane || place.thread != first + lane {
        atomicStore(&status.fault, TEAM_SCATTERED);
    }
#endif
    team = place.thread / TEAM;
    let number = group_index(place) * TEAMS + team;
#if SLICED
    slice_start = number % SLICES * TEAM * OWN;
    return number / SLICES;
#else
    return number;
#endif
}

// Whether every thread has a k-th entry. The compiler knows this, and drops the tests below.
fn all_hold(k: u32) -> bool {
#if SLICED
    return (SLICES - 1u) * TEAM * OWN + (k + 1u) * TEAM <= D;
#else
    return (k + 1u) * TEAM <= D;
#endif
}

// The coordinate of a thread's k-th entry; the last one again if there is none.
fn coordinate(k: u32) -> u32 {
    let at = slice_start + lane + k * TEAM;
    return select(min(at, D - 1u), at, all_hold(k));
}

fn holds(k: u32) -> bool {
    return all_hold(k) || slice_start + lane + k * TEAM < D;
}

// au + v.
fn axpy(a: real, u: Vector, v: Vector) -> Vector {
    var sum: Vector;
    @unroll for k in 0..OWN { sum[k] = a * u[k] + v[k]; }
    return sum;
}

fn add(u: Vector, v: Vector) -> Vector {
    return axpy(1.0, u, v);
}

fn subtract(u: Vector, v: Vector) -> Vector {
    return axpy(-1.0, v, u);
}

fn scale(a: real, u: Vector) -> Vector {
    var product: Vector;
    @unroll for k in 0..OWN { product[k] = a * u[k]; }
    return product;
}

// This thread's part of uᵀv.
fn partial_dot(u: Vector, v: Vector) -> real {
    var sum: real;
    @unroll for k in 0..OWN { sum += select(0.0, u[k] * v[k], holds(k)); }
    return sum;
}

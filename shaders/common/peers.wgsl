// The messages of one page, and how a team reads those of its agent's neighbours. In the lanes layout its threads share
// out the neighbours, and each reads whole vectors. In any other, each thread reads its share of every neighbour's.

#include "common/team.wgsl"

// What a thread reads of one vector in a message.
alias Heard = array<real, HEARD>;

#if LANES
#include "common/gathered.wgsl"

const NEIGHBOURS_AT_ONCE = TEAM;

fn first_own_neighbour() -> u32 {
    return lane;
}

fn heard_coordinate(k: u32) -> u32 {
    return k;
}

// The sum over all neighbours, from that over the thread's own. The whole workgroup calls this.
fn over_all_neighbours(part: Heard) -> Vector {
    return sum_and_deal(part);
}
#else
const NEIGHBOURS_AT_ONCE = 1u;

fn first_own_neighbour() -> u32 {
    return 0u;
}

fn heard_coordinate(k: u32) -> u32 {
    return coordinate(k);
}

fn over_all_neighbours(part: Heard) -> Vector {
    return part;
}
#endif

#if MESSAGES_IN_QUADS
@group(0) @binding(11) var<storage, read> peers: array<vec4<real>>;

// The vector that starts at this number.
fn hear(at: u32) -> Heard {
    var v: Heard;
    @unroll for q in 0..QUADS {
        let quad = peers[at / 4u + q];
        @unroll for j in 4*q..min(4*q+4, D) { v[j] = quad[j % 4u]; }
    }
    return v;
}

fn message_number(at: u32) -> real {
    return peers[at / 4u][at % 4u];
}
#else
@group(0) @binding(11) var<storage, read> peers: array<real>;

fn hear(at: u32) -> Heard {
    var v: Heard;
    @unroll for k in 0..HEARD { v[k] = peers[at + heard_coordinate(k)]; }
    return v;
}

fn message_number(at: u32) -> real {
    return peers[at];
}
#endif

// The thread's share of a vector that its own agent has sent, if that lies in this page.
fn load_sent(at: u32) -> Vector {
    var v: Vector;
    if live {
#if LANES
        @unroll for k in 0..OWN { v[k] = message_number(at + coordinate(k)); }
#else
        v = hear(at);
#endif
    }
    return v;
}

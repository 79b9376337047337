// Replaces the vector in each agent's slot by Q(v) of `network/compression.rs`. `operands.number` tells the round's
// compressions apart, and `operands.choice` scales `rand` so that it is unbiased.

#include "common/prelude.wgsl"
#include "common/program_round.wgsl"
#include "common/slots.wgsl"
#include "common/sparse_operands.wgsl"
#include "common/whole_vector.wgsl"

#if QUANTIZES
#include "common/quantize.wgsl"

fn compress(v: u32, key: u32) {
    var norm = TINY;
    for (var j = lane; j < coordinates(); j += TEAM) {
        norm = max(norm, abs(work[v + j]));
    }
    parts[lane].x = norm;
    workgroupBarrier();
    for (var t = 0u; t < TEAM; t++) {
        norm = max(norm, parts[t].x);
    }
    for (var j = lane; j < coordinates(); j += TEAM) {
        work[v + j] = quantize(work[v + j], norm, key, j);
    }
}
#else
// The entries with the KEPT highest scores stay. The lowest of those scores is found a byte at a time, from the top.
const BINS = 256u;
const SCORE_BYTES = 12u;

var<workgroup> bins: array<atomic<u32>, BINS>;
// The byte that has been found, the entries with it that are to be kept, and those that there are.
var<workgroup> found: vec3<u32>;

// No two entries have the same. The first word counts most.
fn score(v: u32, key: u32, j: u32) -> vec3<u32> {
#if KEEPS_LARGEST
    // Of equal magnitudes, that at the earlier coordinate counts as larger. Two f32 hold 48 bits of an f64.
    let magnitude = abs(work[v + j]);
    let rest = bitcast<u32>(f32(magnitude - real(f32(magnitude))));
    return vec3(bitcast<u32>(f32(magnitude)), select(rest | 0x80000000u, ~rest, rest >= 0x80000000u), ~j);
#else
    return vec3(hash(key, j), 0u, 0u);
#endif
}

fn compress(v: u32, key: u32) {
    var lowest = vec3(0u);
    var known = vec3(0u);
    var wanted = KEPT;
    var is_found = false;
    for (var byte = 0u; byte < SCORE_BYTES; byte++) {
        for (var bin = lane; bin < BINS; bin += TEAM) {
            atomicStore(&bins[bin], 0u);
        }
        workgroupBarrier();
        let word = select(vec3(0u), vec3(1u), vec3(0u, 1u, 2u) == vec3(byte / 4u));
        let shift = 24u - 8u * (byte % 4u);
        for (var j = lane; j < select(coordinates(), 0u, is_found); j += TEAM) {
            let own = score(v, key, j);
            if all((own & known) == lowest) {
                atomicAdd(&bins[(dot(own, word) >> shift) % BINS], 1u);
            }
        }
        workgroupBarrier();
        if lane == 0u && !is_found {
            var choice = vec3(BINS - 1u, wanted, atomicLoad(&bins[BINS - 1u]));
            while choice.x > 0u && choice.z < choice.y {
                choice = vec3(choice.x - 1u, choice.y - choice.z, atomicLoad(&bins[choice.x - 1u]));
            }
            found = choice;
        }
        workgroupBarrier();
        if !is_found {
            lowest |= word * (found.x << shift);
            known |= word * ((BINS - 1u) << shift);
            wanted = found.y;
            is_found = found.y >= found.z;
        }
    }

#if KEEPS_LARGEST
    let factor = real(1);
#else
    let factor = select(real(1), real(D) / real(KEPT), operands.choice != 0u);
#endif
    for (var j = lane; j < coordinates(); j += TEAM) {
        let own = score(v, key, j) & known;
        let stays = own.x > lowest.x || (own.x == lowest.x && (own.y > lowest.y || (own.y == lowest.y && own.z >= lowest.z)));
        work[v + j] = select(real(0), factor * work[v + j], stays);
    }
}
#endif

@compute @workgroup_size(TEAM)
fn main(place: Place) {
    agent = join(place);
    live = agent < task.count;
    compress(agent * SLOT + DIRECTION, compression_key(operands.number));
    finish(place);
}

// Q(v) of `network/compression.rs`. `number` tells the round's compressions apart, and `is_unbiased` scales `rand`.

#include "common/board.wgsl"
#include "common/program_round.wgsl"

#if QUANTIZES
#include "common/quantize.wgsl"

fn largest_magnitude(v: Vector) -> real {
    var norm: real;
    @unroll for k in 0..OWN { norm = max(norm, select(0.0, abs(v[k]), holds(k))); }
#if !THREAD
    post(lane, norm);
    workgroupBarrier();
    for (var t = 0u; t < TEAM; t++) {
        norm = max(norm, peek(t));
    }
    workgroupBarrier();
#endif
    return norm;
}

fn compress(is_unbiased: bool, number: u32, v: Vector) -> Vector {
    let key = compression_key(number);
    let norm = max(largest_magnitude(v), TINY);
    var result: Vector;
    @unroll for k in 0..OWN { result[k] = quantize(v[k], norm, key, coordinate(k)); }
    return result;
}
#else
// An entry is kept if fewer than KEPT others come before it.
fn compress(is_unbiased: bool, number: u32, v: Vector) -> Vector {
    var before: array<u32, OWN>;
#if KEEPS_LARGEST
    let factor = real(1);
#if THREAD
    @unroll for j in 0..D {
        @unroll for k in 0..OWN { before[k] += u32(is_larger(v[j], j, v[k], k)); }
    }
#else
    post_vector(0u, v);
    workgroupBarrier();
    for (var j = 0u; j < D; j++) {
        let other = peek(j);
        @unroll for k in 0..OWN { before[k] += u32(is_larger(other, j, v[k], coordinate(k))); }
    }
    workgroupBarrier();
#endif
#else
    let factor = select(real(1), real(D) / real(KEPT), is_unbiased);
    let key = compression_key(number);
    var own: array<u32, OWN>;
    @unroll for k in 0..OWN { own[k] = hash(key, coordinate(k)); }
    for (var j = 0u; j < D; j++) {
        let other = hash(key, j);
        @unroll for k in 0..OWN { before[k] += u32(other > own[k]); }
    }
#endif
    var result: Vector;
    @unroll for k in 0..OWN { result[k] = select(0.0, factor * v[k], before[k] < KEPT); }
    return result;
}

// Of equal magnitudes, that at the earlier coordinate counts as larger.
fn is_larger(a: real, at_a: u32, b: real, at_b: u32) -> bool {
    return abs(a) > abs(b) || (abs(a) == abs(b) && at_a < at_b);
}
#endif

// The gradient over a list of rows and, for Newton in the thread layout, the Hessian too. Each row is
// read once. A row is D features and then its target. In the thread layout, the rows of neighbouring
// agents are interleaved number by number.

#include "common/board.wgsl"
#include "common/loss.wgsl"
#include "common/triangle.wgsl"
#if LOCAL
#include "common/cautious.wgsl"
#include "common/local_due.wgsl"
#endif

// The rows that a gradient sums, out of `count`, and the place of the r-th among those.
#if MINIBATCH
#include "common/program_round.wgsl"

var<private> key_of_batch: u32;

fn rows_taken(count: u32) -> u32 {
    key_of_batch = batch_key();
    return select(0u, MINIBATCH_ROWS, count > 0u);
}

fn row_taken(r: u32, count: u32) -> u32 {
    return hash(key_of_batch, r) % count;
}
#else
fn rows_taken(count: u32) -> u32 {
    return count;
}

fn row_taken(r: u32, count: u32) -> u32 {
    return r;
}
#endif

#if THREAD
#if NEWTON
// By columns. Every index is a constant after unrolling, so these are registers.
var<private> hessian: array<real, TRIANGLE>;
#endif

fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    let taken = rows_taken(count);
    for (var r = 0u; r < taken; r++) {
        let at = first + row_taken(r, count) * (D + 1u) * INTERLEAVE;
        var row: Vector;
        @unroll for j in 0..D { row[j] = data[at + j * INTERLEAVE]; }
        let derivatives = loss_derivatives(partial_dot(row, x), data[at + D * INTERLEAVE]);
        gradient = axpy(derivatives.x, row, gradient);
#if NEWTON
        @unroll for c in 0..D {
            let weighted = derivatives.y * row[c];
            @unroll for i in c..D { hessian[c * D - c * (c + 1u) / 2u + i] += weighted * row[i]; }
        }
#endif
    }
    return gradient;
}
#else
// On the board: four partial margins from each thread, then four rows' first derivatives.
const SLOPES = 4u * TEAM;

// Takes four rows at a time, which shares two barriers among them.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    let taken = rows_taken(count);
    let longest = group_max(taken);
    for (var r = 0u; r < longest; r += 4u) {
        var rows = array<vec4<real>, OWN>();
        var margins = vec4<real>();
        if r < taken {
            // Past the end, the last row comes again, with derivatives of zero.
            let n = min(r + vec4(0u, 1u, 2u, 3u), vec4(taken - 1u));
            let places = vec4(row_taken(n.x, count), row_taken(n.y, count), row_taken(n.z, count), row_taken(n.w, count));
            let starts = first + places * (D + 1u) * INTERLEAVE;
            @unroll for k in 0..OWN {
                let at = starts + coordinate(k) * INTERLEAVE;
                rows[k] = vec4(data[at.x], data[at.y], data[at.z], data[at.w]);
                margins += rows[k] * select(0.0, x[k], holds(k));
            }
        }
        post4(4u * lane, margins);
        workgroupBarrier();

        for (var b = lane; b < 4u; b += TEAM) {
            var derivatives = vec2<real>();
            if r + b < taken {
                var margin = real();
                @unroll for t in 0..TEAM { margin += peek(4u * t + b); }
                let at = first + row_taken(r + b, count) * (D + 1u) * INTERLEAVE;
                let y = data[at + D * INTERLEAVE];
                derivatives = loss_derivatives(margin, y);
#if LOCAL
                if revises() {
                    derivatives.y = cautious_curvature(margin, y, derivatives.x, derivatives.y);
                }
#endif
#if WEIGHTS
                weights[at / (D + 1u)] = derivatives.y;
#endif
            }
            post(SLOPES + b, derivatives.x);
        }
        workgroupBarrier();

        let slopes = peek4(SLOPES);
        @unroll for k in 0..OWN { gradient[k] += dot(rows[k], slopes); }
    }
    workgroupBarrier();
    return gradient;
}
#endif

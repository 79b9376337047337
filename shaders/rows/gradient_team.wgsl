// The gradient over a list of rows, in the team and split layouts. The threads of a team share out the quads of each
// row, and take four rows at a time.

#include "common/board.wgsl"
#include "common/exchange.wgsl"
#include "common/loss.wgsl"
#include "rows/data.wgsl"
#include "rows/minibatch.wgsl"
#if LOCAL
#include "common/cautious.wgsl"
#include "common/local_due.wgsl"
#endif

// A thread's share of a vector: its k-th quad is the vector's quad number lane + k·TEAM.
alias Quads = array<vec4<real>, OWN_QUADS>;

// With zeros past the last coordinate.
fn into_quads(v: Vector) -> Quads {
    post_vector(0u, v);
    workgroupBarrier();
    var quads: Quads;
    @unroll for k in 0..OWN_QUADS {
        @unroll for c in 0..4 {
            let j = 4u * (lane + k * TEAM) + c;
            quads[k][c] = select(0.0, peek(min(j, D - 1u)), j < D);
        }
    }
    workgroupBarrier();
    return quads;
}

fn from_quads(quads: Quads) -> Vector {
    @unroll for k in 0..OWN_QUADS { if lane + k * TEAM < QUADS { post4(4u * (lane + k * TEAM), quads[k]); } }
    workgroupBarrier();
    var v: Vector;
    @unroll for k in 0..OWN { v[k] = peek(coordinate(k)); }
    workgroupBarrier();
    return v;
}

// Sums the threads' parts of four margins. Thread b is sure to get margin b only, and so on in turn.
fn sum_margins(parts: vec4<real>) -> array<real, OWN_MARGINS> {
    var margins: array<real, OWN_MARGINS>;
#if SUBGROUPS
    let sums = team_sum(parts);
    @unroll for b in 0..4 { margins[b / TEAM] = select(margins[b / TEAM], sums[b], lane == b % TEAM); }
#else
    @unroll for b in 0..4 { offer(4u * lane + b, parts[b]); }
    exchange();
    @unroll for i in 0..OWN_MARGINS {
        if lane < 4u {
            @unroll for t in 0..TEAM { margins[i] += received(4u * t + lane + i * TEAM, 0.0, t); }
        }
    }
#endif
    return margins;
}

// The loss's first derivative at a row. For Newton's method, it leaves the second in `weights`.
fn slope_at(record: u32, margin: real, y: real) -> real {
    var derivatives = loss_derivatives(margin, y);
#if LOCAL
    if revises() {
        derivatives.y = cautious_curvature(margin, y, derivatives.x, derivatives.y);
    }
#endif
#if WEIGHTS
    weights[record] = derivatives.y;
#endif
    return derivatives.x;
}

fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    let point = into_quads(x);
    let taken = rows_taken(count);
    let longest = most_among_teams(taken);
    var gradient: Quads;
    for (var r = 0u; r < longest; r += 4u) {
        var rows = array<vec4<real>, 4u * OWN_QUADS>();
        var targets = array<real, OWN_MARGINS>();
        var parts = vec4<real>();
        if r < taken {
            // Past the end, the last row comes again, with a slope of zero.
            @unroll for b in 0..4 {
                let record = first + row_taken(min(r + b, taken - 1u), count);
                @unroll for k in 0..OWN_QUADS {
                    rows[4u * k + b] = quad_of_row(record, min(lane + k * TEAM, QUADS - 1u));
                    parts[b] += dot(rows[4u * k + b], point[k]);
                }
            }
            @unroll for i in 0..OWN_MARGINS {
                let own = min(r + (lane + i * TEAM) % 4u, taken - 1u);
                targets[i] = number_at(row_start(first + row_taken(own, count)) + D);
            }
        }

        let margins = sum_margins(parts);
        var slopes = array<real, OWN_MARGINS>();
        @unroll for i in 0..OWN_MARGINS {
            let b = lane + i * TEAM;
            if b < 4u {
                if r + b < taken {
                    slopes[i] = slope_at(first + r + b, margins[i], targets[i]);
                }
                offer(b, slopes[i]);
            }
        }
        exchange();
        // The four terms are summed apart, so that a long list's sum is rounded a quarter as often.
        var terms = Quads();
        @unroll for b in 0..4 {
            let slope = received(b, slopes[b / TEAM], b % TEAM);
            @unroll for k in 0..OWN_QUADS { terms[k] += slope * rows[4u * k + b]; }
        }
        @unroll for k in 0..OWN_QUADS { gradient[k] += terms[k]; }
    }
    release_board();
    return from_quads(gradient);
}

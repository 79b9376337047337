// Newton's sums over rows in the lanes layout. In each turn, every thread works out the derivatives of a row of its own,
// and then shows the row to its team. Meanwhile the next turn's rows are on their way from memory.

#include "common/loss.wgsl"
#include "newton/elimination.wgsl"
#include "rows/interleaved.wgsl"

// A thread offers its row's features, and after them the two derivatives.
const OFFERED = D + 2u;

// Adds the row of the thread `sender` to the Hessian, and returns the gradient with it.
fn add_row(gradient: Vector, row: Row, derivatives: vec2<real>, sender: u32) -> Vector {
    let slope = received(sender * OFFERED + D, derivatives.x, sender);
    let weight = received(sender * OFFERED + D + 1u, derivatives.y, sender);
    var sum = gradient;
    var weighted: Vector;
    @unroll for block in 0..OWN {
        var features: array<real, TEAM>;
        // A register cannot be indexed at run time, so the thread's own feature is picked by comparison.
        var own = real();
        @unroll for j in block*TEAM..min(block*TEAM+TEAM, D) {
            features[j % TEAM] = received(sender * OFFERED + j, row[j], sender);
            own = select(own, features[j % TEAM], j % TEAM == 0u || j % TEAM == lane);
        }
        sum[block] += slope * own;
        weighted[block] = weight * own;
        @unroll for j in block*TEAM..min(block*TEAM+TEAM, D) {
            @unroll for k in 0..block+1 { hessian[k * D + j] += weighted[k] * features[j % TEAM]; }
        }
    }
    return sum;
}

// Also sums the Hessian.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    let point = gather(x);
    let longest = most_among_teams(count);
    var gradient: Vector;
    var next = load_row_ahead(first, lane, count);
    for (var done = 0u; done < longest; done += TEAM) {
        let row = next;
        next = load_row_ahead(first, done + TEAM + lane, count);
        var derivatives = vec2<real>();
        if done + lane < count {
            derivatives = loss_derivatives(margin_of(row, point), row[D]);
        }
        @unroll for j in 0..D { offer(lane * OFFERED + j, row[j]); }
        @unroll for i in 0..2 { offer(lane * OFFERED + D + i, derivatives[i]); }
        exchange();
        @unroll for sender in 0..TEAM { gradient = add_row(gradient, row, derivatives, sender); }
    }
    return gradient;
}

// Newton's sums over rows in the team layout. The threads of a team share out the features of each row.

#include "common/loss.wgsl"
#include "newton/elimination.wgsl"
#include "rows/data.wgsl"

fn row_field(first: u32, r: u32, field: u32) -> real {
    return number_at(row_start(first + r) + field);
}

fn own_features(first: u32, r: u32) -> Vector {
    var row: Vector;
    @unroll for k in 0..OWN { row[k] = row_field(first, r, coordinate(k)); }
    return row;
}

// The sum of a number that each thread has offered in the slot `slots + lane`.
fn sum_of_offers(slots: u32, part: real) -> real {
    var sum = received(slots, part, 0u);
    @unroll for t in 1..TEAM { sum += received(slots + t, part, t); }
    return sum;
}

#if SUBGROUPS
// Also sums the Hessian. Each number is loaded by one thread, from whose register the others take it.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    let longest = most_among_teams(count);
    for (var r = 0u; r < longest; r++) {
        var row = Vector();
        var y = real();
        if r < count {
            row = own_features(first, r);
            y = row_field(first, r, D);
        }
        let margin = sum_of_offers(0u, partial_dot(row, x));
        var derivatives = vec2<real>();
        if r < count {
            derivatives = loss_derivatives(margin, y);
        }
        gradient = axpy(derivatives.x, row, gradient);
        let weighted = scale(derivatives.y, row);
        @unroll for j in 0..D {
            let feature = received(j, row[j / TEAM], j % TEAM);
            @unroll for k in 0..j/TEAM+1 { hessian[k * D + j] += weighted[k] * feature; }
        }
    }
    return gradient;
}
#else
// Also sums the Hessian. Only the margins cross the board, BATCH rows' at a time. The rows themselves
// are then in the cache, and staging them would take the workgroup memory that occupancy needs.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    var gradient: Vector;
    let longest = most_among_teams(count);
    for (var start = 0u; start < longest; start += BATCH) {
        // If the inner loops counted from `start`, FXC would take the outer one to diverge as they do.
        let rows = min(rolled(BATCH), count - min(start, count));
        for (var b = 0u; b < rows; b++) {
            offer(b * TEAM + lane, partial_dot(own_features(first, start + b), x));
        }
        exchange();
        for (var b = 0u; b < rows; b++) {
            let r = start + b;
            let row = own_features(first, r);
            let derivatives = loss_derivatives(sum_of_offers(b * TEAM, 0.0), row_field(first, r, D));
            gradient = axpy(derivatives.x, row, gradient);
            let weighted = scale(derivatives.y, row);
            @unroll for j in 0..D {
                let feature = row_field(first, r, j);
                @unroll for k in 0..j/TEAM+1 { hessian[k * D + j] += weighted[k] * feature; }
            }
        }
    }
    return gradient;
}
#endif

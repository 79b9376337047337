// The gradient over a list of rows, in the thread and lanes layouts. No thread waits for another until the last row.

#include "common/loss.wgsl"
#include "rows/interleaved.wgsl"
#include "rows/minibatch.wgsl"

fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    let point = gather(x);
    let taken = rows_taken(count);
    var gradient: Gathered;
    for (var r = lane; r < taken; r += TEAM) {
        let row = load_row(first, row_taken(r, count));
        let slope = loss_derivatives(margin_of(row, point), row[D]).x;
        @unroll for j in 0..D { gradient[j] += slope * row[j]; }
    }
    return sum_and_deal(gradient);
}

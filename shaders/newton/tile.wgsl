// Newton's sums over rows in the tile layout, where a whole workgroup is one agent's team. The Hessian AᵀWA is a tiled
// matrix product: a panel of rows at a time is staged in workgroup memory, and each thread adds it to its own tiles.

#include "common/loss.wgsl"
#include "newton/blocked_cholesky.wgsl"
#include "rows/data.wgsl"

// On the board: x, and then the loss's two derivatives at each row of the panel.
const SLOPES = 4u * QUADS;
const CURVATURES = SLOPES + PANEL_ROWS;

// A thread's share of a panel, on its way from device memory.
alias Fetched = array<vec4<real>, PANEL_LOADS>;

// The panel that starts after so many rows. It is one run of memory. Past the end of the list, the last quad comes again.
fn fetch_panel(first: u32, done: u32, count: u32) -> Fetched {
    let last = max((first + count) * ROW_QUADS, 1u) - 1u;
    let start = (first + done) * ROW_QUADS;
    var fetched: Fetched;
    @unroll for k in 0..PANEL_LOADS {
        let own = min(lane + k * TEAM, PANEL_ROWS * ROW_QUADS - 1u);
        fetched[k] = data[task.rows_start / 4u + min(start + own, last)];
    }
    return fetched;
}

fn derivatives_in_panel(r: u32) -> vec2<real> {
    var parts: vec4<real>;
    for (var q = 0u; q < QUADS; q++) {
        parts += panel[r * ROW_QUADS + q] * peek4(4u * q);
    }
    return loss_derivatives((parts.x + parts.y) + (parts.z + parts.w), panel[r * ROW_QUADS + D / 4u][D % 4u]);
}

// Adds a row to this thread's tiles, and returns its term of the thread's entry of the gradient.
fn add_row_of_panel(r: u32) -> real {
    let row = r * ROW_QUADS;
    let curvature = peek(CURVATURES + r);
    @unroll for t in 0..OWN_TILES {
        let down = panel[row + places[t].row] * curvature;
        let across = panel[row + places[t].column];
        @unroll for c in 0..4 { tiles[4u * t + c] += down * across[c]; }
    }
    return peek(SLOPES + r) * panel[row + coordinate(0u) / 4u][coordinate(0u) % 4u];
}

// Also sums the Hessian. Each panel is fetched while the one before it is worked on.
fn gradient_of_rows(x: Vector, first: u32, count: u32) -> Vector {
    take_tiles();
    post_with_zeros(x);
    let longest = group_max(count);
    var gradient: Vector;
    var next = fetch_panel(first, 0u, count);
    for (var done = 0u; done < longest; done += PANEL_ROWS) {
        @unroll for k in 0..PANEL_LOADS {
            if lane + k * TEAM < PANEL_ROWS * ROW_QUADS {
                panel[lane + k * TEAM] = next[k];
            }
        }
        workgroupBarrier();
        next = fetch_panel(first, done + PANEL_ROWS, count);
        if lane < PANEL_ROWS {
            let derivatives = select(vec2<real>(), derivatives_in_panel(lane), done + lane < count);
            post(SLOPES + lane, derivatives.x);
            post(CURVATURES + lane, derivatives.y);
        }
        workgroupBarrier();
        for (var r = 0u; r < min(PANEL_ROWS, longest - done); r += 4u) {
            @unroll for u in 0..4 { gradient[0] += add_row_of_panel(r + u); }
        }
        workgroupBarrier();
    }
    return gradient;
}

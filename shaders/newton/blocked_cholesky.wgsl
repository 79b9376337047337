// Newton's direction in the tile layout: solves (∇²f + cI)p = h by Cholesky's method in blocks of four columns.
//
// The lower triangle is cut into tiles of 4 × 4, which stay in the registers of the threads that summed them. Only the
// current block column goes through workgroup memory. The right side lies on the board.

// First some rows, and later a block column: the diagonal tile, and each tile below it at the place of its row.
// It is declared before the board, so that compilers know that its quads are aligned.
var<workgroup> panel: array<vec4<real>, PANEL_ROWS * ROW_QUADS>;

#include "common/board.wgsl"
#include "newton/pivot.wgsl"

// Counted in tiles.
struct TilePlace {
    row: u32,
    column: u32,
}

// Entry 4t + c is column c of this thread's tile t. Tile 0 of thread K is the K-th on the diagonal.
var<private> tiles: array<vec4<real>, 4u * OWN_TILES>;
var<private> places: array<TilePlace, OWN_TILES>;

// After the diagonal, neighbouring threads get the tiles of one block column, the last column first. A tile that is left
// over lies at (0, 0), where no step of the solve looks for it.
fn take_tiles() {
    @unroll for t in 0..OWN_TILES {
        let number = lane + t * TEAM;
        if number < QUADS {
            places[t] = TilePlace(number, number);
        } else if number < QUADS * (QUADS + 1u) / 2u {
            let below = number - QUADS;
            // The last n columns have n(n − 1)/2 tiles below the diagonal. The 5 keeps the root clear of whole numbers.
            let n = u32(0.5 + 0.5 * sqrt(f32(8u * below + 5u)));
            places[t] = TilePlace(QUADS - 1u - (below - n * (n - 1u) / 2u), QUADS - 1u - n);
        }
    }
}

// Fills the board's first QUADS quads. The team has a thread for each number.
fn post_with_zeros(v: Vector) {
    if lane < 4u * QUADS {
        post(lane, select(0.0, v[0], lane < D));
    }
}

// Adds the shift, and replaces the rows and columns past D by those of the shift alone.
fn complete_tiles(shift: real) {
    @unroll for t in 0..OWN_TILES {
        let rows = 4u * places[t].row + vec4(0u, 1u, 2u, 3u);
        @unroll for c in 0..4 {
            let column = 4u * places[t].column + c;
            tiles[4u * t + c] = select(vec4<real>(), tiles[4u * t + c], max(rows, vec4(column)) < vec4(D));
        }
    }
    if lane < QUADS {
        @unroll for c in 0..4 { tiles[c][c] += shift; }
    }
}

// Turns this thread's diagonal tile into its factor L, with reciprocals on the diagonal, and its part of h into L⁻¹h.
fn factor_diagonal(least: vec4<real>) {
    var p = peek4(4u * lane);
    @unroll for c in 0..4 {
        let inverse = 1.0 / sqrt(max(tiles[c][c], least[c]));
        tiles[c] *= inverse;
        tiles[c][c] = inverse;
        p[c] *= inverse;
        @unroll for i in c+1..4 {
            p[i] -= tiles[c][i] * p[c];
            tiles[i] -= tiles[c] * tiles[c][i];
        }
        panel[c] = tiles[c];
    }
    post4(4u * lane, p);
}

// Turns the tiles below the diagonal in this block column into the factor's, and takes their terms off the right side.
fn solve_block_column(block: u32) {
    @unroll for t in 0..OWN_TILES {
        if places[t].column == block && places[t].row > block {
            var p = peek4(4u * places[t].row);
            @unroll for c in 0..4 {
                let diagonal = panel[c];
                tiles[4u * t + c] *= diagonal[c];
                @unroll for i in c+1..4 { tiles[4u * t + i] -= tiles[4u * t + c] * diagonal[i]; }
                panel[4u * places[t].row + c] = tiles[4u * t + c];
                p -= tiles[4u * t + c] * peek(4u * block + c);
            }
            post4(4u * places[t].row, p);
        }
    }
}

fn update_later_columns(block: u32) {
    @unroll for t in 0..OWN_TILES {
        if places[t].column > block {
            @unroll for i in 0..4 {
                let down = panel[4u * places[t].row + i];
                let across = panel[4u * places[t].column + i];
                @unroll for c in 0..4 { tiles[4u * t + c] -= down * across[c]; }
            }
        }
    }
}

fn substitute_back(block: u32) {
    if lane == block {
        var p = peek4(4u * block);
        @unroll for back in 0..4 {
            const c = 3u - back;
            @unroll for i in 4-back..4 { p[c] -= tiles[c][i] * p[i]; }
            p[c] *= tiles[c][c];
        }
        post4(4u * block, p);
    }
    workgroupBarrier();
    @unroll for t in 0..OWN_TILES {
        if places[t].row == block && places[t].column < block {
            let solved = peek4(4u * block);
            var p = peek4(4u * places[t].column);
            @unroll for c in 0..4 { p[c] -= dot(tiles[4u * t + c], solved); }
            post4(4u * places[t].column, p);
        }
    }
    workgroupBarrier();
}

fn newton_direction(h: Vector, shift: real) -> Vector {
    complete_tiles(shift);
    var least: vec4<real>;
    @unroll for c in 0..4 { least[c] = least_pivot(tiles[c][c], shift); }
    post_with_zeros(h);
    workgroupBarrier();
    for (var block = 0u; block < rolled(QUADS); block++) {
        if lane == block {
            factor_diagonal(least);
        }
        workgroupBarrier();
        solve_block_column(block);
        workgroupBarrier();
        update_later_columns(block);
    }
    for (var back = 0u; back < rolled(QUADS); back++) {
        substitute_back(QUADS - 1u - back);
    }
    var p: Vector;
    p[0] = peek(coordinate(0u));
    workgroupBarrier();
    return p;
}

// The rows of the thread and lanes layouts, as `pack/rows.rs` lays them out. The threads of a team take an agent's rows
// in turn, and each holds a whole row in its registers.
//
// The rows that WARP neighbouring threads take at once form a *block*. It has the first quads of all these rows, then
// their second quads, and so on, and last the numbers that fill no quad. So every load reads one run of memory.

#include "common/gathered.wgsl"
#include "rows/data.wgsl"

alias Row = array<real, D + 1u>;

// Row r of the list that starts with this record.
fn load_row(first: u32, r: u32) -> Row {
    let block = task.rows_start / 4u + (first / WARP + r / TEAM) * (WARP / 4u * (D + 1u));
    let place = first % WARP + r % TEAM;
    var row: Row;
    @unroll for q in 0..ROW_QUADS {
        let quad = data[block + q * WARP + place];
        @unroll for c in 0..4 { row[4u * q + c] = quad[c]; }
    }
    @unroll for field in 4*ROW_QUADS..D+1 { row[field] = data[block + field * (WARP / 4u) + place / 4u][place % 4u]; }
    return row;
}

// The same for a row that may lie past the end of the list, and is then some other. It takes no branch, after which a
// compiler would wait for the load.
fn load_row_ahead(first: u32, r: u32, count: u32) -> Row {
    return load_row(select(0u, first, count > 0u), min(r, max(count, 1u) - 1u));
}

fn margin_of(row: Row, x: Gathered) -> real {
    var margin: real;
    @unroll for j in 0..D { margin += row[j] * x[j]; }
    return margin;
}

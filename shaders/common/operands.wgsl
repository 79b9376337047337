// What the kernels in `upkeep/` share. They run between rounds, with a thread for each result and no
// barrier. Sizes come at run time, so each is compiled once for all jobs.

#include "common/prelude.wgsl"
#include "common/packed.wgsl"

// The fields are explained in `upkeep/operands.rs`.
struct View {
    offset: u32,
    width: u32,
    interleave: u32,
    first: u32,
    first_field: u32,
    in_quads: u32,
    // The size of a struct in a uniform is a multiple of 16 bytes.
    @size(8) lanes: u32,
}

struct Operands {
    input: View,
    output: View,
    items: u32,
    length: u32,
    parts: u32,
    group: u32,
    @size(16) choice: u32,
}

@group(0) @binding(3) var<uniform> operands: Operands;

// The twin of `RecordLayout::at`.
fn locate(view: View, record: u32, field: u32) -> u32 {
    let block = view.offset + (view.first + record) / view.interleave * view.interleave * view.width;
    let place = (view.first + record) % view.interleave;
    let f = view.first_field + field;
    let in_quad = (f - f % 4u) * view.interleave + 4u * place + f % 4u;
    return block + select(f * view.interleave + place, in_quad, f < view.in_quads);
}

fn thread_index(place: Place) -> u32 {
    return group_index(place) * THREADS + place.thread;
}

// The record and the field of the output for a thread. Neighbouring threads write neighbouring numbers.
fn record_and_field(index: u32) -> vec2<u32> {
    let interleave = operands.output.interleave;
    let first = index / (interleave * operands.length) * interleave;
    let within = index % (interleave * operands.length);
    if within < min(operands.output.in_quads, operands.length / 4u * 4u) * interleave {
        return vec2(first + within / 4u % interleave, within / (4u * interleave) * 4u + within % 4u);
    }
    return vec2(first + within % interleave, within / interleave);
}

// The row and the column of each entry of a symmetric matrix, counted by the bands of `triangle.wgsl`.
fn entry_by_bands(entry: u32, order: u32) -> vec2<u32> {
    return vec2(entry % order, (entry % order + entry / order) % order);
}

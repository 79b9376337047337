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
}

struct Operands {
    input: View,
    output: View,
    items: u32,
    length: u32,
    parts: u32,
    group: u32,
    // A uniform's size is a multiple of 16 bytes.
    @size(16) choice: u32,
}

@group(0) @binding(3) var<uniform> operands: Operands;

fn locate(view: View, record: u32, field: u32) -> u32 {
    return view.offset + interleaved(view.first + record, field, view.width, view.interleave);
}

fn thread_index(place: Place) -> u32 {
    return group_index(place) * THREADS + place.thread;
}

// The record and the field of the output for a thread. Neighbouring threads write neighbouring numbers.
fn record_and_field(index: u32) -> vec2<u32> {
    let interleave = operands.output.interleave;
    let run = index / interleave;
    return vec2(run / operands.length * interleave + index % interleave, run % operands.length);
}

// The row and the column of each entry of a symmetric matrix, counted by the bands of `triangle.wgsl`.
fn entry_by_bands(entry: u32, order: u32) -> vec2<u32> {
    return vec2(entry % order, (entry % order + entry / order) % order);
}

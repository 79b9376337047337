// The fields are explained in `uniforms.rs`.
struct SparseOperands {
    choice: u32,
    number: u32,
    input_start: u32,
    input_stride: u32,
    output_stride: u32,
}

@group(0) @binding(19) var<uniform> operands: SparseOperands;

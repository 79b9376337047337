// Vectors and dense matrices that all agents share. Matrices are stored column after column.

#include "common/board.wgsl"

@group(0) @binding(10) var<storage, read> table: array<real>;

fn table_vector(at: u32) -> Vector {
    var v: Vector;
    @unroll for k in 0..OWN { v[k] = table[at + coordinate(k)]; }
    return v;
}

fn table_product(matrix_at: u32, v: Vector) -> Vector {
    var product: Vector;
#if THREAD
    @unroll for j in 0..D { product = axpy(v[j], table_vector(matrix_at + j * D), product); }
#else
    post_vector(0u, v);
    workgroupBarrier();
    for (var base = 0u; base < rolled(D); base += STRIDE) {
        @unroll for u in 0..STRIDE {
            let j = min(base + u, D - 1u);
            product = axpy(select(0.0, peek(j), base + u < D), table_vector(matrix_at + j * D), product);
        }
    }
    workgroupBarrier();
#endif
    return product;
}

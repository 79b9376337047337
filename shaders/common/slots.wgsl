// What the kernels that go over split or sparse rows and the rest of a round hand each other: a slot of SLOT numbers
// for each agent.

#include "common/team.wgsl"

// A slot starts with the gradient. With split rows, Newton's Hessian follows by columns. With sparse rows, there may
// follow a vector that a kernel in `sparse/` replaces by its solution or its compression, and the shift of the solve.
const DIRECTION = D;
const SOLVE_SHIFT = 2u * D;

// A team's threads read each other's entries of Newton's factor, or of L-BFGS's direction.
#if SHARED_WORK
@coherent
#endif
@group(0) @binding(9) var<storage, read_write> work: array<real>;

fn load_slot(field: u32) -> Vector {
    var v: Vector;
    if live {
        @unroll for k in 0..OWN { v[k] = work[agent * SLOT + field + coordinate(k)]; }
    }
    return v;
}

fn local_gradient(x: Vector) -> Vector {
    return load_slot(0u);
}

fn store_direction(v: Vector) {
    if live {
        @unroll for k in 0..OWN { if holds(k) { work[agent * SLOT + DIRECTION + coordinate(k)] = v[k]; } }
    }
}

fn store_solve_shift(shift: real) {
    if live && holds(0u) && coordinate(0u) == 0u {
        work[agent * SLOT + SOLVE_SHIFT] = shift;
    }
}

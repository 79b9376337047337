// The state of each agent's conjugate gradients, whose twin is `krylov.rs`. The solution grows in the agent's slot.

#include "common/slots.wgsl"
#include "common/whole_vector.wgsl"

struct Progress {
    // The residual's squared length, and that at which the solve is done.
    square: real,
    goal: real,
    // It is 0 once the solve is over.
    steps_left: real,
}

@group(0) @binding(11) var<storage, read_write> progress: array<Progress>;
@group(0) @binding(12) var<storage, read_write> search: array<real>;
#if SOLVE_STEP
@coherent
#endif
@group(0) @binding(13) var<storage, read_write> residuals: array<real>;

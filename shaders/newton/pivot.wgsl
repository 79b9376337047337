// The floor under the pivots of Newton's system (∇²f + cI)p = h.

#include "common/prelude.wgsl"

// No exact pivot is below c. One that rounding has pushed below that, or into the noise of the
// diagonal entry it came from, is raised: the step gets shorter, and the fixed point stays.
fn least_pivot(diagonal: real, shift: real) -> real {
    return max(shift, EPSILON * diagonal);
}

// Where an agent's numbers lie under the local penalty: the twin of `method/local/record.rs`.

#include "common/iterate.wgsl"
#include "common/packed.wgsl"
#include "common/schedule.wgsl"

// In its message, after x.
const REVISED_IN = D;
const PENALTY = D + 1u;
const PREVIOUS_PENALTY = PENALTY + PACKED;

// In its state, after φ and the gap. The last two are the device's own.
const MULTIPLIER = 2u * D;
const DISAGREEMENT = 3u * D;
const REVISIONS = 4u * D;
const UNDELIVERED = REVISIONS + 1u;
const PENALTY_SUM = REVISIONS + 2u;
const DEGREE = PENALTY_SUM + PACKED;
const SAFE_SQUARED_STEP = DEGREE + 1u;

// In its record of `steps`, which `local/step` leaves for the kernels after it: where the whole step leads, Sᵢ times
// that step, its squared length in the norm of μSᵢ and the ridge term, and 1 if the rows have to be searched.
const GOAL = 0u;
const PULL = D;
const QUADRATIC_PART = 2u * D;
const NEEDS_SEARCH = 2u * D + 1u;

// In the table, as `local/table.rs` writes it.
const STAIRS = 0u;
const L1 = 12u * D;
const RIDGE = 13u * D;
const LOWER_BOUND = 14u * D;
const UPPER_BOUND = 15u * D;
const POSED_CURVATURE = 16u * D;
const FEATURES = 17u * D;
const MEAN_DEGREE = FEATURES + 1u;
const MOST_PIVOTS = FEATURES + 2u;
const STEP_FRACTION = FEATURES + 3u;
const SHARED_CURVATURE = STEP_FRACTION + FRACTIONS;

// One entry of `bits:B`, given the vector's largest magnitude, which must be positive.

#include "common/hash.wgsl"

fn quantize(entry: real, norm: real, key: u32, at: u32) -> real {
    let exact = min(abs(entry) / norm, 1.0) * real(LEVELS);
    let below = floor(exact);
    // ⌊exact + u⌋, without the rounding of that sum.
    let to_go = real(0x1000000u - draw(key, at)) / real(0x1000000u);
    return sign(entry) * (below + select(real(0), real(1), exact - below >= to_go)) * (norm / real(LEVELS));
}

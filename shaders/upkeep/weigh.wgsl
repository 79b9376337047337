// Each row's loss, its two derivatives and its weight at one point: the twins of `Loss::value`,
// `Loss::cautious_curvature` and `Weights::of`.

#include "common/cautious.wgsl"
#include "common/operands.wgsl"

@group(0) @binding(4) var<storage, read> input: array<real>;
@group(0) @binding(7) var<storage, read_write> terms: array<vec4<real>>;
// The point in two parts, so that rounding it to f32 does not move it, and then the least weight.
@group(0) @binding(10) var<storage, read> table: array<real>;

// The choices of weight; any other leaves every row the least.
const EXACT = 1u;
const CAUTIOUS = 2u;
const SQUARED_SLOPE = 3u;

fn loss_value(z: real, y: real) -> real {
#if SQUARES
    return 0.5 * (z - y) * (z - y);
#endif
#if LOGISTIC
    return (max(z, 0.0) - y * z) + real_log(1.0 + real_exp(-abs(z)));
#endif
#if HUBER
    let inside = min(abs(z - y), settings.delta);
    return inside * (abs(z - y) - 0.5 * inside);
#endif
#if POISSON
    return real_exp(z) - y * z;
#endif
#if CUSTOM
    // It has no WGSL for its value, so the host sums that.
    return 0.0;
#endif
}

@compute @workgroup_size(THREADS)
fn main(place: Place) {
    let record = thread_index(place);
    if record < operands.items {
        let d = operands.length;
        var z: real;
        // The small part goes first, or each of its terms would be rounded away.
        for (var j = 0u; j < d; j++) {
            z += input[locate(operands.input, record, j)] * table[d + j];
        }
        for (var j = 0u; j < d; j++) {
            z += input[locate(operands.input, record, j)] * table[j];
        }
        let y = input[locate(operands.input, record, d)];
        let derivatives = loss_derivatives(z, y);
        var weight = table[2u * d];
        if operands.choice == EXACT {
            weight = derivatives.y;
        } else if operands.choice == CAUTIOUS {
            weight = max(weight, cautious_curvature(z, y, derivatives.x, derivatives.y));
        } else if operands.choice == SQUARED_SLOPE {
            weight = derivatives.x * derivatives.x;
        }
        terms[record] = vec4(loss_value(z, y), derivatives, weight);
    }
    finish(place);
}

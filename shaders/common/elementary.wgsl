// The exponential and the logarithm, which WGSL has in f32 only.

#include "common/prelude.wgsl"

#if F64
// ln 2, split so that its product with an exponent is exact.
const LN2_HIGH: real = 6.93147180369123816490e-1;
const LN2_LOW: real = 1.90821492927058770002e-10;

// 2ⁿ for |n| ≤ 126, by way of f32: the bits of an f64 are out of reach without 64-bit integers.
fn power_of_two(n: i32) -> real {
    return real(bitcast<f32>((n + 127) << 23u));
}

fn real_exp(input: real) -> real {
    // Unlike `clamp`, these keep a NaN.
    let x = select(select(input, 710.0, input > 710.0), -750.0, input < -750.0);
    let n = i32(round(f32(x) * 1.442695));
    let r = (x - real(n) * LN2_HIGH) - real(n) * LN2_LOW;
    // Taylor's series for |r| ≤ (ln 2)/2.
    var sum: real = 1.0;
    @unroll for i in 0..13 { sum = 1.0 + sum * r * (1.0 / real(13u - i)); }
    var root = power_of_two(n >> 4u);
    @unroll for i in 0..3 { root *= root; }
    return sum * power_of_two(n & 15) * root * root;
}

fn real_log(x: real) -> real {
    var m = x;
    var n = 0;
    for (var i = 0; i < 11 && (m > 1e30 || m < 1e-30); i++) {
        let shift = select(-100, 100, m > 1.0);
        m *= power_of_two(-shift);
        n += shift;
    }
    if !(m >= 1e-30 && m <= 1e31) {
        // Zero, negative or not finite.
        return real(log(f32(m)));
    }
    let rest = i32(round(log2(f32(m))));
    m *= power_of_two(-rest);
    // ln m = 2 artanh s, with |s| < 0.172.
    let s = (m - 1.0) / (m + 1.0);
    var sum: real;
    @unroll for i in 0..11 { sum = sum * s * s + 2.0 / real(21u - 2u * i); }
    return real(n + rest) * LN2_HIGH + (real(n + rest) * LN2_LOW + s * sum);
}
#else
fn real_exp(x: real) -> real {
    return exp(x);
}

fn real_log(x: real) -> real {
    return log(x);
}
#endif

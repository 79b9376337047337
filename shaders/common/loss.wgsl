// The loss's two derivatives at a row's margin z: the twin of `Loss::derivatives`.
// A custom loss brings its own `loss_derivatives`.

#include "common/elementary.wgsl"

#if SQUARES
fn loss_derivatives(z: real, y: real) -> vec2<real> {
    return vec2(z - y, 1.0);
}
#endif

#if LOGISTIC
fn loss_derivatives(z: real, y: real) -> vec2<real> {
    // Through σ(−|z|), which neither overflows nor cancels for a well-classified row.
    let e = real_exp(-abs(z));
    let tail = e / (1.0 + e);
    return vec2(select(tail - y, (1.0 - y) - tail, z >= 0.0), tail * (1.0 - tail));
}
#endif

#if HUBER
fn loss_derivatives(z: real, y: real) -> vec2<real> {
    let r = z - y;
    return vec2(clamp(r, -settings.delta, settings.delta), select(real(0), real(1), abs(r) <= settings.delta));
}
#endif

#if POISSON
fn loss_derivatives(z: real, y: real) -> vec2<real> {
    let mean = real_exp(z);
    return vec2(mean - y, mean);
}
#endif

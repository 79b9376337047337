// The twin of `Loss::cautious_curvature`.

#include "common/loss.wgsl"

fn cautious_curvature(z: real, y: real, slope: real, curvature: real) -> real {
#if SQUARES
    return 1.0;
#endif
#if LOGISTIC
    return max(curvature, slope * slope / (4.0 + 2.0 * abs(z)));
#endif
#if HUBER
    return settings.delta / max(abs(z - y), settings.delta);
#endif
#if POISSON
    return max(curvature, y);
#endif
#if CUSTOM
    let reach = max(abs(z - y), 1.0) * select(real(-1), real(1), slope < 0.0);
    let secant = (loss_derivatives(z + reach, y).x - slope) / reach;
    return select(curvature, max(curvature, min(secant, abs(slope))), abs(secant) < 1.0 / TINY);
#endif
}

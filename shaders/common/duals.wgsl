// What DRUID's dual step hands to the next primal step.

#include "common/state.wgsl"

struct Duals {
    phi: Vector,
    // Σⱼ(x − zⱼ).
    gap: Vector,
}

fn load_duals() -> Duals {
    return Duals(load_state(PHI), load_state(GAP));
}

fn store_duals(duals: Duals) {
    store_state(PHI, duals.phi);
    store_state(GAP, duals.gap);
}

// The anchors' step under a coupled prox, where `primal` does not take it.

#include "common/prelude.wgsl"
#include "common/coupled_prox.wgsl"
#include "common/enlist.wgsl"
#include "common/iterate.wgsl"

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    if enlist(place) {
        anchor_step(load_iterate());
    }
    finish(place);
}

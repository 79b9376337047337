// Whether an agent that is awake revises its matrix in this round: the twin of `LocalRound::revises`.

#include "common/local_record.wgsl"
#include "common/state.wgsl"

fn revises() -> bool {
    let is_due = iterates[message_start() + REVISED_IN] <= real(launch.latest_revision);
    return is_due && state[state_at(UNDELIVERED)] == 0.0;
}

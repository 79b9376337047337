// How the threads of a team read each other's registers: by subgroup operations or, on the portable
// path, through the board. A sender calls `offer` for each value, the whole workgroup calls
// `exchange`, and then any thread of the team may call `received`. After the last of a series of
// exchanges, the whole workgroup calls `release_board`.

#include "common/team.wgsl"

#if SUBGROUPS
fn offer(slot: u32, value: real) {}

fn exchange() {}

// What the thread `sender` has offered in this slot. All threads pass the variable that it offered.
fn received(slot: u32, value: real, sender: u32) -> real {
    return subgroupShuffle(value, leader + sender);
}

// What the thread whose lane differs in this bit has offered in the slot `slots + lane`.
fn from_partner(slots: u32, value: real, bit: u32) -> real {
    return subgroupShuffleXor(value, bit);
}

fn release_board() {}

// The count for a loop that has exchanges in it. A subgroup stays together, since only then are its threads sure to
// meet at each operation.
fn most_among_teams(value: u32) -> u32 {
    return subgroupMax(value);
}
#else
#include "common/board.wgsl"

// Offers go to one half of the board while the other is read, so an exchange takes one barrier.
const HALF = BOARD / 2u;
var<private> offered_at: u32;

fn offer(slot: u32, value: real) {
    post(offered_at + slot, value);
}

fn exchange() {
    workgroupBarrier();
    offered_at = HALF - offered_at;
}

fn received(slot: u32, value: real, sender: u32) -> real {
    return peek(HALF - offered_at + slot);
}

fn from_partner(slots: u32, value: real, bit: u32) -> real {
    return received(slots + (lane ^ bit), value, lane ^ bit);
}

fn release_board() {
    workgroupBarrier();
}

fn most_among_teams(value: u32) -> u32 {
    return group_max(value);
}
#endif

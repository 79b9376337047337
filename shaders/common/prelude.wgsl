// What every kernel starts from. Names in capitals that no file defines come from `wgsl.rs`,
// and `preprocess.rs` explains `#include`, `#if` and `@unroll`.
//
// Two rules hold for every kernel. It is compiled without run-time checks, so each index must be in
// range, each divisor nonzero and each loop finite, whatever the numbers. And a storage buffer that
// is written before a barrier and used after it must be `@coherent`, on a line of its own.

#if F64
enable wgpu_f64;
alias real = f64;
const EPSILON: real = 2.220446049250313e-16;
const TINY: real = 1e-290;
#else
alias real = f32;
const EPSILON: real = 1.1920929e-7;
const TINY: real = 1e-30;
#endif

// The fields are explained in `uniforms.rs`.
struct Task {
    count: u32,
    start: u32,
    first: u32,
    anchor: u32,
    resumes: u32,
    has_units: u32,
    width: u32,
    interleave: u32,
    centred: u32,
    level: u32,
    two: u32,
    closes: u32,
    opens: u32,
    rows_start: u32,
    rows_each: u32,
}

struct Settings {
    mu_z: real,
    mu_theta: real,
    relaxation: real,
    delta: real,
}

struct Status {
    finished: atomic<u32>,
    fault: atomic<u32>,
    inexact_proxes: atomic<u32>,
    inexact_solves: atomic<u32>,
    unfinished_solves: atomic<u32>,
    longest_solve: atomic<u32>,
}

struct Launch {
    first_group: u32,
    counts_every_group: u32,
    round: u32,
    latest_revision: u32,
    agent_seed: u32,
    link_seed: u32,
    batch_seed: u32,
    compression_seed: u32,
    link_failure: u32,
    edge_rule: u32,
#if ROUND_COEFFICIENTS
    // Those of a program that vary with the round: the previous round's, then this one's.
    coefficients: array<vec4<real>, ROUND_QUADS>,
#endif
}

struct Place {
    @builtin(local_invocation_index) thread: u32,
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
#if SUBGROUPS
    @builtin(subgroup_invocation_id) in_subgroup: u32,
#endif
}

@group(0) @binding(0) var<uniform> task: Task;
@group(0) @binding(1) var<uniform> settings: Settings;
@group(1) @binding(0) var<storage, read_write> status: Status;
#if IMMEDIATES
var<immediate> launch: Launch;
#else
@group(1) @binding(1) var<uniform> launch: Launch;
#endif

// A long dispatch is launched in parts. Workgroups come in a grid only because one dimension holds too few.
fn group_index(place: Place) -> u32 {
    return launch.first_group + place.group.y * place.groups.x + place.group.x;
}

// Where a field of a record lies, when `interleave` records at a time are stored field by field.
fn interleaved(record: u32, field: u32, width: u32, interleave: u32) -> u32 {
    return (record / interleave * width + field) * interleave + record % interleave;
}

// A loop count that the compiler cannot see. It keeps a loop that is seldom run from being
// unrolled, which would only slow compilation and fill the instruction cache.
fn rolled(count: u32) -> u32 {
    return count + task.two - 2u;
}

// Every thread ends here, so that the host can tell a kernel that ran from one that did not.
fn finish(place: Place) {
    // Lavapipe 22 runs every loop only once after a thread's 65,535th iteration, and says nothing.
    var proof = 0u;
    for (var i = 0u; i < rolled(2u); i++) {
        proof = 3u * proof + 1u;
    }
    if proof != 4u {
        atomicStore(&status.fault, LOOP_CUT_SHORT);
    }
    if place.thread == 0u && (launch.counts_every_group != 0u || all(place.group + 1u == place.groups)) {
        atomicAdd(&status.finished, 1u);
    }
}

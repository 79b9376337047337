// The proximal Newton step of every agent that is awake. Its twin is `reference/local/step.rs`.
//
// The tableau starts as −H, with every coordinate held where it is. A pivot on each free coordinate solves for
// those, and the path from there goes on to the exact minimiser. Once the signs have settled, it has no boundary.

#include "common/prelude.wgsl"
#include "common/enlist.wgsl"
#include "common/local_matrices.wgsl"
#include "common/path.wgsl"

@group(0) @binding(15) var<storage, read_write> steps: array<real>;

var<private> least_pivots: Vector;

// The feasible point that is nearest to x.
fn start(j: u32) -> real {
    return clamp(iterates[message_start() + j], table[LOWER_BOUND + j], table[UPPER_BOUND + j]);
}

fn start_segment(j: u32) -> u32 {
    let value = start(j);
    if table[L1 + j] > 0.0 {
        return u32(value >= 0.0) + u32(value > 0.0);
    }
    return select(select(1u, 2u, value == table[UPPER_BOUND + j]), 0u, value == table[LOWER_BOUND + j]);
}

fn floor_pivot(k: u32, j: u32) {
    if lane + k * TEAM == j {
        set_own_entry(j, j, min(own_entry(j, j), -least_pivots[k]));
    }
}

// Only a pivot that frees a coordinate can be lost in the rounding errors of H.
fn prepare_pivot(j: u32, earlier_pivots: u32) {
    @unroll for k in 0..OWN {
        if stair(k, segments[k], PINNED) != 0.0 { floor_pivot(k, j); }
    }
}

// Sets the tableau to −H, and returns the model's gradient at the start.
fn build_system(x: Vector) -> Vector {
    var h = axpy(settings.mu_z, load_state(GAP), load_state(PHI));
    let damping = select(0.0, DAMPING_DECAY * to_the_revisions(DAMPING_DECAY), own_number(REVISIONS) < DAMPED_REVISIONS);
    var dampings: Vector;
    @unroll for k in 0..OWN {
        let i = coordinate(k);
#if GRAM
        h[k] += 2.0 * table[RIDGE + i] * x[k] - data[agent * CONSTANTS + 3u + i];
#else
        h[k] += 2.0 * table[RIDGE + i] * x[k] + slots[agent * SLOT + i];
#endif
        dampings[k] = select(0.0, damping * max(penalty_sum(i, i), 0.0), is_feature(i));
        let diagonal = own_hessian(i, i) + settings.mu_z * (penalty_sum(i, i) + dampings[k]);
        least_pivots[k] = max(PIVOT_FLOOR * EPSILON * diagonal, TINY);
    }
    for (var c = 0u; c < rolled(D); c++) {
        let x_c = iterates[message_start() + c];
        @unroll for k in 0..OWN {
            let i = coordinate(k);
            let entry = own_hessian(i, c) + settings.mu_z * (penalty_sum(i, c) + select(0.0, dampings[k], i == c));
            if holds(k) { set_own_entry(i, c, -entry); }
            h[k] += entry * (start(c) - x_c);
#if GRAM
            h[k] += rows_hessian(i, c) * x_c;
#endif
        }
    }
    return h;
}

fn minimise(x: Vector) -> Vector {
    if live {
        let h = build_system(x);
        @unroll for k in 0..OWN {
            // The path starts from a linear term for which the start is the minimiser.
            segments[k] = start_segment(coordinate(k));
            let is_pinned = stair(k, segments[k], PINNED) != 0.0;
            let within_range = clamp(-h[k], stair(k, segments[k], LOWER), stair(k, segments[k], UPPER));
            varying_now[k] = select(start(coordinate(k)), within_range, is_pinned);
            remaining[k] = -h[k] - select(stair(k, segments[k], FIXED), within_range, is_pinned);
        }
    }
    for (var j = 0u; j < rolled(D); j++) {
        var is_free = false;
        if live {
            is_free = !is_pinned_at(j, start(j));
        }
        if is_free {
            @unroll for k in 0..OWN { floor_pivot(k, j); }
        }
        pivot(j, is_free);
    }
    return follow_path();
}

fn primal_step() {
    let x = load_iterate();
    let y = minimise(x);
    let whole_step = subtract(y, x);

    post_vector(0u, whole_step);
    workgroupBarrier();
    var pull: Vector;
    if live {
        for (var c = 0u; c < rolled(D); c++) {
            @unroll for k in 0..OWN { pull[k] += penalty_sum(coordinate(k), c) * peek(c); }
        }
    }
    workgroupBarrier();
    var weighted: Vector;
    var multiplier: Vector;
    @unroll for k in 0..OWN {
        weighted[k] = settings.mu_z * pull[k] + 2.0 * table[RIDGE + coordinate(k)] * whole_step[k];
        multiplier[k] = select(stair(k, segments[k], FIXED), varying_now[k], stair(k, segments[k], PINNED) != 0.0);
    }
    let squares = team_sum(vec4(partial_dot(whole_step, weighted), partial_dot(whole_step, whole_step), 0.0, 0.0));

    store_state(MULTIPLIER, multiplier);
    if live {
        @unroll for k in 0..OWN {
            if holds(k) {
                steps[agent * STEP_LEN + GOAL + coordinate(k)] = y[k];
                steps[agent * STEP_LEN + PULL + coordinate(k)] = pull[k];
            }
        }
        if lane == 0u {
            steps[agent * STEP_LEN + QUADRATIC_PART] = squares.x;
            steps[agent * STEP_LEN + NEEDS_SEARCH] = select(real(0), real(1), squares.y > own_number(SAFE_SQUARED_STEP));
        }
    }
}

@compute @workgroup_size(TEAM * TEAMS)
fn main(place: Place) {
    if enlist(place) {
        primal_step();
    }
    finish(place);
}

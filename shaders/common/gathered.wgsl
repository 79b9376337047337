// In the thread and lanes layouts, each thread works on rows and on neighbours' messages of its own. It then needs all D
// numbers of a vector, and not only its share.

#include "common/team.wgsl"

alias Gathered = array<real, D>;

#if THREAD
fn gather(v: Vector) -> Gathered {
    return v;
}

fn sum_and_deal(part: Gathered) -> Vector {
    return part;
}
#else
#include "common/exchange.wgsl"

// Gives every thread of the team the whole of v.
fn gather(v: Vector) -> Gathered {
    @unroll for k in 0..OWN { if holds(k) { offer(coordinate(k), v[k]); } }
    exchange();
    var whole: Gathered;
    @unroll for j in 0..D { whole[j] = received(j, v[j / TEAM], j % TEAM); }
    release_board();
    return whole;
}

// Sums the threads' parts, and gives each thread its share of the sum. In each step a thread hands half of its
// coordinates to a partner and takes over the other half of the partner's, so all steps take about D shuffles.
fn sum_and_deal(part: Gathered) -> Vector {
    var sums: array<real, OWN * TEAM>;
    @unroll for j in 0..D { sums[j] = part[j]; }
    @unroll for halving in 0..TEAM_HALVINGS {
        const bit = 1u << halving;
        const kept = OWN * TEAM / (2u * bit);
        let keeps_odd = (lane & bit) != 0u;
        var handed: array<real, kept>;
        @unroll for i in 0..OWN*TEAM/2 {
            if i < kept {
                handed[i % kept] = select(sums[2u * i + 1u], sums[2u * i], keeps_odd);
                sums[i] = select(sums[2u * i], sums[2u * i + 1u], keeps_odd);
                offer(i * TEAM + lane, handed[i % kept]);
            }
        }
        exchange();
        @unroll for i in 0..OWN*TEAM/2 { if i < kept { sums[i] += from_partner(i * TEAM, handed[i % kept], bit); } }
    }
    release_board();
    var share: Vector;
    @unroll for k in 0..OWN { share[k] = sums[k]; }
    return share;
}
#endif

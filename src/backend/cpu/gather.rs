//! Sums of xᵢ − xⱼ over neighbours. While summing, the lanes are one iterate's coordinates.

use std::ops::Range;

use super::dense::add;
use super::objective::Lanes;
use super::roster::Roster;
use super::simd::Vector;
use super::transpose::to_lanes;
use crate::backend::Job;
use crate::method::DualUpdate;
use crate::network::schedule::Draws;
use crate::network::{Part, Schedule};

/// How many places ahead in the neighbour lists an iterate is requested.
const LOOKAHEAD: usize = 64;
const LINKS_AT_ONCE: usize = 64;
/// What a core's own cache is sure to hold.
const CACHE_BYTES: usize = 256 << 10;

#[derive(Clone, Copy)]
struct Link {
    other: u32,
    /// Which of the group's sums it goes into.
    sum: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Gather<'a, V: Vector> {
    pub zero: V,
    pub part: &'a Part,
    /// With room after the last, so that a whole vector can be loaded from anywhere.
    pub iterates: &'a [V::Real],
    /// The numbers from one agent's to the next one's.
    pub stride: usize,
    /// Whether they stay in a core's own cache, and need no requests.
    pub is_cached: bool,
}

/// What one link adds to a sum: perhaps weight·(xᵢ − xⱼ), and a multiple of xᵢ.
pub(super) struct LinkTerms<T> {
    pub has_difference: bool,
    pub weight: T,
    pub own_multiple: i32,
}

/// The round whose dual step is due.
#[derive(Clone, Copy)]
pub(super) struct Past<'a> {
    pub schedule: &'a Schedule,
    pub draws: Draws<'a>,
    pub roster: &'a Roster,
    pub rule: DualUpdate,
}

impl Past<'_> {
    /// Whether the edge to `other` enters `agent`'s dual step, if the link was up.
    #[inline(always)]
    fn counts(self, agent: usize, other: usize) -> bool {
        let (own, theirs) = (self.roster.was_awake(agent), self.roster.was_awake(other));
        match self.rule {
            DualUpdate::Edge => {
                (own & self.schedule.activates(agent, other))
                    | (theirs & self.schedule.activates(other, agent))
            }
            DualUpdate::Agent => own,
        }
    }
}

/// Whether the iterates stay in a core's own cache while a pass goes through the job's rows.
pub(super) fn stays_in_cache<T>(job: &Job<'_>) -> bool {
    (job.rows.len() + job.part.ids.len()) * job.dim() * size_of::<T>() <= CACHE_BYTES
}

/// The numbers that [`Gather`] needs for its sums on their way to the lanes.
pub(super) fn staging_len<V: Vector>(d: usize) -> usize {
    2 * V::LANES * d.next_multiple_of(V::LANES)
}

impl<V: Vector> Gather<'_, V> {
    /// (Lx)ᵢ for a group of agents, each in its lane. If it is `WEIGHTED`, `weights` lie beside the part's
    /// neighbours.
    #[inline(never)]
    pub fn all<const WEIGHTED: bool>(
        self,
        agents: Range<usize>,
        weights: &[V::Real],
        laplacian: &mut [V],
        staging: &mut [V::Real],
    ) {
        vectorized!(self.zero, {
            let d = laplacian.len();
            let stride = d.next_multiple_of(V::LANES);
            let staging = &mut staging[..agents.len() * stride];
            for (lane, agent) in agents.enumerate() {
                let (neighbours, sums) =
                    (self.part.neighbours(agent), &mut staging[lane * stride..][..stride]);
                let weights =
                    if WEIGHTED { &weights[self.part.lists.offsets[agent] as usize..] } else { weights };
                if V::IS_SINGLE {
                    laplacian.fill(self.zero);
                    return self.add_by_neighbour::<WEIGHTED>(agent, neighbours, weights, laplacian);
                }
                if !self.is_cached {
                    self.request(agent, d);
                }
                for (chunk, sums) in sums.chunks_exact_mut(V::LANES).enumerate() {
                    let sum = if 2 * (d - chunk * V::LANES) <= V::LANES {
                        self.sum::<true, WEIGHTED>(agent, neighbours, weights, chunk)
                    } else {
                        self.sum::<false, WEIGHTED>(agent, neighbours, weights, chunk)
                    };
                    sum.store_some(sums);
                }
            }
            to_lanes(self.zero, staging, stride, laplacian);
        })
    }

    /// The same over only the links that `weigh` counts. It is given an agent, its neighbour and the link's place among
    /// all the part's.
    #[inline(never)]
    pub fn some(
        self,
        agents: Range<usize>,
        weigh: impl Fn(usize, usize, usize) -> LinkTerms<V::Real>,
        result: &mut [V],
        staging: &mut [V::Real],
    ) {
        vectorized!(self.zero, {
            let (d, zero) = (result.len(), self.zero.constant(0.0));
            let stride = d.next_multiple_of(V::LANES);
            let staging = &mut staging[..agents.len() * stride];
            staging.fill(zero.lanes()[0]);
            if V::IS_SINGLE {
                result.fill(zero);
            }
            let (mut others, mut weights) = ([0; LINKS_AT_ONCE], [zero.lanes()[0]; LINKS_AT_ONCE]);
            for (agent, sums) in agents.zip(staging.chunks_exact_mut(stride)) {
                if !self.is_cached {
                    self.request(agent, d);
                }
                let mut link = self.part.lists.offsets[agent] as usize;
                for neighbours in self.part.neighbours(agent).chunks(LINKS_AT_ONCE) {
                    // The links are picked first, with no branch on the draws to mispredict.
                    let (mut picked, mut own_multiple) = (0, 0);
                    for &other in neighbours {
                        let terms = weigh(agent, other as usize, link);
                        (others[picked], weights[picked]) = (other, terms.weight);
                        picked += usize::from(terms.has_difference);
                        own_multiple += terms.own_multiple;
                        link += 1;
                    }
                    if V::IS_SINGLE {
                        self.add_by_neighbour::<true>(agent, &others[..picked], &weights, result);
                        for (sum, &own) in result.iter_mut().zip(&self.iterates[agent * self.stride..]) {
                            *sum = sum.add_product(zero.splat(own), zero.constant(own_multiple.into()));
                        }
                        continue;
                    }
                    for (chunk, sums) in sums.chunks_exact_mut(V::LANES).enumerate() {
                        let own =
                            zero.load(&self.iterates[agent * self.stride + chunk * V::LANES..][..V::LANES]);
                        let sum = self.sum::<false, true>(agent, &others[..picked], &weights, chunk);
                        (zero.load(sums) + sum.add_product(own, zero.constant(own_multiple.into())))
                            .store_some(sums);
                    }
                }
            }
            if !V::IS_SINGLE {
                to_lanes(self.zero, staging, stride, result);
            }
        })
    }

    /// With a single lane, the inner loop has to be that over the coordinates.
    #[inline(always)]
    fn add_by_neighbour<const WEIGHTED: bool>(
        self,
        agent: usize,
        neighbours: &[u32],
        weights: &[V::Real],
        sums: &mut [V],
    ) {
        let (zero, own) = (self.zero, &self.iterates[agent * self.stride..]);
        for (at, &other) in neighbours.iter().enumerate() {
            let weight = if WEIGHTED { zero.splat(weights[at]) } else { zero.constant(1.0) };
            for ((sum, &own), &other) in
                sums.iter_mut().zip(own).zip(&self.iterates[other as usize * self.stride..])
            {
                *sum = sum.add_product(zero.splat(own) - zero.splat(other), weight);
            }
        }
    }

    /// One vector of the coordinates, or `HALF` of one, which less often reaches into another cache line.
    #[inline(always)]
    fn sum<const HALF: bool, const WEIGHTED: bool>(
        self,
        agent: usize,
        neighbours: &[u32],
        weights: &[V::Real],
        chunk: usize,
    ) -> V {
        let (zero, iterates) = (self.zero.constant(0.0), &self.iterates[chunk * V::LANES..]);
        let width = if HALF { V::LANES / 2 } else { V::LANES };
        let (own, mut sum) = (zero.load(&iterates[agent * self.stride..][..width]), zero);
        for (at, &other) in neighbours.iter().enumerate() {
            let difference = own - zero.load(&iterates[other as usize * self.stride..][..width]);
            sum = if WEIGHTED {
                sum.add_product(difference, zero.splat(weights[at]))
            } else {
                sum + difference
            };
        }
        sum
    }

    #[inline(always)]
    fn request(self, agent: usize, d: usize) {
        let ahead = |agent: usize| self.part.lists.offsets[agent] as usize + LOOKAHEAD;

        for &other in self.part.lists.neighbours.get(ahead(agent)..ahead(agent + 1)).unwrap_or_default() {
            self.request_iterate(other, d);
        }
    }

    #[inline(always)]
    fn request_iterate(self, agent: u32, d: usize) {
        let first = self.iterates.as_ptr().wrapping_add(agent as usize * self.stride);
        self.zero.prefetch(first, 1);
        // Other lengths can reach into further cache lines.
        if !(d.is_power_of_two() && d * size_of::<V::Real>() <= 64) {
            self.zero.prefetch(first.wrapping_byte_add(64), d.saturating_sub(64 / size_of::<V::Real>()));
            self.zero.prefetch(first.wrapping_add(d - 1), 1);
        }
    }

    /// The sums over the links that were up in a round: `over_active_edges` over those that the dual rule
    /// counts, and `laplacian` over all, though only in the `wanted` lanes.
    #[inline(never)]
    pub fn scheduled(
        self,
        past: Past<'_>,
        agents: Range<usize>,
        wanted: Lanes,
        [laplacian, over_active_edges]: [&mut [V]; 2],
        staging: &mut [V::Real],
    ) {
        vectorized!(self.zero, {
            let (d, zero) = (laplacian.len(), self.zero.constant(0.0));
            let stride = d.next_multiple_of(V::LANES);
            // Each agent has a sum for the links that count, then one for the others.
            let staging = &mut staging[..2 * agents.len() * stride];
            for sums in staging.chunks_exact_mut(V::LANES) {
                zero.store_some(sums);
            }
            // The links are picked first, with no branch on the draws to mispredict.
            let (mut links, mut picked) = ([Link { other: 0, sum: 0 }; LINKS_AT_ONCE], 0);
            for (lane, agent) in agents.clone().enumerate() {
                let wanted = wanted >> lane & 1 == 1;
                for &other in self.part.neighbours(agent) {
                    let counts = past.counts(agent, other as usize);
                    links[picked] = Link { other, sum: 2 * lane as u32 + u32::from(!counts) };
                    picked += usize::from((counts | wanted) & past.draws.link_is_up(agent, other as usize));
                    if picked == LINKS_AT_ONCE {
                        self.add_links(&links, agents.start, d, staging);
                        picked = 0;
                    }
                }
            }
            self.add_links(&links[..picked], agents.start, d, staging);
            to_lanes(zero, staging, 2 * stride, over_active_edges);
            to_lanes(zero, &staging[stride..], 2 * stride, laplacian);
            add(laplacian, over_active_edges);
        })
    }

    #[inline(always)]
    fn add_links(self, links: &[Link], first_agent: usize, d: usize, staging: &mut [V::Real]) {
        let stride = d.next_multiple_of(V::LANES);
        if !self.is_cached {
            for link in links {
                self.request_iterate(link.other, d);
            }
        }
        for &Link { other, sum } in links {
            let own = &self.iterates[(first_agent + sum as usize / 2) * d..][..stride];
            let other = &self.iterates[other as usize * d..][..stride];
            let sums = staging[sum as usize * stride..][..stride].chunks_exact_mut(V::LANES);
            for ((sums, own), other) in sums.zip(own.chunks_exact(V::LANES)).zip(other.chunks_exact(V::LANES))
            {
                (self.zero.load(sums) + (self.zero.load(own) - self.zero.load(other))).store_some(sums);
            }
        }
    }
}

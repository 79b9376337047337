//! The iterates as neighbours read them: agent after agent, so that one is one or two cache lines.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use memmap2::MmapMut;
use nalgebra::{DMatrix, DMatrixView};

use super::objective::Lanes;
use super::simd::{Real, Vector};
use crate::backend::{DualUpdate, Spread};
use crate::limits::format_bytes;
use crate::network::Part;
use crate::network::schedule::Round;
use crate::{Error, Result};

/// Room after the last agent, so that a whole vector can be loaded from anywhere in its iterate.
const OVERHANG: usize = 64;
/// How many places ahead in the neighbour lists an iterate is requested.
const LOOKAHEAD: usize = 48;

/// The iterates of the owned agents and the ghosts, all zero at first.
pub(super) struct Iterates<T>(MmapMut, PhantomData<T>);

impl<T: Real> Iterates<T> {
    pub fn new(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>() + OVERHANG;
        let map = MmapMut::map_anon(bytes).map_err(|error| {
            Error::TooLarge(format!(
                "{} for the iterates could not be had: {error}",
                format_bytes(bytes as f64)
            ))
        })?;
        // With small pages nearly every neighbour in a large graph misses the address cache too.
        // It is only advice: a kernel without huge pages refuses it, and the results are the same.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self(map, PhantomData))
    }
}

impl<T: Real> Deref for Iterates<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Real> DerefMut for Iterates<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Moves a group's iterates into lanes. Lanes without an agent become zero.
#[inline(always)]
pub(super) fn to_lanes<V: Vector>(zero: V, iterates: &[V::Real], x: &mut [V]) {
    let d = x.len();
    if iterates.len() < d * V::LANES {
        x.fill(zero);
    }
    for lane in 0..V::LANES {
        let Some(iterate) = iterates.get(lane * d..(lane + 1) * d) else { break };
        for (x, &value) in x.iter_mut().zip(iterate) {
            x.lanes_mut()[lane] = value;
        }
    }
}

#[inline(always)]
pub(super) fn from_lanes<V: Vector>(x: &[V], iterates: &mut [V::Real]) {
    let d = x.len();
    for lane in 0..V::LANES {
        let Some(iterate) = iterates.get_mut(lane * d..(lane + 1) * d) else { break };
        for (x, value) in x.iter().zip(iterate) {
            *value = x.lanes()[lane];
        }
    }
}

/// Sums of xᵢ − xⱼ over neighbours. Here the lanes are an iterate's coordinates.
#[derive(Clone, Copy)]
pub(super) struct Gather<'a, T> {
    pub part: &'a Part,
    pub iterates: &'a [T],
}

impl<T: Real> Gather<'_, T> {
    /// (Lx)ᵢ for a group of agents, each in its lane.
    #[inline(always)]
    pub fn all<V: Vector<Real = T>>(self, zero: V, agents: Range<usize>, laplacian: &mut [V]) {
        let d = laplacian.len();
        for (lane, agent) in agents.enumerate() {
            let neighbours = self.part.neighbours(agent);
            self.request(zero, agent, d);
            for (chunk, out) in laplacian.chunks_mut(V::LANES).enumerate() {
                let iterates = &self.iterates[chunk * V::LANES..];
                let (own, mut sum) = (zero.load(&iterates[agent * d..]), zero);
                for &other in neighbours {
                    sum = sum + (own - zero.load(&iterates[other as usize * d..]));
                }
                for (out, &value) in out.iter_mut().zip(sum.lanes()) {
                    out.lanes_mut()[lane] = value;
                }
            }
        }
    }

    #[inline(always)]
    fn request<V: Vector<Real = T>>(self, zero: V, agent: usize, d: usize) {
        let ahead = |agent: usize| self.part.offsets[agent] as usize + LOOKAHEAD;
        for &other in self.part.neighbours.get(ahead(agent)..ahead(agent + 1)).unwrap_or_default() {
            let first = self.iterates.as_ptr().wrapping_add(other as usize * d);
            zero.prefetch(first);
            zero.prefetch(first.wrapping_add(d - 1));
        }
    }

    /// The sums over the links that were up in a round: `booked` over those that the dual rule
    /// counts, and `laplacian` over all, though only in the `wanted` lanes. `spare` has room for 2d.
    #[inline(always)]
    pub fn scheduled<V: Vector<Real = T>>(
        self,
        (draws, rule): (Round<'_>, DualUpdate),
        agents: Range<usize>,
        wanted: Lanes,
        [laplacian, booked, spare]: [&mut [V]; 3],
    ) {
        let (d, zero) = (laplacian.len(), laplacian[0].constant(0.0));
        let chunks = d.div_ceil(V::LANES);
        let (counted, rest) = spare[..2 * chunks].split_at_mut(chunks);
        for (lane, agent) in agents.enumerate() {
            counted.fill(zero);
            rest.fill(zero);
            let (awake, wanted) = (draws.is_awake(agent), wanted >> lane & 1 == 1);
            for &other in self.part.neighbours(agent) {
                let other = other as usize;
                let counts = awake || (rule == DualUpdate::Edge && draws.is_awake(other));
                if (counts || wanted) && draws.link_is_up(agent, other) {
                    let (own, other) = (&self.iterates[agent * d..], &self.iterates[other * d..]);
                    for (chunk, sum) in
                        (if counts { &mut *counted } else { &mut *rest }).iter_mut().enumerate()
                    {
                        *sum = *sum
                            + (zero.load(&own[chunk * V::LANES..]) - zero.load(&other[chunk * V::LANES..]));
                    }
                }
            }
            for k in 0..d {
                let (chunk, at) = (k / V::LANES, k % V::LANES);
                booked[k].lanes_mut()[lane] = counted[chunk].lanes()[at];
                laplacian[k].lanes_mut()[lane] = counted[chunk].lanes()[at] + rest[chunk].lanes()[at];
            }
        }
    }
}

/// The spread of some agents' iterates, in f64.
pub(super) fn spread<T: Real>(iterates: &[T], centre: &[f64], units: Option<&DMatrix<f64>>) -> Spread {
    const AGENTS_AT_ONCE: usize = 256;
    let d = centre.len();
    let mut spread = Spread { working: 0.0, file: 0.0 };
    let mut offsets = Vec::new();
    for block in iterates.chunks(AGENTS_AT_ONCE * d) {
        offsets.clear();
        for x in block.chunks_exact(d) {
            offsets.extend(x.iter().zip(centre).map(|(&x, centre)| x.into() - centre));
        }
        let offsets = DMatrixView::from_slice(&offsets, d, block.len() / d);
        let working = offsets.norm_squared();
        spread.working += working;
        spread.file += units.map_or(working, |units| (units * offsets).norm_squared());
    }
    spread
}

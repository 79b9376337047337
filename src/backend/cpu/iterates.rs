//! The iterates as neighbours read them: agent after agent, so that one is one or two cache lines.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use nalgebra::{DMatrix, DMatrixView};

use super::arena;
use super::simd::Real;
use crate::backend::Spread;

/// Room after the last agent, so that a whole vector can be loaded from anywhere in its iterate.
const OVERHANG: usize = 64;

/// The iterates of the owned agents and the ghosts, all zero at first.
pub(super) struct Iterates<T>(MmapMut, PhantomData<T>);

impl<T: Real> Iterates<T> {
    pub fn new(len: usize) -> Self {
        Self(arena::map(len * size_of::<T>() + OVERHANG), PhantomData)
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

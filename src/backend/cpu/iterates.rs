//! The iterates, or other messages, as neighbours read them: agent after agent, so that one is one or two cache lines.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use super::arena;
use super::dense::{dot, shared_product};
use super::simd::{Real, Vector};
use super::transpose::to_lanes;
use crate::backend::{Job, Spread};
use crate::problem::Units;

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

pub(super) fn widen<T: Real>(from: &[T], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = from.into());
}

pub(super) fn narrow<T: Real>(from: &[f64], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = T::from_f64(from));
}

/// The job's [`Units`], with a matrix transposed so that it lies row by row.
pub(super) struct UnitsByRow(Units);

impl UnitsByRow {
    pub fn of(job: &Job<'_>) -> Option<Self> {
        job.units.map(|units| match units {
            Units::Matrix(matrix) => Self(Units::Matrix(matrix.transpose())),
            scaling => Self(scaling.clone()),
        })
    }

    #[inline(always)]
    fn times<W: Vector<Real = f64>>(&self, zero: W, v: &[W], image: &mut [W]) {
        match &self.0 {
            Units::Matrix(rows) => shared_product(zero, rows.as_slice(), v, image),
            Units::Scaling { factors, absorbed } => {
                let mut all_absorbed = zero;
                for (((image, &v), &factor), &absorbed) in image.iter_mut().zip(v).zip(factors).zip(absorbed)
                {
                    *image = v * zero.splat(factor);
                    all_absorbed = all_absorbed.add_product(v, zero.splat(absorbed));
                }
                image[v.len() - 1] = image[v.len() - 1] - all_absorbed;
            }
        }
    }
}

/// The spread of some agents' iterates, in f64.
#[inline(never)]
pub(super) fn spread<W: Vector<Real = f64>, T: Real>(
    zero: W,
    iterates: &[T],
    centre: &[f64],
    units: Option<&UnitsByRow>,
) -> Spread {
    vectorized!(zero, {
        let d = centre.len();
        let centres = centre.repeat(W::LANES);
        let (mut flat, mut offsets, mut in_units) = (centres.clone(), vec![zero; d], vec![zero; d]);
        let (mut working, mut centred) = (zero, zero);
        for group in iterates.chunks(d * W::LANES) {
            for ((offset, &x), centre) in flat.iter_mut().zip(group).zip(&centres) {
                *offset = x.into() - centre;
            }
            to_lanes(zero, &flat[..group.len()], d, &mut offsets);
            working = working + dot(zero, &offsets, &offsets);
            if let Some(units) = units {
                units.times(zero, &offsets, &mut in_units);
                centred = centred + dot(zero, &in_units, &in_units);
            }
        }
        Spread {
            working: working.sum(),
            centred: if units.is_some() { centred.sum() } else { working.sum() },
        }
    })
}

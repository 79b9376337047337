//! The choice of an instruction set at run time.

use super::simd::{F32s, F64s, InstructionSet, Vector};
use crate::float::Float;

/// Something to do with vectors of a type that only [`Arch::dispatch`] knows.
pub(super) trait WithVector {
    type Output;

    fn run<V: Vector>(self, zero: V) -> Self::Output;
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Arch {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

/// Evaluates an expression with the token of whichever instruction set an [`Arch`] is.
macro_rules! with_token {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            Arch::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            Arch::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            Arch::Neon($simd) => $body,
            Arch::Portable => {
                let $simd = pulp::Scalar128b;
                $body
            }
        }
    };
}

impl Arch {
    /// Those that this processor has, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
        ]
        .into_iter()
        .flatten()
    }

    pub fn widest() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "NEON",
            Self::Portable => "portable",
        }
    }

    pub fn lanes(self, float: Float) -> usize {
        fn bytes<S: InstructionSet>(_: S) -> usize {
            size_of::<S::f64s>()
        }
        with_token!(self, |simd| bytes(simd)) / float.bytes()
    }

    pub fn dispatch<W: WithVector>(self, float: Float, work: W) -> W::Output {
        match float {
            Float::F32 => with_token!(self, |simd| work.run(F32s::zero(simd))),
            Float::F64 => with_token!(self, |simd| work.run(F64s::zero(simd))),
        }
    }
}

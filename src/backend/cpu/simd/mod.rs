//! Vectors of f32 or f64 with arithmetic operators, on the instruction set that pulp finds.
//!
//! A vector carries pulp's proof that its instructions exist, so new ones are made from any that
//! is at hand: by convention `zero`.

mod instructions;
mod single;
mod traits;
mod vectors;

pub(super) use self::instructions::InstructionSet;
pub(super) use self::single::Single;
pub(super) use self::traits::{Real, Vector};
pub(super) use self::vectors::{F32s, F64s};

/// Compiles a block with the instruction set of a vector. Whatever it calls must be
/// `#[inline(always)]` or use this macro itself, so kernels prefer loops to closures.
macro_rules! vectorized {
    ($vector:expr, $body:expr) => {
        $vector.vectorize(
            #[inline(always)]
            move || $body,
        )
    };
}

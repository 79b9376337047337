//! The small language in which a method is written, and what the backends need to run it.
//!
//! | File | Its job |
//! |---|---|
//! | `language`, `operators` | What a method's author calls. They record a round |
//! | `operations`, `coefficients` | The record |
//! | `definition`, `fingerprint` | The checked [`Program`], and what identifies it in a checkpoint |
//! | `exchanges`, `segments`, `lowering` | Which mixes share an exchange, and the fused code between them |
//! | `round` | A program with its numbers, as a backend gets it |
//! | `controller`, `steps`, `invariants` | The solver's side: options, the automatic step, a change of precision |

mod coefficients;
mod controller;
mod definition;
mod exchanges;
mod fingerprint;
mod invariants;
mod language;
mod lowering;
mod operations;
mod operators;
mod round;
mod segments;
mod steps;
#[cfg(test)]
mod tests;

pub(crate) use coefficients::{Coefficient, CoefficientValues, Dependence};
pub(super) use controller::ProgramAlgorithm;
pub(crate) use definition::MOST_ROUND_COEFFICIENTS;
pub use definition::Program;
pub use language::{Network, Scalar, Vector};
pub(crate) use lowering::Cuts;
pub(crate) use operations::Operation;
pub(crate) use round::{ProgramRound, RegularizerShare, StepAndEpsilon};
pub(crate) use segments::{Boundary, Instruction, Multiplier, Operand, Pass, ProgramSize, Segment, Segments};
pub(super) use steps::StepSurvey;

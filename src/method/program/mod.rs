//! The small language in which a method is written, and what the backends need to run it.
//!
//! | File | Its job |
//! |---|---|
//! | `language`, `operators`, `directed` | What a method's author calls. They record a round |
//! | `operations`, `coefficients` | The record |
//! | `gossip` | Chebyshev gossip, for the baselines that take several exchanges a round |
//! | `definition`, `fingerprint` | The checked [`Program`], and what identifies it in a checkpoint |
//! | `exchanges`, `segments`, `lowering` | Which mixes share an exchange, and the fused code between them |
//! | `round` | A program with its numbers, as a backend gets it |
//! | `abilities`, `refusals` | The options that a program can take, and the errors for the others |
//! | `guarantees`, `caveats` | What is proved of a baseline, and the notes for a run that goes beyond that |
//! | `algorithm`, `survey` | The solver's side before a run: the automatic parameters |
//! | `controller`, `invariants` | And during one: the reported point, checkpoints, a change of precision |

mod abilities;
mod algorithm;
mod caveats;
mod coefficients;
mod controller;
mod definition;
mod directed;
mod exchanges;
mod fingerprint;
mod gossip;
mod guarantees;
mod invariants;
mod language;
mod lowering;
mod operations;
mod operators;
mod refusals;
mod round;
mod segments;
mod survey;
#[cfg(test)]
mod tests;

pub(super) use algorithm::ProgramAlgorithm;
pub(crate) use coefficients::{Coefficient, CoefficientValues, Dependence};
pub(crate) use definition::MOST_ROUND_COEFFICIENTS;
pub use definition::Program;
pub(super) use guarantees::Guarantees;
pub use language::{Network, Scalar, Vector};
pub(crate) use lowering::Cuts;
pub(crate) use operations::{Compressor, Operation};
pub(super) use refusals::{directed_graph_refusal, refuse_program_options};
pub(crate) use round::{ProgramRound, RegularizerShare};
pub(crate) use segments::{Boundary, Instruction, Multiplier, Operand, Pass, ProgramSize, Segment, Segments};
pub(super) use survey::Survey;

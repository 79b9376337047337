//! A program in the form that the cpu and gpu backends run: segments that each agent can work through
//! alone, with boundaries between them at which all agents wait for each other.

use std::ops::Range;

use super::coefficients::Coefficient;
use super::operations::Compressor;
use crate::network::{EdgeWeights, Messages};

pub(crate) struct Segments {
    /// One round, in at least two segments. The last ends with [`Boundary::Pause`].
    pub round: Vec<Segment>,
    /// What runs once, before the first round: the factorization if it never changes, and any first gradient.
    pub setup: Option<Segment>,
    /// The coefficients of which each agent, and each round, has its own value.
    pub agent_coefficients: Vec<Coefficient>,
    pub round_coefficients: Vec<Coefficient>,
    pub size: ProgramSize,
}

/// What a program's memory and time depend on. All are counts for one agent and one round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ProgramSize {
    pub state_vectors: usize,
    /// The vectors that an agent cannot do without: its state, or those that outlast an exchange if they are fewer.
    pub fewest_vectors: usize,
    /// The state vectors, and those that are kept across an exchange.
    pub stored_vectors: usize,
    pub agent_coefficients: usize,
    pub messages: Messages,
    /// The most neighbour sums in one exchange.
    pub most_sums: usize,
    /// The passes over the rows, and the gradients that the program asks for. A pass may be for a Hessian alone.
    pub gradients: usize,
    pub gradients_written: usize,
    pub starts_at_gradient: bool,
    /// The rows of a minibatch, if gradients come from one.
    pub batch: Option<u32>,
    pub factorizations: usize,
    pub solves: usize,
    /// The multiply-adds for each coordinate in linear combinations and proxes.
    pub terms: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Segment {
    /// Each with the temporary that takes its result, which is none of its operands.
    pub instructions: Vec<(Instruction, usize)>,
    pub temporaries: usize,
    /// Its operands are read after the instructions, and before the stores.
    pub boundary: Boundary,
    /// The stored vectors that it overwrites. What it puts there is never [`Operand::Stored`].
    pub stores: Vec<(usize, Operand)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    /// One of the vectors that an agent keeps. The state vectors come first.
    Stored(usize),
    /// One of the sums of the exchange just before this segment.
    Received(usize),
    Temporary(usize),
}

/// While a program is being lowered, `V` is the index of an operation.
#[derive(Clone, Debug)]
pub(crate) enum Instruction<V = Operand> {
    /// A linear combination, summed from the left.
    Combine(Vec<(Multiplier, V)>),
    /// One pass over the agent's rows. It gives ∇fᵢ(point), and with a shift it also factors
    /// ∇²fᵢ(point) + shift·I.
    Derivatives {
        point: V,
        shift: Option<Coefficient>,
    },
    /// With the last factorization.
    Solve(V),
    Prox {
        step: Coefficient,
        input: V,
    },
    Compress(Compressor, V),
}

/// ±1, or ± a coefficient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Multiplier {
    pub is_negated: bool,
    pub coefficient: Option<Coefficient>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Boundary<V = Operand> {
    /// Agents send a message, and take `sums` of its vectors over their neighbours.
    Exchange { message: Vec<V>, sums: Vec<(usize, EdgeWeights)> },
    /// Rows are shared out among threads, for the [`Instruction::Derivatives`] that comes next.
    Rows { point: V, with_hessian: bool },
    /// Other kernels replace the `input` by what the instruction that comes next makes of it: a solve, or else this
    /// compression.
    WholeVector { input: V, compressor: Option<Compressor> },
    #[default]
    Pause,
}

impl<V: Copy> Instruction<V> {
    pub fn operands(&self) -> Vec<V> {
        match self {
            Self::Combine(terms) => terms.iter().map(|&(_, vector)| vector).collect(),
            Self::Derivatives { point: only, .. }
            | Self::Solve(only)
            | Self::Prox { input: only, .. }
            | Self::Compress(_, only) => {
                vec![*only]
            }
        }
    }

    pub(super) fn with_operands<W>(&self, other: impl Fn(V) -> W) -> Instruction<W> {
        match *self {
            Self::Combine(ref terms) => Instruction::Combine(
                terms.iter().map(|&(multiplier, vector)| (multiplier, other(vector))).collect(),
            ),
            Self::Derivatives { point, shift } => Instruction::Derivatives { point: other(point), shift },
            Self::Solve(right) => Instruction::Solve(other(right)),
            Self::Prox { step, input } => Instruction::Prox { step, input: other(input) },
            Self::Compress(compressor, input) => Instruction::Compress(compressor, other(input)),
        }
    }
}

impl<V: Copy> Boundary<V> {
    /// The vectors that an agent writes where others can read them.
    pub fn outgoing(&self) -> &[V] {
        match self {
            Self::Exchange { message, .. } => message,
            Self::Rows { point: only, .. } | Self::WholeVector { input: only, .. } => {
                std::slice::from_ref(only)
            }
            Self::Pause => &[],
        }
    }

    /// The neighbour sums that the next segment receives.
    pub fn sums(&self) -> &[(usize, EdgeWeights)] {
        if let Self::Exchange { sums, .. } = self { sums } else { &[] }
    }

    pub(super) fn with_operands<W>(&self, other: impl Fn(V) -> W) -> Boundary<W> {
        match *self {
            Self::Exchange { ref message, ref sums } => Boundary::Exchange {
                message: message.iter().map(|&v| other(v)).collect(),
                sums: sums.clone(),
            },
            Self::Rows { point, with_hessian } => Boundary::Rows { point: other(point), with_hessian },
            Self::WholeVector { input, compressor } => {
                Boundary::WholeVector { input: other(input), compressor }
            }
            Self::Pause => Boundary::Pause,
        }
    }
}

/// One sweep over the agents. No boundary lies between the end of a round and the start of the next, so
/// one pass does both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    pub round: u32,
    /// Whether it begins with the last segment of the round before.
    pub closes_previous: bool,
    /// The segment of `round` that it runs, unless it only closes the previous one.
    pub segment: Option<usize>,
}

impl Segments {
    pub fn passes(&self, rounds: Range<u32>) -> impl Iterator<Item = Pass> + use<> {
        let (first, opened) = (rounds.start, self.round.len() - 1);
        let closing =
            (!rounds.is_empty()).then_some(Pass { round: rounds.end, closes_previous: true, segment: None });
        let of_round = move |round: u32| {
            (0..opened).map(move |at| Pass {
                round,
                closes_previous: at == 0 && round > first,
                segment: Some(at),
            })
        };
        rounds.flat_map(of_round).chain(closing)
    }

    /// Whether any exchange takes a sum with these weights.
    pub fn uses(&self, weights: EdgeWeights) -> bool {
        self.round.iter().flat_map(|segment| segment.boundary.sums()).any(|&(_, own)| own == weights)
    }

    /// The boundary before a segment of the round, unless it is the first.
    pub fn boundary_before(&self, segment: usize) -> Option<&Boundary> {
        segment.checked_sub(1).map(|previous| &self.round[previous].boundary)
    }
}

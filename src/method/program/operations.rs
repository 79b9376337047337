//! The record of one round: operations on stacked vectors, in the order in which they were written.

use std::collections::HashMap;
use std::hash::Hash;

use super::coefficients::{Coefficient, Dependence, Formula};
use crate::network::EdgeWeights;

/// The most operations and formulas in a round, with its repeats written out.
const MOST_OPERATIONS: usize = 1 << 20;

/// A vector is the index of the operation that makes it, which comes after those of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// This state vector, as the round finds it.
    State(usize),
    Add(usize, usize),
    Subtract(usize, usize),
    Scale(Coefficient, usize),
    /// ∇fᵢ(vᵢ).
    Gradient(usize),
    /// (∇²fᵢ(pointᵢ) + shift·I)⁻¹rightᵢ.
    Solve {
        point: usize,
        shift: Coefficient,
        right: usize,
    },
    /// The prox of step·g/m.
    Prox {
        step: Coefficient,
        input: usize,
    },
    /// Σⱼwᵢⱼ(vᵢ − vⱼ). Only this one needs the neighbours.
    NeighbourSum(EdgeWeights, usize),
    /// Q(vᵢ), or vᵢ in a run without compression.
    Compress(Compressor, usize),
}

/// One use of Q in a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Compressor {
    /// Whether `rand` is scaled by d/K.
    pub is_unbiased: bool,
    /// Each has draws of its own.
    pub number: u32,
}

impl Operation {
    /// The same operation on other vectors.
    pub(super) fn with_operands(self, mut other: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::State(_) => self,
            Self::Add(a, b) => Self::Add(other(a), other(b)),
            Self::Subtract(a, b) => Self::Subtract(other(a), other(b)),
            Self::Scale(coefficient, v) => Self::Scale(coefficient, other(v)),
            Self::Gradient(v) => Self::Gradient(other(v)),
            Self::Solve { point, shift, right } => {
                Self::Solve { point: other(point), shift, right: other(right) }
            }
            Self::Prox { step, input } => Self::Prox { step, input: other(input) },
            Self::NeighbourSum(weights, v) => Self::NeighbourSum(weights, other(v)),
            Self::Compress(compressor, v) => Self::Compress(compressor, other(v)),
        }
    }

    pub fn operands(self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::State(_) => [None, None],
            Self::Add(a, b) | Self::Subtract(a, b) | Self::Solve { point: a, right: b, .. } => {
                [Some(a), Some(b)]
            }
            Self::Scale(_, v)
            | Self::Gradient(v)
            | Self::Prox { input: v, .. }
            | Self::NeighbourSum(_, v)
            | Self::Compress(_, v) => [Some(v), None],
        };
        operands.into_iter().flatten()
    }

    pub(super) fn coefficient(self) -> Option<Coefficient> {
        match self {
            Self::Scale(coefficient, _)
            | Self::Solve { shift: coefficient, .. }
            | Self::Prox { step: coefficient, .. } => Some(coefficient),
            _ => None,
        }
    }
}

/// A round while it is being written. What is written twice is recorded once.
#[derive(Default)]
pub(super) struct Recording {
    pub operations: Vec<Operation>,
    pub formulas: Vec<(Formula, Dependence)>,
    known_operations: HashMap<Operation, usize>,
    known_formulas: HashMap<Formula, usize>,
    pub compressors: u32,
    /// The first mistake. An operator cannot return an error, so it waits here for the end of the round.
    pub mistake: Option<String>,
}

impl Recording {
    pub fn vector(&mut self, operation: Operation) -> usize {
        if self.is_full() && !self.operations.is_empty() {
            return 0;
        }
        index_of(operation, &mut self.known_operations, || self.operations.push(operation))
    }

    pub fn coefficient(&mut self, formula: Formula) -> Coefficient {
        if self.is_full() && !self.formulas.is_empty() {
            return Coefficient(0);
        }
        let dependence = match formula {
            Formula::Constant(bits) => {
                let value = f64::from_bits(bits);
                if !value.is_finite() {
                    self.mistake.get_or_insert(format!("has the coefficient {value}"));
                }
                Dependence::Fixed
            }
            Formula::Input(input) => input.dependence(),
            Formula::Binary(_, a, b) => {
                self.formulas[a.0].1.with(self.formulas[b.0].1).unwrap_or_else(|| {
                    self.mistake.get_or_insert(
                    "has a coefficient that depends on both the round and the agent; multiply the vector by \
                     one and then by the other"
                        .into(),
                );
                    Dependence::Fixed
                })
            }
        };
        Coefficient(index_of(formula, &mut self.known_formulas, || self.formulas.push((formula, dependence))))
    }

    fn is_full(&mut self) -> bool {
        let is_full = self.operations.len() + self.formulas.len() >= MOST_OPERATIONS;
        if is_full {
            self.mistake
                .get_or_insert_with(|| format!("has more than {MOST_OPERATIONS} operations in a round"));
        }
        is_full
    }
}

fn index_of<T: Eq + Hash>(item: T, known: &mut HashMap<T, usize>, append: impl FnOnce()) -> usize {
    let next = known.len();
    *known.entry(item).or_insert_with(|| {
        append();
        next
    })
}

/// Drops the operations that none of the `results` depends on, and renumbers those.
pub(super) fn drop_unused(operations: &[Operation], results: &mut [usize]) -> Vec<Operation> {
    let mut is_used = vec![false; operations.len()];
    results.iter().for_each(|&result| is_used[result] = true);
    for (at, operation) in operations.iter().enumerate().rev() {
        if is_used[at] {
            operation.operands().for_each(|operand| is_used[operand] = true);
        }
    }
    let (mut kept, mut new_index) = (Vec::new(), vec![0; operations.len()]);
    for (at, operation) in operations.iter().enumerate().filter(|(at, _)| is_used[*at]) {
        new_index[at] = kept.len();
        kept.push(operation.with_operands(|operand| new_index[operand]));
    }
    results.iter_mut().for_each(|result| *result = new_index[*result]);
    kept
}

//! From a program's operations to its segments: sums become linear combinations, factorizations are
//! placed, the list is cut at the boundaries, and every vector is given a place.

use super::coefficients::{Coefficient, Dependence};
use super::definition::Program;
use super::operations::Operation;
use super::segments::{Boundary, Instruction, Multiplier, Operand, ProgramSize, Segment, Segments};

/// A longer linear combination would keep too many of its vectors waiting.
const MOST_TERMS: usize = 8;

/// Where a backend needs boundaries besides the exchanges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cuts {
    /// Whether every pass over the rows is preceded by a [`Boundary::Rows`].
    pub before_rows: bool,
    /// Whether every solve and compression is preceded by a [`Boundary::WholeVector`].
    pub before_whole_vectors: bool,
    /// Whether an agent reads its own message back after an exchange, so that combinations of it belong there.
    pub reads_message_back: bool,
    /// The most instructions in a segment, and the most of them that take O(d²) time or read the rows.
    pub most_instructions: usize,
    pub most_costly: usize,
}

impl Cuts {
    pub const NONE: Self = Self {
        before_rows: false,
        before_whole_vectors: false,
        reads_message_back: false,
        most_instructions: usize::MAX,
        most_costly: usize::MAX,
    };
}

/// An instruction on operations' results, and the vector that it makes, if anything reads that.
type Statement = (Instruction<usize>, Option<usize>);

/// A segment whose vectors have no places yet.
#[derive(Default)]
struct Block {
    /// The neighbour sums that it starts with.
    received: Vec<usize>,
    statements: Vec<Statement>,
    boundary: Boundary<usize>,
}

impl Program {
    /// Its size on a backend that needs no cuts.
    pub(crate) fn size(&self) -> ProgramSize {
        self.segments(Cuts::NONE, false).size
    }

    /// `is_quadratic` says that the Hessians are constant.
    pub(crate) fn segments(&self, cuts: Cuts, is_quadratic: bool) -> Segments {
        let constant_shift = self.only_shift().filter(|_| is_quadratic);
        let before = match cuts.reads_message_back {
            true => self.exchanges.before_with_combinations_deferred(&self.operations),
            false => self.exchanges.before.clone(),
        };
        let blocks = self.cut(self.statements(&before, constant_shift.is_none()), cuts);
        let (round, stored_vectors) = self.place(&blocks);
        let setup = (constant_shift.is_some() || self.starts_at_gradient.is_some()).then(|| Segment {
            instructions: vec![(
                Instruction::Derivatives { point: Operand::Stored(0), shift: constant_shift },
                0,
            )],
            temporaries: 1,
            stores: self.starts_at_gradient.map(|k| (k, Operand::Temporary(0))).into_iter().collect(),
            ..Segment::default()
        });

        let agent_coefficients = self.coefficients(Dependence::Agent);
        let mut size = ProgramSize {
            state_vectors: self.next_state.len(),
            fewest_vectors: self
                .exchanges
                .vectors_outlasting(&self.operations, &self.next_state)
                .fold(self.next_state.len(), usize::min),
            stored_vectors,
            agent_coefficients: agent_coefficients.len(),
            messages: self.messages(),
            most_sums: round.iter().map(|segment| segment.boundary.sums().len()).max().unwrap_or(0),
            gradients: 0,
            gradients_written: self
                .operations
                .iter()
                .filter(|it| matches!(it, Operation::Gradient(_)))
                .count(),
            starts_at_gradient: self.starts_at_gradient.is_some(),
            batch: self.batch,
            factorizations: 0,
            solves: 0,
            terms: 0,
        };
        for (instruction, _) in round.iter().flat_map(|segment| &segment.instructions) {
            match instruction {
                Instruction::Combine(terms) => size.terms += terms.len(),
                Instruction::Derivatives { shift, .. } => {
                    size.gradients += 1;
                    size.factorizations += usize::from(shift.is_some());
                }
                Instruction::Solve(_) => size.solves += 1,
                Instruction::Prox { .. } | Instruction::Compress(..) => size.terms += 1,
            }
        }
        Segments {
            round,
            setup,
            agent_coefficients,
            round_coefficients: self.coefficients(Dependence::Round),
            size,
        }
    }

    /// The shift that all solves have in all rounds, if there is one.
    fn only_shift(&self) -> Option<Coefficient> {
        let mut shifts = self.operations.iter().filter_map(|operation| match operation {
            Operation::Solve { shift, .. } => Some(*shift),
            _ => None,
        });
        let first = shifts.next()?;
        (self.dependence(first) != Dependence::Round && shifts.all(|shift| shift == first)).then_some(first)
    }

    /// The statements before the first exchange, and after each. `before` has the exchanges before each operation. A
    /// solve gets a factorization if `factors`.
    fn statements(&self, before: &[usize], factors: bool) -> Vec<Vec<Statement>> {
        let mut combinations = self.linear_combinations(before);
        let mut order: Vec<usize> = (0..self.operations.len()).collect();
        order.sort_by_key(|&at| before[at]);
        let mut stages: Vec<Vec<Statement>> = vec![Vec::new(); self.exchanges.list.len() + 1];
        let mut factored = None;
        for at in order {
            let stage = &mut stages[before[at]];
            let instruction = match self.operations[at] {
                Operation::Gradient(point) => Instruction::Derivatives { point, shift: None },
                Operation::Prox { step, input } => Instruction::Prox { step, input },
                Operation::Compress(compressor, input) => Instruction::Compress(compressor, input),
                Operation::Solve { point, shift, right } => {
                    if factors && factored.replace((point, shift)) != Some((point, shift)) {
                        add_factorization(stage, point, shift);
                    }
                    Instruction::Solve(right)
                }
                _ if combinations[at].is_empty() => continue,
                _ => Instruction::Combine(std::mem::take(&mut combinations[at])),
            };
            stage.push((instruction, Some(at)));
        }
        stages
    }

    /// The terms of each sum or multiple, or none if it has become part of a longer one. Brackets are never
    /// multiplied out, so a difference that was written first is still taken first.
    fn linear_combinations(&self, before: &[usize]) -> Vec<Vec<(Multiplier, usize)>> {
        let mut readers = vec![0; self.operations.len()];
        let operands = self.operations.iter().flat_map(|operation| operation.operands());
        operands.chain(self.next_state.iter().copied()).for_each(|vector| readers[vector] += 1);

        let mut all: Vec<Vec<(Multiplier, usize)>> = Vec::new();
        for (at, &operation) in self.operations.iter().enumerate() {
            // The terms of an operand that nothing else reads, if it has at most this many, or else itself.
            let mut absorb = |vector: usize, most: usize| {
                let is_private = readers[vector] == 1 && before[vector] == before[at];
                match is_private && (1..=most).contains(&all[vector].len()) {
                    true => std::mem::take(&mut all[vector]),
                    false => vec![(Multiplier { is_negated: false, coefficient: None }, vector)],
                }
            };
            let terms = match operation {
                Operation::Scale(coefficient, vector) => {
                    vec![(Multiplier { is_negated: false, coefficient: Some(coefficient) }, vector)]
                }
                Operation::Add(left, right) | Operation::Subtract(left, right) => {
                    let (left, mut right) = (absorb(left, MOST_TERMS - 1), absorb(right, 1));
                    right[0].0.is_negated = matches!(operation, Operation::Subtract(..));
                    [left, right].concat()
                }
                _ => Vec::new(),
            };
            all.push(terms);
        }
        all
    }

    fn cut(&self, stages: Vec<Vec<Statement>>, cuts: Cuts) -> Vec<Block> {
        let (mut blocks, mut block, mut costly) = (Vec::new(), Block::default(), 0);
        for (statements, exchange) in
            stages.into_iter().zip(self.exchanges.list.iter().map(Some).chain([None]))
        {
            for statement in statements {
                let is_costly =
                    matches!(statement.0, Instruction::Derivatives { .. } | Instruction::Solve(_));
                let boundary = match statement.0 {
                    Instruction::Derivatives { point, shift } if cuts.before_rows => {
                        Some(Boundary::Rows { point, with_hessian: shift.is_some() })
                    }
                    Instruction::Solve(input) if cuts.before_whole_vectors => {
                        Some(Boundary::WholeVector { input, compressor: None })
                    }
                    Instruction::Compress(compressor, input)
                        if cuts.before_whole_vectors && self.compression.is_some() =>
                    {
                        Some(Boundary::WholeVector { input, compressor: Some(compressor) })
                    }
                    _ if is_costly && costly == cuts.most_costly => Some(Boundary::Pause),
                    _ => (block.statements.len() == cuts.most_instructions).then_some(Boundary::Pause),
                };
                if let Some(boundary) = boundary {
                    blocks.push(Block { boundary, ..std::mem::take(&mut block) });
                    costly = 0;
                }
                block.statements.push(statement);
                costly += usize::from(is_costly);
            }
            if let Some(exchange) = exchange {
                let sums = exchange.sums.iter().map(|&(_, place, weights)| (place, weights)).collect();
                blocks.push(Block {
                    boundary: Boundary::Exchange { message: exchange.sent.clone(), sums },
                    ..block
                });
                let received = exchange.sums.iter().map(|&(at, ..)| at).collect();
                (block, costly) = (Block { received, ..Block::default() }, 0);
            }
        }
        if blocks.is_empty() {
            blocks.push(Block::default());
        }
        blocks.push(block);
        blocks
    }

    /// The segments, and how many vectors an agent keeps for them.
    fn place(&self, blocks: &[Block]) -> (Vec<Segment>, usize) {
        // The block and the statement that read each vector last. A boundary reads after all statements.
        let mut last_read = vec![(0, 0); self.operations.len()];
        for (number, block) in blocks.iter().enumerate() {
            for (at, (instruction, _)) in block.statements.iter().enumerate() {
                instruction.operands().into_iter().for_each(|vector| last_read[vector] = (number, at));
            }
            block.boundary.outgoing().iter().for_each(|&vector| last_read[vector] = (number, usize::MAX));
        }
        self.next_state.iter().for_each(|&vector| last_read[vector] = (blocks.len() - 1, usize::MAX));

        let state_place = |operation: &Operation| match *operation {
            Operation::State(k) => Operand::Stored(k),
            _ => Operand::Temporary(0),
        };
        let mut places: Vec<Operand> = self.operations.iter().map(state_place).collect();
        let mut stored = Places { count: self.next_state.len(), free: Vec::new() };
        let (mut carried, mut segments) = (Vec::<(usize, usize)>::new(), Vec::new());
        for (number, block) in blocks.iter().enumerate() {
            let mut segment =
                block.with_temporaries(&mut places, |vector, at| last_read[vector] == (number, at));
            let outlives = |vector: usize| last_read[vector].0 > number;
            stored
                .free
                .extend(carried.extract_if(.., |(vector, _)| !outlives(*vector)).map(|(_, place)| place));
            let results = block.statements.iter().filter_map(|(_, result)| *result);
            for vector in block.received.iter().copied().chain(results).filter(|&vector| outlives(vector)) {
                let place = stored.take();
                segment.stores.push((place, std::mem::replace(&mut places[vector], Operand::Stored(place))));
                carried.push((vector, place));
            }
            if number == blocks.len() - 1 {
                store_next_state(&mut segment, self.next_state.iter().map(|&vector| places[vector]));
            }
            segments.push(segment);
        }
        (segments, stored.count)
    }
}

/// Has the Hessian summed with the gradient at the same point, if no other solve has come since that.
fn add_factorization(stage: &mut Vec<Statement>, point: usize, shift: Coefficient) {
    let since_last_solve =
        stage.iter_mut().rev().take_while(|(other, _)| !matches!(other, Instruction::Solve(_)));
    for (instruction, _) in since_last_solve {
        if matches!(instruction, Instruction::Derivatives { point: other, .. } if *other == point) {
            *instruction = Instruction::Derivatives { point, shift: Some(shift) };
            return;
        }
    }
    stage.push((Instruction::Derivatives { point, shift: Some(shift) }, None));
}

fn store_next_state(segment: &mut Segment, next_state: impl Iterator<Item = Operand>) {
    for (k, mut operand) in next_state.enumerate().filter(|&(k, operand)| operand != Operand::Stored(k)) {
        // Another store may be about to overwrite it.
        if let Operand::Stored(_) = operand {
            let copy =
                Instruction::Combine(vec![(Multiplier { is_negated: false, coefficient: None }, operand)]);
            segment.instructions.push((copy, segment.temporaries));
            operand = Operand::Temporary(segment.temporaries);
            segment.temporaries += 1;
        }
        segment.stores.push((k, operand));
    }
}

impl Block {
    /// Its segment without the stores. `is_last_read` says whether a statement is the last to read a vector.
    fn with_temporaries(
        &self,
        places: &mut [Operand],
        is_last_read: impl Fn(usize, usize) -> bool,
    ) -> Segment {
        self.received.iter().enumerate().for_each(|(k, &vector)| places[vector] = Operand::Received(k));
        let (mut temporaries, mut instructions) = (Places::default(), Vec::new());
        for (at, (instruction, result)) in self.statements.iter().enumerate() {
            let temporary = temporaries.take();
            instructions.push((instruction.with_operands(|vector| places[vector]), temporary));
            for vector in instruction.operands().into_iter().filter(|&vector| is_last_read(vector, at)) {
                match places[vector] {
                    Operand::Temporary(place) if !temporaries.free.contains(&place) => {
                        temporaries.free.push(place)
                    }
                    _ => {}
                }
            }
            match *result {
                Some(vector) => places[vector] = Operand::Temporary(temporary),
                None => temporaries.free.push(temporary),
            }
        }
        let boundary = self.boundary.with_operands(|vector| places[vector]);
        Segment { instructions, temporaries: temporaries.count, boundary, stores: Vec::new() }
    }
}

/// Numbered places, of which those that have been given back are used again.
#[derive(Default)]
struct Places {
    count: usize,
    free: Vec<usize>,
}

impl Places {
    fn take(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }
}

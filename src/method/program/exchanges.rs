//! Which mixes share an exchange, and between which exchanges every other operation runs.

use super::operations::Operation;
use crate::distinct::position_or_push;
use crate::network::EdgeWeights;

pub(super) struct Exchanges {
    /// For each operation, how many exchanges come before it.
    pub before: Vec<usize>,
    pub list: Vec<Exchange>,
}

#[derive(Default)]
pub(super) struct Exchange {
    /// The vectors that make up an agent's message.
    pub sent: Vec<usize>,
    /// The neighbour sums that are taken of them: the operation, its place in the message, and its weights.
    pub sums: Vec<(usize, usize, EdgeWeights)>,
}

impl Exchanges {
    /// A neighbour sum joins the first exchange that can carry its operand, so a round has as few as
    /// possible. The other operations stay where they were written, unless a message needs them sooner.
    pub fn of(operations: &[Operation]) -> Self {
        let is_sum = |at: usize| matches!(operations[at], Operation::NeighbourSum(..));
        let (mut earliest, mut before) = (Vec::<usize>::new(), Vec::<usize>::new());
        let mut list: Vec<Exchange> = Vec::new();
        for (at, operation) in operations.iter().enumerate() {
            let ready = operation.operands().map(|operand| earliest[operand]).max().unwrap_or(0);
            if let Operation::NeighbourSum(weights, vector) = *operation {
                list.resize_with(list.len().max(ready + 1), Exchange::default);
                let Exchange { sent, sums } = &mut list[ready];
                sums.push((at, position_or_push(sent, vector), weights));
            }
            earliest.push(ready + usize::from(is_sum(at)));
            before.push(if is_sum(at) { ready + 1 } else { list.len() });
        }
        for (at, operation) in operations.iter().enumerate().rev() {
            let needed_by = before[at] - usize::from(is_sum(at));
            operation.operands().for_each(|operand| before[operand] = before[operand].min(needed_by));
        }
        Self { before, list }
    }

    /// For each exchange, how many vectors from before it are read in it or after it.
    pub fn vectors_outlasting(
        &self,
        operations: &[Operation],
        next_state: &[usize],
    ) -> impl Iterator<Item = usize> {
        let mut last_read = self.before.clone();
        for (operation, &before) in operations.iter().zip(&self.before) {
            operation.operands().for_each(|operand| last_read[operand] = last_read[operand].max(before));
        }
        next_state.iter().for_each(|&vector| last_read[vector] = self.list.len());
        (0..self.list.len()).map(move |number| {
            self.before
                .iter()
                .zip(&last_read)
                .filter(|&(&made, &read)| made <= number && number < read)
                .count()
        })
    }

    /// Like `before`, but a linear combination of a message's vectors waits until after that exchange, unless something
    /// reads it sooner. An agent that can read its own message back then need not keep the combination as well.
    pub fn before_with_combinations_deferred(&self, operations: &[Operation]) -> Vec<usize> {
        let mut before = self.before.clone();
        for (number, Exchange { sent, .. }) in self.list.iter().enumerate() {
            let mut may_wait: Vec<bool> = Vec::new();
            for (at, operation) in operations.iter().enumerate() {
                let is_linear =
                    matches!(operation, Operation::Add(..) | Operation::Subtract(..) | Operation::Scale(..));
                let is_of_message =
                    operation.operands().all(|operand| may_wait[operand] || sent.contains(&operand));
                may_wait.push(is_linear && is_of_message && before[at] == number && !sent.contains(&at));
            }
            for (at, operation) in operations.iter().enumerate().rev() {
                if may_wait[at] {
                    before[at] += 1;
                } else if before[at] <= number {
                    operation.operands().for_each(|operand| may_wait[operand] = false);
                }
            }
        }
        before
    }
}

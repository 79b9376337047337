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
}

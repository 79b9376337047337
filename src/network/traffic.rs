//! What a real network would have had to send. Nothing else counts floats or bits.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;

use super::compression::Compression;
use super::delivery::{count_deliveries, expected_deliveries};
use super::matrix_delivery::{count_matrices, expected_matrices};
use super::{Graph, Part, Schedule};
use crate::float::Float;
use crate::linalg::triangle;

/// The draws of the schedule that are replayed to count messages. Later rounds take their expectation.
const COUNTED_DRAWS: f64 = (1u64 << 27) as f64;

/// The messages of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Communication {
    /// The times that agents sent a message to their neighbours: one a round for DRUID, and as many as
    /// a program's mixes need.
    pub exchanges: u64,
    /// The numbers sent over all edges in those exchanges. An agent sends each new iterate over the
    /// links that are up, and its latest one over a link that comes up again having missed it. Under the
    /// local penalty it also sends each new matrix, d(d + 1)/2 numbers. A compressed vector has K numbers, or
    /// d + 1 under `bits`.
    pub floats_sent: u64,
    /// The same in bits, with any indices. A plain number is as wide as the precision of its round.
    pub bits_sent: u64,
    /// Whether those two are partly expected values, as they are in a long asynchronous run.
    pub estimated: bool,
    /// What is not in the figures above, because it takes more than neighbours.
    pub network_wide: NetworkWide,
}

/// The parts of a run that are not purely local.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NetworkWide {
    /// What sets and steers the method: column statistics, the mean Hessian, bounds on the agents'
    /// curvature, and the checks of a variant that changes its parameters during the run.
    pub penalty: Cost,
    /// The estimate of the graph's spectrum, for automatic parameters.
    pub spectrum: Cost,
    /// The stopping test, and checks that only watch the run.
    pub stopping: Cost,
}

/// The cost of some network-wide operations. A sum goes up a spanning tree and down again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Sums over all agents; for the spectrum, products with the Laplacian.
    pub operations: u64,
    /// The numbers sent over all edges.
    pub floats_sent: u64,
}

impl Cost {
    pub(crate) fn add(&mut self, other: Self) {
        self.operations = self.operations.saturating_add(other.operations);
        self.floats_sent = self.floats_sent.saturating_add(other.floats_sent);
    }

    /// Counts a sum, or a maximum, of `width` numbers over all agents.
    pub(crate) fn count_sum(&mut self, graph: &Graph, width: usize) {
        self.add(Self { operations: 1, floats_sent: 2 * (graph.agents() as u64 - 1) * width as u64 });
    }

    /// Counts products with a matrix of the graph. Each is an exchange of one number, followed by
    /// `sums` sums of one number over all agents.
    pub(crate) fn count_products(&mut self, graph: &Graph, products: u64, sums: usize) {
        let each = graph.arcs() + 2 * sums * (graph.agents() - 1);
        self.add(Self { operations: products, floats_sent: products * each as u64 });
    }
}

/// What an agent sends to each neighbour in one round.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Messages {
    pub exchanges: usize,
    /// The vectors in all those exchanges together, and in the one that has most.
    pub vectors: usize,
    pub widest: usize,
    /// Those of the vectors that are compressed, and how.
    pub compressed: usize,
    pub compression: Option<Compression>,
    /// Those of the compressed vectors that keep a neighbour's copy up to date. None of them may be lost, so a link
    /// that has been down carries them late.
    pub updates_of_copies: usize,
}

impl Messages {
    pub const ONE_VECTOR: Self =
        Self { exchanges: 1, vectors: 1, widest: 1, compressed: 0, compression: None, updates_of_copies: 0 };
}

/// How wide a plain number is: a `float`, but for the first `f32_rounds` of a run that has changed its precision.
#[derive(Clone, Copy)]
pub(crate) struct Widths {
    pub float: Float,
    pub f32_rounds: u32,
}

/// A [`Payload`](super::compression::Payload) for all links and many rounds.
#[derive(Clone, Copy)]
struct Sent {
    plain_numbers: f64,
    short_numbers: f64,
    other_bits: f64,
}

/// Counts the messages between neighbours in one run.
pub(crate) struct MessageCounter<'a> {
    graph: &'a Graph,
    part: &'a Part,
    schedule: &'a Schedule,
    messages: Messages,
    dim: usize,
    /// Each rate at which agents wake, with the number of links that those agents send over.
    links_by_rate: Vec<(f64, f64)>,
    link_failure: f64,
    /// The iterates and the matrices delivered on all ranks in the first `counted_rounds`. They only save counting
    /// those again.
    deliveries: f64,
    matrices: f64,
    counted_rounds: u32,
    /// Likewise a number of rounds in f32, and the plain numbers sent in them.
    in_f32: (u32, f64),
}

impl<'a> MessageCounter<'a> {
    /// `rates` has the probability of waking for each agent, or one for all.
    pub fn new(
        (graph, part): (&'a Graph, &'a Part),
        (schedule, rates, link_failure): (&'a Schedule, &[f64], f64),
        messages: Messages,
        dim: usize,
    ) -> Self {
        let links_by_rate = match rates {
            [rate] => vec![(*rate, graph.arcs() as f64)],
            _ => rates.iter().enumerate().map(|(i, &rate)| (rate, f64::from(graph.degree(i)))).collect(),
        };
        Self {
            graph,
            part,
            schedule,
            messages,
            dim,
            links_by_rate,
            link_failure,
            deliveries: 0.0,
            matrices: 0.0,
            counted_rounds: 0,
            in_f32: (0, 0.0),
        }
    }

    /// The traffic of the first `rounds` rounds, with a matrix that falls due in each of `matrix_rounds`.
    /// `sum_over_ranks` adds up all ranks' counts.
    pub fn after(
        &mut self,
        rounds: u32,
        matrix_rounds: &[u32],
        Widths { float, f32_rounds }: Widths,
        network_wide: NetworkWide,
        sum_over_ranks: impl Fn(f64) -> f64,
    ) -> Communication {
        if self.in_f32.0 != f32_rounds {
            self.in_f32 = (f32_rounds, self.sent(f32_rounds, matrix_rounds, &sum_over_ranks).plain_numbers);
        }
        let (sent, in_f32) = (self.sent(rounds, matrix_rounds, &sum_over_ranks), self.in_f32.1);
        let bits = |numbers: f64, float: Float| numbers * (8 * float.bytes()) as f64;
        Communication {
            exchanges: u64::from(rounds) * self.messages.exchanges as u64,
            floats_sent: (sent.plain_numbers + sent.short_numbers) as u64,
            bits_sent: (bits(in_f32, Float::F32) + bits(sent.plain_numbers - in_f32, float) + sent.other_bits)
                as u64,
            estimated: self.counted_rounds < rounds && !self.schedule.is_synchronous(),
            network_wide,
        }
    }

    fn sent(&mut self, rounds: u32, matrix_rounds: &[u32], sum_over_ranks: &dyn Fn(f64) -> f64) -> Sent {
        if !self.schedule.is_synchronous() {
            let links = if self.schedule.link_failure > 0 { self.graph.arcs() } else { 0 };
            let affordable = COUNTED_DRAWS / (self.graph.agents() + links) as f64;
            self.count(rounds.min(affordable as u32), matrix_rounds, sum_over_ranks);
        }
        let (later_deliveries, later_matrices) = self.expected(self.counted_rounds..rounds, matrix_rounds);
        let (deliveries, matrices) = (self.deliveries + later_deliveries, self.matrices + later_matrices);

        let Messages { vectors, compressed, compression, updates_of_copies, .. } = self.messages;
        let whole_vectors = deliveries * (vectors - compressed) as f64;
        let compressed_vectors = deliveries * (compressed - updates_of_copies) as f64
            + f64::from(rounds) * (self.graph.arcs() * updates_of_copies) as f64;
        let payload = Compression::payload(compression, self.dim);
        Sent {
            plain_numbers: whole_vectors * self.dim as f64
                + compressed_vectors * payload.plain_numbers as f64
                + matrices * triangle(self.dim) as f64,
            short_numbers: compressed_vectors * payload.short_numbers as f64,
            other_bits: compressed_vectors * payload.other_bits as f64,
        }
    }

    /// The deliveries and the matrices of these rounds. They are exact for a synchronous run.
    fn expected(&self, rounds: Range<u32>, matrix_rounds: &[u32]) -> (f64, f64) {
        if rounds.is_empty() {
            return (0.0, 0.0);
        }
        let (mut deliveries, mut matrices) = (0.0, 0.0);
        for &(rate, links) in &self.links_by_rate {
            let until = |end: u32| expected_matrices(rate * (1.0 - self.link_failure), matrix_rounds, end);
            deliveries += links * expected_deliveries(rate, self.link_failure);
            matrices += links * (until(rounds.end) - until(rounds.start));
        }
        ((rounds.len() as f64 * deliveries).round(), matrices.round())
    }

    fn count(&mut self, rounds: u32, matrix_rounds: &[u32], sum_over_ranks: &dyn Fn(f64) -> f64) {
        const ROUNDS_A_TASK: usize = 64;
        if rounds == self.counted_rounds {
            return;
        }
        if rounds < self.counted_rounds {
            (self.deliveries, self.counted_rounds) = (0.0, 0);
        }
        let (graph, part, schedule) = (self.graph, self.part, self.schedule);
        let from = |first: u32| {
            count_deliveries(schedule, (graph, part), first..rounds.min(first + ROUNDS_A_TASK as u32))
        };
        let firsts = (self.counted_rounds..rounds).into_par_iter().step_by(ROUNDS_A_TASK);
        self.deliveries += sum_over_ranks(firsts.map(from).sum::<usize>() as f64);
        if !matrix_rounds.is_empty() {
            self.matrices = sum_over_ranks(count_matrices((schedule, part), matrix_rounds, rounds) as f64);
        }
        self.counted_rounds = rounds;
    }
}

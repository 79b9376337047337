//! Writes the WGSL of a pass: the function `run_pass`, in terms of `shaders/program/pass.wgsl`.
//!
//! Only indices and fixed words go into the text. The coefficients are in buffers, so jobs that differ in
//! those share a kernel, and so do the turns of a repeat.

use std::collections::BTreeSet;

use super::transfers::{Transfers, stored_reads, stored_writes};
use crate::backend::gpu::arrangement::Source;
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::uniforms::NeighbourSum;
use crate::distinct::position_or_push;
use crate::method::program::{
    Boundary, Coefficient, Compressor, Cuts, Instruction, MOST_ROUND_COEFFICIENTS, Multiplier, Operand,
    Segment, Segments,
};
use crate::network::EdgeWeights;

/// Longer kernels take long to compile, and some drivers limit a thread's loop iterations.
const MOST_INSTRUCTIONS: usize = 32;
const MOST_COSTLY_INSTRUCTIONS: usize = 2;

pub(in crate::backend::gpu) fn cuts(config: &KernelConfig) -> Cuts {
    Cuts {
        before_rows: matches!(config.source, Source::Split | Source::Sparse),
        before_whole_vectors: config.source == Source::Sparse,
        reads_message_back: !config.mixes_apart,
        most_instructions: MOST_INSTRUCTIONS,
        most_costly: MOST_COSTLY_INSTRUCTIONS,
    }
}

pub(in crate::backend::gpu) struct PassKernel {
    pub text: String,
    /// Those that the uniform `coefficients` must hold, in order.
    pub fixed_coefficients: Vec<Coefficient>,
}

/// The kernel that runs this segment of the round, or else the set-up. That of the first segment also has
/// the last, and its task says which of the two to run. With one kernel for all three cases, the bits do not
/// depend on where a run pauses.
pub(in crate::backend::gpu) fn pass_kernel(
    config: &KernelConfig,
    segments: &Segments,
    at: Option<usize>,
    has_prox: bool,
) -> PassKernel {
    let (nothing, last, transfers) =
        (Segment::default(), segments.round.len() - 1, Transfers { config, segments });
    let closing = if at == Some(0) { &segments.round[last] } else { &nothing };
    let opening = at.map_or(segments.setup.as_ref().unwrap_or(&nothing), |at| &segments.round[at]);
    let loaded = at.map_or_else(|| stored_reads(opening), |at| transfers.loaded(at));
    let outgoing = opening.boundary.outgoing();

    let mut writer =
        Writer { config, segments, has_prox, lines: Vec::new(), fixed: Vec::new(), first_of_round: 0 };
    let stored: BTreeSet<usize> = [closing, opening]
        .into_iter()
        .flat_map(|segment| stored_reads(segment).into_iter().chain(stored_writes(segment)))
        .collect();
    writer.line("fn run_pass() {");
    stored.iter().for_each(|k| writer.line(format!("var stored{k}: Vector;")));
    (0..outgoing.len()).for_each(|k| writer.line(format!("var outgoing{k}: Vector;")));

    if at == Some(0) {
        writer.line("if task.closes != 0u {");
        writer.line("rounds_ago = 1u;");
        writer.load(transfers.loaded(last));
        writer.receive(last, &transfers);
        writer.segment(closing);
        writer.line("} else {");
        writer.load(&loaded & &stored_writes(closing));
        writer.line("}");
    }

    writer.first_of_round = MOST_ROUND_COEFFICIENTS;
    writer.line("if task.opens != 0u {");
    writer.line("rounds_ago = 0u;");
    writer.load(&loaded - &stored_writes(closing));
    at.inspect(|&at| writer.receive(at, &transfers));
    writer.segment(opening);
    // All writes come after all barriers, so no buffer has to be coherent.
    writer.store(at.map_or_else(|| stored_writes(opening), |at| transfers.stored(opening, at)));
    writer.line("if task.closes != 0u {");
    writer.store(transfers.stored(closing, 0));
    writer.line("}");
    let agent =
        if matches!(opening.boundary, Boundary::Rows { .. }) { "agent" } else { "(task.first + agent)" };
    for k in 0..outgoing.len() {
        writer.line(match opening.boundary {
            Boundary::WholeVector { .. } => format!("store_direction(outgoing{k});"),
            _ => format!(
                "send(({agent} * {}u + {k}u) * {}u, outgoing{k});",
                outgoing.len(),
                config.vector_stride()
            ),
        });
    }
    writer.line("} else {");
    writer.store(stored_writes(closing));
    writer.line("}");
    writer.line("}");
    let quads = writer.fixed.len().div_ceil(4).max(1);
    writer.line(format!("@group(0) @binding(16) var<uniform> coefficients: array<vec4<real>, {quads}>;"));
    PassKernel { text: format!("\n{}\n", writer.lines.join("\n")), fixed_coefficients: writer.fixed }
}

/// The sums that follow a boundary, as the kernels are told of them.
pub(super) fn neighbour_sums(
    config: &KernelConfig,
    segments: &Segments,
    boundary: &Boundary,
) -> Vec<NeighbourSum> {
    let (d, size) = (config.dim, segments.size);
    let describe = |(k, &(place, weights)): (usize, &(usize, EdgeWeights))| NeighbourSum {
        message_len: (boundary.outgoing().len() * config.vector_stride()) as u32,
        message_at: (place * config.vector_stride()) as u32,
        weights: weights as u32,
        partials_len: (size.most_sums * d) as u32,
        partial_at: (k * d) as u32,
        state_at: ((size.stored_vectors + k) * d + size.agent_coefficients) as u32,
    };
    boundary.sums().iter().enumerate().map(describe).collect()
}

struct Writer<'a> {
    config: &'a KernelConfig,
    segments: &'a Segments,
    has_prox: bool,
    lines: Vec<String>,
    fixed: Vec<Coefficient>,
    /// Where the present segment's round starts in `launch.coefficients`.
    first_of_round: usize,
}

impl Writer<'_> {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn load(&mut self, stored: BTreeSet<usize>) {
        stored.into_iter().for_each(|k| self.line(format!("stored{k} = load_state({k}u * D);")));
    }

    fn store(&mut self, stored: BTreeSet<usize>) {
        stored.into_iter().for_each(|k| self.line(format!("store_state({k}u * D, stored{k});")));
    }

    /// All that this segment of the round takes from an exchange just before it.
    fn receive(&mut self, at: usize, transfers: &Transfers<'_>) {
        let Some(boundary) = self.segments.boundary_before(at) else { return };
        let (vectors, stride) = (boundary.outgoing().len(), self.config.vector_stride());
        for (k, place) in transfers.read_back(at) {
            self.line(format!(
                "stored{k} = load_sent(((task.first + agent) * {vectors}u + {place}u) * {stride}u);"
            ));
        }
        for (k, sum) in neighbour_sums(self.config, self.segments, boundary).into_iter().enumerate() {
            let NeighbourSum { message_len, message_at, weights, partials_len, partial_at, state_at } = sum;
            self.line(match self.config.mixes_apart {
                true => format!("let received{k} = load_state({state_at}u);"),
                false => format!(
                    "let received{k} = neighbour_sum(NeighbourSum({message_len}u, {message_at}u, {weights}u, \
                     {partials_len}u, {partial_at}u, 0u));"
                ),
            });
        }
    }

    fn segment(&mut self, segment: &Segment) {
        (0..segment.temporaries).for_each(|k| self.line(format!("var temporary{k}: Vector;")));
        for (instruction, result) in &segment.instructions {
            self.instruction(instruction, &name(Operand::Temporary(*result)));
        }
        for (k, &operand) in segment.boundary.outgoing().iter().enumerate() {
            self.line(format!("outgoing{k} = {};", name(operand)));
        }
        for &(k, operand) in &segment.stores {
            self.line(format!("stored{k} = {};", name(operand)));
        }
    }

    fn instruction(&mut self, instruction: &Instruction, result: &str) {
        let (has_prox, is_sparse) = (self.has_prox, self.config.source == Source::Sparse);
        let is_done_apart = match instruction {
            Instruction::Compress(..) => self.config.compression().is_some(),
            other => matches!(other, Instruction::Solve(_)),
        };
        match *instruction {
            _ if is_sparse && is_done_apart => self.line(format!("{result} = load_slot(DIRECTION);")),
            Instruction::Combine(ref terms) => {
                for (at, &(multiplier, operand)) in terms.iter().enumerate() {
                    let (multiplier, v) = (self.multiplier(multiplier), name(operand));
                    self.line(match at {
                        0 => format!("{result} = scale({multiplier}, {v});"),
                        _ => format!("{result} = axpy({multiplier}, {v}, {result});"),
                    });
                }
            }
            Instruction::Derivatives { point, shift } => {
                self.line(format!("{result} = gradient_at({has_prox}, {});", name(point)));
                if let Some(shift) = shift.map(|shift| self.coefficient(shift)) {
                    self.line(match is_sparse {
                        true => format!("store_solve_shift({shift});"),
                        false => format!("factorize({has_prox}, {shift});"),
                    });
                }
            }
            Instruction::Solve(right) => self.line(format!("{result} = solve({});", name(right))),
            Instruction::Prox { step, input } => {
                let step = self.coefficient(step);
                self.line(format!("{result} = prox({step}, {});", name(input)));
            }
            Instruction::Compress(Compressor { is_unbiased, number }, input) => {
                self.line(match self.config.compression() {
                    Some(_) => format!("{result} = compress({is_unbiased}, {number}u, {});", name(input)),
                    None => format!("{result} = {};", name(input)),
                });
            }
        }
    }

    fn multiplier(&mut self, multiplier: Multiplier) -> String {
        let size =
            multiplier.coefficient.map_or("1.0".to_owned(), |coefficient| self.coefficient(coefficient));
        if multiplier.is_negated { format!("-{size}") } else { size }
    }

    fn coefficient(&mut self, coefficient: Coefficient) -> String {
        let Segments { agent_coefficients, round_coefficients, size, .. } = self.segments;
        let in_quads = |array: &str, at: usize| format!("{array}[{}][{}]", at / 4, at % 4);
        if let Ok(at) = agent_coefficients.binary_search(&coefficient) {
            return format!("own_coefficient({}u * D + {at}u)", size.stored_vectors);
        }
        if let Ok(at) = round_coefficients.binary_search(&coefficient) {
            return in_quads("launch.coefficients", self.first_of_round + at);
        }
        in_quads("coefficients", position_or_push(&mut self.fixed, coefficient))
    }
}

fn name(operand: Operand) -> String {
    match operand {
        Operand::Stored(k) => format!("stored{k}"),
        Operand::Received(k) => format!("received{k}"),
        Operand::Temporary(k) => format!("temporary{k}"),
    }
}

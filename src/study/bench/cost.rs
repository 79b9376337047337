//! The work that a round needs, counted from the mathematics and not from any kernel. Padding and
//! the loss's own arithmetic count for nothing, and a neighbour's iterate is read once for all.

use crate::backend::Shape;
use crate::float::Float;
use crate::linalg::triangle;
use crate::method::Round;
use crate::method::druid::{DruidRound, LBFGS_PAIRS, Update};
use crate::method::program::ProgramSize;
use crate::problem::prox::Prox;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cost {
    /// A multiply-add is two.
    pub flops: f64,
    /// Read and written.
    pub bytes: f64,
}

impl Cost {
    /// For agents with equal numbers of rows, of whom the share `active` is awake.
    pub fn of_round(round: Round<'_>, shape: &Shape, active: f64, float: Float) -> Self {
        match round {
            Round::Druid(druid) => Self::of_druid(druid, shape, active, float),
            Round::Local(_) => Self::of_local(shape, active, float),
            Round::Program(round) => Self::of_program(round.size, shape, float),
        }
    }

    fn of_program(size: ProgramSize, shape: &Shape, float: Float) -> Self {
        let (d, factorizations) = (shape.dim as f64, size.factorizations as f64);
        // A factorization is counted with one gradient and one solve.
        let (newton, gradient) = (objective(shape, true), objective(shape, false));
        let gradients = size.gradients as f64 - factorizations;
        let solves = size.solves as f64 - factorizations;
        let flops =
            factorizations * newton.0 + gradients * gradient.0 + 2.0 * d * (solves * d + size.terms as f64);
        let numbers = factorizations * newton.1
            + gradients * gradient.1
            + solves * d * (d + 1.0) / 2.0
            + 2.0 * d * size.state_vectors as f64;
        Self {
            flops: shape.agents * flops + 4.0 * d * shape.edges * size.messages.vectors as f64,
            bytes: shape.agents * numbers * float.bytes() as f64
                + 8.0 * shape.edges * size.messages.exchanges as f64,
        }
    }

    /// Without revisions and searches, which are rare once a run has settled.
    fn of_local(shape: &Shape, active: f64, float: Float) -> Self {
        let (d, matrix) = (shape.dim as f64, triangle(shape.dim) as f64);
        let (objective_flops, objective_numbers) = objective(shape, true);
        // Products with Sᵢ, with Pᵢ, and with Pⱼ on each active edge.
        let products =
            active * shape.agents + (shape.agents + 2.0 * shape.edges) * (1.0 - (1.0 - active).powi(2));
        let numbers =
            active * shape.agents * (objective_numbers + matrix) + shape.agents * (6.0 * d + matrix);
        Self {
            flops: active * shape.agents * objective_flops + 2.0 * d * d * products,
            bytes: numbers * float.bytes() as f64 + 8.0 * shape.edges,
        }
    }

    fn of_druid(druid: &DruidRound, shape: &Shape, active: f64, float: Float) -> Self {
        let (d, memory) = (shape.dim as f64, druid.update.memory(shape.dim) as f64);
        let (objective_flops, objective_numbers) = objective(shape, druid.update == Update::Newton);
        let model_flops = match druid.update {
            Update::Bfgs => 6.0 * d * d,
            Update::Lbfgs => 8.0 * d * LBFGS_PAIRS as f64,
            _ => 0.0,
        };
        let prox_flops = if matches!(druid.prox, Prox::Coupled(_)) { 4.0 * d * d } else { 3.0 * d };
        let primal =
            shape.agents * (objective_flops + model_flops + 6.0 * d) + shape.anchors * (prox_flops + 7.0 * d);
        // x and φ of every agent, and the gap only if it is more than the neighbours' sum.
        let vectors = if druid.relaxation == 1.0 { 2.0 } else { 3.0 };
        let numbers = active * (shape.agents * (objective_numbers + 2.0 * memory) + shape.anchors * 4.0 * d)
            + shape.agents * 2.0 * vectors * d;
        Self {
            flops: active * primal + 4.0 * d * shape.edges * (1.0 - (1.0 - active).powi(2)),
            bytes: numbers * float.bytes() as f64 + 8.0 * shape.edges,
        }
    }
}

/// The operations for one agent's gradient, perhaps with a Newton step, and the numbers that they read, in
/// whichever form takes fewer operations.
fn objective(shape: &Shape, with_newton_step: bool) -> (f64, f64) {
    let batch = shape.workload.batch().map(f64::from);
    let (n, d) = (batch.unwrap_or(shape.rows / shape.agents), shape.dim as f64);
    let (gradient, rows) = (4.0 * n * d, n * (d + 1.0));
    let gram = (2.0 * d * d, d * (d + 3.0) / 2.0);
    let factor = |order: f64, length: f64| length * order * (order + 1.0) + order.powi(3) / 3.0;
    let by_rows = 2.0 * gradient + 2.0 * n * n;
    let (first, second) = match (with_newton_step, shape.quadratic && batch.is_none()) {
        (false, false) => return (gradient, rows),
        (false, true) => ((gradient, rows), gram),
        (true, true) => ((by_rows, rows + n * (n + 1.0) / 2.0), gram),
        (true, false) => ((by_rows + factor(n, d), rows), (gradient + factor(d, n) + 2.0 * d * d, rows)),
    };
    if first.0 <= second.0 { first } else { second }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_objective_is_counted_in_its_cheaper_form() {
        let count = |update, quadratic, rows: f64, dim| {
            objective(
                &Shape {
                    agents: 10.0,
                    anchors: 1.0,
                    edges: 20.0,
                    rows: 10.0 * rows,
                    dim,
                    workload: crate::method::Workload::Druid(update),
                    quadratic,
                    refreshed: false,
                    sparse: None,
                },
                update == Update::Newton,
            )
        };
        assert_eq!(count(Update::Gradient, false, 100.0, 3), (1200.0, 400.0));
        assert_eq!(count(Update::Gradient, true, 100.0, 3), (18.0, 9.0));
        assert_eq!(count(Update::Newton, false, 100.0, 3), (1200.0 + 1200.0 + 9.0 + 18.0, 400.0));
        assert_eq!(count(Update::Newton, true, 1.0, 100), (802.0, 102.0));
    }
}

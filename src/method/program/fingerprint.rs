//! A program spelled out. Checkpoints hold the checksum of this text, so it is part of their format.

use super::coefficients::{Arithmetic, Coefficient, Formula, Input};
use super::definition::Program;
use super::operations::{Compressor, Operation};
use crate::network::EdgeWeights;

impl Program {
    pub(super) fn fingerprint(&self) -> String {
        let formulas = self.formulas.iter().map(|&(formula, _)| spell_formula(formula));
        let operations = self.operations.iter().map(|&operation| spell_operation(operation));
        let results = self.next_state.iter().map(|vector| format!("v{vector}"));
        formulas.chain(operations).chain(results).collect::<Vec<_>>().join(";")
    }
}

fn spell_formula(formula: Formula) -> String {
    match formula {
        Formula::Constant(bits) => format!("{bits:x}"),
        Formula::Input(Input::Parameter(parameter)) => parameter.name().into(),
        Formula::Input(Input::DecayingStep) => "decaying_step".into(),
        Formula::Input(Input::MaxDegree) => "max_degree".into(),
        Formula::Input(Input::Round) => "round".into(),
        Formula::Input(Input::Degree) => "degree".into(),
        Formula::Input(Input::InDegree) => "in_degree".into(),
        Formula::Input(Input::OutDegree) => "out_degree".into(),
        Formula::Input(Input::SelfWeight) => "self_weight".into(),
        Formula::Binary(arithmetic, Coefficient(a), Coefficient(b)) => match arithmetic {
            Arithmetic::Add => format!("c{a}+c{b}"),
            Arithmetic::Subtract => format!("c{a}-c{b}"),
            Arithmetic::Multiply => format!("c{a}*c{b}"),
            Arithmetic::Divide => format!("c{a}/c{b}"),
            Arithmetic::Min => format!("min(c{a},c{b})"),
            Arithmetic::Power => format!("c{a}^c{b}"),
        },
    }
}

fn spell_operation(operation: Operation) -> String {
    match operation {
        Operation::State(k) => format!("state{k}"),
        Operation::Add(a, b) => format!("v{a}+v{b}"),
        Operation::Subtract(a, b) => format!("v{a}-v{b}"),
        Operation::Scale(Coefficient(c), v) => format!("c{c}*v{v}"),
        Operation::Gradient(v) => format!("gradient(v{v})"),
        Operation::Solve { point, shift: Coefficient(c), right } => format!("solve(v{point},c{c},v{right})"),
        Operation::Prox { step: Coefficient(c), input } => format!("prox(c{c},v{input})"),
        Operation::NeighbourSum(EdgeWeights::Metropolis, v) => format!("disagreement(v{v})"),
        Operation::NeighbourSum(EdgeWeights::Unit, v) => format!("laplacian(v{v})"),
        Operation::NeighbourSum(EdgeWeights::Incoming, v) => format!("incoming(v{v})"),
        Operation::NeighbourSum(EdgeWeights::NetOutflow, v) => format!("net_outflow(v{v})"),
        Operation::Compress(Compressor { is_unbiased, number }, v) => {
            format!("compress({is_unbiased},{number},v{v})")
        }
    }
}

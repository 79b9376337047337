//! Replays the trace of a Python function as a [`Program`].

use pyo3::prelude::*;

use crate::program::{Network, Scalar, Vector};
use crate::{Error, Program, Result};

/// `Recording` of `_tracing.py`. Values are numbered: the state vectors first, then the result of each step.
#[derive(FromPyObject)]
pub struct Recording {
    name: String,
    steps: Vec<Step>,
    /// The value that each state vector takes next.
    next_state: Vec<usize>,
}

#[derive(FromPyObject)]
struct Step {
    operation: String,
    operands: Vec<usize>,
    number: f64,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Vector(Vector<'a>),
    Scalar(Scalar<'a>),
}

impl Recording {
    pub fn into_program(self) -> Result<Program> {
        let mut is_valid = true;
        let program = Program::with_state_vectors(&self.name, self.next_state.len(), |network, state| {
            let next_state = self.replay(network, &state);
            is_valid = next_state.is_some();
            next_state.unwrap_or(state)
        });
        if is_valid {
            program
        } else {
            Err(Error::invalid(format!("the trace of {} is malformed", self.name)))
        }
    }

    fn replay<'a>(&self, network: &'a Network, state: &[Vector<'a>]) -> Option<Vec<Vector<'a>>> {
        let mut values: Vec<Value<'a>> = state.iter().copied().map(Value::Vector).collect();
        for step in &self.steps {
            let operands: Vec<_> =
                step.operands.iter().map(|&at| values.get(at).copied()).collect::<Option<_>>()?;
            let vector = step.as_vector(network, &operands).map(Value::Vector);
            values.push(vector.or_else(|| step.as_scalar(network, &operands).map(Value::Scalar))?);
        }
        let vector =
            |&at: &usize| if let Value::Vector(vector) = values.get(at)? { Some(*vector) } else { None };
        self.next_state.iter().map(vector).collect()
    }
}

impl Step {
    fn as_vector<'a>(&self, network: &'a Network, operands: &[Value<'a>]) -> Option<Vector<'a>> {
        use Value::{Scalar, Vector};
        Some(match (self.operation.as_str(), operands) {
            ("add", &[Vector(u), Vector(v)]) => u + v,
            ("subtract", &[Vector(u), Vector(v)]) => u - v,
            ("multiply", &[Scalar(c), Vector(v)] | &[Vector(v), Scalar(c)]) => c * v,
            ("divide", &[Vector(v), Scalar(c)]) => v / c,
            ("mix", &[Vector(v)]) => network.mix(v),
            ("disagreement", &[Vector(v)]) => network.disagreement(v),
            ("laplacian", &[Vector(v)]) => network.laplacian(v),
            ("pull", &[Vector(v)]) => network.pull(v),
            ("push", &[Vector(v)]) => network.push(v),
            ("compress", &[Vector(v)]) => network.compress(v),
            ("compress_unbiased", &[Vector(v)]) => network.compress_unbiased(v),
            ("gradient", &[Vector(x)]) => network.gradient(x),
            ("solve", &[Vector(x), Scalar(shift), Vector(v)]) => network.solve(x, shift, v),
            ("prox", &[Scalar(step), Vector(v)]) => network.prox(step, v),
            _ => return None,
        })
    }

    fn as_scalar<'a>(&self, network: &'a Network, operands: &[Value<'a>]) -> Option<Scalar<'a>> {
        use Value::Scalar;
        Some(match (self.operation.as_str(), operands) {
            ("add", &[Scalar(a), Scalar(b)]) => a + b,
            ("subtract", &[Scalar(a), Scalar(b)]) => a - b,
            ("multiply", &[Scalar(a), Scalar(b)]) => a * b,
            ("divide", &[Scalar(a), Scalar(b)]) => a / b,
            ("min", &[Scalar(a)]) => a.min(self.number),
            ("power", &[Scalar(a)]) => a.powf(self.number),
            ("constant", []) => network.constant(self.number),
            ("step", []) => network.step(),
            ("round", []) => network.round(),
            ("degree", []) => network.degree(),
            ("max_degree", []) => network.max_degree(),
            ("self_weight", []) => network.self_weight(),
            _ => return None,
        })
    }
}

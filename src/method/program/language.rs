//! What a method's author calls. Each call records an operation and computes nothing.

use std::cell::RefCell;
use std::fmt;

use super::coefficients::{Arithmetic, Coefficient, Formula, Input};
use super::operations::{Compressor, Operation, Recording};
use crate::method::parameter::Parameter;
use crate::network::EdgeWeights;

/// The agents of a run, as a [`Program`](crate::Program) sees them: all at once.
///
/// W is the Metropolis matrix, with wᵢⱼ = 1/(1 + max(|Nᵢ|, |Nⱼ|)) on each edge. Each of the m agents has the
/// share g/m of the regularizer. A program without a [`prox`](Self::prox) takes a ridge term into fᵢ
/// instead, and refuses any other regularizer.
///
/// A link that is [down](crate::Settings::link_failure) gives its weight back to the diagonal for that round.
pub struct Network {
    pub(super) recording: RefCell<Recording>,
}

/// A vector of d numbers at every agent. It has `+` and `-`, and `*` and `/` with a [`Scalar`] or an `f64`.
#[derive(Clone, Copy)]
#[must_use]
pub struct Vector<'a> {
    pub(super) network: &'a Network,
    pub(super) index: usize,
}

/// A coefficient. It has `+`, `-`, `*` and `/` with another or with an `f64`. It may depend on the round or on
/// the agent, but not on both.
#[derive(Clone, Copy)]
#[must_use]
pub struct Scalar<'a> {
    pub(super) network: &'a Network,
    pub(super) coefficient: Coefficient,
}

impl Network {
    /// Wv: each agent's weighted mean of its own vector and its neighbours'.
    pub fn mix<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        let disagreement = self.disagreement(v);
        self.record(Operation::Subtract(self.index_of(v), disagreement.index))
    }

    /// (I − W)v. It is summed from the differences vᵢ − vⱼ, so it is exactly zero where agents agree.
    pub fn disagreement<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        self.record(Operation::NeighbourSum(EdgeWeights::Metropolis, self.index_of(v)))
    }

    /// Lv, with the graph's Laplacian L: Σⱼ(vᵢ − vⱼ) over each agent's neighbours.
    pub fn laplacian<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        self.record(Operation::NeighbourSum(EdgeWeights::Unit, self.index_of(v)))
    }

    /// Q(vᵢ), with the Q of [`Settings::compress`](crate::Settings::compress), or else vᵢ. Each call draws anew.
    ///
    /// Mixing the result costs only its compressed size. So does mixing a state vector's next value if that is the old
    /// one plus the result, since neighbours can keep a copy.
    pub fn compress<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        self.record_compression(false, v)
    }

    /// The same with `rand:K` scaled by d/K, so that its mean is vᵢ.
    pub fn compress_unbiased<'a>(&'a self, v: Vector<'a>) -> Vector<'a> {
        self.record_compression(true, v)
    }

    /// ∇fᵢ(xᵢ), where fᵢ is the sum of the losses of the agent's rows. Under
    /// [`Settings::batch`](crate::Settings::batch), all gradients of a round come from that round's minibatch.
    pub fn gradient<'a>(&'a self, x: Vector<'a>) -> Vector<'a> {
        self.record(Operation::Gradient(self.index_of(x)))
    }

    /// (∇²fᵢ(xᵢ) + shift·I)⁻¹vᵢ. Consecutive solves with the same `x` and `shift` share a factorization.
    pub fn solve<'a>(&'a self, x: Vector<'a>, shift: Scalar<'a>, v: Vector<'a>) -> Vector<'a> {
        let (point, shift, right) = (self.index_of(x), self.coefficient_of(shift), self.index_of(v));
        self.record(Operation::Solve { point, shift, right })
    }

    /// The minimiser over u of step·g(u)/m + ½‖u − vᵢ‖².
    pub fn prox<'a>(&'a self, step: Scalar<'a>, v: Vector<'a>) -> Vector<'a> {
        self.record(Operation::Prox { step: self.coefficient_of(step), input: self.index_of(v) })
    }

    /// Applies `body` to `start`, and then to its own result, this many `times` in all.
    pub fn repeat<'a, const N: usize>(
        &'a self,
        times: u32,
        start: [Vector<'a>; N],
        mut body: impl FnMut([Vector<'a>; N]) -> [Vector<'a>; N],
    ) -> [Vector<'a>; N] {
        let turns = (0..times).take_while(|_| self.recording.borrow().mistake.is_none());
        turns.fold(start, |vectors, _| body(vectors))
    }

    /// The step size α of [`Settings::step`](crate::Settings::step). Unless that is set, it is 1/4M, where M
    /// bounds the eigenvalues of every ∇²fᵢ. It falls with [`Settings::step_decay`](crate::Settings::step_decay).
    pub fn step(&self) -> Scalar<'_> {
        self.parameter(Parameter::Step)
    }

    pub(crate) fn parameter(&self, parameter: Parameter) -> Scalar<'_> {
        self.scalar(Formula::Input(Input::Parameter(parameter)))
    }

    /// A number, for where a [`Scalar`] is needed.
    pub fn constant(&self, value: f64) -> Scalar<'_> {
        self.scalar(Formula::Constant(value.to_bits()))
    }

    /// The number of the round, counted from 0.
    pub fn round(&self) -> Scalar<'_> {
        self.scalar(Formula::Input(Input::Round))
    }

    /// |Nᵢ|, the number of the agent's neighbours.
    pub fn degree(&self) -> Scalar<'_> {
        self.scalar(Formula::Input(Input::Degree))
    }

    /// The largest degree in the graph.
    pub fn max_degree(&self) -> Scalar<'_> {
        self.scalar(Formula::Input(Input::MaxDegree))
    }

    /// wᵢᵢ, the weight that the agent gives its own vector.
    pub fn self_weight(&self) -> Scalar<'_> {
        self.scalar(Formula::Input(Input::SelfWeight))
    }

    pub(super) fn record(&self, operation: Operation) -> Vector<'_> {
        Vector { network: self, index: self.recording.borrow_mut().vector(operation) }
    }

    fn record_compression(&self, is_unbiased: bool, v: Vector<'_>) -> Vector<'_> {
        let number = self.recording.borrow().compressors;
        self.recording.borrow_mut().compressors = number.wrapping_add(1);
        self.record(Operation::Compress(Compressor { is_unbiased, number }, self.index_of(v)))
    }

    pub(super) fn scalar(&self, formula: Formula) -> Scalar<'_> {
        Scalar { network: self, coefficient: self.recording.borrow_mut().coefficient(formula) }
    }

    pub(super) fn index_of(&self, vector: Vector<'_>) -> usize {
        if self.owns(vector.network) { vector.index } else { self.record(Operation::State(0)).index }
    }

    pub(super) fn coefficient_of(&self, scalar: Scalar<'_>) -> Coefficient {
        if self.owns(scalar.network) { scalar.coefficient } else { self.constant(0.0).coefficient }
    }

    /// A program that is written inside another's closure can get hold of that one's values.
    fn owns(&self, network: &Self) -> bool {
        let is_own = std::ptr::eq(self, network);
        if !is_own {
            self.recording.borrow_mut().mistake.get_or_insert("uses a value of another program".into());
        }
        is_own
    }
}

impl Scalar<'_> {
    /// The smaller of this and `limit`. `net.round().min(1.0)` is 0 in the first round and 1 after it.
    pub fn min(self, limit: f64) -> Self {
        self.combine(Arithmetic::Min, self.network.constant(limit))
    }

    /// This to the power of `exponent`.
    pub fn powf(self, exponent: f64) -> Self {
        self.combine(Arithmetic::Power, self.network.constant(exponent))
    }

    pub(super) fn combine(self, arithmetic: Arithmetic, other: Self) -> Self {
        self.network.scalar(Formula::Binary(arithmetic, self.coefficient, self.network.coefficient_of(other)))
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").finish_non_exhaustive()
    }
}

impl fmt::Debug for Vector<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Vector").field(&self.index).finish()
    }
}

impl fmt::Debug for Scalar<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scalar").field(&self.coefficient.0).finish()
    }
}

//! Seeded random programs, on random jobs.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::backend::fixture::Case;
use crate::network::Schedule;
use crate::network::schedule::{CERTAIN, Waking, threshold};
use crate::program::{Network, Scalar, Vector};
use crate::{Compression, Loss, Program, Regularizer};

pub(in crate::backend) fn random_case(seed: u64) -> Case {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (has_prox, has_solves) = (rng.random_bool(0.5), rng.random_bool(0.35));
    let is_directed = rng.random_bool(0.2);
    let program =
        Program::with_state_vectors(&format!("seed {seed}"), rng.random_range(1..=4), |net, state| {
            Author { net, rng, vectors: state, has_prox, has_solves, is_directed }.round()
        });
    let agents = pick(rng, &[1, 2, 19, 77, 300]);
    let mut case = Case::of_program(program.unwrap(), pick(rng, &[1, 2, 3, 6, 13, 22]), agents);
    case.loss = pick(rng, &[Loss::Squares, Loss::Logistic, Loss::Logistic]);
    let with_kinks = [Regularizer::L1(0.03), Regularizer::ElasticNet(0.02, 0.3), Regularizer::Box(-0.1, 0.2)];
    case.regularizer =
        pick(rng, if has_prox { &with_kinks } else { &[Regularizer::None, Regularizer::Ridge(0.4)] });
    if rng.random_bool(0.25) {
        // Not the first agent: a GPU sums differences from that one, which in f32 is poor if it is an outlier.
        case.rows[agents as usize - 1] = 700;
    }
    if rng.random_bool(0.25) {
        case.edges.extend((1..agents).map(|other| (0, other)));
    }
    case.is_directed = is_directed;
    // The other kinds of Q jump, so a rounding error in f32 could change their result by a whole entry.
    case.compression = rng.random_bool(0.6).then(|| Compression::Rand(rng.random_range(1..=case.dim as u32)));
    case.batch = rng.random_bool(0.3).then(|| rng.random_range(1..=9));
    case.step_decay = pick(rng, &[0.0, 0.0, 0.5]);
    case.schedule = Schedule::new(seed, Waking::Uniform(CERTAIN), threshold(pick(rng, &[0.0, 0.0, 0.4])));
    case
}

fn pick<T: Clone>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

/// Keeps every vector at about the size of its operands, so that rounding errors stay small.
struct Author<'a, 'r> {
    net: &'a Network,
    rng: &'r mut ChaCha8Rng,
    /// The state, and all that has been made of it.
    vectors: Vec<Vector<'a>>,
    has_prox: bool,
    has_solves: bool,
    is_directed: bool,
}

impl<'a> Author<'a, '_> {
    fn round(mut self) -> Vec<Vector<'a>> {
        let count = self.vectors.len();
        for _ in 0..pick(self.rng, &[0, 3, 8, 20, 60]) {
            let made = self.operation();
            self.vectors.push(made);
        }
        // A state vector may well stay as it is, or take another's value.
        let mut next: Vec<Vector<'a>> = (0..count).map(|_| self.vector()).collect();
        let point = self.vector();
        next[0] = 0.7 * next[0] - self.descent(point);
        if self.has_prox && self.rng.random_bool(0.7) {
            next[0] = self.net.prox(self.positive(), next[0]);
        }
        next
    }

    fn operation(&mut self) -> Vector<'a> {
        let (net, u, v) = (self.net, self.vector(), self.vector());
        match self.rng.random_range(0..15) {
            12 => net.pull(u),
            13 => 0.5 * (u + net.push(v) / (1.0 + net.degree())),
            14 => v - 0.5 * net.compress(u),
            0..=2 if self.is_directed => net.pull(net.push(u) / (1.0 + net.degree())),
            0 => net.mix(u),
            1 => v - 0.5 * net.disagreement(u),
            2 => net.mix(u) - net.laplacian(u) / (1.0 + 2.0 * net.degree()),
            3 | 4 => self.descent(u),
            5 if self.has_prox => net.prox(self.positive(), u),
            6 | 7 if self.has_solves => {
                let shift = if self.rng.random_bool(0.5) { net.constant(1.5) } else { 1.0 + self.positive() };
                net.solve(u, shift, v)
            }
            8 => {
                let weight = self.positive();
                net.repeat(self.rng.random_range(0..4), [u], |[w]| [0.5 * (net.pull(w) + weight * v)])[0]
            }
            9 => 0.6 * (u + 0.6 * v),
            10 => -u,
            _ => self.positive() * u - 0.3 * v,
        }
    }

    /// An agent has up to 700 rows, each of about unit length.
    fn descent(&self, x: Vector<'a>) -> Vector<'a> {
        0.002 * self.net.gradient(x)
    }

    /// Mostly one of the last few, so that little of the program goes unused.
    fn vector(&mut self) -> Vector<'a> {
        let first = if self.rng.random_bool(0.7) { self.vectors.len().saturating_sub(3) } else { 0 };
        pick(self.rng, &self.vectors[first..])
    }

    /// A coefficient in (0, 1], of any kind.
    fn positive(&mut self) -> Scalar<'a> {
        let net = self.net;
        match self.rng.random_range(0..6) {
            0 => (net.round() + 1.0).powf(-0.5),
            1 => 0.5 + 0.25 * net.round().min(2.0),
            2 => net.self_weight(),
            3 => (1.0 + net.degree()) / (1.0 + net.max_degree()),
            4 => net.step(),
            _ => net.constant(self.rng.random_range(0.2..1.0)),
        }
    }
}

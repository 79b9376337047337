//! Each baseline against its published recursion, written with dense matrices.

use nalgebra::{DMatrix, DVector};

use super::backends;
use crate::backend::Job;
use crate::backend::fixture::{Case, EPSILON, Fixture, relative_error};
use crate::float::Float;
use crate::method::program::RegularizerShare;
use crate::method::{Method, Round};
use crate::network::Graph;
use crate::problem::{Block, Loss, Regularizer, Term};

const AGENTS: usize = 11;
const DIM: usize = 4;
const ROUNDS: u32 = 25;

fn build(method: Method, loss: Loss, regularizer: Regularizer) -> (Fixture, Graph) {
    let case = Case { loss, regularizer, ..Case::new(method, DIM, AGENTS as u32) };
    (case.build().unwrap(), Graph::from_edges(AGENTS, &case.edges).unwrap())
}

fn mixing_matrix(graph: &Graph, constant: bool) -> DMatrix<f64> {
    let (m, degree) = (graph.agents(), |i: usize| graph.neighbours(i).len());
    let mut w = DMatrix::identity(m, m);
    for (i, j) in (0..m).flat_map(|i| graph.neighbours(i).iter().map(move |&j| (i, j as usize))) {
        let larger = if constant { (0..m).map(degree).max().unwrap() } else { degree(i).max(degree(j)) };
        w[(i, j)] = 1.0 / (1 + larger) as f64;
        w[(i, i)] -= w[(i, j)];
    }
    w
}

/// The job on stacked iterates.
struct Dense<'a> {
    job: Job<'a>,
    step: f64,
    terms: &'a [Term],
    w: DMatrix<f64>,
    identity: DMatrix<f64>,
}

impl<'a> Dense<'a> {
    fn new(fixture: &'a Fixture, graph: &Graph, constant: bool) -> Self {
        let job = fixture.job();
        let Round::Program(round) = job.round else { panic!("the case runs DRUID") };
        let RegularizerShare::Separable(terms) = &round.regularizer else {
            panic!("the prox is not separable")
        };
        let w = mixing_matrix(graph, constant).kronecker(&DMatrix::identity(DIM, DIM));
        Self {
            job,
            step: fixture.case.step().unwrap(),
            terms,
            w,
            identity: DMatrix::identity(AGENTS * DIM, AGENTS * DIM),
        }
    }

    fn derivatives(&self, x: &DVector<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let (mut gradient, mut hessian, mut block) = (x * 0.0, &self.w * 0.0, Block::default());
        for agent in 0..AGENTS {
            self.job.rows.read(self.job.rows.slots_of(agent), &mut block);
            for (row, &target) in block.features.chunks(DIM).zip(&block.targets) {
                let a = DVector::from_fn(x.len(), |k, _| if k / DIM == agent { row[k % DIM] } else { 0.0 });
                let (slope, curvature) = self.job.loss.derivatives(a.dot(x), target);
                gradient += &a * slope;
                hessian += &a * a.transpose() * curvature;
            }
        }
        (gradient, hessian)
    }

    fn prox(&self, z: &DVector<f64>) -> DVector<f64> {
        DVector::from_fn(z.len(), |k, _| self.terms[k % DIM].times(self.step).prox(z[k]))
    }

    fn first_order(&self, method: Method) -> DVector<f64> {
        let (lazy, b) = ((&self.identity + &self.w) / 2.0, (&self.identity - &self.w) / 2.0);
        let descent = |x: &DVector<f64>| self.derivatives(x).0 * self.step;
        // From x⁰ = 0 all three take the same first step.
        let mut old = DVector::zeros(AGENTS * DIM);
        let mut z = -descent(&old);
        let mut x = self.prox(&z);
        for _ in 1..ROUNDS {
            let change = descent(&x) - descent(&old);
            z = match method {
                Method::PgExtra => &z + &self.w * &x - &lazy * &old - change,
                Method::P2d2 => &z + (&x - &old - change) - &b * (&z + &x - &old),
                _ => &z - &x + &lazy * (&x * 2.0 - &old - change),
            };
            old = std::mem::replace(&mut x, self.prox(&z));
        }
        x
    }

    /// With no `inner`, the exact Newton step.
    fn esom(&self, inner: Option<u32>) -> DVector<f64> {
        let coupling = (&self.identity - &self.w) * self.step;
        let doubled = DMatrix::from_diagonal(&coupling.diagonal()) * 2.0;
        let share = |k: usize, _| 2.0 * self.terms[k % DIM].ridge;
        let ridge = DMatrix::from_diagonal(&DVector::from_fn(AGENTS * DIM, share));
        let (mut x, mut q) = (DVector::zeros(AGENTS * DIM), DVector::zeros(AGENTS * DIM));
        for _ in 0..ROUNDS {
            let (gradient, hessian) = self.derivatives(&x);
            let r = gradient + &ridge * &x + &q + &coupling * &x;
            let local = hessian + &ridge + &self.identity * EPSILON;
            x += match inner {
                None => -(local + &coupling).cholesky().unwrap().solve(&r),
                Some(inner) => {
                    let (d, b) = ((local + &doubled).cholesky().unwrap(), &doubled - &coupling);
                    (0..inner).fold(-d.solve(&r), |u, _| d.solve(&(&b * u - &r)))
                }
            };
            q += &coupling * &x;
        }
        x
    }
}

/// The largest error of any backend's iterates.
fn error(fixture: &Fixture, expected: &DVector<f64>) -> f64 {
    assert!(expected.amax() > 0.01);
    let iterates = |(_, mut backend)| fixture.run(&mut backend, ROUNDS).unwrap().iterates().unwrap();
    let all = backends(Float::F64).into_iter().map(iterates);
    all.map(|found| relative_error(&found, expected.as_slice())).fold(0.0, f64::max)
}

#[test]
fn first_order_methods_match_their_dense_forms() {
    for method in [Method::PgExtra, Method::P2d2, Method::Nids] {
        for (loss, regularizer) in [
            (Loss::Logistic, Regularizer::L1(0.3)),
            (Loss::Squares, Regularizer::Box(-0.2, 0.3)),
            (Loss::Huber(0.5), Regularizer::ElasticNet(0.2, 0.1)),
        ] {
            let (fixture, graph) = build(method, loss.clone(), regularizer);
            let error =
                error(&fixture, &Dense::new(&fixture, &graph, method == Method::PgExtra).first_order(method));
            assert!(error < 1e-12, "{method}, {loss}: {error:e}");
        }
    }
}

#[test]
fn p2d2_without_a_regularizer_is_extra() {
    let (fixture, graph) = build(Method::P2d2, Loss::Logistic, Regularizer::None);
    assert!(error(&fixture, &Dense::new(&fixture, &graph, false).first_order(Method::PgExtra)) < 1e-12);
}

#[test]
fn esom_matches_its_dense_form_and_tends_to_the_newton_step() {
    for loss in [Loss::Squares, Loss::Logistic] {
        let from_newton = [0, 1, 4, 300].map(|inner| {
            let (fixture, graph) = build(Method::Esom(inner), loss.clone(), Regularizer::Ridge(0.4));
            let dense = Dense::new(&fixture, &graph, false);
            let expected = dense.esom(Some(inner));
            assert!(error(&fixture, &expected) < 1e-12, "{loss} {inner}");
            relative_error(expected.as_slice(), dense.esom(None).as_slice())
        });
        assert!(from_newton.is_sorted_by(|a, b| a > b) && from_newton[3] < 1e-12, "{from_newton:?}");
    }
}

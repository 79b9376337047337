//! A fixture's job in dense matrices, with row i for agent i, and each baseline's published recursion on those.

use nalgebra::{DMatrix, DVector};

use crate::backend::fixture::Fixture;
use crate::backend::{Job, reference};
use crate::method::program::RegularizerShare;
use crate::method::{Method, Parameter, ParameterValues, Round};
use crate::network::EdgeWeights;
use crate::problem::{Block, Term};

pub(super) type Matrix = DMatrix<f64>;

pub(super) const ROUNDS: u32 = 25;

pub(super) struct Dense<'a> {
    fixture: &'a Fixture,
    job: Job<'a>,
    terms: &'a [Term],
    parameters: ParameterValues,
    has_prox: bool,
    /// Entry (i, j) is 1 if j sends to i.
    arcs: Matrix,
    identity: Matrix,
    zero: Matrix,
}

impl<'a> Dense<'a> {
    pub fn new(fixture: &'a Fixture) -> Self {
        let (job, case) = (fixture.job(), &fixture.case);
        let Round::Program(round) = job.round else { panic!("the case runs DRUID") };
        let RegularizerShare::Separable(terms) = &round.regularizer else {
            panic!("the prox is not separable")
        };
        let (m, sends) = (case.rows.len(), |a: usize, b: usize| case.edges.contains(&(a as u32, b as u32)));
        let arcs = Matrix::from_fn(m, m, |i, j| {
            f64::from(i != j && (sends(j, i) || (!case.is_directed && sends(i, j))))
        });
        let (parameters, has_prox) = (case.parameters().unwrap(), case.options().has_prox().unwrap());
        Self {
            parameters,
            has_prox,
            fixture,
            job,
            terms,
            arcs,
            identity: Matrix::identity(m, m),
            zero: Matrix::zeros(m, case.dim),
        }
    }

    /// The iterates of the case's own method.
    pub fn iterates(&self) -> Matrix {
        match self.fixture.case.method {
            Method::PgExtra => self.extra_family(Method::PgExtra, EdgeWeights::Unit),
            method @ (Method::P2d2 | Method::Nids) => self.extra_family(method, EdgeWeights::Metropolis),
            Method::Esom(inner) => self.esom(Some(inner)),
            Method::Dgd => self.dgd(),
            Method::GradientTracking | Method::PushPull => self.tracking(),
            Method::ExactDiffusion => self.exact_diffusion(),
            Method::Choco => self.choco(),
            Method::Lead => self.lead(),
            Method::Opapc => self.opapc(),
            Method::NetworkDane => self.network_dane(),
            other => panic!("{other} has no dense form"),
        }
    }

    fn get(&self, parameter: Parameter) -> f64 {
        self.parameters[parameter].unwrap()
    }

    fn step(&self, round: u32) -> f64 {
        self.get(Parameter::Step) / f64::from(round + 1).powf(self.fixture.case.step_decay)
    }

    /// The `weight` of each arc that is up in this round, from its two ends, and the rest of each row on the diagonal.
    fn stochastic(&self, round: u32, arcs: &Matrix, weight: impl Fn(f64, f64) -> f64) -> Matrix {
        let (draws, degrees) = (self.job.schedule.round(round, self.job.part), arcs.column_sum());
        let others = arcs.map_with_location(|i, j, arc| {
            arc * f64::from(draws.link_is_up(i, j)) * weight(degrees[i], degrees[j])
        });
        &self.identity - Matrix::from_diagonal(&others.column_sum()) + others
    }

    fn w(&self, round: u32) -> Matrix {
        self.stochastic(round, &self.arcs, |own, other| 1.0 / (1.0 + own.max(other)))
    }

    /// One agent's gradient and Hessian. A method without a prox has the ridge term in them.
    fn derivatives(&self, round: u32, x: &Matrix, agent: usize) -> (DVector<f64>, Matrix) {
        let (case, x, mut block) = (&self.fixture.case, x.row(agent).transpose(), Block::default());
        self.job.rows.read(self.job.rows.slots_of(agent), &mut block);
        let (n, draws) = (block.targets.len(), self.job.schedule.round(round, self.job.part).of_batch(agent));
        let rows: Vec<usize> = match case.batch {
            Some(batch) if n > 0 => (0..batch as usize).map(|number| draws.below(number, n)).collect(),
            _ => (0..n).collect(),
        };
        let has_ridge = f64::from(!self.has_prox);
        let mut hessian =
            Matrix::from_diagonal(&DVector::from_fn(case.dim, |j, _| 2.0 * has_ridge * self.terms[j].ridge));
        let (mut gradient, scale) = (&hessian * &x, n as f64 / rows.len() as f64);
        for row in rows {
            let a = DVector::from_column_slice(&block.features[row * case.dim..][..case.dim]);
            let (slope, curvature) = case.loss.derivatives(a.dot(&x), block.targets[row]);
            gradient += &a * (scale * slope);
            hessian += &a * a.transpose() * curvature;
        }
        (gradient, hessian)
    }

    fn by_agent(&self, row: impl Fn(usize) -> DVector<f64>) -> Matrix {
        Matrix::from_rows(&(0..self.zero.nrows()).map(|agent| row(agent).transpose()).collect::<Vec<_>>())
    }

    fn gradient(&self, round: u32, x: &Matrix) -> Matrix {
        self.by_agent(|agent| self.derivatives(round, x, agent).0)
    }

    fn descent(&self, round: u32, x: &Matrix) -> Matrix {
        self.gradient(round, x) * self.step(round)
    }

    /// (∇²fᵢ(xᵢ) + shiftᵢ·I)⁻¹vᵢ.
    fn solve(&self, x: &Matrix, shift: impl Fn(usize) -> f64, v: &Matrix) -> Matrix {
        self.by_agent(|i| {
            let shifted = self.derivatives(0, x, i).1 + Matrix::identity(x.ncols(), x.ncols()) * shift(i);
            shifted.cholesky().unwrap().solve(&v.row(i).transpose())
        })
    }

    fn prox(&self, round: u32, z: &Matrix) -> Matrix {
        z.map_with_location(|_, j, z| self.terms[j].times(self.step(round)).prox(z))
    }

    fn compress(&self, round: u32, is_unbiased: bool, v: &Matrix) -> Matrix {
        let Some(compression) = self.fixture.case.compression else { return v.clone() };
        let draws = self.job.schedule.round(round, self.job.part);
        self.by_agent(|i| {
            reference::compress(compression, is_unbiased, draws.of_compression(i, 0), &v.row(i).transpose())
        })
    }

    /// Ch(X) by the plain three-term recurrence.
    fn chebyshev(&self, round: u32, x: &Matrix) -> Matrix {
        let largest = self.get(Parameter::GossipLargest);
        let chi = largest / self.get(Parameter::GossipLeast);
        let c = (chi + 1.0) / (chi - 1.0);
        let s =
            (&self.identity - (&self.identity - self.w(round)) * (2.0 * chi / ((1.0 + chi) * largest))) * c;
        let (mut a, mut u) = ([1.0, c], [x.clone(), &s * x]);
        for _ in 1..self.get(Parameter::GossipSteps) as u32 {
            (a, u) = ([a[1], 2.0 * c * a[1] - a[0]], [u[1].clone(), &s * &u[1] * 2.0 - &u[0]]);
        }
        x - &u[1] / a[1]
    }

    /// PG-EXTRA, P2D2 or NIDS. Unit weights stand for the constant ones.
    pub fn extra_family(&self, method: Method, weights: EdgeWeights) -> Matrix {
        let most = self.arcs.column_sum().max();
        let w = |round: u32| match weights {
            EdgeWeights::Metropolis => self.w(round),
            _ => self.stochastic(round, &self.arcs, |_, _| 1.0 / (1.0 + most)),
        };
        let lazy = |round: u32| (&self.identity + w(round)) / 2.0;
        // From x⁰ = 0 all three take the same first step.
        let (mut old, mut z) = (self.zero.clone(), -self.descent(0, &self.zero));
        let mut x = self.prox(0, &z);
        for k in 1..ROUNDS {
            let change = self.descent(k, &x) - self.descent(k - 1, &old);
            z = match method {
                Method::PgExtra => &z + w(k) * &x - lazy(k - 1) * &old - change,
                Method::P2d2 => &z + (&x - &old - change) - (&self.identity - lazy(k)) * (&z + &x - &old),
                _ => {
                    let mixing =
                        &self.identity - (&self.identity - w(k)) * self.get(Parameter::ConsensusStep);
                    &z - &x + mixing * (&x * 2.0 - &old - change)
                }
            };
            old = std::mem::replace(&mut x, self.prox(k, &z));
        }
        x
    }

    /// With no `inner`, so many that u is the exact Newton step.
    pub fn esom(&self, inner: Option<u32>) -> Matrix {
        let (alpha, epsilon) = (self.get(Parameter::Step), self.get(Parameter::Epsilon));
        let coupling = |w: Matrix| (&self.identity - w) * alpha;
        let fixed = self
            .arcs
            .map_with_location(|i, j, arc| arc / (1.0 + self.arcs.row(i).sum().max(self.arcs.row(j).sum())));
        let doubled = fixed.column_sum() * (2.0 * alpha);
        let (mut x, mut q) = (self.zero.clone(), self.zero.clone());
        for k in 0..ROUNDS {
            let r = self.gradient(k, &x) + &q + coupling(self.w(k.saturating_sub(1))) * &x;
            let solve = |v: &Matrix| self.solve(&x, |i| epsilon + doubled[i], v);
            let b = Matrix::from_diagonal(&doubled) - coupling(self.w(k));
            x += match inner {
                Some(inner) => (0..inner).fold(-solve(&r), |u, _| solve(&(&b * u - &r))),
                None => -self.coupled_newton_step(&x, &(coupling(self.w(k)) + &self.identity * epsilon), &r),
            };
            q += coupling(self.w(k)) * &x;
        }
        x
    }

    /// Solves with all agents' Hessians and `coupling` ⊗ I as one matrix.
    fn coupled_newton_step(&self, x: &Matrix, coupling: &Matrix, right: &Matrix) -> Matrix {
        let (m, d) = x.shape();
        let mut whole = coupling.kronecker(&Matrix::identity(d, d));
        for i in 0..m {
            let mut block = whole.view_mut((i * d, i * d), (d, d));
            block += self.derivatives(0, x, i).1;
        }
        let step = whole.cholesky().unwrap().solve(&DVector::from_column_slice(right.transpose().as_slice()));
        Matrix::from_row_slice(m, d, step.as_slice())
    }

    fn dgd(&self) -> Matrix {
        (0..ROUNDS).fold(self.zero.clone(), |x, k| self.prox(k, &(self.w(k) * &x - self.descent(k, &x))))
    }

    fn tracking(&self) -> Matrix {
        let (mut x, mut y) = (self.zero.clone(), self.gradient(0, &self.zero));
        for k in 0..ROUNDS {
            let (next, mixed) = if self.fixture.case.method == Method::PushPull {
                let r = self.stochastic(k, &self.arcs, |own, _| 1.0 / (1.0 + own));
                let c = self.stochastic(k, &self.arcs.transpose(), |own, _| 1.0 / (1.0 + own)).transpose();
                (r * (&x - &y * self.step(k)), c * &y)
            } else {
                (self.w(k) * &x - &y * self.step(k), self.w(k) * &y)
            };
            y = mixed + self.gradient(k + 1, &next) - self.gradient(k, &x);
            x = next;
        }
        x
    }

    fn exact_diffusion(&self) -> Matrix {
        let [mut x, mut psi, mut z] = [(); 3].map(|()| self.zero.clone());
        for k in 0..ROUNDS {
            let next_psi = &x - self.descent(k, &x);
            z = (&self.identity + self.w(k)) / 2.0 * (z + &next_psi - psi);
            (x, psi) = (self.prox(k, &z), next_psi);
        }
        x
    }

    fn choco(&self) -> Matrix {
        let (mut x, mut copy) = (self.zero.clone(), self.zero.clone());
        for k in 0..ROUNDS {
            let v = &x - self.descent(k, &x);
            copy += self.compress(k, false, &(&v - &copy));
            x = v - (&self.identity - self.w(k)) * &copy * self.get(Parameter::ConsensusStep);
        }
        x
    }

    fn lead(&self) -> Matrix {
        let (a, gamma) = (self.get(Parameter::Averaging), self.get(Parameter::ConsensusStep));
        let [mut dual, mut h, mut h_w] = [(); 3].map(|()| self.zero.clone());
        let mut x = self.prox(0, &-self.descent(0, &self.zero));
        for k in 1..ROUNDS {
            let (alpha, descended) = (self.step(k), &x - self.descent(k, &x));
            let q = self.compress(k, true, &(&descended - &dual * alpha - &h));
            let (v, v_w) = (&h + &q, &h_w + self.w(k) * &q);
            (h, h_w) = (h * (1.0 - a) + &v * a, h_w * (1.0 - a) + &v_w * a);
            dual += (v - v_w) * (gamma / (2.0 * alpha));
            x = self.prox(k, &(descended - &dual * alpha));
        }
        x
    }

    fn opapc(&self) -> Matrix {
        let (tau, mu) = (self.get(Parameter::Momentum), self.get(Parameter::StrongConvexity));
        let root = (self.get(Parameter::GossipLargest) / self.get(Parameter::GossipLeast)).sqrt();
        let r = ((root - 1.0) / (root + 1.0)).powf(self.get(Parameter::GossipSteps));
        let [mut x, mut x_f, mut z] = [(); 3].map(|()| self.zero.clone());
        for k in 0..ROUNDS {
            let eta = self.step(k);
            let theta = (1.0 + r * r) / (eta * (1.0 + r).powi(2));
            let x_g = &x * tau + &x_f * (1.0 - tau);
            let v = &x - (self.gradient(k, &x_g) - &x_g * mu) * eta;
            z += self.chebyshev(k, &((&v - &z * eta) / (1.0 + eta * mu))) * theta;
            let next = (v - &z * eta) / (1.0 + eta * mu);
            x_f = x_g + (&next - &x) * (2.0 * tau / (2.0 - tau));
            x = next;
        }
        x
    }

    fn network_dane(&self) -> Matrix {
        let (mut x, mut y, mut s) = (self.zero.clone(), self.zero.clone(), self.gradient(0, &self.zero));
        for k in 0..ROUNDS {
            let next_y = &x - self.chebyshev(k, &x);
            s = &s - self.chebyshev(k, &s) + self.gradient(k, &next_y) - self.gradient(k, &y);
            y = next_y;
            x = &y - self.solve(&y, |_| self.get(Parameter::Epsilon), &s);
        }
        x
    }
}

//! Every kernel and layout against the reference.

use std::sync::Arc;

use super::{FLOATS, METHODS, mixed, unreliable};
use crate::backend::cpu::arch::Arch;
use crate::backend::cpu::{self, NewBackend};
use crate::backend::fixture::{Case, Echo, relative_error};
use crate::backend::{Job, reference};
use crate::float::Float;
use crate::method::druid::{Anchors, DruidRound, DruidState, ShiftRule};
use crate::method::{DualUpdate, Method, Round};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Lists, Part, Schedule};
use crate::problem::{CustomLoss, CustomProx, Loss, Regularizer};

/// Compares with the reference in both precisions, on every instruction set that there is.
pub(super) fn assert_matches(case: &Case, rounds: u32) {
    let fixture = case.build().unwrap();
    for (arch, float) in Arch::available().flat_map(|arch| FLOATS.map(|float| (arch, float))) {
        let (error, part) = fixture.compare(&mut arch.dispatch(float, NewBackend), rounds).unwrap();
        let tolerance = if float == Float::F64 { 1e-10 } else { 1e-4 };
        let (method, Case { dim, loss, regularizer, .. }) = (case.options().name(), case);
        assert!(
            error < tolerance,
            "{part} is off by {error:e}: {method}, d = {dim}, {loss}, {regularizer}, {float:?}, {}",
            arch.name()
        );
    }
}

#[test]
fn every_method_matches_the_reference_at_every_size() {
    for (dim, method) in [1, 3, 8, 13, 22, 33, 70, 128, 300].into_iter().flat_map(|d| METHODS.map(|m| (d, m)))
    {
        for loss in [Loss::Logistic, Loss::Squares] {
            let mut case = Case { loss, ..Case::new(method, dim, if dim < 100 { 19 } else { 5 }) };
            assert_matches(&case, 3);
            // Enough rows for a Gram matrix or a factor of order d.
            case.rows.iter_mut().step_by(2).for_each(|rows| *rows += dim as u32 * 2 / 3);
            assert_matches(&case, 3);
        }
    }
}

#[test]
fn the_local_penalty_matches_the_reference() {
    use Regularizer::{Box, ElasticNet, NonNegative};
    for (dim, loss) in
        [1, 3, 8, 13, 22, 70].into_iter().flat_map(|d| [(d, Loss::Logistic), (d, Loss::Squares)])
    {
        let mut case = Case { loss, relaxation: 1.5, ..Case::of_local(dim, 19) };
        assert_matches(&case, 3);
        case.rows.iter_mut().step_by(2).for_each(|rows| *rows += dim as u32 * 2);
        assert_matches(&case, 7);
    }
    for regularizer in [Regularizer::None, ElasticNet(0.3, 0.5), NonNegative, Box(0.1, 0.3), Box(0.2, 0.2)] {
        assert_matches(&Case { regularizer, ..Case::of_local(5, 45) }, 7);
    }
    for loss in [Loss::Squares, Loss::Logistic, Loss::Huber(0.4), Loss::Poisson, Loss::custom(Picky)] {
        let case = Case { local: true, ..mixed(Method::Newton, loss) };
        assert_matches(&case, 7);
        assert_matches(&Case { schedule: unreliable(0.5, 0.3), ..case }, 7);
    }
    // Far enough for the rule on constant features.
    assert_matches(&Case::of_local(3, 77), 19);
}

/// Has no derivatives at a target of zero, as the gamma deviance has none.
pub(super) struct Picky;

impl CustomLoss for Picky {
    fn name(&self) -> &str {
        "log-cosh"
    }
    fn value(&self, margin: f64, target: f64) -> f64 {
        (margin - target).cosh().ln()
    }
    fn derivatives(&self, margin: f64, target: f64) -> (f64, f64) {
        let slope = if target == 0.0 { f64::NAN } else { (margin - target).tanh() };
        (slope, 1.0 - slope * slope)
    }
}

pub(super) struct GroupLasso;

impl CustomProx for GroupLasso {
    fn name(&self) -> &str {
        "group-lasso"
    }
    fn value(&self, x: &[f64]) -> f64 {
        0.2 * x.iter().map(|x| x * x).sum::<f64>().sqrt()
    }
    fn prox(&self, v: &mut [f64], step: f64) {
        let kept = (1.0 - step * 0.04 / self.value(v)).max(0.0);
        v.iter_mut().for_each(|v| *v *= kept);
    }
}

#[test]
fn every_loss_matches_the_reference() {
    for (loss, method) in [Loss::Huber(0.4), Loss::Poisson, Loss::custom(Picky)]
        .into_iter()
        .flat_map(|loss| METHODS.map(|method| (loss.clone(), method)))
    {
        assert_matches(&Case { loss: loss.clone(), ..Case::new(method, 5, 21) }, 4);
        assert_matches(&Case { loss, ..Case::new(method, 40, 5) }, 3);
    }
}

#[test]
fn every_prox_matches_the_reference() {
    use Regularizer::{Box, ElasticNet, L1, NonNegative, Ridge};
    for regularizer in [
        Regularizer::None,
        L1(0.3),
        Ridge(0.5),
        ElasticNet(0.2, 0.4),
        NonNegative,
        Box(0.05, 0.2),
        Regularizer::custom(GroupLasso),
    ] {
        for (anchors, coupled) in [(Anchors::All, true), (Anchors::All, false), (Anchors::One(17), true)] {
            let case = Case::new(Method::Newton, 6, 21);
            assert_matches(
                &Case { regularizer: regularizer.clone(), anchors, coupled, relaxation: 1.6, ..case },
                6,
            );
        }
    }
    assert_matches(&Case { anchors: Anchors::Elsewhere, ..Case::new(Method::Newton, 6, 21) }, 4);
}

#[test]
fn every_schedule_matches_the_reference() {
    let rates = Waking::PerAgent((0..37).map(|i| threshold(f64::from(i % 5 + 1) / 5.0)).collect());
    for schedule in [
        unreliable(0.5, 0.0),
        unreliable(0.1, 0.0),
        unreliable(1.0, 0.3),
        Schedule::new(3, rates, threshold(0.2)),
    ] {
        for (method, dual_update) in
            METHODS.into_iter().flat_map(|m| [(m, DualUpdate::Edge), (m, DualUpdate::Agent)])
        {
            let mut case = Case {
                schedule: schedule.clone(),
                dual_update,
                anchors: Anchors::All,
                ..Case::new(method, 9, 37)
            };
            case.rows[20..].fill(40);
            assert_matches(&case, 6);
        }
    }
}

#[test]
fn rows_in_every_place_match_the_reference() {
    for method in [Method::Gradient, Method::Newton] {
        for loss in [Loss::Logistic, Loss::Squares] {
            assert_matches(&Case { coupled: false, ..mixed(method, loss.clone()) }, 3);
            assert_matches(
                &Case { anchors: Anchors::One(900), schedule: unreliable(0.6, 0.1), ..mixed(method, loss) },
                3,
            );
        }
    }
}

#[test]
fn a_revised_job_matches_the_reference() {
    for (method, loss) in METHODS.into_iter().flat_map(|m| [(m, Loss::Logistic), (m, Loss::Squares)]) {
        assert_matches(
            &Case { revised: true, relaxation: 1.5, coupled: false, ..mixed(method, loss.clone()) },
            2,
        );
        assert_matches(&Case { revised: true, loss, ..Case::new(method, 50, 19) }, 2);
    }
}

#[test]
fn rough_hessians_change_the_steps_a_little_and_the_fixed_point_not_at_all() {
    let mut case = Case { anchors: Anchors::All, rows: vec![45; 21], ..Case::new(Method::Newton, 11, 21) };
    (case.rows[3], case.rows[20]) = (250, 16);
    let fixture = case.build().unwrap();
    let exact = fixture.druid();
    // Such shifts are too small beside the rows for f32.
    let stiff = &DruidRound {
        mu_z: 1e-6,
        mu_theta: 1e-6,
        shift_rule: ShiftRule::constant(1e-6, 11),
        ..exact.clone()
    };
    for arch in Arch::available() {
        let difference = |round: &DruidRound, rounds| {
            let [exact, rough] = [false, true].map(|rough_hessians| {
                let mut backend = arch.dispatch(Float::F64, NewBackend);
                let round = Round::Druid(&DruidRound { rough_hessians, ..round.clone() });
                let runner = backend.load(&Job { round, ..fixture.job() }).unwrap();
                runner.advance(0..rounds, None).unwrap();
                runner.iterates().unwrap()
            });
            relative_error(&rough, &exact)
        };
        assert!((1e-12..1e-5).contains(&difference(exact, 2)), "{}", arch.name());
        assert!(difference(exact, 600) < 1e-13, "{}", arch.name());
        assert_eq!(difference(stiff, 1), 0.0, "{}", arch.name());
    }
}

#[test]
fn an_agent_with_120_000_rows_matches_the_reference() {
    for (method, loss) in
        [(Method::Newton, Loss::Logistic), (Method::Newton, Loss::Squares), (Method::Bfgs, Loss::Logistic)]
    {
        let mut case = Case { loss, ..Case::new(method, 3, 5) };
        case.rows[2] = 120_000;
        assert_matches(&case, 2);
    }
}

#[test]
fn a_hub_of_80_000_neighbours_matches_the_reference() {
    let edges = (1..=80_000).map(|leaf| (0, leaf)).collect();
    assert_matches(&Case { edges, rows: vec![1; 80_001], ..Case::new(Method::Gradient, 2, 3) }, 2);
}

#[test]
fn ghosts_match_the_reference() {
    let (owned, boundary, d) = (150u32, 21, 4);
    let mut lists = Lists { offsets: vec![0], neighbours: vec![] };
    for i in 0..owned {
        lists.neighbours.extend([(i + 1) % owned, (i + owned - 1) % owned]);
        lists.neighbours.extend((i < boundary).then_some(owned + i));
        lists.offsets.push(lists.neighbours.len() as u32);
    }
    let part =
        Arc::new(Part { lists: Arc::new(lists), ids: (0..owned + boundary).rev().collect(), boundary: 21 });
    for schedule in [Schedule::synchronous(), unreliable(0.6, 0.2)] {
        let fixture = Case { schedule, ..Case::new(Method::Newton, d, owned) }.build().unwrap();
        let [found, expected] = [cpu::backend(Float::F64), reference::backend()].map(|mut backend| {
            let job = Job { part: &part, ..fixture.job() };
            let runner = backend.load(&job).unwrap();
            runner.advance(0..5, Some(&mut Echo::new(&job))).unwrap();
            let DruidState { x, phi, gap, .. } = runner.export().unwrap().into_druid();
            [x, phi, gap].concat()
        });
        assert!(relative_error(&found, &expected) < 1e-12);
    }
}

//! The promises of the backend trait beyond a round's arithmetic, and what a round costs.

use std::sync::Arc;

use nalgebra::DVector;

use super::{backend, most_precise, open, sharded};
use crate::backend::Job;
use crate::backend::fixture::{Case, Echo, relative_error};
use crate::backend::gpu::Gpu;
use crate::backend::gpu::buffers::STORAGE;
use crate::backend::gpu::limits::BUFFERS_WITH_TABLEAUX;
use crate::backend::reference;
use crate::float::Float;
use crate::method::druid::{Anchors, DruidRound, DruidState};
use crate::method::{Method, Round, State};
use crate::network::schedule::{Waking, threshold};
use crate::network::{Part, Schedule};
use crate::problem::prox::{CoupledProx, Prox};
use crate::{Error, Layout, Loss, Regularizer};

fn unreliable() -> Schedule {
    Schedule::new(3, Waking::Uniform(threshold(0.7)), threshold(0.2))
}

#[test]
fn a_run_goes_on_bit_for_bit_from_its_exported_state() {
    let cases = [
        Case { schedule: unreliable(), ..Case::new(Method::Lbfgs, 3, 45) },
        Case { anchors: Anchors::All, relaxation: 1.5, ..Case::new(Method::Bfgs, 13, 45) },
        Case { anchors: Anchors::All, coupled: true, ..Case::new(Method::Newton, 13, 45) },
    ];
    let default = |dim| Case {
        anchors: Anchors::All,
        coupled: true,
        relaxation: 1.5,
        ..Case::new(Method::Newton, dim, 45)
    };
    let in_shards = cases.map(|case| (if case.dim == 3 { Layout::Thread } else { Layout::Auto }, 8192, case));
    // Whole rounds in one kernel, some with padded messages.
    let fused = [
        (Layout::Thread, default(4)),
        (Layout::Lanes, default(11)),
        (Layout::Tile, default(13)),
        (Layout::Lanes, Case::new(Method::GradientTracking, 11, 45)),
    ];
    for (layout, binding, case) in
        in_shards.into_iter().chain(fused.map(|(layout, case)| (layout, 1 << 20, case)))
    {
        let Some(mut gpu) = sharded(Float::F32, layout, binding) else { return };
        let fixture = case.build().unwrap();
        let runner = gpu.load(&fixture.job()).unwrap();
        runner.advance(0..16, None).unwrap();
        let unbroken = runner.export().unwrap();

        let mut runner = gpu.load(&fixture.job()).unwrap();
        for rounds in [0..1, 1..1, 1..6, 6..16] {
            runner.advance(rounds, None).unwrap();
            let state = runner.export().unwrap();
            runner = gpu.load(&fixture.job()).unwrap();
            runner.import(&state).unwrap();
        }
        assert!(runner.export().unwrap() == unbroken, "{}", case.method);
    }
}

#[test]
fn a_revised_job_goes_on_bit_for_bit_like_one_that_was_loaded_so() {
    for (method, loss, dim) in [
        (Method::Lbfgs, Loss::Logistic, 3),
        (Method::Bfgs, Loss::Logistic, 13),
        (Method::Newton, Loss::Squares, 13),
    ] {
        let Some(mut gpu) = sharded(Float::F32, if dim == 3 { Layout::Thread } else { Layout::Auto }, 8192)
        else {
            return;
        };
        let case = Case { loss, revised: true, anchors: Anchors::All, ..Case::new(method, dim, 45) };
        assert!(case.build().unwrap().revises_exactly(&mut gpu).unwrap(), "{method}");
    }
}

#[test]
fn vulkan_tells_how_much_memory_is_free() {
    let Some(device) = open().filter(|device| device.adapter().api == "vulkan") else { return };
    let free = crate::backend::gpu::capacity::vulkan_budget(&device.raw).unwrap();
    assert!((1 << 24..1 << 48).contains(&free), "{free}");
}

#[test]
fn a_state_without_memory_and_a_new_prox_act_as_on_the_reference() {
    let Some((mut gpu, tolerance)) = most_precise(Layout::Auto) else { return };
    let case = Case { anchors: Anchors::All, ..Case::new(Method::Bfgs, 13, 9) };
    let (fixture, other) =
        (case.build().unwrap(), Case { regularizer: Regularizer::NonNegative, ..case }.build().unwrap());
    let [found, expected] = [&mut gpu, &mut reference::backend()].map(|backend| {
        let runner = backend.load(&fixture.job()).unwrap();
        runner.advance(0..3, None).unwrap();
        let state = State::Druid(DruidState { memory: Vec::new(), ..runner.export().unwrap().into_druid() });
        let runner = backend.load(&fixture.job()).unwrap();
        runner.import(&state).unwrap();
        runner.set_prox(&other.druid().prox).unwrap();
        runner.advance(3..6, None).unwrap();
        runner.iterates().unwrap()
    });
    assert!(relative_error(&found, &expected) < tolerance);
}

#[test]
fn ghosts_act_as_on_the_reference() {
    for (schedule, relaxation) in [(Schedule::synchronous(), 1.5), (unreliable(), 1.0)] {
        let Some((mut gpu, tolerance)) = most_precise(Layout::Auto) else { return };
        let case =
            Case { schedule, relaxation, anchors: Anchors::Elsewhere, ..Case::new(Method::Newton, 13, 9) };
        let fixture = case.build().unwrap();
        // The first two agents each trade a neighbour for a ghost.
        let mut part = Part { boundary: 2, ..Part::clone(fixture.job().part) };
        part.ids.extend([100, 101, 102]);
        let lists = Arc::make_mut(&mut part.lists);
        (lists.neighbours[0], lists.neighbours[lists.offsets[1] as usize]) = (11, 9);
        let job = Job { part: &Arc::new(part), ..fixture.job() };
        let [found, expected] = [&mut gpu, &mut reference::backend()].map(|backend| {
            let runner = backend.load(&job).unwrap();
            runner.advance(0..8, Some(&mut Echo::new(&job))).unwrap();
            let (DruidState { x, phi, gap, theta, .. }, sums) =
                (runner.export().unwrap().into_druid(), runner.sums().unwrap());
            [x, phi, gap, theta, sums.x, sums.prox_input].concat()
        });
        assert!(relative_error(&found, &expected) < tolerance);
    }
}

#[test]
fn a_lost_device_gives_errors_and_no_result() {
    let Some(device) = open() else { return };
    let fixture = Case::new(Method::Gradient, 3, 9).build().unwrap();
    let mut gpu = Gpu::new(&device, Float::F32, Layout::Auto).unwrap().backend();
    let runner = gpu.load(&fixture.job()).unwrap();
    runner.advance(0..2, None).unwrap();
    let state = runner.export().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| device.destroy());
        assert!(matches!(runner.advance(2..u32::MAX, None), Err(Error::Device(_))));
    });
    let outcomes = [
        runner.sums().map(drop),
        runner.spread(&[0.0; 3]).map(drop),
        runner.export().map(drop),
        runner.import(&state),
        gpu.load(&fixture.job()).map(drop),
    ];
    assert!(outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Device(_)))), "{outcomes:?}");
}

#[test]
fn a_failed_allocation_is_an_error() {
    let Some(device) = super::device() else { return };
    let failed = device.allocate(STORAGE, 1 << 40);
    assert!(matches!(failed, Err(Error::Device(message)) if message.contains("1.0 TiB")));
}

#[test]
fn sums_keep_their_digits_in_f32_and_show_what_is_not_finite() {
    let Some(mut gpu) = backend(Float::F32, Layout::Thread) else { return };
    let fixture = Case::new(Method::Gradient, 3, 5000).build().unwrap();
    let runner = gpu.load(&fixture.job()).unwrap();
    let mut state = runner.export().unwrap().into_druid();
    state.x = (0..15_000u16).map(|i| f64::from(0.7 + 1e-6 * f32::from(i % 7))).collect();
    runner.import(&State::Druid(state.clone())).unwrap();
    let sum: f64 = state.x.iter().step_by(3).sum();
    assert!((runner.sums().unwrap().x[0] / sum - 1.0).abs() < 1e-11);
    let spread: f64 = state.x.iter().map(|x| (x - 0.700003).powi(2)).sum();
    assert!((runner.spread(&[0.700003; 3]).unwrap().working / spread - 1.0).abs() < 1e-4);

    // The sums are taken relative to the first agent, which may lie far from the others.
    state.x[0] = 3.0;
    runner.import(&State::Druid(state.clone())).unwrap();
    let spread: f64 = state.x.iter().map(|x| (x - 0.700003).powi(2)).sum();
    assert!((runner.spread(&[0.700003; 3]).unwrap().working / spread - 1.0).abs() < 1e-4);

    state.x[7777] = f64::NAN;
    runner.import(&State::Druid(state)).unwrap();
    assert!(runner.spread(&[0.0; 3]).unwrap().working.is_nan());
}

#[test]
fn a_synchronous_round_is_one_dispatch_that_moves_little_more_than_it_must() {
    use Method::{Bfgs, Gradient, GradientTracking, Newton};
    for (rows, dim) in [(4, 8), (20, 22), (20, 100)] {
        let of_degree_four = || (0..400).flat_map(|i| [(i, (i + 1) % 400), (i, (i + 2) % 400)]).collect();
        let published = |method, loss| Case {
            loss,
            rows: vec![rows; 400],
            edges: of_degree_four(),
            ..Case::new(method, dim, 400)
        };
        let default = Case {
            anchors: Anchors::All,
            coupled: true,
            relaxation: 1.5,
            ..published(Newton, Loss::Logistic)
        };
        // At d = 8 a tableau lies in a thread's registers. Larger ones take a buffer, which SwiftShader cannot bind.
        let Some(limits) = super::device().map(|device| device.limits()) else { return };
        let fuses_anchor = dim == 8 || limits.storage_buffers >= BUFFERS_WITH_TABLEAUX;
        let default = if fuses_anchor { default } else { Case { coupled: false, ..default } };
        for (case, most) in [
            (published(Gradient, Loss::Logistic), 1.1),
            (published(Newton, Loss::Logistic), 1.1),
            (published(Newton, Loss::Squares), 1.1),
            // It reads and writes three vectors, where the least counts two, and with few rows that shows.
            (published(GradientTracking, Loss::Logistic), if rows < 20 { 1.14 } else { 1.1 }),
            (default, 1.1),
            // Its model is read twice.
            (published(Bfgs, Loss::Logistic), 1.5),
        ] {
            let Some(mut gpu) = backend(Float::F32, Layout::Auto) else { return };
            let profile = gpu.load(&case.build().unwrap().job()).unwrap().profile(0..0).unwrap().unwrap();
            let is_lean = (1.0..most).contains(&(profile.bytes / profile.least_bytes));
            assert!(profile.dispatches == 1 && is_lean, "{}, d = {dim}: {profile:?}", case.method);
        }
    }
}

#[test]
fn a_coupled_prox_that_runs_out_of_pivots_is_counted() {
    let Some(mut gpu) = backend(Float::F32, Layout::Auto) else { return };
    let fixture =
        Case { anchors: Anchors::All, coupled: true, ..Case::new(Method::Newton, 13, 45) }.build().unwrap();
    let Prox::Coupled(usual) = &fixture.druid().prox else { panic!("the prox is not coupled") };
    let [with_all, with_one] = [usual.most_pivots, 1].map(|most_pivots| {
        let mut prox = CoupledProx::new(usual.root.clone(), usual.terms.clone(), DVector::zeros(13));
        prox.most_pivots = most_pivots;
        let prox = Prox::Coupled(Arc::new(prox));
        let round = Round::Druid(&DruidRound { prox, ..fixture.druid().clone() });
        let runner = gpu.load(&Job { round, ..fixture.job() }).unwrap();
        runner.advance(0..3, None).unwrap();
        [runner.take_inexact_proxes(), runner.take_inexact_proxes()]
    });
    assert!(with_all == [0, 0] && (1..=3 * 45).contains(&with_one[0]) && with_one[1] == 0, "{with_one:?}");
}

#[test]
fn a_profile_runs_its_rounds_and_times_each_kernel() {
    let Some(mut gpu) = backend(Float::F32, Layout::Auto) else { return };
    let fixture = Case::new(Method::Gradient, 3, 9).build().unwrap();
    let runner = gpu.load(&fixture.job()).unwrap();
    runner.advance(0..3, None).unwrap();
    let expected = runner.export().unwrap();
    let runner = gpu.load(&fixture.job()).unwrap();
    let timed: Vec<&str> =
        runner.profile(0..3).unwrap().unwrap().kernels.iter().map(|(name, _)| *name).collect();
    assert_eq!(timed, if super::device().unwrap().adapter().timestamps { &["primal"][..] } else { &[] });
    assert!(runner.export().unwrap() == expected);
}

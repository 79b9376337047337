//! Every loss and regularizer, built in or a user's own, reaches a point that is optimal.

use druid_solver::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::common::{difference, distance, with_gpu};
use crate::model::{Model, agents, reported};

fn model(loss: Loss, regularizer: Regularizer) -> Model {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    Model { regularizer, ..Model::random(rng, 200, &[1.0, 2.0, 0.5, 1.0, 1.5], 0.4, loss, true) }
}

fn graph() -> Graph {
    Topology::default_for(13).generate(13, 0).unwrap()
}

fn backends() -> Vec<Backend> {
    [Backend::Reference, Backend::Cpu].into_iter().chain(with_gpu().then_some(Backend::Gpu)).collect()
}

#[test]
fn each_loss_and_regularizer_meets_its_optimality_conditions() {
    let losses = ["huber:0.4", "poisson"].map(|loss| (loss, "l1:8"));
    let regularizers = ["elastic-net:8,3", "nonneg", "box:-0.2,0.3"]
        .into_iter()
        .flat_map(|name| [("squares", name), ("logistic", name)]);
    for (loss, regularizer) in losses.into_iter().chain(regularizers) {
        let model = model(loss.parse().unwrap(), regularizer.parse().unwrap());
        let optimum = model.optimum().unwrap();
        let at_a_kink = |x: &[f64]| x.iter().map(|x| [0.0, -0.2, 0.3].contains(x)).collect::<Vec<_>>();
        assert!(at_a_kink(&optimum).contains(&true), "{loss} {regularizer} tests nothing");
        for (backend, penalty) in
            backends().into_iter().flat_map(|b| [(b, Penalty::Curvature), (b, Penalty::Scalar)])
        {
            let settings = Settings::default().backend(backend).penalty(penalty).tolerance(1e-8);
            let solution = solve(&model.problem(), &graph(), &settings).unwrap();
            let (x, what) = (reported(&solution), format!("{loss} {regularizer} {backend} {penalty}"));
            assert_eq!(solution.status, Status::Converged, "{what}");
            assert!(model.violation(&x) < 1e-7, "{what}");
            assert_eq!(at_a_kink(&x), at_a_kink(&optimum), "{what}");
        }
    }
}

#[test]
fn large_counts_and_sharp_corners_are_survived() {
    let mut counts = model(Loss::Poisson, Regularizer::None);
    counts.targets.iter_mut().for_each(|count| *count = (*count * *count * 500.0).round());
    for model in [counts, model(Loss::Huber(0.02), Regularizer::Ridge(0.01))] {
        for method in [Method::Newton, Method::Bfgs, Method::Gradient] {
            let solution = solve(&model.problem(), &graph(), &Settings::default().method(method)).unwrap();
            assert_eq!(solution.status, Status::Converged, "{} {method}: {solution:?}", model.loss);
            assert!(
                distance(&agents(&solution), &model.optimum().unwrap()) <= 1e-6,
                "{} {method}",
                model.loss
            );
        }
    }
}

struct OwnPoisson {
    wgsl: Option<&'static str>,
}

impl CustomLoss for OwnPoisson {
    fn name(&self) -> &str {
        "own poisson"
    }

    fn value(&self, z: f64, y: f64) -> f64 {
        z.exp() - y * z
    }

    fn derivatives(&self, z: f64, y: f64) -> (f64, f64) {
        (z.exp() - y, z.exp())
    }

    fn wgsl(&self) -> Option<&str> {
        self.wgsl
    }
}

#[test]
fn a_custom_loss_runs_on_every_backend() {
    let model = model(Loss::Poisson, Regularizer::L1(8.0));
    let run = |wgsl, backend| {
        solve(
            &model.problem().loss(Loss::custom(OwnPoisson { wgsl })),
            &graph(),
            &Settings::default().backend(backend),
        )
    };
    let wgsl =
        "fn loss_derivatives(z: real, y: real) -> vec2<real> { return vec2(real_exp(z) - y, real_exp(z)); }";
    for backend in backends() {
        let solution = run(Some(wgsl), backend).unwrap();
        assert!(distance(&agents(&solution), &model.optimum().unwrap()) <= 1e-6, "{backend}");
    }
    if with_gpu() {
        assert!(run(None, Backend::Gpu).unwrap_err().to_string().contains("without WGSL"));
        assert!(run(Some("fn nonsense("), Backend::Gpu).is_err());
    }
}

struct OwnL1;

impl CustomProx for OwnL1 {
    fn name(&self) -> &str {
        "own l1"
    }

    fn value(&self, x: &[f64]) -> f64 {
        8.0 * x.iter().map(|x| x.abs()).sum::<f64>()
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        x.iter_mut().for_each(|x| *x -= x.clamp(-8.0 * step, 8.0 * step));
    }
}

#[test]
fn a_custom_prox_reaches_the_same_optimum_as_the_built_in_one() {
    for (loss, standardize) in [(Loss::Squares, false), (Loss::Logistic, true)] {
        let problem = model(loss, Regularizer::L1(8.0)).problem().standardize(standardize);
        let built_in = solve(&problem, &graph(), &Settings::default().tolerance(1e-10)).unwrap();
        let problem = problem.regularizer(Regularizer::custom(OwnL1));
        for backend in [Backend::Cpu, Backend::Reference] {
            let solution = solve(&problem, &graph(), &Settings::default().backend(backend)).unwrap();
            assert_eq!(solution.status, Status::Converged);
            assert!(distance(&agents(&solution), &reported(&built_in)) <= 1e-6);
            assert!((solution.objective / built_in.objective - 1.0).abs() < 1e-9);
        }
        let refused = solve(&problem, &graph(), &Settings::default().penalty(Penalty::Curvature));
        assert!(refused.unwrap_err().to_string().contains("scalar penalty"));
    }
}

#[test]
fn stragglers_slow_a_run_but_do_not_move_its_optimum() {
    let model = model(Loss::Logistic, Regularizer::L1(3.0));
    let rates: Vec<f64> = (0..13).map(|agent| if agent % 4 == 0 { 0.1 } else { 1.0 }).collect();
    for backend in backends() {
        let settings = Settings::default().backend(backend).active_rates(rates.clone());
        let solution = solve(&model.problem(), &graph(), &settings).unwrap();
        assert!(distance(&agents(&solution), &model.optimum().unwrap()) <= 1e-6, "{backend}");
        let share = solution.communication.floats_sent as f64 / (f64::from(solution.rounds) * 52.0 * 6.0);
        assert!((share - rates.iter().sum::<f64>() / 13.0).abs() < 0.02, "{share}");
    }
}

#[test]
fn neither_threads_nor_observers_change_the_result() {
    struct EveryRound(Vec<u32>);
    impl Observer for EveryRound {
        fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
            self.0.push(progress.round());
            let point = progress.point()?;
            assert!(progress.distance_to(&point)?.is_finite() && progress.objective()?.is_finite());
            Ok(Control::Continue)
        }

        fn next_round(&self, round: u32) -> Option<u32> {
            Some(round + 1)
        }
    }

    let graph = Topology::default_for(700).generate(700, 0).unwrap();
    let data = Synthetic::new(12, 6).loss(&Loss::Logistic).generate(700).unwrap();
    let problem = Problem::new(data).regularizer(Regularizer::L1(50.0));
    let plain = solve(&problem, &graph, &Settings::default().threads(1)).unwrap();
    let (settings, mut seen) = (Settings::default().threads(3), EveryRound(Vec::new()));
    let watched = Solver::new(&problem, &graph, &settings).observer(&mut seen).solve().unwrap();
    assert_eq!(difference(&agents(&watched), &agents(&plain)), 0.0);
    assert_eq!((watched.x, watched.communication), (plain.x, plain.communication));
    assert_eq!(seen.0, (0..=plain.rounds).collect::<Vec<_>>());
}

#[test]
fn an_observer_hears_of_the_set_up_before_any_round() {
    struct Listener(Vec<Option<String>>);
    impl Observer for Listener {
        fn observe(&mut self, _: &mut Progress<'_, '_>) -> Result<Control> {
            self.0.push(None);
            Ok(Control::Continue)
        }

        fn stage(&mut self, stage: &str) {
            self.0.push(Some(stage.to_owned()));
        }
    }

    let (problem, mut heard) = (model(Loss::Squares, Regularizer::None).problem(), Listener(Vec::new()));
    Solver::new(&problem, &graph(), &Settings::default()).observer(&mut heard).solve().unwrap();
    let stages = heard.0.iter().take_while(|event| event.is_some()).count();
    assert!(stages > 1 && heard.0[stages..].iter().all(Option::is_none), "{:?}", heard.0);
}

#[test]
fn hessians_in_f32_are_reported_and_leave_the_optimum_where_it_is() {
    let graph = Topology::Regular(8).generate(800, 0).unwrap();
    let data = Synthetic::new(100, 22).loss(&Loss::Logistic).generate(800).unwrap();
    let problem = Problem::new(data).regularizer(Regularizer::L1(80.0));
    let run = |settings: Settings| solve(&problem, &graph, &settings.tolerance(1e-11)).unwrap();

    let newton = run(Settings::default().backend(Backend::Cpu));
    assert_eq!((newton.status, newton.hessian_precision), (Status::Converged, Some(Precision::F32)));
    let gradient = run(Settings::default().backend(Backend::Cpu).method(Method::Gradient));
    assert_eq!((gradient.status, gradient.hessian_precision), (Status::Converged, None));
    assert!(distance(&agents(&newton), &gradient.x) <= 2e-11);
    assert_eq!(run(Settings::default().paper(true).backend(Backend::Cpu).rounds(1)).hessian_precision, None);
}

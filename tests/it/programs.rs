//! A user's own program, through the library.

use std::convert::Infallible;

use druid_solver::study::Trace;
use druid_solver::study::bench::Sweep;
use druid_solver::study::compare::{Comparison, Contender};
use druid_solver::*;

use crate::common::{difference, distance, with_gpu, with_gpu_f64};
use crate::released::fixture;

fn tracking() -> Program {
    let program = Program::new("tracking", |net, [x, y, old]| {
        let x = net.mix(x) - net.step() * y;
        let new = net.gradient(x);
        [x, net.mix(y) + new - old, new]
    });
    program.unwrap()
}

/// Every operation and every kind of coefficient, with a step that falls as the rounds go on.
fn assorted() -> Program {
    let program = Program::new("assorted", |net, [x]| {
        let step = net.step() * (net.round() + 1.0).powf(-0.5).min(0.5);
        let direction = net.solve(x, net.degree() + net.self_weight(), net.gradient(x));
        [net.prox(step, net.mix(x) - net.laplacian(x) / (8.0 * net.max_degree()) - step * direction)]
    });
    program.unwrap()
}

fn job(regularizer: Regularizer) -> (Problem, Graph) {
    let data = Synthetic::new(20, 4).loss(&Loss::Logistic).generate(12).unwrap();
    (Problem::new(data).regularizer(regularizer), Topology::Regular(4).generate(12, 0).unwrap())
}

fn agents(solution: &Solution) -> Vec<Vec<f64>> {
    let mut agents = Vec::new();
    let Ok(()) = solution.visit_agents(|_, x| {
        agents.push(x.to_vec());
        Ok::<(), Infallible>(())
    });
    agents
}

#[test]
fn a_program_converges_on_every_backend_and_its_messages_are_counted() {
    let (problem, graph) = job(Regularizer::Ridge(2.0));
    let optimum = solve(&problem, &graph, &Settings::default().tolerance(1e-13)).unwrap().x;
    for backend in [Backend::Reference, Backend::Cpu].into_iter().chain(with_gpu().then_some(Backend::Gpu)) {
        let settings = Settings::default().program(tracking()).backend(backend).tolerance(1e-10);
        let mut trace = Trace::new();
        let solution = Solver::new(&problem, &graph, &settings).observer(&mut trace).solve().unwrap();
        trace.finish(&solution);
        assert_eq!((solution.status, solution.method), (Status::Converged, Method::Custom), "{backend}");
        assert_eq!(solution.precision_changed_at.is_some(), backend == Backend::Gpu);
        assert!(distance(&agents(&solution), &optimum) <= 1e-10, "{backend}");
        assert!(trace.records().last().unwrap().distance.unwrap() <= 1e-10, "{backend}");
        // One exchange a round, of two vectors of 4 numbers, both ways over 24 edges.
        let (rounds, sent) = (u64::from(solution.rounds), solution.communication);
        assert_eq!((sent.exchanges, sent.floats_sent), (rounds, rounds * 2 * 4 * 48));
    }
}

#[test]
fn a_program_resumes_from_its_own_checkpoint_and_from_no_other() {
    let (problem, graph) = job(Regularizer::L1(3.0));
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("saved");
    let settings = Settings::default().program(assorted()).step(0.5).backend(Backend::Cpu);
    let resume = |settings: &Settings, path: &std::path::Path| {
        Solver::new(&problem, &graph, &settings.clone().rounds(20)).resume(Checkpoint::open(path)?).solve()
    };
    let first = settings.clone().rounds(7);
    Solver::new(&problem, &graph, &first).checkpoint(OutputFile::new(&saved).unwrap()).solve().unwrap();
    let unbroken = solve(&problem, &graph, &settings.clone().rounds(20)).unwrap();
    let resumed = resume(&settings, &saved).unwrap();
    assert_eq!((agents(&resumed), &resumed.x), (agents(&unbroken), &unbroken.x));

    // The fixture is such a file too, and must never be made anew.
    for backend in [Backend::Reference].into_iter().chain(with_gpu_f64().then_some(Backend::Gpu)) {
        let elsewhere = settings.clone().backend(backend).precision(Precision::F64);
        let resumed = resume(&elsewhere, &fixture("version-2/assorted.checkpoint")).unwrap();
        assert!(difference(&agents(&resumed), &agents(&unbroken)) < 1e-9, "{backend}");
    }

    let namesake =
        Program::new("assorted", |net, [x]| [net.prox(net.step(), x - net.step() * net.gradient(x))]);
    let refusal = resume(&settings.program(namesake.unwrap()), &saved).unwrap_err().to_string();
    assert!(refusal.contains("the method is not the same"), "{refusal}");
}

#[test]
fn programs_are_compared_tuned_drawn_and_timed_under_their_names() {
    let (problem, graph) = job(Regularizer::Ridge(2.0));
    let fixed = Program::new("nids", |net, [x]| [net.mix(x) - 0.01 * net.gradient(x)]).unwrap();
    let mut comparison = Comparison::new([1e-6]).unwrap();
    let mut unwatched = |_: &mut Progress<'_, '_>| Ok(Control::Continue);
    for (method, program) in
        [(Method::Custom, tracking()), (Method::Custom, fixed.clone()), (Method::Nids, fixed)]
    {
        let settings = Settings::default().program(program).max_rounds(2000);
        comparison.run(Contender::new(method).tuned(8), &problem, &graph, &settings, &mut unwatched).unwrap();
    }
    let standings = comparison.standings();
    let outcomes: Vec<_> = standings.iter().map(|entry| (&*entry.method, entry.error <= 1e-6)).collect();
    // Plain decentralized gradient descent stops short of the optimum.
    assert_eq!(outcomes, [("tracking", true), ("nids", false), ("nids", true)]);
    let panel =
        comparison.panel("", study::compare::Measure::Distance, study::compare::Against::Rounds, |_| true);
    assert!(format!("{panel:?}").contains("tracking"));

    let report =
        Sweep::new([30], [3], [Settings::default().program(assorted())]).repeats(1).run(|_, _| {}).unwrap();
    assert!(report.measurements[0].method == "assorted" && report.measurements[0].flops_per_second > 0.0);
}

#[test]
fn a_program_may_push_pull_and_compress_and_is_told_if_it_settles() {
    let (problem, _) = job(Regularizer::Ridge(2.0));
    let graph = Topology::Exponential.generate_directed(12).unwrap();
    let push_pull = Program::new("own push-pull", |net, [x, y, old]| {
        let x = net.pull(x - net.step() * y);
        let new = net.gradient(x);
        [x, net.push(y) + new - old, new]
    });
    let settings = Settings::default().program(push_pull.unwrap()).link_failure(0.2);
    assert_eq!(solve(&problem, &graph, &settings).unwrap().status, Status::Converged);
    let refusal = solve(&problem, &graph, &settings.program(tracking())).unwrap_err().to_string();
    assert!(refusal.contains("tracking needs links that work both ways"), "{refusal}");

    let (problem, graph) = job(Regularizer::Ridge(2.0));
    let compressed_descent = Program::new("descent", |net, [x, copy]| {
        let copy = copy + net.compress(x - copy);
        [x - 0.3 * net.disagreement(copy) - net.step() * net.gradient(x), copy]
    });
    let settings = Settings::default().program(compressed_descent.unwrap()).compress(Compression::Top(2));
    let solution = solve(&problem, &graph, &settings).unwrap();
    assert!(
        solution.status == Status::Stalled && solution.notes[0].contains("settled"),
        "{:?}",
        solution.notes
    );
    assert_eq!(solution.communication.bits_sent, u64::from(solution.rounds) * 48 * 2 * (64 + 2));
}

#[test]
fn what_a_program_cannot_do_or_would_ignore_is_refused() {
    let (problem, graph) = job(Regularizer::L1(3.0));
    let fixed =
        Program::new("fixed", |net, [x]| [net.prox(net.constant(0.1), x - 0.1 * net.gradient(x))]).unwrap();
    for (settings, cause) in [
        (Settings::default().method(Method::Custom), "needs a program"),
        (Settings::default().program(tracking()), "tracking needs a smooth problem"),
        (Settings::default().program(assorted()).active(0.5), "the program assorted is synchronous"),
        (
            Settings::default().program(fixed).step(0.1),
            "fixed has no parameter, so it cannot take `step`; call net.step() in it",
        ),
    ] {
        let refusal = solve(&problem, &graph, &settings).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

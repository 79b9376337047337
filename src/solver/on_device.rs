//! Tests of what a run does beside a device: what crosses to it, where it is chosen, and its memory.

use super::choice::faster_gpu;
use super::*;
use crate::backend::gpu::tests::skipped;
use crate::backend::gpu::{Device, PRETENDED_FREE};
use crate::float::Float;
use crate::{Error, Graph, Loss, Method, Problem, Regularizer, Result, Synthetic, Topology};

fn job(agents: usize, loss: &Loss, regularizer: Regularizer) -> (Problem, Graph) {
    let data = Synthetic::new(12, 5).loss(loss).generate(agents).unwrap();
    let graph = Topology::Regular(8).generate(agents, 0).unwrap();
    (Problem::new(data).loss(loss.clone()).regularizer(regularizer), graph)
}

/// What a run has done by the last round that an observer sees, which is before its last audit.
#[derive(Debug, Default)]
struct Seen {
    /// Since the job was loaded.
    bytes: u64,
    audits_on_host: u32,
    changes_of_basis: u32,
}

fn watch((problem, graph): &(Problem, Graph), settings: &Settings) -> (Solution, Seen) {
    let (mut seen, mut loaded, mut basis) = (Seen::default(), None, None);
    let mut observer = |progress: &mut Progress<'_, '_>| {
        let run = &progress.run;
        let bytes = run.engine.device.as_ref().unwrap().transferred();
        (seen.bytes, seen.audits_on_host) = (bytes - *loaded.get_or_insert(bytes), run.audits_on_host);
        let last = basis.replace(run.state.controller.coordinates().basis.clone());
        seen.changes_of_basis +=
            u32::from(last.is_some_and(|last| last != run.state.controller.coordinates().basis));
        Ok(Control::Continue)
    };
    let settings = settings.clone().backend(Backend::Gpu).precision(Precision::F32);
    let solution = Solver::new(problem, graph, &settings).observer(&mut observer).solve().unwrap();
    (solution, seen)
}

#[test]
fn the_bytes_between_the_load_and_the_last_audit_do_not_grow_with_the_agents() {
    if skipped() {
        return;
    }
    let narrow = Regularizer::Box(-0.01, 0.01);
    for (method, loss, regularizer) in [
        (Method::Newton, Loss::Logistic, Regularizer::L1(5.0)),
        (Method::Gradient, Loss::Huber(0.5), Regularizer::Ridge(1.0)),
        (Method::Bfgs, Loss::Logistic, Regularizer::None),
        (Method::Newton, Loss::Squares, narrow),
    ] {
        // Few rounds of many agents could not send even one number for each unnoticed.
        let [few, many] = [500, 20_000].map(|agents| {
            watch(&job(agents, &loss, regularizer.clone()), &Settings::default().method(method).rounds(21)).1
        });
        assert!(loss.is_quadratic() || many.changes_of_basis > 0, "{method}, {loss}: {many:?}");
        assert!(many.bytes < 40_000 && many.bytes < 3 * few.bytes / 2, "{method}, {loss}: {few:?}, {many:?}");
    }
}

#[test]
fn the_host_audits_only_the_point_that_a_run_ends_at() {
    if skipped() {
        return;
    }
    for loss in [Loss::Logistic, Loss::Squares, Loss::Huber(1.0)] {
        // Slow enough for routine audits on the way.
        let (problem, _) = job(40, &loss, Regularizer::L1(5.0));
        let job = (problem, Topology::Ring.generate(40, 0).unwrap());
        let settings = Settings::default().tolerance(1e-4);
        let (solution, seen) = watch(&job, &settings);
        let on_cpu = solve(&job.0, &job.1, &settings.backend(Backend::Cpu)).unwrap();
        assert_eq!((solution.status, solution.rounds), (Status::Converged, on_cpu.rounds), "{loss}");
        assert!(solution.rounds > 60 && seen.audits_on_host == 0, "{loss}: {}, {seen:?}", solution.rounds);
        // The device's numbers are half as wide.
        let bits_sent = on_cpu.communication.bits_sent / 2;
        assert_eq!(
            solution.communication,
            crate::Communication { bits_sent, ..on_cpu.communication },
            "{loss}"
        );
    }
}

/// Runs on this thread, whose device then seems to have this many bytes free.
fn solve_with_free(bytes: f64, settings: &Settings) -> Result<Solution> {
    let (problem, graph) = job(200, &Loss::Logistic, Regularizer::L1(5.0));
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        PRETENDED_FREE.set(Some(bytes));
        solve(&problem, &graph, settings)
    })
}

#[test]
fn a_job_that_does_not_fit_on_the_device_is_refused_or_goes_to_the_cpu() {
    if skipped() {
        return;
    }
    let refusal = solve_with_free(1e4, &Settings::default().backend(Backend::Gpu)).unwrap_err();
    assert!(matches!(&refusal, Error::TooLarge(text) if text.contains("9.8 KiB is free")), "{refusal}");

    let solution = solve_with_free(1e4, &Settings::default().adapter("")).unwrap();
    assert_eq!((solution.status, solution.backend), (Status::Converged, Backend::Cpu));
    assert_eq!(solution.notes, [format!("the GPU is not used: {refusal}")]);
    assert_eq!(solution.precision_changed_at, None);

    let solution = solve_with_free(1e9, &Settings::default().adapter("").tolerance(1e-3)).unwrap();
    assert_eq!(solution.backend, Backend::Gpu);
}

/// Whether `auto` looks for a GPU, which backend it then takes, and what it says.
fn choose(agents: usize, rounds: u32) -> (bool, Backend, Vec<String>) {
    let (problem, graph) = job(agents, &Loss::Logistic, Regularizer::L1(5.0));
    let (mut opened, mut notes, mut chosen) = (false, Vec::new(), Backend::Cpu);
    let mut observer = |progress: &mut Progress<'_, '_>| {
        let open = || {
            opened = true;
            Some(Device::open(None, true, 0))
        };
        let engine = faster_gpu(progress.context(), &progress.run.state, Some(Float::F32), open, &mut notes);
        chosen = engine.map_or(Backend::Cpu, |engine| engine.kind);
        Ok(Control::Stop)
    };
    let settings = Settings::default().backend(Backend::Cpu).rounds(rounds);
    Solver::new(&problem, &graph, &settings).observer(&mut observer).solve().unwrap();
    (opened, chosen, notes)
}

#[test]
fn auto_times_a_long_run_on_both_backends_and_leaves_a_small_one_alone() {
    if skipped() {
        return;
    }
    assert_eq!(choose(50, 100), (false, Backend::Cpu, Vec::new()));

    let (opened, chosen, notes) = choose(5000, 1_000_000_000);
    assert!(opened && notes.len() == 1 && notes[0].starts_with(&format!("auto chose the {chosen} backend")));
    let words: Vec<&str> = notes[0].split(' ').collect();
    let seconds: Vec<f64> =
        words.windows(2).filter(|pair| pair[1] == "s").map(|pair| pair[0].parse().unwrap()).collect();
    assert_eq!(chosen == Backend::Gpu, seconds[1] < seconds[0], "{notes:?}");
}

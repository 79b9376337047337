//! Sparse and wide data: the storage changes no iterate, and nothing has to be d × d.

use std::fmt::Write;
use std::path::Path;

use druid_solver::study::Trace;
use druid_solver::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::*;
use crate::model::{agents, reported};

/// Rows with about `in_a_row` features, the first ones most often. Every 17th row is empty, the 4th has every feature
/// that any has, no row has the second feature, and the third is a year.
fn text_like(rows: usize, features: usize, in_a_row: usize) -> Dataset {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut starts, mut columns, mut values, mut targets) = (vec![0], Vec::new(), Vec::new(), Vec::new());
    for row in 0..rows {
        let mut entries: Vec<(u32, f64)> = match row {
            3 => (0..features as u32).take(2000).map(|column| (column, 0.02)).collect(),
            _ if row % 17 == 5 => Vec::new(),
            _ => (0..in_a_row)
                .map(|_| ((rng.random::<f64>().powi(3) * features as f64) as u32, rng.random()))
                .collect(),
        };
        entries.retain(|&(column, _)| column != 1 && column != 2);
        let margin: f64 = entries.iter().map(|&(column, value)| value * f64::from(column).sin()).sum();
        targets.push(f64::from(margin + rng.random_range(-1.0..1.0) > 0.0));
        entries.extend((row % 17 != 5).then(|| (2, 2.0 + 0.01 * rng.random::<f64>())));
        columns.extend(entries.iter().map(|entry| entry.0));
        values.extend(entries.iter().map(|entry| entry.1));
        starts.push(values.len());
    }
    Dataset::from_csr(features, starts, columns, values, targets).unwrap()
}

/// The same as a LIBSVM file.
pub fn write_text_like(path: &Path, rows: usize, features: usize) {
    let (data, mut text) = (text_like(rows, features, 8), String::new());
    for (row, target) in data.targets().iter().enumerate() {
        write!(text, "\n{target}").unwrap();
        data.entries(row).for_each(|(column, value)| write!(text, " {}:{value}", column + 1).unwrap());
    }
    std::fs::write(path, text + &format!(" {features}:0\n")).unwrap();
}

fn graph() -> Graph {
    Topology::Regular(4).generate(6, 0).unwrap()
}

fn on_cpu() -> Settings {
    Settings::default().backend(Backend::Cpu)
}

fn wide(regularizer: Regularizer) -> Problem {
    Problem::new(text_like(120, 1500, 8)).regularizer(regularizer)
}

/// The largest entry of the shortest subgradient of logistic loss with l1 and ridge, at x with any intercept last.
fn violation(data: &Dataset, x: &[f64], l1: f64, ridge: f64) -> f64 {
    let (features, mut gradient) = (data.features(), vec![0.0; x.len()]);
    for (row, target) in data.targets().iter().enumerate() {
        let entries = || data.entries(row).chain((x.len() > features).then_some((features, 1.0)));
        let slope = 1.0 / (1.0 + (-entries().map(|(j, a)| a * x[j]).sum::<f64>()).exp()) - target;
        entries().for_each(|(j, a)| gradient[j] += slope * a);
    }
    let of_entry = |(j, (slope, &x)): (usize, (&f64, &f64))| match x {
        _ if j == features => slope.abs(),
        0.0 => (slope.abs() - l1).max(0.0),
        _ => (slope + l1 * x.signum() + 2.0 * ridge * x).abs(),
    };
    gradient.iter().zip(x).enumerate().map(of_entry).fold(0.0, f64::max)
}

#[test]
fn csr_arrays_are_checked_and_mean_what_they_do_in_scipy() {
    let data =
        Dataset::from_csr(50, vec![0, 4, 4], vec![9, 2, 9, 5], vec![1.0, 2.0, 0.5, 0.0], vec![1.0, 2.0])
            .unwrap();
    assert_eq!((data.entries(0).collect::<Vec<_>>(), data.non_zeros()), (vec![(2, 2.0), (9, 1.5)], 2));
    assert_eq!(data, Dataset::new(50, [data.row(0), data.row(1)].concat(), vec![1.0, 2.0]).unwrap());
    assert_eq!((data.row(0)[9], data.row(1)), (1.5, &[0.0; 50][..]));

    for (starts, columns, values, cause) in [
        (vec![0, 1], vec![0], vec![1.0], "2 targets need 3 row starts"),
        (vec![0, 2, 1], vec![0], vec![1.0], "must rise from 0"),
        (vec![0, 1, 1], vec![0, 1], vec![1.0], "2 column indices for 1 values"),
        (vec![0, 0, 1], vec![50], vec![1.0], "row 2 has the column index 50"),
        (vec![0, 0, 1], vec![4], vec![f64::NAN], "row 2, feature 5 is NaN"),
    ] {
        let message = Dataset::from_csr(50, starts, columns, values, vec![1.0, 2.0]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_storage_changes_no_iterate() {
    let plain = Problem::new(text_like(240, 90, 4)).regularizer(Regularizer::Ridge(0.5));
    let scaled = plain.clone().intercept(true).standardize(true).regularizer(Regularizer::L1(3.0));
    let start = Settings::default().precision(Precision::F64).rounds(23);
    let on_gpu = with_gpu_f64().then_some(Backend::Gpu);
    for (problem, settings) in [
        (&plain, start.clone()),
        (&scaled, start.clone()),
        (&scaled.clone().loss(Loss::Squares), start.clone().method(Method::Gradient)),
        (&scaled, start.clone().penalty(Penalty::Diagonal)),
        (&plain, start.clone().penalty(Penalty::Diagonal).method(Method::Lbfgs).active(0.7)),
        (&plain, start.clone().paper(true)),
        (&scaled, start.clone().method(Method::Nids)),
        (&plain.clone().intercept(true), start.clone().method(Method::Esom(1))),
    ] {
        let expected =
            solve(problem, &graph(), &settings.clone().backend(Backend::Cpu).storage(Storage::Dense))
                .unwrap();
        assert_eq!(expected.storage, Storage::Dense);
        for backend in [Backend::Cpu, Backend::Reference].into_iter().chain(on_gpu) {
            let found = solve(problem, &graph(), &settings.clone().backend(backend).storage(Storage::Sparse))
                .unwrap();
            let error = difference(&agents(&found), &agents(&expected));
            assert!(
                error <= 1e-9 && found.storage == Storage::Sparse,
                "{backend}, {:?}: {error:e}",
                found.parameters
            );
        }
    }
}

#[test]
fn the_storage_follows_the_density() {
    let storage = |data: Dataset, settings: Settings| {
        solve(&Problem::new(data), &graph(), &settings.rounds(1)).unwrap().storage
    };
    assert_eq!(storage(text_like(600, 90, 4), on_cpu()), Storage::Sparse);
    assert_eq!(storage(text_like(600, 90, 40), on_cpu()), Storage::Dense);
    assert_eq!(storage(text_like(600, 90, 4), on_cpu().penalty(Penalty::Local)), Storage::Dense);
}

#[test]
fn a_wide_problem_gets_the_diagonal_penalty_and_converges() {
    let on_gpu = with_gpu().then_some(Backend::Gpu);
    for backend in [Backend::Cpu, Backend::Reference].into_iter().chain(on_gpu) {
        let problem = wide(Regularizer::Ridge(0.5)).intercept(true);
        let solution = solve(&problem, &graph(), &Settings::default().backend(backend)).unwrap();
        assert_eq!(
            (solution.status, solution.criterion),
            (Status::Converged, Criterion::Distance),
            "{backend}"
        );
        assert_eq!(
            (solution.parameters.penalty, solution.storage),
            (Some(Penalty::Diagonal), Storage::Sparse)
        );
        assert!(solution.notes[0].contains("`penalty=diagonal`"), "{:?}", solution.notes);
        assert!(violation(problem.data(), &reported(&solution), 0.0, 0.5) < 1e-4, "{backend}");
    }
}

#[test]
fn a_wide_lasso_says_that_only_its_objective_gap_is_known() {
    let problem = wide(Regularizer::L1(0.3));
    let solution = solve(&problem, &graph(), &on_cpu()).unwrap();
    assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::ObjectiveGap));
    assert!(solution.notes.concat().contains("without a ridge term"), "{:?}", solution.notes);
    assert!(violation(problem.data(), &solution.x, 0.3, 0.0) < 1e-4 && solution.x.iter().any(|&x| x != 0.0));

    let solution = solve(&wide(Regularizer::L1(1e3)), &graph(), &on_cpu()).unwrap();
    assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::AbsoluteDistance));
}

#[test]
fn a_regularizer_of_ones_own_needs_no_matrix_either() {
    struct Lasso;
    impl CustomProx for Lasso {
        fn name(&self) -> &str {
            "lasso"
        }
        fn value(&self, x: &[f64]) -> f64 {
            x.iter().map(|x| x.abs()).sum()
        }
        fn prox(&self, x: &mut [f64], step: f64) {
            x.iter_mut().for_each(|x| *x -= x.clamp(-step, step));
        }
    }
    let problem = wide(Regularizer::custom(Lasso));
    let solution = solve(&problem, &graph(), &on_cpu()).unwrap();
    assert_eq!((solution.status, solution.criterion), (Status::Converged, Criterion::ObjectiveGap));
    assert!(violation(problem.data(), &solution.x, 1.0, 0.0) < 1e-4);
}

#[test]
fn a_trace_of_a_wide_problem_has_its_optimum() {
    let (problem, mut trace) = (wide(Regularizer::ElasticNet(0.1, 0.5)), Trace::new());
    let solution = Solver::new(&problem, &graph(), &on_cpu()).observer(&mut trace).solve().unwrap();
    trace.finish(&solution);
    let exact = solve(&problem, &graph(), &on_cpu().tolerance(1e-10)).unwrap();
    assert!(violation(problem.data(), &exact.x, 0.1, 0.5) < 1e-8);
    let traced = trace.records().last().unwrap().distance.unwrap();
    assert!(traced <= 1e-6 && (traced - distance(&agents(&solution), &exact.x)).abs() < 1e-9, "{traced}");
}

#[test]
fn two_million_features_run_on_cpu_and_gpu() {
    let problem = Problem::new(text_like(40, 2_000_000, 8)).regularizer(Regularizer::Ridge(0.5));
    let (graph, settings) =
        (Topology::Path.generate(2, 0).unwrap(), on_cpu().method(Method::Gradient).rounds(2));
    let expected = solve(&problem, &graph, &settings).unwrap();
    assert!(expected.objective < 40.0 * 2f64.ln() && expected.x.len() == 2_000_000);
    if with_gpu() {
        let found = solve(&problem, &graph, &settings.backend(Backend::Gpu)).unwrap();
        assert!(difference(&agents(&found), &agents(&expected)) < 1e-4);
    }
}

#[test]
fn a_wide_job_that_does_not_fit_is_refused_with_what_would() {
    let problem = Problem::new(text_like(40, 2_000_000, 8));
    let refusal =
        |graph: &Graph, settings: Settings| solve(&problem, graph, &settings).unwrap_err().to_string();
    let many = refusal(&Topology::Ring.generate(1_000_000, 0).unwrap(), on_cpu());
    assert!(many.contains("agents of this size would fit"), "{many}");
    let matrices = refusal(&graph(), on_cpu().penalty(Penalty::Curvature));
    assert!(matrices.contains("features would fit, or try `penalty=diagonal`"), "{matrices}");
    let models = refusal(&graph(), on_cpu().method(Method::Bfgs));
    assert!(models.contains("would fit, or try `method=lbfgs`"), "{models}");
}

#[test]
fn a_resumed_wide_run_keeps_the_penalty_of_its_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    write_text_like(&folder.path().join("wide.svm"), 60, 1001);
    let run = |options: &str| {
        let mut command = druid(&format!("solve wide.svm --agents 3 --backend cpu {options}"));
        solved_agents(command.current_dir(folder.path()))
    };
    for (job, chosen, penalty) in
        [("--reg ridge:1", "", "diagonal"), ("--loss squares", "--penalty curvature", "curvature")]
    {
        let (_, unbroken) = run(&format!("{job} {chosen} --rounds 12"));
        run(&format!("{job} {chosen} --rounds 7 --checkpoint {penalty}"));
        let (json, resumed) = run(&format!("{job} --rounds 12 --resume {penalty}"));
        assert!(json["parameters"]["penalty"] == penalty && resumed == unbroken, "{}", json["parameters"]);
    }
}

#[test]
fn compare_leaves_out_the_methods_that_keep_matrices_on_wide_data() {
    let folder = tempfile::tempdir().unwrap();
    write_text_like(&folder.path().join("wide.svm"), 60, 1500);
    let mut command = druid("compare wide.svm --agents 4 --reg ridge:1 --backend cpu --max-rounds 30");
    let printed = solved(command.current_dir(folder.path())).to_string();
    assert!(
        printed.contains("\"lbfgs\"") && !printed.contains("\"bfgs\"") && printed.contains("d × d"),
        "{printed}"
    );
}

/// Runs a case of `sparse.json` with default options.
fn check_public(name: &str, options: &str) {
    let case = Case { name: name.into(), json: expected("sparse.json")[name].clone() };
    let mut command = case.command(options);
    if case.json["test_accuracy"].is_number() {
        command.arg("--test").arg(shared("data/tables/text-test.svm"));
    }
    let (json, agents) = solved_agents(&mut command);
    assert!(json["status"] == "converged" && json["storage"] == "sparse", "{name}: {}", json["notes"]);
    assert_eq!(json["test"]["accuracy"], case.json["test_accuracy"], "{name}");
    let gap = json["objective"].as_f64().unwrap() / case.json["objective"].as_f64().unwrap() - 1.0;
    assert!(gap.abs() <= 1e-6, "{name}: {gap}");
    if name.ends_with("ridge") {
        assert!(distance(&agents, &point(&case.json)) <= 1e-6 && json["criterion"] == "distance", "{name}");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_public_sparse_cases_converge_on_cpu() {
    for name in ["text-ridge", "text-lasso", "w8a-ridge"] {
        check_public(name, "--backend cpu");
    }
}

#[test]
#[ignore = "needs DRUID_TEST_DATA"]
fn the_public_text_converges_on_gpu() {
    if with_gpu() {
        check_public("text-ridge", "--backend gpu");
    }
}
